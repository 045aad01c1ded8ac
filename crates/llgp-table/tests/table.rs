//! Reading, choosing columns, and writing back.

use llgp_table::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn frame(csv: &str, choose: impl FnOnce(&mut Selection)) -> Result<Frame, Error> {
    let mut selection = Selection::default();
    choose(&mut selection);
    selection.apply(&Table::read(csv.as_bytes(), &["-999".into()])?)
}

/// The inputs and the outputs that are inferred, as `inputs -> outputs`.
fn inferred(csv: &str) -> String {
    let frame = frame(csv, |_| ()).unwrap();
    let inputs: Vec<_> = frame.inputs.into_iter().map(|input| input.name).collect();
    let outputs: Vec<_> = frame.outputs.into_iter().map(|series| series.name).collect();
    format!("{} -> {}", inputs.join(","), outputs.join(","))
}

#[test]
fn inputs_and_outputs_are_inferred() {
    assert_eq!(inferred("a,when,note,b\n1,2020-01-01,dry,2\n"), "when -> a,b");
    assert_eq!(inferred("flux,MJD,flux_err,empty\n1,2,3,\n"), "MJD -> flux");
    assert_eq!(inferred("Cd,X,Y\n1,2,3\n"), "X,Y -> Cd");
    assert_eq!(inferred("x,y,z\n1,2,3\n"), "x,y -> z");
    assert_eq!(inferred("x,y,z,v\n1,2,3,4\n"), "x,y,z -> v");
    assert_eq!(inferred("x,y\n1,2\n"), "x -> y");
    assert_eq!(inferred("\u{feff}depth, a ,b\r\n1,2\r\n,,\r\n3,4,5\r\n"), "depth -> a,b");
}

#[test]
fn gaps_are_blanks_and_markers() {
    let frame = frame("t,a\n0,\n1,na\n2,#N/A\n3,-999.0\n4, -1e2 \n", |_| ()).unwrap();
    assert_eq!(format!("{:?}", frame.outputs[0].values), "[NaN, NaN, NaN, NaN, -100.0]");
}

#[test]
fn the_long_form_has_an_output_per_name() {
    let csv = "t,what,a,b\n0,K,1,2\n0,NA,3,4\n1,K,5,6\n";
    let named = |outputs: &[&str]| {
        let frame = frame(csv, |selection| {
            selection.by = Some("what".into());
            selection.outputs = outputs.iter().map(|name| name.to_string()).collect();
        });
        frame
            .unwrap()
            .outputs
            .into_iter()
            .map(|s| format!("{} {:?}", s.name, s.values))
            .collect::<Vec<_>>()
    };
    assert_eq!(named(&["B"]), ["K [2.0, 6.0]", "NA [4.0]"]);
    assert_eq!(named(&[]), ["K.a [1.0, 5.0]", "NA.a [3.0]", "K.b [2.0, 6.0]", "NA.b [4.0]"]);
}

#[test]
fn faults_are_named_with_their_line() {
    for (csv, message) in [
        ("", "the table has no rows"),
        ("t,a\n", "the table has no rows"),
        ("0,1\n1,2\n", "must name the columns"),
        ("t;a\n0;1\n", "no column of numbers besides the input; the columns are t;a"),
        ("t,a\n0,1\n1,2,3\n", "line 3 has 3 cells, but the header has 2"),
        ("t,a\n0,1\n\n1,2\n2,oops\n", "line 5, column `a`: expected a finite number, found `oops`"),
        ("t,a\r\n0,1\r\n1,2\r\n\r\n2,oops\r\n", "line 5, column `a`"),
        ("t,a\n0,1\n1,inf\n", "line 3, column `a`: expected a finite number, found `inf`"),
        ("t,a\n0,1\n,2\n", "line 3, column `t`: expected a finite number, found nothing"),
        ("d,a\n01/02/2020,1\n", "line 2, column `d`: expected a number or an ISO 8601 date"),
        ("d,a\n2020-02-28,1\n2020-02-30,1\n", "line 3, column `d`: expected an ISO 8601 date"),
        (
            "d,a\n2020-01-01T00:00Z,1\n2020-01-01T01:00,1\n",
            "line 3, column `d`: expected a time with a zone",
        ),
    ] {
        let error = frame(csv, |_| ()).unwrap_err().to_string();
        assert!(error.contains(message), "{csv:?}: {error}");
    }
    let with_output = |name: &str| {
        frame("t,a,a\n0,1,2\n", |selection| {
            (selection.inputs, selection.outputs) = (vec!["t".into()], vec![name.into()]);
        })
    };
    assert!(matches!(with_output("a"), Err(Error::AmbiguousColumn(_))));
    assert!(matches!(with_output("b"), Err(Error::UnknownColumn { .. })));
    assert!(matches!(with_output("T"), Err(Error::ChosenTwice(_))));
    assert!(matches!(Table::read(&b"t,a\n0,\xff\n"[..], &[]), Err(Error::Encoding(2))));
}

#[test]
fn months_follow_the_calendar() {
    let later = |text, months| {
        let (seconds, clock) = Clock::parse(text).unwrap();
        clock.format(clock.add_months(seconds, months).unwrap()).unwrap()
    };
    assert_eq!(later("2023-11-15 06:00:00-03:30", 3), "2024-02-15 06:00:00-03:30");
    assert_eq!(later("2023-11-30", 1), "2023-12-31");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn cells_come_back_as_written(rows in vec((any::<f64>(), "[a-z \",\n\r;é]{0,6}"), 1..8)) {
        let mut bytes = Vec::new();
        let mut writer = Writer::new(&mut bytes);
        writer.row(["number", "text"])?;
        rows.iter().try_for_each(|(number, text)| writer.row([&format_number(*number), text]))?;
        writer.finish()?;

        let table = Table::read(&bytes[..], &[])?;
        for (row, (number, text)) in rows.iter().enumerate() {
            prop_assert_eq!((table.numbers(0)?[row], table.cell(row, 1)), (*number, text.as_str()));
        }
    }

    #[test]
    fn times_come_back_as_written(millis in -4e12 as i64..4e12 as i64, zone in "(Z|[+-]0[1-9]:[03]0)?") {
        let clock = Clock::in_zone(Some(&zone)).unwrap();
        let text = clock.format(millis as f64 / 1e3).unwrap();
        let (seconds, read) = Clock::parse(&text).unwrap();
        prop_assert_eq!(((seconds * 1e3).round() as i64, read), (millis, clock));
        prop_assert!(text.ends_with(&zone));
    }
}
