//! Censored values, in their own cells.

use super::*;

pub fn read_limits(text: impl AsRef<[u8]>) -> Result<Table, Error> {
    read_with(text, |options| options.limits = true)
}

/// Each output as `name: 1 <0.5 NaN`.
pub fn shown(frame: &Frame) -> Vec<String> {
    let show = |series: &Series| {
        assert!(series.limits.is_empty() || series.limits.len() == series.values.len());
        assert_eq!(series.limits.is_empty(), series.limits.iter().all(Option::is_none));
        let value =
            |(at, &number)| Value { number, limit: series.limits.get(at).copied().flatten() };
        let values = series.values.iter().enumerate().map(|of| format!(" {}", value(of)));
        format!("{}:{}", series.name, values.collect::<String>())
    };
    frame.outputs.iter().map(show).collect()
}

pub fn select(table: &Table, choose: impl FnOnce(&mut Selection)) -> Result<Frame, Error> {
    let mut selection = Selection::default();
    choose(&mut selection);
    selection.apply(table)
}

#[track_caller]
pub fn outputs(text: impl AsRef<[u8]>) -> Vec<String> {
    shown(&select(&read_limits(text).unwrap(), |_| ()).unwrap())
}

#[track_caller]
pub fn refusal(text: &str, choose: impl FnOnce(&mut Selection)) -> String {
    read_limits(text).and_then(|table| select(&table, choose)).unwrap_err().to_string()
}

#[track_caller]
fn with_words(text: &str, words: &[(&str, &str)]) -> Table {
    let word = |&(word, value): &(&str, &str)| (word.into(), Value::parse(value).unwrap());
    read_with(text, |options| options.words = words.iter().map(word).collect()).unwrap()
}

#[test]
fn a_limit_is_read_however_it_is_written() {
    for (cell, value) in [
        ("<0.5", "<0.5"),
        ("< 0.5", "<0.5"),
        ("<=0.5", "<0.5"),
        ("≤0.5", "<0.5"),
        (">400", ">400"),
        ("≥ 400", ">400"),
        ("<1e-3", "<0.001"),
        ("<.5", "<0.5"),
        ("<-40", "<-40"),
        ("<0.5*", "<0.5"),
        (">2,419.6", ">2419.6"),
    ] {
        for separator in [";", "\t"] {
            let text =
                format!("t;a;b\n0;{cell};1\n1;0.7;5\n2;;2\n3;{cell};3\n").replace(';', separator);
            assert_eq!(outputs(text), [&format!("a: {value} 0.7 NaN {value}"), "b: 1 5 2 3"]);
        }
    }
}

#[test]
fn a_limit_keeps_its_sign_and_its_digits_in_the_table() {
    let table = read_limits("t;a\n0;< 0,50\n1;1,234\n2;≥4\n").unwrap();
    assert_eq!(written(&table), "t,a\n0,<0.50\n1,1.234\n2,≥4\n");
    assert!(table.numbers(1).is_err());
    assert_eq!(outputs("t,a\n0,1.234\n1,< 1\n"), ["a: 1.234 <1"]);
}

#[test]
fn a_column_of_limits_alone_holds_measurements() {
    assert_eq!(outputs("t;a\n0;<0,25\n1;<0,25\n2;<0,125\n"), ["a: <0.25 <0.25 <0.125"]);
    assert_eq!(outputs("0,<1\n1,<1\n2,<2\n"), ["column2: <1 <1 <2"]);
    assert_eq!(outputs("a,b,t\n<1,<2,0\n3,<2,1\n<1,<2,2\n"), ["a: <1 3 <1", "b: <2 <2 <2"]);
}

#[test]
fn spaces_part_columns_but_not_a_sign_from_its_number() {
    let text = "t  a      b\n0  < 0.5  1.5\n1  0.7    >  9\n2  0.9    2.5\n3  <0.5   1.5\n";
    assert_eq!(outputs(text), ["a: <0.5 0.7 0.9 <0.5", "b: 1.5 >9 2.5 1.5"]);
    assert_eq!(outputs("t sign a\n0 < 0.5\n1 = 0.7\n2 = 0.6\n"), ["a: <0.5 0.7 0.6"]);
}

#[test]
fn limits_above_the_data_are_names_or_units() {
    assert_eq!(outputs("depth,<2,>63\n0,5,7\n1,8,2\n2,6,3\n"), ["<2: 5 8 6", ">63: 7 2 3"]);
    let text = "date,a,b\nLOD,<0.5,<1\n2031-05-14,<0.5,3\n2031-05-15,2,4\n";
    assert_eq!(outputs(text), ["a: <0.5 2", "b: 3 4"]);
}

#[test]
fn limits_are_read_only_by_those_who_ask() {
    assert_fails("t,a\n0,1\n1,<0.5\n2,3\n", "expected a finite number, found `<0.5`");
    assert!(frame("t,a\n0,<1\n1,<1\n", |of| of.outputs = names(&["a"])).is_err());
    assert_eq!(shown(&frame("t,sign,a\n0,<,1\n1,,2\n", |_| ()).unwrap()), ["a: 1 2"]);
}

#[test]
fn limits_follow_their_rows_in_long_form_and_in_a_join() {
    let long = read_limits("t,name,v\n0,a,<1\n0,b,2\n1,a,3\n1,b,4\n").unwrap();
    let frame = select(&long, |of| of.by = Some("name".into())).unwrap();
    assert_eq!(shown(&frame), ["a: <1 3", "b: 2 4"]);

    let east = with_words("t,a\n2,>9\n0,0\n", &[("0", "<0.1")]);
    let west = read_limits("t,sign,b\n1,<,5\n2,,7\n").unwrap();
    let (table, frame) = Selection::default().join(&[("east", &east), ("west", &west)]).unwrap();
    assert_eq!(shown(&frame), ["a: <0.1 NaN >9", "b: NaN <5 7"]);
    assert_eq!(frame.outputs[1].remark, table.position("sign").ok());
}

