use llgp_table::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{frame, read, written};

#[test]
fn text_never_becomes_a_formula_and_comes_back_as_it_was() {
    let table = read("t,=cmd|x,note\n0,-1.5,@SUM(A1)\n1,+2,-2+3\n2,-,-\n").unwrap();
    let text = written(&table);
    assert_eq!(text, "t,'=cmd|x,note\n0,-1.5,'@SUM(A1)\n1,+2,'-2+3\n2,-,-\n");
    assert_eq!(
        (read(&text).unwrap().names(), written(&read(&text).unwrap())),
        (table.names(), text)
    );
}

#[test]
fn nor_does_it_under_another_separator_or_in_wide_letters() {
    let text = "t,note\n0,x;=1+1\n1,＝1+1\n2,a;-5;b\n";
    let guarded = written(&read(text).unwrap());
    assert_eq!(guarded, "t,note\n0,x;'=1+1\n1,'＝1+1\n2,a;-5;b\n");
    assert_eq!(read(guarded).unwrap().cell(0, 1), "x;=1+1");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn cells_come_back_as_written(rows in vec((any::<f64>(), "[a-z \",\n\r;é=']{0,6}"), 1..8)) {
        let mut bytes = Vec::new();
        let mut writer = Writer::new(&mut bytes);
        writer.row(["t", "number", "text"])?;
        rows.iter().try_for_each(|(number, text)| writer.row(["0", &format_number(*number), text.trim()]))?;
        writer.finish()?;

        let table = read(bytes)?;
        for (row, (number, text)) in rows.iter().enumerate() {
            prop_assert_eq!((table.numbers(1)?[row], table.cell(row, 2)), (*number, text.trim()));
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

    /// However few the rows, and whichever mark they use.
    #[test]
    fn marked_numbers_are_read_rightly_or_refused(values in vec(-2_000_000..2_000_000i64, 1..5), decimals in 0..4usize, style in 0..4usize) {
        let (group, mark) = [(",", "."), (".", ","), (" ", ","), ("", ",")][style];
        let text = |value: &i64| {
            let digits = format!("{:01$}", value.abs(), decimals + 1);
            let (whole, fraction) = digits.split_at(digits.len() - decimals);
            let groups: Vec<_> = whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
            format!("0;{}{}{}{fraction}\n", if *value < 0 { "-" } else { "" }, groups.join(group), if decimals > 0 { mark } else { "" })
        };
        let rows: String = values.iter().map(text).collect();
        match read(format!("t;a\n{rows}"))?.numbers(1) {
            // Alone, 1.234 is what it is to any program.
            Ok(_) if (group, decimals) == (".", 0) && values.iter().all(|value| !(100..1000).contains(&value.abs()) && value.abs() < 1_000_000) => {}
            Ok(found) => prop_assert_eq!(found, values.iter().map(|&value| value as f64 / 10f64.powi(decimals as i32)).collect::<Vec<_>>()),
            Err(error) => prop_assert!(matches!(error, Error::AmbiguousNumbers { .. }), "{error}"),
        }
    }

    #[test]
    fn evenly_spaced_dates_are_read_rightly_or_refused(first in 0..20_000i64, step in prop::sample::select(&[1i64, 2, 7][..]), count in 1..30i64, is_day_first: bool) {
        let days = (0..count).map(|at| jiff::civil::date(1970, 1, 1) + jiff::Span::new().days(first + at * step));
        let rows: String = days.map(|day| day.strftime(if is_day_first { "%d/%m/%Y,1\n" } else { "%m/%d/%Y,1\n" }).to_string()).collect();
        match frame(&format!("date,a\n{rows}"), |_| ()) {
            Ok(frame) => prop_assert_eq!(&frame.inputs[0].values, &(0..count).map(|at| 86_400.0 * (first + at * step) as f64).collect::<Vec<_>>()),
            Err(error) => prop_assert!(matches!(error, Error::AmbiguousDates { .. }) && count <= 12, "{error}"),
        }
    }

    #[test]
    fn any_text_is_an_error_or_a_frame_of_finite_inputs(text in "(date|time|year|month|Jan|Q|T|Z|PM|2024|[0-9]{1,2}|[-/.:,,;\t \n\n\"#+%(é−]){0,60}") {
        if let Ok(frame) = frame(&text, |_| ()) {
            prop_assert!(frame.inputs.iter().all(|input| input.values.iter().all(|value| value.is_finite() && input.cells(*value).len() == input.columns.len())));
        }
    }
}
