//! What `-o` and `--plot` do to the files that they name.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use crate::{Desk, Run};

const NOBODY: u32 = 65534;

impl Desk {
    /// A folder with `sines.csv` and its model, `m.llgp`.
    pub fn with_model() -> Self {
        let desk = Self::new();
        desk.ok("fit sines.csv --kernel rbf -o m.llgp", "");
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// A shell in which `llgp` is the binary under test.
    pub fn shell(&self, script: &str) -> Command {
        let folder = Path::new(env!("CARGO_BIN_EXE_llgp")).parent().unwrap();
        let mut shell = Command::new("sh");
        shell.arg("-c").arg(format!("PATH=\"$0:$PATH\"; {script}")).arg(folder);
        shell.current_dir(self.0.path());
        shell
    }

    #[track_caller]
    pub fn sh(&self, script: &str) {
        let run = finish(&mut self.shell(&format!("set -e; {script}")));
        assert_eq!(run.code, Some(0), "{script}: {}", run.stderr);
    }

    /// Hidden files too, in order.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Starts an update of `m.llgp`, which reads the model and then waits for its table.
    pub fn stalled_update(&self) -> (Child, File) {
        self.sh("mkfifo slow");
        let child = self.spawn("update m.llgp slow -o m.llgp");
        (child, File::create(self.path("slow")).unwrap())
    }

    fn observations(&self, model: &str) -> usize {
        llgp::Model::load(self.path(model)).unwrap().data().observations()
    }

    fn is_roots(&self) -> bool {
        self.0.path().metadata().unwrap().uid() == 0
    }

    /// Runs a copy of the binary, `./llgp`, as a user who is not root.
    fn unprivileged(&self, script: &str) -> Run {
        self.sh("cp \"$(command -v llgp)\" .; chmod a+rwx . llgp; chmod a+r sines.csv m.llgp");
        let mut shell = self.shell(script);
        finish(if self.is_roots() { shell.uid(NOBODY).gid(NOBODY) } else { &mut shell })
    }
}

fn finish(command: &mut Command) -> Run {
    let output = command.output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into());
    Run { code: output.status.code(), stdout, stderr }
}

/// Gives a stalled update one observation.
fn resume((child, mut table): (Child, File)) -> std::process::Output {
    table.write_all(b"t,a\n10.05,-0.6\n").unwrap();
    drop(table);
    child.wait_with_output().unwrap()
}

#[track_caller]
fn assert_refused_at_once(run: &Run, cause: &str) {
    let is_all = run.stderr.lines().count() == 1;
    assert!(run.code == Some(2) && run.stderr.contains(cause) && is_all, "{cause}: {run:?}");
}

#[test]
fn two_updates_at_once_both_take_effect() {
    for (model, output) in [("m.llgp", "m.llgp"), ("m.llgp", "link"), ("link", "here/m.llgp")] {
        let desk = Desk::with_model();
        desk.sh("ln -s m.llgp link; ln -s . here");
        desk.write("more.csv", "t,a\n10.1,-0.6\n10.15,-0.7\n");
        let (before, first) = (desk.observations("m.llgp"), desk.stalled_update());
        let mut second = desk.spawn(&format!("update {model} more.csv -o {output}"));
        let note = BufReader::new(second.stderr.as_mut().unwrap()).lines().next().unwrap().unwrap();
        desk.ok("show m.llgp", "");

        assert!(resume(first).status.success() && second.wait().unwrap().success());
        assert_eq!(desk.observations("m.llgp"), before + 3);
        assert_eq!(note, "waiting for another llgp to save m.llgp");
        assert_eq!(desk.names(), ["here", "link", "m.llgp", "more.csv", "sines.csv", "slow"]);
    }
}

#[test]
fn an_update_that_would_undo_another_fails() {
    let desk = Desk::with_model();
    desk.write("more.csv", "t,a\n10.1,-0.6\n10.15,-0.7\n");
    desk.sh("ln m.llgp hard");
    let (before, first) = (desk.observations("m.llgp"), desk.stalled_update());
    for model in ["-", "/dev/stdin", "hard"] {
        let run = finish(&mut desk.shell(&format!("llgp update {model} more.csv -o m.llgp <hard")));
        assert!(run.code == Some(1) && run.stderr.contains("another llgp is writing"), "{run:?}");
    }
    assert!(resume(first).status.success());
    assert_eq!(desk.observations("m.llgp"), before + 1);
}

#[test]
fn an_update_leaves_what_another_program_saved_meanwhile() {
    let desk = Desk::with_model();
    let update = desk.stalled_update();
    desk.write("m.llgp", "precious");
    let output = resume(update);
    assert!(String::from_utf8_lossy(&output.stderr).contains("changed it meanwhile"), "{output:?}");
    assert_eq!((output.status.code(), &*desk.read("m.llgp")), (Some(1), "precious"));
}