#[test]
fn limits_are_turned_with_their_table() {
    let turned = |text: &str| {
        let table = read_with(text, |options| (options.limits, options.across) = (true, true))?;
        select(&table, |_| ()).map(|frame| shown(&frame))
    };
    let text = "what,2001,2002,2003\na,<1,<1,<1\nb,2,>9,3\nc,<2,4,<2\n";
    assert_eq!(turned(text).unwrap(), ["a: <1 <1 <1", "b: 2 >9 3", "c: <2 4 <2"]);
    for rows in ["a_flag,<,,<\nb,5,3,4\na,1,2,1", "b,5,3,4\na,1,2,1\na_flag,<,,<"] {
        let text = format!("what,2001,2002,2003\n{rows}\n");
        assert_eq!(turned(&text).unwrap(), ["b: 5 3 4", "a: <1 2 <1"]);
    }
    let error = turned("what,2001,flag,2002,2003\na,1,<,2,3\nb,4,,6,5\n").unwrap_err();
    assert!(error.to_string().starts_with("`flag` marks limits"), "{error}");
}

#[test]
fn a_word_stands_for_a_limit() {
    let text = "t;a;b\n0;ND;ND\n1;0,7;ND\n2;HI;ND\n3;<2;ND\n";
    let table = with_words(text, &[("ND", "<0.5"), ("HI", ">400"), ("<2", "1")]);
    let frame = select(&table, |_| ()).unwrap();
    assert_eq!(shown(&frame), ["a: <0.5 0.7 >400 1", "b: <0.5 <0.5 <0.5 <0.5"]);
    assert_eq!(table.cell(0, 1), "<0.5");

    let error = refusal("t,a,b\n0,<LOD,1\n1,<LOD,4\n2,0.7,2\n", |_| ());
    assert_eq!(error, "line 2, column `a`: expected a finite number, found `<LOD`");
}

#[test]
fn a_number_stands_for_a_limit_in_outputs_alone() {
    let table = with_words("t;a;a_sd\n0;0;0\n1;0,00;0,1\n2;0,7;0\n", &[("0", "<0.1")]);
    let frame = select(&table, |of| of.errors = vec![(None, "a_sd".into())]).unwrap();
    assert_eq!(shown(&frame), ["a: <0.1 <0.1 0.7"]);
    assert_eq!(frame.inputs[0].values, [0.0, 1.0, 2.0]);
    assert_eq!(frame.outputs[0].errors, Some((2, vec![0.0, 0.1, 0.0])));
}

#[test]
fn a_limit_is_no_marker_of_gaps_and_hides_none() {
    let table = |header: &str, odd: [&str; 2], lead: &str| {
        rows(header, |at| match odd.get(at as usize % 5) {
            Some(cell) => format!("{at},{cell}"),
            None => format!("{at},{lead}1.{}", at * at % 17),
        })
    };
    outputs(table("t,a", [">999", "<-99"], ""));
    outputs(table("t,sign,a", [">,999", "<,-99"], ","));
    let error = refusal(&table("t,a", ["<0.5", "-999"], ""), |_| ());
    assert!(error.contains("-999 looks like a marker"), "{error}");
}

#[test]
fn only_an_output_may_have_limits() {
    let with_errors = |of: &mut Selection| of.errors = vec![(None, "e".into())];
    for (text, place) in [
        ("t,a,e\n<1,2,1\n2,3,1\n3,1,1\n", "line 2, column `t`"),
        ("t,a,e\n1,2,1\n2,3,1\n>3,1,1\n", "line 4, column `t`"),
        ("t,a,e\n1,2,1\n2,3,<1\n3,1,1\n", "line 3, column `e`"),
        ("t,t_flag,a,e\n1,<,2,1\n2,,3,1\n", "line 2, column `t_flag`"),
        ("t,a,e,e_flag\n1,2,1,\n2,3,1,<\n", "line 3, column `e_flag`"),
    ] {
        let (error, start) = (refusal(text, with_errors), format!("{place}: expected no limit"));
        assert!(error.starts_with(&start), "{error}");
    }
}

#[test]
fn a_late_piece_has_its_limits() {
    let body: String =
        (0..200_000).map(|at| format!("{at},,{}.5,{}.25,\n", at % 7, at % 5)).collect();
    let text = format!("t,a_flag,a,b,c\n{body}200000,<,1,>9,<2\n");
    let mut options = ReadOptions::default();
    options.limits = true;
    let (template, pieces) = Template::read(text.as_bytes(), &options).unwrap();
    let last = template.table(pieces.last().unwrap().unwrap()).unwrap();
    let frame = select(&last, |_| ()).unwrap();
    let sides: Vec<_> = frame.outputs.iter().map(|of| *of.limits.last().unwrap()).collect();
    assert_eq!(sides, [Side::Below, Side::Above, Side::Below].map(Some));
}

#[cfg(feature = "xlsx")]
#[test]
fn a_workbook_has_limits_as_text_among_its_numbers() -> Result<(), rust_xlsxwriter::XlsxError> {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet().write_row(0, 0, ["t", "a", "sign", "b", "b_flag"])?;
    sheet.write_column(1, 0, [0, 1, 2])?.write_column(1, 3, [5, 7, 6])?.write(1, 4, "<")?;
    sheet.write(1, 1, "<0,5")?.write(2, 1, 1.234)?.write(3, 1, "> 400")?;
    assert_eq!(outputs(workbook.save_to_buffer()?), ["a: <0.5 1.234 >400", "b: <5 7 6"]);
    Ok(())
}
