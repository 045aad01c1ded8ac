//! The examples in the manual, run page by page in a folder that has the committed data sets.
//!
//! - An indented line that starts with `llgp` is a command, and must succeed.
//! - A `csv` block is a file, named by the last code span before it.
//! - A `text` block has lines that the last command printed, in order, with `…` for any text. If
//!   it starts with `error:`, that command must exit with 2 instead.

use std::path::Path;
use std::process::Command;

use llgp::Spec;

use crate::Desk;

const PROGRAMS: [&str; 2] = ["    llgp ", "    cargo run --release -- "];
const DATA: [&str; 2] = ["datasets/nyc-temperature.csv", "datasets/nyc-temperature-truth.csv"];

#[derive(Debug)]
enum Step<'a> {
    Write { name: &'a str, lines: Vec<&'a str> },
    Run { arguments: &'a str, quoted: Vec<&'a str> },
}

fn read(path: &str) -> String {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    std::fs::read_to_string(root.join(path)).expect(path)
}

fn code_spans(line: &str) -> impl Iterator<Item = &str> {
    line.split('`').skip(1).step_by(2)
}

fn steps(page: &str) -> Vec<Step<'_>> {
    let (mut steps, mut lines, mut last_span) = (Vec::new(), page.lines(), None);
    while let Some(line) = lines.next() {
        if let Some(arguments) = PROGRAMS.iter().find_map(|program| line.strip_prefix(program)) {
            steps.push(Step::Run { arguments, quoted: Vec::new() });
        } else if let Some(language) = line.strip_prefix("```") {
            let lines: Vec<_> = lines.by_ref().take_while(|&line| line != "```").collect();
            match (language, steps.last_mut()) {
                ("csv", _) => {
                    steps.push(Step::Write { name: last_span.expect("a file's name"), lines })
                }
                ("text", Some(Step::Run { quoted, .. })) => quoted.extend(lines),
                ("text", _) => panic!("no command prints {lines:?}"),
                _ => {}
            }
        } else {
            last_span = code_spans(line).last().or(last_span);
        }
    }
    steps
}

/// Checks that all that is special to a shell is in single quotes.
fn words(arguments: &str) -> Vec<&str> {
    for part in arguments.split('\'').step_by(2) {
        assert!(!part.contains(|c| "\"\\|&;<>()[]*$#".contains(c)), "quote `{part}`");
    }
    crate::words(arguments)
}

/// Whether `line` is `quote`, but for spacing and for what each `…` stands for.
fn is_quoted(line: &str, quote: &str) -> bool {
    let [line, quote] =
        [line, quote].map(|text| text.split_whitespace().collect::<Vec<_>>().join(" "));
    let [first, middle @ .., last] = &quote.split('…').collect::<Vec<_>>()[..] else {
        return line == quote;
    };
    line.strip_prefix(first)
        .and_then(|rest| middle.iter().try_fold(rest, |rest, part| Some(rest.split_once(part)?.1)))
        .is_some_and(|rest| rest.ends_with(last))
}

fn run(desk: &Desk, arguments: &str, quoted: &[&str]) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_llgp"));
    let output = command.args(words(arguments)).current_dir(desk.0.path()).output().unwrap();
    let printed = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
    let code = if quoted.first().is_some_and(|line| line.starts_with("error:")) { 2 } else { 0 };
    assert_eq!(output.status.code(), Some(code), "llgp {arguments}\n{printed}");
    let mut lines = printed.lines();
    for quote in quoted {
        let is_printed = lines.any(|line| is_quoted(line, quote));
        assert!(is_printed, "llgp {arguments}\ndoes not print\n{quote}\nbut\n{printed}");
    }
}

/// Follows a page from top to bottom, and counts its commands.
fn follow(path: &str) -> usize {
    let (desk, page, mut commands) = (Desk::new(), read(path), 0);
    std::fs::create_dir(desk.0.path().join("datasets")).unwrap();
    DATA.iter().for_each(|path| desk.write(path, &read(path)));
    for step in steps(&page) {
        match step {
            Step::Write { name, lines } => desk.write(name, &(lines.join("\n") + "\n")),
            Step::Run { arguments, quoted } => {
                run(&desk, arguments, &quoted);
                commands += 1;
            }
        }
    }
    commands
}

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {$(
        #[test]
        fn $name() {
            assert!(follow($path) > 0, "{} has no commands", $path);
        }
    )*};
}

pages! {
    readme: "README.md",
    tutorial: "docs/tutorial.md",
    troubleshooting: "docs/troubleshooting.md",
    cli: "docs/cli.md",
    tables: "docs/tables.md",
    kernels: "docs/kernels.md",
    scale: "docs/scale.md",
    filling: "docs/filling.md",
    context: "docs/context.md",
}

/// This page describes bytes, and need not have a command.
#[test]
fn model_file() {
    follow("docs/model-file.md");
}

#[test]
fn every_spec_family_and_argument_on_the_page_of_kernels_parses() {
    let page = read("docs/kernels.md");
    let first_cells = page.lines().filter_map(|line| line.strip_prefix('|')?.split('|').next());
    let with_values = page.lines().flat_map(code_spans).filter(|span| span.contains('='));
    let spans: Vec<_> =
        first_cells.flat_map(code_spans).chain(with_values).filter(|&s| s != "auto").collect();
    assert!(!spans.is_empty());
    for span in spans {
        // A family may need a period, and an argument needs a family that takes it.
        let specs = [
            span.to_owned(),
            format!("{span}(period=1d)"),
            format!("rq({span})"),
            format!("periodic({span})"),
        ];
        assert!(specs.iter().any(|spec| spec.parse::<Spec>().is_ok()), "`{span}`");
    }
}

#[test]
fn a_quote_must_match_a_whole_line() {
    assert!(is_quoted("  a   1.25 b", "a 1.2… b") && is_quoted("a b c", "… b …"));
    assert!(!is_quoted("a b", "a") && !is_quoted("a b", "b…") && !is_quoted("a", "a…a"));
}

#[test]
fn every_link_leads_to_a_file_and_to_any_heading_that_it_names() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let pages = std::fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|page| page.extension().unwrap() == "md");
    let anchor = |line: &str| {
        let title = line.strip_prefix('#')?.trim_start_matches('#').trim().to_lowercase();
        Some(title.replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && c != '-', ""))
    };
    for page in pages.chain(["README.md", "CONTRIBUTING.md"].map(|name| root.join(name))) {
        let text = std::fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has = |text: String| text.lines().filter_map(anchor).any(|own| own == heading);
            let is_found = if heading.is_empty() {
                target.exists()
            } else {
                std::fs::read_to_string(target).is_ok_and(has)
            };
            assert!(is_found, "{}: {link}", page.display());
        }
    }
}