#[test]
fn a_file_that_is_being_read_is_never_written() {
    let desk = Desk::with_model();
    desk.sh("cp sines.csv t; ln t hard; ln t hard.svg; ln m.llgp model");
    let before = ["t", "m.llgp"].map(|name| desk.read(name));
    for call in [
        "fit - -o t < t",
        "fit /dev/stdin -o hard < t",
        "fit t -o hard",
        "fill t >> t",
        "fill t -o /dev/fd/3 3>> hard",
        "fill t --plot hard.svg",
        "fill - --plot hard.svg < t",
        "predict m.llgp --at - -o t < t",
        "predict - --every 1 -o model < m.llgp",
        "sample m.llgp --at t -o hard",
        "validate sines.csv --test - -o t < t",
        "show - -o model < model",
        "report m.llgp -o model",
        "update m.llgp - -o t < t",
        "update m.llgp t -o - >> m.llgp",
    ] {
        assert_refused_at_once(&finish(&mut desk.shell(&format!("llgp {call}"))), "is being read");
        assert_eq!(["t", "m.llgp"].map(|name| desk.read(name)), before, "{call}");
    }
    desk.sh("llgp update - t -o m.llgp < m.llgp");
}

#[test]
fn the_plot_and_the_table_never_share_a_file() {
    let desk = Desk::with_model();
    desk.sh("ln -s out ahead.svg; touch old; ln old hard.svg");
    for ends in ["ahead.svg -o ./out", "hard.svg -o old", "new.svg > new.svg"] {
        let mut call = desk.shell(&format!("llgp predict m.llgp --every 1 --plot {ends}"));
        assert_refused_at_once(&finish(&mut call), "the same file");
    }
}

#[test]
fn a_descriptor_is_written_where_it_stands() {
    let desk = Desk::with_model();
    desk.sh("ln -s /dev/stdout link");
    let expected = format!("a\n{}b\n", desk.ok("show m.llgp", "").stdout);
    for (name, fd) in
        [("/dev/stdout", 1), ("link", 1), ("/dev/fd/1", 1), ("/dev/stderr", 2), ("/dev/fd/7", 7)]
    {
        desk.sh(&format!("{{ echo a >&{fd}; llgp show m.llgp -o {name}; echo b >&{fd}; }} {fd}>f"));
        assert_eq!(desk.read("f"), expected, "{name}");
    }
    let run = finish(&mut desk.shell("llgp show m.llgp -o /dev/fd/7 7<f"));
    assert_refused_at_once(&run, "not open for writing");
    assert_eq!(desk.read("f"), expected);
}

#[test]
fn what_may_not_be_written_is_refused_before_the_fit() {
    let desk = Desk::with_model();
    desk.write("kept", "precious");
    desk.sh("chmod 444 kept; ln -s kept link.svg; ln -s no/such astray; ln -s loop loop");
    for (call, cause) in [
        ("fit sines.csv -o kept", "it is read-only"),
        ("fill sines.csv --plot link.svg", "it is read-only"),
        ("fit sines.csv -o astray", "its folder does not exist"),
        ("fit sines.csv -o loop", "symbolic links"),
        ("fit sines.csv -o new/", "the name of a folder"),
    ] {
        assert_refused_at_once(&desk.pipe(call, ""), cause);
    }
    let model = llgp::Model::load(desk.path("m.llgp")).unwrap();
    assert!(model.save(desk.path("kept")).unwrap_err().to_string().contains("read-only"));

    // Only its group may write it, and the user is either its owner or a stranger.
    desk.sh("chmod 464 kept; mkdir -m 555 shut");
    for name in ["kept", "shut/new"] {
        let run = desk.unprivileged(&format!("./llgp fit sines.csv -o {name}"));
        assert_refused_at_once(&run, "Permission denied");
    }
    assert_eq!(desk.read("kept"), "precious");
}

#[test]
fn a_link_to_a_file_that_is_not_there_yet_is_followed() {
    let desk = Desk::with_model();
    desk.sh("mkdir a b; ln -s a/next first; ln -s ../b/shown a/next; ln -s b/saved second");
    desk.ok("show m.llgp -o first", "");
    llgp::Model::load(desk.path("m.llgp")).unwrap().save(desk.path("second")).unwrap();
    assert!(["first", "a/next", "second"].iter().all(|link| desk.path(link).is_symlink()));
    assert_eq!(desk.read("b/shown"), desk.ok("show b/saved", "").stdout);
}

