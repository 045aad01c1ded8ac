//! Censored values whose signs are in a column of their own.

use super::limits::{outputs, read_limits, refusal, select, shown};
use super::*;

/// Four days of cells under a header, by a letter for each column: `v` for values, `l` for values
/// that recur beside the signs, `s` for signs, `c` for a code and `-` for nothing.
fn table(header: &str, columns: &str) -> String {
    let cell = |column: char, row: usize| match column {
        'v' => ["1.5", "3.5", "2.5", "4.5"][row],
        'l' => ["0.5", "0.9", "0.5", "0.7"][row],
        's' => ["<", "", "<", "E"][row],
        'c' => "00618",
        _ => "",
    };
    let cells = |row| columns.chars().map(|of| format!(",{}", cell(of, row))).collect::<String>();
    let rows = (0..4).map(|row| format!("2031-05-1{row}{}\n", cells(row)));
    format!("date,{header}\n{}", rows.collect::<String>())
}

/// Each output that has remarks, as `values/remarks`.
#[track_caller]
fn pairs(header: &str, columns: &str) -> String {
    let table = read_limits(table(header, columns)).unwrap();
    let frame = select(&table, |_| ()).unwrap_or_else(|error| panic!("{header}: {error}"));
    let pair = |of: &Series| Some(format!("{}/{}", of.name, table.name(of.remark?)));
    frame.outputs.iter().filter_map(pair).collect::<Vec<_>>().join(" ")
}

#[test]
fn signs_make_limits_and_are_carried_through() {
    let text = "t,remark,a\n0,<,5\n1,=,6\n2,>,9\n3,E,7\n4,<,\n5,,8\n6,<LOD,5\n7,U,4\n";
    let table = read_limits(text).unwrap();
    let frame = select(&table, |_| ()).unwrap();
    assert_eq!(shown(&frame), ["a: <5 6 >9 7 NaN 8 <5 <4"]);
    assert_eq!((frame.outputs[0].remark, frame.left_out), (Some(1), vec![(1, Reason::Remarks)]));
    assert_eq!(written(&table), text);
}

#[test]
fn names_pair_remarks_with_their_values() {
    for (header, columns, paired) in [
        ("p00010,r00618,p00618,r00665,p00665", "vsvsv", "p00618/r00618 p00665/r00665"),
        ("a,b,b_qual,a_flag", "vvss", "a/a_flag b/b_qual"),
        ("a,Flag b,b (mg/L)", "vsv", "b (mg/L)/Flag b"),
        ("a,lead_rmk,lead_ugl,lead_mdl", "vsvv", "lead_ugl/lead_rmk"),
        ("no3,no3_total,no3_total_cd,b", "vvsv", "no3_total/no3_total_cd"),
        ("N,P_flag,P", "vsv", "P/P_flag"),
        ("parm_cd,depth,remark_cd,result_va,rpt_lev_va", "cvsvl", "result_va/remark_cd"),
        ("value,temp,lab_qualifier", "vvs", "value/lab_qualifier"),
        ("lab_code,lab_qualifier,lead", "csv", "lead/lab_qualifier"),
    ] {
        assert_eq!(pairs(header, columns), paired);
    }
}

#[test]
fn places_pair_those_that_names_do_not() {
    for (header, columns, paired) in [
        ("x,a", "sv", "a/x"),
        ("a,a_sd,sign", "vvs", "a/sign"),
        ("sign,a,sign,b", "svsv", "a/sign b/sign_2"),
        ("a,flag,b,flag,comment", "vsvs-", "a/flag b/flag_2"),
        ("a,flag,b,flag", "vsv-", "a/flag"),
        (",a,,b", "svsv", "a/column2 b/column4"),
        ("a,sign,b", "vsl", "b/sign"),
        ("a,b,flag", "vls", "b/flag"),
    ] {
        assert_eq!(pairs(header, columns), paired);
    }
}

#[test]
fn remarks_that_could_qualify_several_columns_are_refused() {
    for (header, columns) in [
        ("a,sign,b", "vsv"),
        ("a,sign,b", "lsl"),
        ("a,sign,b,comment", "vsv-"),
        ("a,b,sign", "vvs"),
        ("a,b,sign", "lvs"),
    ] {
        let message =
            "line 2, column `sign`: `<` marks a limit, but nothing tells in which of a, b";
        let text = table(header, columns);
        assert_eq!(refusal(&text, |_| ()), message);
        assert_eq!(refusal(&text, |of| of.outputs = names(&["b"])), message);
    }
    assert!(refusal(&table("a,,b,,c", "vsvsv"), |_| ()).ends_with("which of a, b, c"));
    assert_eq!(
        refusal(&table("a_flag,a,a_qual", "svs"), |_| ()),
        "both `a_flag` and `a_qual` seem to mark the limits of `a`"
    );
    assert!(refusal("t,sign,a\n0,>,<1\n1,,2\n", |_| ()).contains("the side that its remark gives"));
}

#[test]
fn choosing_outputs_moves_no_remarks() {
    let table = read_limits(table("a,b_flag,b", "vsl")).unwrap();
    let chosen = select(&table, |of| of.outputs = names(&["a"])).unwrap();
    assert_eq!(shown(&chosen), ["a: 1.5 3.5 2.5 4.5"]);
    let ignored = select(&table, |of| of.ignored = names(&["a", "b_flag"])).unwrap();
    assert_eq!(shown(&ignored), ["b: <0.5 0.9 <0.5 0.7"]);
}

#[test]
fn only_signs_make_a_column_of_remarks() {
    assert_eq!(outputs("t,cadmium,a\n0,<LOD,1\n1,<LOD,3\n"), ["a: 1 3"]);
    assert_eq!(outputs("t,note,a\n0,<NA>,1\n1,->,3\n2,U,2\n"), ["a: 1 3 2"]);
    let table = read_with("t,sign,a\n0,<,1\n1,,3\n", |options| {
        (options.limits, options.markers) = (true, names(&["sign=<"]))
    });
    assert_eq!(shown(&select(&table.unwrap(), |_| ()).unwrap()), ["a: 1 3"]);
}

#[test]
fn one_column_of_remarks_serves_every_group() {
    let text = "t,parm_cd,remark_cd,result_va\n0,00618,<,1\n0,00665,,2\n1,00618,,3\n1,00665,E,4\n";
    let frame = select(&read_limits(text).unwrap(), |of| of.by = Some("parm_cd".into())).unwrap();
    assert_eq!(shown(&frame), ["00618: <1 3", "00665: 2 4"]);
    assert!(frame.outputs.iter().all(|series| series.remark == Some(2)));
}
