//! `fit`, `show` and `predict`.

use serde_json::{Value, json};

use crate::{Desk, column, numbers};

#[test]
fn the_json_rebuilds_the_covariance() {
    let desk = Desk::new();
    desk.ok(
        "fit - --kernel matern32 --method grid -o m.llgp",
        "t,a,b\n0,1,30\n1,3,\n2,4,10\n3,2,25\n5,0,45\n",
    );
    let shown: Value = desk.ok("show m.llgp --json", "").stdout.parse().unwrap();
    for (key, value) in [
        ("inputs", json!(["t"])),
        ("outputs", json!(["a", "b"])),
        ("observations", json!(9)),
        ("method", json!("grid")),
        ("solver", json!("kalman")),
        ("kernel", json!("matern32(rank=1)")),
        ("mean", json!([2.0, 27.5])),
        ("converged", json!(true)),
    ] {
        assert_eq!(shown[key], value);
    }

    let term = &shown["terms"][0];
    assert!(
        term["lengthscale_se"][0].as_f64() > Some(0.0)
            && term["share"][1].as_f64() > Some(0.5)
            && term["correlation"][0][1].as_f64() < Some(0.0)
    );

    // The log-density of the values, by Gaussian elimination on the rebuilt covariance.
    let rows = [
        (0, 0., -1.),
        (0, 1., 1.),
        (0, 2., 2.),
        (0, 3., 0.),
        (0, 5., -2.),
        (1, 0., 2.5),
        (1, 2., -17.5),
        (1, 3., -2.5),
        (1, 5., 17.5),
    ];
    let number = |value: &Value| value.as_f64().unwrap();
    let mut y = rows.map(|row: (usize, f64, f64)| row.2);
    let mut k = rows.map(|a| {
        rows.map(|b| {
            let s = 3f64.sqrt() * (a.1 - b.1).abs() / number(&term["lengthscale"][0]);
            number(&term["b"][a.0][b.0]) * (1.0 + s) * (-s).exp()
                + f64::from(a == b) * number(&shown["noise_variance"][a.0])
        })
    });
    let mut log_density = 0.0;
    for i in 0..9 {
        log_density -= 0.5 * (y[i] * y[i] / k[i][i] + (std::f64::consts::TAU * k[i][i]).ln());
        for j in i + 1..9 {
            let share = k[j][i] / k[i][i];
            (k[j], y[j]) =
                (std::array::from_fn(|c| k[j][c] - share * k[i][c]), y[j] - share * y[i]);
        }
    }
    assert!((log_density - number(&shown["log_likelihood"])).abs() < 1e-6);
}

#[test]
fn a_saved_model_predicts_what_fill_gives() {
    let desk = Desk::new();
    let filled = desk.ok("fill sines.csv --method grid", "").stdout;
    desk.ok("fit sines.csv --method grid -o m.llgp", "");
    desk.write("sines.csv", "gone");
    let predicted = desk.ok("predict m.llgp --at -", "note,t\nlate,5.5\nearly,4.50\n").stdout;
    assert!(predicted.starts_with("t,a,a_sd,b,b_sd\n"));
    assert_eq!(column(&predicted, "t"), ["5.5", "4.50"]);
    for name in ["b", "b_sd"] {
        let (filled, predicted) = (numbers(&filled, name), numbers(&predicted, name));
        assert!(
            (filled[110] - predicted[0]).abs() < 1e-10 && (filled[90] - predicted[1]).abs() < 1e-10
        );
    }
    let steps = desk.ok("predict m.llgp --every 0.1 --from -0.1 --to 0.3", "").stdout;
    assert_eq!(column(&steps, "t"), ["-0.1", "0", "0.1", "0.2", "0.3"]);
    assert_eq!(desk.ok("predict m.llgp --every auto", "").stdout.lines().count(), 201);
}

