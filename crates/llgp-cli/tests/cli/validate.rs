use serde_json::Value;

use crate::{Desk, cell, sines};

#[test]
fn hidden_values_are_scored_by_three_methods() {
    let desk = Desk::new();
    let text = desk.ok("validate sines.csv", "").stdout;
    assert!(
        ["SMSE", "covered", "independent GP", "interpolation", "0 suspected outliers"]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
    let report: Value = desk.ok("validate sines.csv --json", "").stdout.parse().unwrap();
    for output in report["outputs"].as_array().unwrap() {
        let mae = |method: &str| output[method]["mae"].as_f64().unwrap();
        assert!(
            mae("model") < 0.1
                && mae("model") < mae("interpolation")
                && output["interpolation"]["nlpd"].is_null(),
            "{output}"
        );
    }
}

#[test]
fn a_test_table_takes_the_place_of_hiding() {
    let desk = Desk::new();
    let rows: String = sines()
        .map(|(t, a, b)| format!("{t},{},{}\n", if t == 2.0 { 9.0 } else { a }, cell(b)))
        .collect();
    desk.write("train.csv", &format!("t,a,b\n{rows}"));
    let report: Value = desk
        .ok("validate train.csv --test - --json", "b,t\n2,4.7\n1.9,5\n")
        .stdout
        .parse()
        .unwrap();
    let (output, outlier) = (&report["outputs"][0], &report["outliers"][0]);
    assert!(
        report["scored_on"] == "test" && output["name"] == "b" && output["held_out"] == 2,
        "{report}"
    );
    assert!(
        output["model"]["mae"].as_f64().unwrap() < 0.1
            && outlier["line"] == 42
            && outlier["value"] == 9.0,
        "{report}"
    );
}
