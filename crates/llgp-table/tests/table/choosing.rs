use llgp_table::*;

use crate::{frame, inferred, names, read, rows};

#[test]
fn inputs_and_outputs_are_inferred() {
    assert_eq!(inferred("a,when,note,b\n1,2020-01-01,dry,2\n"), "when -> a,b");
    assert_eq!(inferred("flux,MJD,flux_err,empty,fluxerr\n1,2,3,,4\n"), "MJD -> flux");
    assert_eq!(inferred("Cd,X,Y\n1,2,3\n"), "X,Y -> Cd");
    assert_eq!(inferred("x,y,z\n1,2,3\n"), "x,y -> z");
    assert_eq!(inferred("x,y,z,v\n1,2,3,4\n"), "x,y,z -> v");
    assert_eq!(inferred("x,y\n1,2\n"), "x -> y");
    assert_eq!(inferred("depth,T,S\n1,9,3\n2,7,3\n3,8,4\n"), "depth -> T,S");
    assert_eq!(inferred(",depth,a\n0,1.5,2\n1,2.5,1\n"), "depth -> a");
}

#[test]
fn columns_that_restate_the_input_are_left_out() {
    let row = |at: u32| {
        format!(
            "{},{},2024-01-{:02},2024,{},7",
            20 - at,
            2_460_311 + at + at / 5,
            1 + at + at / 5,
            at * at % 11
        )
    };
    let text = rows("n,julian,date,year,a,stuck", row);
    assert_eq!(inferred(&text), "date -> a,stuck");
    assert_eq!(
        frame(&text, |_| ()).unwrap().left_out,
        [0, 1, 3].map(|column| (column, Reason::RestatesInput))
    );
    assert_eq!(inferred(&rows("t,line", |at| format!("{at},{}", 2 * at))), "t -> line");
}

#[test]
fn the_long_form_has_an_output_per_name() {
    let named = |outputs: &[&str]| {
        let frame = frame("t,what,a,b\n0,K,1,2\n0,NA,3,4\n1,K,5,6\n", |selection| {
            (selection.by, selection.outputs) = (Some("what".into()), names(outputs))
        });
        frame
            .unwrap()
            .outputs
            .into_iter()
            .map(|series| format!("{} {:?}", series.name, series.values))
            .collect::<Vec<_>>()
    };
    assert_eq!(named(&["B"]), ["K [2.0, 6.0]", "NA [4.0]"]);
    assert_eq!(named(&[]), ["K.a [1.0, 5.0]", "NA.a [3.0]", "K.b [2.0, 6.0]", "NA.b [4.0]"]);
}

#[test]
fn names_that_do_not_serve_are_refused() {
    let with_output = |name: &str| {
        frame("t,ab,AB\n0,1,2\n", |selection| {
            (selection.inputs, selection.outputs) = (names(&["t"]), names(&[name]))
        })
    };
    assert!(matches!(with_output("Ab"), Err(Error::AmbiguousColumn(_))));
    assert!(matches!(with_output("b"), Err(Error::UnknownColumn { .. })));
    assert!(matches!(with_output("T"), Err(Error::ChosenTwice(_))));
}

/// Something that varies as a measurement does.
fn wave(at: u32) -> String {
    format!("{:.1}", 12.0 + 4.0 * f64::from(at).sin())
}

#[test]
fn an_input_that_does_not_tell_rows_apart_gives_way_to_one_that_does() {
    for (header, row, expected) in [
        (
            "set_up,when,a",
            &(|at| format!("2020-01-01,2024-03-01 {at:02}:00")) as &dyn Fn(u32) -> String,
            "when -> a",
        ),
        (
            "day,stamp,a",
            &|at| format!("2024-03-0{},2024-03-0{0} {:02}:00", 1 + at / 10, at % 10),
            "stamp -> a",
        ),
        ("gauge,depth,a", &|at| format!("9001,{}", at * at), "depth -> a"),
        ("year,x,y,a", &|at| format!("2020,{},{}", at % 5, at / 5), "x,y -> a"),
        (
            "date,since,a",
            &|at| format!("2024-03-0{},{}:00:00", 1 + (at + 3) / 8, 3 * at),
            "since -> a",
        ),
        // Replicates are no misreading.
        ("dose,a", &|at| format!("{}", at / 4), "dose -> a"),
    ] {
        let text = rows(header, |at| format!("{},{}", row(at), wave(at)));
        assert_eq!(inferred(&text).replace("gauge,", "").replace("year,", ""), expected, "{text}");
    }
}

