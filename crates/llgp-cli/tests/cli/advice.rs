//! Each piece of advice is followed, to the letter.

use crate::{Desk, Run, column, fills, fixture, numbers, words};

/// Runs `fill` again and again with the first options that each error advises, and returns those with
/// the run that succeeds. A value that is the user's to choose is 0.25.
#[track_caller]
fn follow(table: &str) -> (String, Run) {
    let (desk, mut options) = (Desk::new(), String::new());
    for _ in 0..4 {
        let run = desk.pipe(&format!("fill - --kernel matern32{options}"), table);
        if run.code == Some(0) {
            return (options.trim().into(), run);
        }
        let error = run.stderr.lines().last().unwrap();
        let advice = &error[error.find(" --").unwrap_or_else(|| panic!("no advice: {error}"))..];
        let mut advice = words(advice).into_iter().filter(|word| *word != ",");
        while let Some(flag) = advice.next().filter(|word| word.starts_with("--")) {
            options += &match flag.strip_suffix(',') {
                Some(flag) => format!(" {flag}"),
                None => format!(
                    " {flag} '{}'",
                    advice
                        .next()
                        .unwrap()
                        .trim_end_matches(',')
                        .replace("VALUE", "0.25")
                        .replace("LIMIT", "0.25")
                ),
            };
        }
    }
    panic!("the advice has no end: {options}");
}

fn table(header: &str, row: impl Fn(u32) -> String) -> String {
    format!("{header}\n{}", (0..20).map(|at| row(at) + "\n").collect::<String>())
}

#[test]
fn a_marker_is_taken_out_only_where_it_is_one() {
    let (options, run) = follow(&fixture("marker-per-column.csv"));
    assert_eq!((&*options, fills(&run.stdout, "wave").len()), ("--na 'wave=99'", 3));
    assert_eq!(column(&run.stdout, "direction").iter().filter(|cell| **cell == "99").count(), 2);

    let (options, run) = follow(&fixture("marker-new.csv"));
    assert_eq!((&*options, fills(&run.stdout, "plate").len()), ("--na '-7999'", 30));

    // It is also one of the inputs.
    let (options, run) = follow(&table("depth,a b", |at| {
        format!("{},{}", 90 + at, if at % 9 == 4 { 99 } else { at % 6 })
    }));
    assert_eq!((&*options, fills(&run.stdout, "a b").len()), ("--na 'a b=99'", 2));
}

#[test]
fn a_measured_word_is_not_made_a_gap() {
    let (options, run) = follow(&fixture("trace-rain.csv"));
    assert_eq!((&*options, fills(&run.stdout, "rain").len()), ("--read 'T=0.001'", 1));
    assert_eq!(numbers(&run.stdout, "rain")[2], 0.001);
    for (word, is_gap) in
        [("calm", false), ("ERR", true), ("---", true), ("--", true), ("#DIV/0!", true)]
    {
        let (_, run) = follow(&table("t,a", |at| {
            format!("{at},{}", if at == 5 { word.into() } else { format!("1.{}", at % 7) })
        }));
        assert_eq!(
            (fills(&run.stdout, "a").len(), numbers(&run.stdout, "a")[5] == 0.25),
            (usize::from(is_gap), !is_gap),
            "{word}"
        );
    }
}

#[test]
fn a_word_for_a_limit_is_read_as_one() {
    for (word, sign) in [("Low", '<'), ("n.d.", '<'), ("BDL", '<'), ("<LOQ", '<'), ("HI", '>')] {
        let (options, run) = follow(&table("t,a", |at| {
            format!("{at},{}", if at == 5 { word.into() } else { format!("1.{}", at % 7) })
        }));
        assert_eq!(options, format!("--read '{word}={sign}0.25'"));
        assert!(run.stderr.contains("outputs: a (0 gaps, 1 limit)"), "{run:?}");
    }
}

#[test]
fn limits_need_no_option_unless_their_column_is_in_doubt() {
    for (name, note) in [
        ("below-limit.csv", "lead (1 gap, 10 limits)"),
        ("below-limit-remark.csv", "lead (1 gap, 3 limits marked in remark)"),
    ] {
        let (options, run) = follow(&fixture(name));
        assert!(options.is_empty() && run.stderr.contains(note), "{run:?}");
    }
    let sign = |at| if at == 5 { "<" } else { "" };
    let doubtful = table("t,a,sign,b", |at| format!("{at},1.{},{},2.{}", at % 7, sign(at), at % 6));
    assert_eq!(follow(&doubtful).0, "--na 'sign=<'");
}

#[test]
fn the_layout_and_the_input_are_settled() {
    assert_eq!(follow(&fixture("years-across.csv")).0, "--across");
    assert_eq!(follow(&fixture("years-across-flags.tsv")).0, "--across --na ':'");
    let day = |at: u32| format!("2024-03-0{}", 1 + at / 5);
    let casts = table("date,depth (m),a", |at| format!("{},{},{}.5", day(at), at % 5 * 10, at % 5));
    assert_eq!(follow(&casts).0, "--x 'date,depth (m)'");
    let stations = table("date,site,lat,lon,a", |at| {
        format!("{},s{},4{1}.5,{1}.1,{}.5", day(at), at % 5, at * at % 7)
    });
    let (options, run) = follow(&stations);
    assert!(
        options == "--by 'site'" && run.stderr.contains("a station's coordinates: lat, lon"),
        "{run:?}"
    );
}

#[test]
fn a_decimal_mark_or_an_order_that_is_given_harms_no_other_column() {
    let (options, run) = follow("t;a;b;c\n0;1,234;0.5;0,5\n1;567;1.5;1,5\n2;568;2.5;3,5\n");
    assert_eq!(
        (&*options, column(&run.stdout, "a")[0], column(&run.stdout, "b")[0]),
        ("--decimal 'comma'", "1.234", "0.5")
    );
    let (options, run) = follow("d,a\n01/02/2024,1\n01/03/2024,2\n");
    assert_eq!(
        (&*options, column(&run.stdout, "d")[0]),
        ("--date-format 'day-first'", "2024-02-01")
    );
}

#[test]
fn no_option_is_advised_that_would_not_help() {
    for (table, advice) in [
        ("name,a,b\nAnn,3,1\nBob,1,5\nCy,2,2\n", Some("--x")),
        ("when,a\n2024.w1,3\n2024.w2,1\n", Some("--date-format")),
        ("Some title\n1 2 3\n2 5 1\n3 4 4\n", Some("--header")),
        ("d,a\n2020-02-28,1\n2020-02-30,1\n", None),
        ("t,a\n0,1\nERR,2\n2,3\n", None),
        ("t,a\n0,1\n1,2..5\n2,3\n", None),
    ] {
        let run = Desk::new().pipe("fill -", table);
        let first = run.stderr.split_whitespace().find(|word| word.starts_with("--"));
        assert_eq!((run.code, first), (Some(2), advice), "{}", run.stderr);
    }
    let run = Desk::new().pipe("fill sines.csv --na c=99", "");
    assert!(run.code == Some(2) && run.stderr.contains("there is no column `c`"), "{run:?}");
}
