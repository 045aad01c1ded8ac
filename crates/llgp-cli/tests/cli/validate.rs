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

#[test]
fn many_outputs_are_pooled_and_warned_of_once_but_json_has_each() {
    let desk = Desk::new();
    let value = |t: u32, d: u32| match d < 5 && !t.is_multiple_of(3) {
        true => String::new(),
        false => {
            (f64::from(t + d) / 6.0).sin().mul_add(9.0, f64::from(t * t + d).sin()).to_string()
        }
    };
    let row = |t| format!("{t},{}\n", (0..18).map(|d| value(t, d)).collect::<Vec<_>>().join(","));
    let names: String = (0..18).map(|d| format!(",s{d}")).collect();
    desk.write("wide.csv", &format!("t{names}\n{}", (0..45).map(row).collect::<String>()));
    let run = |command: &str| desk.ok(&format!("{command} wide.csv --kernel matern32"), "");

    let (text, filling) = (run("validate").stdout, run("fill").stderr);
    for said in [&text, &filling] {
        assert!(said.contains("warning: 5 outputs (`s0`, `s1`, `s2` and 2 more)"), "{said}");
        assert_eq!(said.matches("% blank").count(), 1, "{said}");
    }
    assert_eq!(text.matches("independent GP").count(), 6, "{text}");

    let report: Value = run("validate --json").stdout.parse().unwrap();
    assert_eq!(report["notices"].to_string().matches("% blank").count(), 5);
    let outputs = report["outputs"].as_array().unwrap();
    let weight = |output: &Value| output["held_out"].as_f64().unwrap();
    let sum: f64 = outputs.iter().map(|of| weight(of) * of["model"]["mae"].as_f64().unwrap()).sum();
    let mae = llgp::Unit::Number.describe(sum / outputs.iter().map(weight).sum::<f64>());
    let pooled = text.lines().find(|line| line.contains("all outputs")).unwrap();
    assert!(outputs.len() == 18 && pooled.contains(&mae), "{mae} in {pooled}");
}

#[test]
fn calibration_is_written_pooled_and_by_output_and_is_drawn() {
    let desk = Desk::new();
    let text = desk.ok("validate sines.csv --plot p.png", "").stdout;
    assert_eq!(&desk.read("p.png")[3..6], "PNG");
    let report: Value =
        desk.ok("validate sines.csv --json --plot p.svg", "").stdout.parse().unwrap();
    let (pooled, outputs) = (&report["pooled"], report["outputs"].as_array().unwrap());
    assert!(desk.read("p.svg").contains(&format!("of {} held-out", pooled["held_out"])));

    let number = |value: &Value| value.as_f64().unwrap();
    for scores in outputs.iter().chain([pooled]) {
        let (model, levels) =
            (&scores["model"], scores["calibration"]["by_level"].as_array().unwrap());
        let at_95 = levels.iter().find(|at| at["level"] == 0.95).unwrap();
        assert!((number(&at_95["coverage"]) - number(&model["coverage"])).abs() < 1e-12);
        assert!(levels.iter().map(|at| number(&at["coverage"])).is_sorted(), "{scores}");
        assert!(number(&scores["crps"]["model"]) < number(&model["mae"]), "{scores}");
        assert_eq!(scores["crps"]["interpolation"], scores["interpolation"]["mae"]);
    }

    let percent = |share: &Value| format!("{:.1}%", 100.0 * number(share));
    let all = |key: &str| pooled["calibration"][key].as_array().unwrap().iter();
    let expected: [Vec<_>; 2] = [
        all("by_level").map(|at| percent(&at["coverage"])).collect(),
        all("by_size").map(percent).collect(),
    ];
    let rows = text.lines().filter_map(|line| line.strip_prefix("  covered"));
    assert_eq!(Vec::from_iter(rows.map(|row| Vec::from_iter(row.split_whitespace()))), expected);
    assert!(text.contains("CRPS"), "{text}");
}

#[test]
fn a_plot_that_cannot_be_written_is_refused_before_the_fit() {
    let desk = Desk::new();
    for (arguments, problem) in [("--plot p.pdf", ".svg or .png"), ("--plot no/p.svg", "p.svg")] {
        let run = desk.pipe(&format!("validate sines.csv {arguments}"), "");
        assert!(run.code != Some(0) && run.stderr.contains(problem), "{run:?}");
        assert!(!run.stderr.contains("fitted"), "{run:?}");
    }
}