#[test]
fn a_doubt_of_the_input_stops_with_the_candidates() {
    let doubt = |header: &str, row: &dyn Fn(u32) -> String| match frame(
        &rows(header, |at| format!("{},{}", row(at), wave(at))),
        |_| (),
    ) {
        Err(Error::Doubtful(doubt)) => {
            (doubt.candidates.iter().map(|x| x.join(",")).collect::<Vec<_>>(), doubt.by)
        }
        other => panic!("{header}: {other:?}"),
    };
    let day = |at: u32| format!("2024-03-0{}", 1 + at / 5);
    assert_eq!(
        doubt("date,depth,a", &|at| format!("{},{}", day(at), at % 5 * 10)),
        (names(&["date,depth"]), None)
    );
    assert_eq!(
        doubt("date,site,lat,lon,a", &|at| format!("{},s{},4{1}.5,{1}.1", day(at), at % 5)),
        (names(&["lat,lon,date"]), Some("site".into()))
    );
    assert_eq!(
        doubt("east,north,elevation,a", &|at| format!("{},{0},{at}.25", at / 5)).0,
        ["east,north,elevation"]
    );
    assert_eq!(doubt("t,a", &|_| "3".into()), (vec![], None));

    // Several series in one column can be read, but are pointed out.
    let table =
        read(rows("date,site,a", |at| format!("{},s{},{}", day(at), at % 5, wave(at)))).unwrap();
    assert_eq!(
        Selection::default().apply(&table).unwrap().doubt(&table).unwrap().by.unwrap(),
        "site"
    );
}

#[test]
fn only_measurements_are_outputs() {
    let reason = |name: &str, cell: &dyn Fn(u32) -> String| {
        let text =
            rows(&format!("t;TA;{name}"), |at| format!("{};{};{}", at * at, wave(at), cell(at)));
        assert!(frame(&text, |selection| selection.outputs = names(&[name])).is_ok());
        frame(&text, |_| ()).unwrap().left_out.first().map(|left| left.1)
    };
    let (codes, counts) = (
        |at: u32| (at / 7).to_string(),
        |at: u32| if at == 3 { String::new() } else { (at * at % 37).to_string() },
    );
    for (name, cell, expected) in [
        ("StationID", &codes as &dyn Fn(u32) -> String, Some(Reason::Identifier)),
        ("site_no", &codes, Some(Reason::Identifier)),
        ("county", &|_| "035".into(), Some(Reason::Identifier)),
        ("Max Temp Flag", &codes, Some(Reason::QualityCode)),
        ("QTA", &codes, Some(Reason::QualityCode)),
        ("TA_QC", &|at| format!("0.{at}"), Some(Reason::QualityCode)),
        ("SITE_LATITUDE", &|_| "47.5".into(), Some(Reason::Station)),
        ("scan", &|at| (at % 12).to_string(), Some(Reason::RestatesInput)),
        // A gas, a metal, a state, a province, a sensor, a drifting buoy, and a wind.
        ("NO", &codes, None),
        ("Cd", &codes, None),
        ("ID", &counts, None),
        ("QC", &counts, None),
        (
            "air_quality",
            &|at| if at == 3 { String::new() } else { (20 + at * at % 9 + at % 2).to_string() },
            None,
        ),
        ("station_2", &codes, None),
        ("lat", &wave, None),
        ("direction", &|at| format!("{:03}", at * at % 36 * 10), None),
    ] {
        assert_eq!(reason(name, cell), expected, "{name}");
    }
    let table = read("t;plot id;a\n0;1.001;0,5\n1;1.002;0,7\n").unwrap();
    assert_eq!([table.cell(0, 1), table.cell(0, 2)], ["1.001", "0.5"]);
}
