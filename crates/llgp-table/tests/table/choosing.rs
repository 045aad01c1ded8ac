use llgp_table::*;

use crate::{assert_fails, frame, names};

/// The inputs and the outputs that are inferred, as `inputs -> outputs`.
fn inferred(text: &str) -> String {
    let frame = frame(text, |_| ()).unwrap();
    let inputs: Vec<_> = frame.inputs.into_iter().map(|input| input.name).collect();
    let outputs: Vec<_> = frame.outputs.into_iter().map(|series| series.name).collect();
    format!("{} -> {}", inputs.join(","), outputs.join(","))
}

fn rows(header: &str, row: impl Fn(u32) -> String) -> String {
    format!("{header}\n{}", (0..20).map(|at| row(at) + "\n").collect::<String>())
}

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

#[test]
fn a_marker_is_judged_across_all_columns() {
    let value = |at: u32, marked: u32, marker: &str, level: u32| {
        if at == marked { marker.into() } else { (level + at * at % 23).to_string() }
    };
    let both = rows("t,a,b", |at| {
        format!("{at},{},{}", value(at, 3, "-200", 0), value(at, 9, "-200.0", 900))
    });
    assert_fails(&both, "line 5, column `a`: -200 looks like a marker of gaps: it occurs 2 times");
    assert!(frame(&both, |selection| selection.outputs = names(&["b"])).is_err());
    assert!(frame(&both, |selection| selection.keep = vec![-200.0]).is_ok());

    let pressure =
        rows("t,hPa,signs", |at| format!("{at},{},{}", 999 + at * at % 20, at as i32 % 3 - 1));
    assert_eq!(inferred(&pressure), "t -> hPa,signs");
}
