//! `--covariates`, `--group` and `--sites`, from a table to its answers.

use serde_json::Value;

use crate::{Desk, cell, column, fills, numbers};

fn noise(row: i32) -> f64 {
    0.03 * (1.7 * f64::from(row * row)).sin()
}

fn refusal(desk: &Desk, arguments: &str, input: &str) -> String {
    let run = desk.pipe(arguments, input);
    assert!(matches!(run.code, Some(1 | 2)), "{run:?}");
    run.stderr
}

/// Twelve subjects at twenty hours, each with a level of its number. Hours 8 to 10 are blank.
fn cohort() -> String {
    let row = |at: i32| {
        let (subject, hour) = (at / 20, at % 20);
        let pulse =
            f64::from(subject) + 0.3 * (f64::from(hour + 7 * subject) / 5.0).sin() + noise(at);
        format!("p{subject},{hour},{}\n", cell((!(8..11).contains(&hour)).then_some(pulse)))
    };
    "subject,hour,pulse\n".to_owned() + &String::from_iter((0..240).map(row))
}

#[test]
fn covariates_are_shown_drawn_and_read_again_from_the_queries() {
    let row = |day: i32| {
        let (rain, gate) = (day * 7 % 5, ["shut", "open"][(day / 3 % 2) as usize]);
        let flow =
            (f64::from(day) / 6.0).sin() + f64::from(2 * rain + 5 * (day / 3 % 2)) + noise(day);
        format!("{day},{flow},{rain},{gate}\n")
    };
    let (desk, table) =
        (Desk::new(), "t,flow,rain,gate\n".to_owned() + &String::from_iter((0..90).map(row)));
    desk.ok("fit - --covariates rain,gate -o m.llgp", &table);
    let shown: Value = serde_json::from_str(&desk.ok("show m.llgp --json", "").stdout).unwrap();
    let slope = |at: usize| shown["coefficients"][at]["value"].as_f64().unwrap();
    assert!((slope(0) - 2.0).abs() < 0.02 && (slope(1).abs() - 5.0).abs() < 0.05, "{shown}");
    desk.ok("report m.llgp -o m.html", "");
    assert!(desk.read("m.html").contains("rain"));

    let flow = numbers(
        &desk.ok("predict m.llgp --at -", "t,gate,rain\n40,shut,0\n40,open,1\n").stdout,
        "flow",
    );
    assert!((flow[1] - flow[0] - 7.0).abs() < 0.1);
    for (queries, expected) in [
        ("t,gate\n40,shut\n", "the model needs its covariate"),
        ("t,gate,rain\n40,shut,\n", "line 2: the covariate `rain` is blank"),
        ("t,gate,rain\n40,ajar,1\n", "`gate` is `ajar`"),
    ] {
        assert!(refusal(&desk, "predict m.llgp --at -", queries).contains(expected), "{queries}");
    }
    assert!(refusal(&desk, "predict m.llgp --every 1", "").contains("a table that has rain, gate"));
    assert!(desk.ok("validate - --covariates rain,gate", &table).stdout.contains("flow"));
}

#[test]
fn each_subject_is_filled_and_added_up_apart_and_a_saved_model_fills_a_new_one() {
    let (desk, table) = (Desk::new(), cohort());
    assert!(
        desk.ok("fill - --x hour --kernel matern32", &table).stderr.contains("--group subject")
    );

    desk.ok("fit - --x hour --group subject -o m.llgp", &table);
    let filled = fills(&desk.ok("fill - --model m.llgp --plot p.svg", &table).stdout, "pulse");
    assert!(filled.len() == 36 && (0..36).all(|at| (filled[at] - (at / 3) as f64).abs() < 0.4));
    let sums = desk.ok("fill - --model m.llgp --sum-over 20", &table).stdout;
    assert_eq!(
        (column(&sums, "subject")[11], numbers(&sums, "pulse_filled")),
        ("p11", vec![0.15; 12])
    );

    let new = "subject,hour,pulse\nq,0,7.5\nq,1,\nq,2,7.5\n";
    assert!((fills(&desk.ok("fill - --model m.llgp", new).stdout, "pulse")[0] - 7.5).abs() < 0.1);
    desk.ok("update m.llgp - -o n.llgp", new);
    let at = |model: &str| desk.ok(&format!("predict {model} --at -"), "subject,hour\nq,1\n");
    assert!((numbers(&at("n.llgp").stdout, "pulse")[0] - 7.5).abs() < 0.1);
    assert!(at("m.llgp").stderr.contains("has seen nothing of 1 group (q)"));
    assert!(desk.ok("validate - --x hour --group subject", &table).stdout.contains("pulse"));
    desk.ok("report m.llgp -o m.html", "");
}

#[test]
fn a_network_keeps_its_columns_in_a_fill_and_predicts_where_it_has_no_station() {
    let desk = Desk::new();
    let places = Vec::from_iter((0..8).map(|at| [f64::from(at * 3 % 8), f64::from(at * 5 % 7)]));
    let dust =
        |day: i32, [x, y]: [f64; 2]| 20.0 + 4.0 * (f64::from(day) / 4.0 + 0.1 * x - 0.05 * y).sin();
    let sites =
        String::from_iter(places.iter().zip(0..).map(|([x, y], at)| format!("s{at},{y},{x}\n")));
    desk.write("sites.csv", &format!("site,lat,lon\n{sites}"));
    let row = |day: i32| {
        let cells = (0..8).map(|at| {
            cell(
                (at != 2 || day / 10 != 3)
                    .then(|| dust(day, places[at as usize]) + noise(8 * day + at)),
            )
        });
        format!("{day},{}\n", Vec::from_iter(cells).join(","))
    };
    let table = "t,s0,s1,s2,s3,s4,s5,s6,s7\n".to_owned() + &String::from_iter((0..80).map(row));

    let filled = fills(&desk.ok("fill - --sites sites.csv", &table).stdout, "s2");
    assert!(
        filled.len() == 10
            && (30..).zip(filled).all(|(day, fill)| (fill - dust(day, places[2])).abs() < 0.5)
    );
    desk.ok("fit - --sites sites.csv -o m.llgp", &table);
    let found = desk.ok("predict m.llgp --at -", "t,lat,lon\n50,3.2,3.7\n").stdout;
    assert!(
        (numbers(&found, "value")[0] - dust(50, [3.7, 3.2])).abs()
            < 2.0 * numbers(&found, "value_sd")[0]
    );
    let scores: Value = serde_json::from_str(
        &desk.ok("validate - --sites sites.csv --by-site --json", &table).stdout,
    )
    .unwrap();
    assert_eq!(scores["scored_on"], "sites");
    desk.ok("report m.llgp -o m.html", "");

    desk.write("school.csv", "site,lat,lon\nschool,3.2,3.7\n");
    let more = table.replace('\n', ",\n").replacen(",\n", ",school\n", 1);
    let school =
        fills(&desk.ok("fill - --model m.llgp --sites school.csv", &more).stdout, "school");
    assert!((school[50] - numbers(&found, "value")[0]).abs() < 0.01);

    desk.write("few.csv", &format!("site,lat,lon\n{}", sites.replace("s5", "elsewhere")));
    assert!(
        refusal(&desk, "fill - --sites few.csv", &table).contains("it has no coordinates for s5")
    );
}