#[test]
fn times_keep_their_zone_and_are_shown_in_their_units() {
    let desk = Desk::new();
    let rows: String = (0..24)
        .map(|hour| format!("2024-06-01T{hour:02}:00+02:00,{}\n", hour * hour % 7))
        .collect();
    desk.ok("fit - --kernel matern32(lengthscale=fixed(3h)) -o m.llgp", &format!("when,v\n{rows}"));
    assert!(desk.ok("show m.llgp", "").stdout.contains("matern32, lengthscale 3h"));
    let shown: Value = desk.ok("show m.llgp --json", "").stdout.parse().unwrap();
    assert_eq!(shown["terms"][0]["lengthscale"], json!([10_800.0]));

    let steps = desk
        .ok("predict m.llgp --every 30min --from 2024-06-01T12:00 --to 2024-06-01T10:45Z", "")
        .stdout;
    assert_eq!(column(&steps, "when"), ["2024-06-01T12:00:00+02:00", "2024-06-01T12:30:00+02:00"]);
    let in_utc =
        desk.ok("predict m.llgp --at -", "when\n2024-06-01T10:00Z\n2024-06-01T10:30Z\n").stdout;
    assert_eq!(numbers(&in_utc, "v"), numbers(&steps, "v"));
}

#[test]
fn a_map_has_a_row_for_each_pair_of_steps() {
    let desk = Desk::new();
    let site = |i: u32| ((f64::from(i) * 0.7549).fract(), (f64::from(i) * 0.5698).fract());
    let rows: String =
        (0..150).map(site).map(|(x, y)| format!("{},{x},{y}\n", (3.0 * x).sin() + y * y)).collect();
    desk.ok("fit - --kernel rbf --grid 20,15 -o m.llgp", &format!("v,x,y\n{rows}"));
    assert!(desk.ok("show m.llgp", "").stdout.contains("grid, 23 × 18 nodes"));
    let map = desk.ok("predict m.llgp --every 0.4,0.3 --from 0.2 --to 0.6,0.9", "").stdout;
    let [x, y, v] = ["x", "y", "v"].map(|name| numbers(&map, name));
    assert_eq!((&x[..], &y[..3]), (&[0.2, 0.2, 0.2, 0.6, 0.6, 0.6][..], &[0.2, 0.5, 0.8][..]));
    assert!((0..6).all(|row| (v[row] - (3.0 * x[row]).sin() - y[row] * y[row]).abs() < 0.01));
}

#[test]
fn the_papers_method_fits_and_predicts() {
    let desk = Desk::new();
    let settings = "--representation bt --solver cg --tolerance 1e-3 --stop-ratio 0.2";
    desk.ok(
        &format!("fit sines.csv --method paper --kernel rbf --grid 60 {settings} -o m.llgp"),
        "",
    );
    let shown = desk.ok("show m.llgp", "").stdout;
    assert!(shown.contains("paper, 64 nodes"));
    assert!(shown.lines().any(|line| line.split_whitespace().eq(["solver", "paper"])));
    assert!(
        desk.read("m.llgp").contains(r#""representation":"bt","solver":"cg","tolerance":0.001"#)
    );
    let predicted = desk.ok("predict m.llgp --at -", "t\n5\n").stdout;
    let [mean, sd] = ["b", "b_sd"].map(|name| numbers(&predicted, name)[0]);
    assert!((mean + 2.0 * 5f64.sin()).abs() < 2.0 * sd && sd < 0.5, "{predicted}");
}

#[test]
fn a_period_always_comes_with_its_error() {
    let desk = Desk::new();
    let table: String = (0..40).map(|t| format!("{t},{}\n", t % 5 + t / 9)).collect();
    desk.ok(
        "fit - --kernel rbf+periodic(period=fixed(5)) --method grid -o m.llgp",
        &format!("t,a\n{table}"),
    );
    assert_eq!(desk.ok("show m.llgp --json -o m.json", "").stdout, "");
    let shown: Value = desk.read("m.json").parse().unwrap();
    let [smooth, periodic] = [0, 1].map(|term| &shown["terms"][term]);
    assert_eq!(shown["nodes"], json!([40]));
    assert_eq!((smooth.get("period"), smooth.get("period_se")), (None, None));
    assert_eq!((&periodic["period"], &periodic["period_se"]), (&json!([5.0]), &json!([null])));
}