/// Only root can give a file away. For any other user, the files here are their own.
#[test]
fn a_file_keeps_its_owner() {
    let desk = Desk::with_model();
    let shown = desk.ok("show m.llgp", "").stdout;
    let rights = || desk.path("theirs").metadata().map(|it| (it.uid(), it.gid(), it.mode())).ok();
    desk.sh("touch theirs; chmod 666 theirs");
    if desk.is_roots() {
        chown(desk.path("theirs"), Some(1234), Some(4321)).unwrap();
    }
    let before = rights();
    desk.ok("show m.llgp -o theirs", "");
    assert_eq!((rights(), &desk.read("theirs")), (before, &shown));

    for old in ["shorter".into(), "longer".repeat(1000)] {
        desk.write("theirs", &old);
        let run = desk.unprivileged("./llgp show m.llgp -o theirs");
        assert_eq!((run.code, rights(), &desk.read("theirs")), (Some(0), before, &shown));
    }
    assert_eq!(desk.names(), ["llgp", "m.llgp", "sines.csv", "theirs"]);
}

#[test]
fn a_name_that_promises_another_format_is_refused() {
    let desk = Desk::with_model();
    desk.sh("ln -s book.ods latest");
    for (call, cause) in [
        (
            "fill sines.csv -o out.xls",
            "`.xls` names a workbook of another kind, and this is a table",
        ),
        ("fill sines.csv -o latest", "`.ods`"),
        ("fill sines.csv -o out.csv.zst", "end the name in .csv, .tsv, .csv.gz, .parquet or .xlsx"),
        ("fill sines.csv -o out.tar.gz", "`.tar`"),
        ("fill sines.csv -o m.llgp", "names an llgp model"),
        ("predict m.llgp --every 1 -o MAP.JPG", "names an image"),
        ("fill sines.csv -o map.tif", "names a map, which `llgp predict` makes"),
        ("sample m.llgp --every 1 -o out.parquet.gz", "only text is gzipped"),
        ("sample m.llgp --every 1 -o out.json", "names JSON"),
        ("fit sines.csv -o out.csv", "end the name in .llgp"),
        ("fit sines.csv -o m.llgp.gz", "`.gz`"),
        ("update m.llgp sines.csv -o m.pkl", "`.pkl`"),
        ("show m.llgp -o m.json", "pass --json"),
        ("show m.llgp --json -o m.html", "end the name in .json"),
        ("validate sines.csv -o scores.csv", "end the name in .txt"),
        ("report m.llgp -o m.pdf", "end the name in .html"),
    ] {
        assert_refused_at_once(&desk.pipe(call, ""), cause);
    }
    assert_eq!(desk.names(), ["latest", "m.llgp", "sines.csv"]);
}

#[test]
fn a_table_takes_the_form_that_its_name_asks_for() {
    let desk = Desk::with_model();
    let unzipped = |name: &str| {
        let (file, mut text) = (File::open(desk.path(name)).unwrap(), String::new());
        flate2::read::GzDecoder::new(file).read_to_string(&mut text).unwrap();
        text
    };
    for call in
        ["fill sines.csv --kernel rbf", "predict m.llgp --every 0.01", "sample m.llgp --every 1"]
    {
        let csv = desk.ok(call, "").stdout;
        let tsv = csv.replace(',', "\t");
        for (name, expected) in [("a.csv.gz", &csv), ("a.GZ", &csv), ("a.tsv.gz", &tsv)] {
            desk.ok(&format!("{call} -o {name}"), "");
            assert_eq!(&unzipped(name), expected, "{call} -o {name}");
        }
        for name in ["a.tsv", "a.CSV", "csv", "xlsx", "a.txt", "a.dat", "a.out", "a.xlsx.2"] {
            desk.ok(&format!("{call} -o {name}"), "");
            assert_eq!(&desk.read(name), if name == "a.tsv" { &tsv } else { &csv }, "{name}");
        }
    }
}

#[test]
fn tabs_keep_every_cell_whole() {
    let (desk, fill) = (Desk::new(), "--x t --y a --kernel rbf");
    let table = "t,a,note\n0,1,\"x, \"\"y\"\"\"\n1,2,p\tq\n2,4,\"two\nlines\"\n3,3,\n";
    desk.ok(&format!("fill - {fill} -o out.tsv"), table);
    assert_eq!(
        desk.read("out.tsv"),
        "t\ta\tnote\ta_sd\n0\t1\t\"x, \"\"y\"\"\"\t\n1\t2\t\"p\tq\"\t\n2\t4\t\"two\nlines\"\t\n3\t3\t\t\n"
    );
    let again = desk.ok(&format!("fill out.tsv {fill}"), "").stdout;
    assert!(again.contains("0,1,\"x, \"\"y\"\"\",") && again.contains("1,2,p\tq,"), "{again}");
}
