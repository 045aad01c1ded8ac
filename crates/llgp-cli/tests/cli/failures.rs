use crate::Desk;

#[test]
fn a_wrong_call_or_unusable_input_exits_2_names_the_cause_and_overwrites_nothing() {
    let desk = Desk::new();
    desk.ok("fit sines.csv --kernel rbf -o m.llgp", "");
    desk.write("cut.llgp", &desk.read("m.llgp")[..100]);
    for (arguments, input, cause) in [
        ("fill absent.csv", "", "absent.csv: "),
        ("fill -", "", "standard input: the table has no rows"),
        ("fill -", "t,a\n0,1\n1,inf\n2,3\n", "line 3, column `a`"),
        ("fill -", "t,a\n0,1\nNaN,2\n2,3\n", "line 3, column `t`"),
        ("fill - --y a,b", "t,a,b\n0,1,\n1,2,\n", "`b` has no observations"),
        ("fill sines.csv --y c", "", "the columns are t, a, b"),
        ("fill sines.csv --kernel matern", "", "`matern` is not a kernel"),
        ("fill sines.csv --method fast", "", "the methods are auto, grid"),
        ("fill sines.csv --method paper", "", "give a --kernel"),
        ("fill sines.csv --solver cg", "", "need --method paper"),
        ("fill sines.csv --method paper --kernel rbf --tolerance 0", "", "a tolerance is positive"),
        ("fill sines.csv --grid 2000000000", "", "a grid of 2000000003 nodes would need"),
        ("fill sines.csv --every 1h", "", "`t` is not a time"),
        ("fill sines.csv --every 1e-12", "", "the limit is 20000000"),
        ("fill sines.csv --interval 95", "", "between 0 and 1"),
        ("fit - --x a,b,c,d", "a,b,c,d,e\n1,1,1,1,1\n2,2,2,2,2\n", "one to three inputs, not 4"),
        ("fill sines.csv --log a", "", "line 2 (0): `a` is 0, and --log needs positive values"),
        ("fill sines.csv --log c", "", "--log: there is no output `c`; the outputs are a, b"),
        ("fill sines.csv --log a --circular A", "", "cannot be both"),
        ("fill sines.csv --bounds a=1", "", "as in humidity=0..100"),
        ("fill - --err e", "t,a,b,e\n0,1,2,3\n", "write --err OUTPUT=COL"),
        ("fill - --err a=e", "t,a,e\n0,1,1\n1,2,-1\n", "line 3 (1): the error of `a` is -1"),
        ("validate -", "t,a\n0,1\n1,2\n", "too few observations"),
        ("update m.llgp -", "t,c\n0,1\n", "it has none of the outputs a, b"),
        ("update m.llgp -", "t,a\n11,1\n4000,1\n", "line 3: `t` is far outside"),
        ("sample m.llgp --every 1 -n 0", "", "--draws"),
        ("predict m.llgp --mean-over 1d", "", "--mean-over: the input `t` is not a time"),
        (
            "fill -",
            "t,a\n0,1\n1,-999\n2,3\n3,-999\n",
            "pass --na -999 if it is one, or --keep -999",
        ),
        ("fill -", "d,a\n01/02/2024,1\n01/03/2024,2\n", "pass --date-format"),
        ("fill -", "t;a\n0;1,234\n1;567\n", "pass --decimal"),
        ("fill -", "t,a\n0,1\n1,ERR\n2,3\n", "pass --na 'ERR'"),
        ("fill sines.csv --plot plot.pdf", "", "must end in .svg or .png"),
        ("predict cut.llgp --every 1", "", "cut.llgp: not a valid model file"),
        ("predict sines.csv --every 1", "", "not a valid model file"),
        ("predict m.llgp", "", "--at"),
        ("predict m.llgp --at -", "time\n1\n", "there is no column `t`"),
        ("predict m.llgp --at -", "t\n2020-01-01\n", "`t` is not a time"),
        ("predict m.llgp --every 1 --from 5 --to 2", "", "from 5 back to 2"),
    ] {
        desk.write("out", "precious");
        let run = desk.pipe(&format!("{arguments} -o out"), input);
        assert!(
            run.code == Some(2) && run.stderr.contains(cause) && run.stdout.is_empty(),
            "{arguments}: {run:?}"
        );
        assert_eq!(desk.read("out"), "precious");
    }
}

#[test]
fn a_destination_that_cannot_serve_is_refused_before_the_fit() {
    let desk = Desk::new();
    for (destination, cause) in [
        ("./sines.csv", "would be lost"),
        ("no/m.llgp", "folder does not exist"),
        (".", "is a folder"),
    ] {
        let run = desk.pipe(&format!("fit sines.csv -o {destination}"), "");
        assert!(
            run.code == Some(2) && run.stderr.contains(cause) && !run.stderr.contains("fitted"),
            "{run:?}"
        );
    }
    assert!(desk.read("sines.csv").starts_with("t,a,b\n"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_exits_1() {
    let run = Desk::new().pipe("fit sines.csv --kernel rbf -o /dev/full", "");
    assert!(run.code == Some(1) && run.stderr.contains("cannot write /dev/full"), "{run:?}");
}
