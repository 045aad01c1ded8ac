//! `sample`, `update`, and the means and components of `predict`.

use crate::{Desk, column, numbers};

fn fitted(kernel: &str) -> Desk {
    let desk = Desk::new();
    desk.ok(&format!("fit sines.csv --kernel {kernel} --method grid -o m.llgp"), "");
    desk
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn draws_have_the_predicted_spread_and_follow_their_seed() {
    let (desk, at) = (fitted("matern32"), "t\n5\n50\n");
    let drawn = desk.ok("sample m.llgp --at - -n 2000", at).stdout;
    assert!(drawn.starts_with("draw,t,a,b\n1,5,") && column(&drawn, "draw")[3999] == "2000");
    let predicted = desk.ok("predict m.llgp --at -", at).stdout;
    let scores = numbers(&drawn, "b")
        .into_iter()
        .zip([0, 1].repeat(2000))
        .map(|(b, at)| (b - numbers(&predicted, "b")[at]) / numbers(&predicted, "b_sd")[at]);
    assert!((mean(&scores.map(|z| z * z).collect::<Vec<_>>()) - 1.0).abs() < 0.1);

    let with = |seed: u32| desk.ok(&format!("sample m.llgp --every 1 --seed {seed}"), "").stdout;
    assert!(with(1) == with(1) && with(1) != with(2));
}

#[test]
fn daily_means_are_of_whole_days_in_the_datas_zone() {
    let desk = Desk::new();
    let row = |hour: u32| {
        format!(
            "2024-06-{:02}T{:02}:00+02:00,{}\n",
            1 + hour / 24,
            hour % 24,
            hour * hour % 11 + hour / 9
        )
    };
    let rows: String = (5..90).filter(|hour| !(30..45).contains(hour)).map(row).collect();
    desk.ok("fit - --kernel matern32 -o m.llgp", &format!("when,v\n{rows}"));
    let daily = desk.ok("predict m.llgp --mean-over 1d", "").stdout;
    assert_eq!(
        column(&daily, "when"),
        [1, 2, 3, 4].map(|day| format!("2024-06-0{day}T00:00:00+02:00"))
    );

    let hourly =
        desk.ok("predict m.llgp --every 1h --from 2024-06-02 --to 2024-06-02T23:00", "").stdout;
    assert!((numbers(&daily, "v")[1] - mean(&numbers(&hourly, "v"))).abs() < 1e-9);
    let (of_mean, of_hours) = (numbers(&daily, "v_sd")[1], mean(&numbers(&hourly, "v_sd")));
    assert!(of_hours / 24f64.sqrt() < of_mean && of_mean < 0.5 * of_hours);
    for (places, at) in [
        ("--at -", "when\n2024-06-02T13:10\n2024-06-02T09:00\n"),
        ("--every 1d --from 2024-06-02 --to 2024-06-02", ""),
    ] {
        assert_eq!(
            desk.ok(&format!("predict m.llgp --mean-over 1d {places}"), at)
                .stdout
                .lines()
                .skip(1)
                .collect::<Vec<_>>(),
            [daily.lines().nth(2).unwrap()]
        );
    }
}

#[test]
fn components_add_up_to_the_prediction() {
    let desk = fitted("matern32+each(rbf)");
    let parts = desk.ok("predict m.llgp --every 2 --components", "").stdout;
    assert!(parts.starts_with("t,a,a_sd,b,b_sd,a_term1,a_term1_sd,b_term1,b_term1_sd,a_term2,a_term2_sd,b_term3,b_term3_sd\n"));
    let shown: serde_json::Value = desk.ok("show m.llgp --json", "").stdout.parse().unwrap();
    let [b, shared, own] = ["b", "b_term1", "b_term3"].map(|name| numbers(&parts, name));
    assert!(
        (0..5).all(|row| (shown["mean"][1].as_f64().unwrap() + shared[row] + own[row] - b[row])
            .abs()
            < 1e-9)
    );
}

#[test]
fn an_update_adds_what_is_new_and_a_refit_moves_the_parameters() {
    let desk = fitted("matern32");
    let term = || {
        desk.ok("show m.llgp --json", "").stdout.parse::<serde_json::Value>().unwrap()["terms"][0]["lengthscale"].clone()
    };
    let (before, more) = (term(), "note,B,t\nlate,0.3,12\nlater,-0.4,12.5\n");
    assert!(desk.ok("update m.llgp - -o m.llgp", more).stderr.contains("added 2 observations"));
    assert!(
        term() == before
            && (numbers(&desk.ok("predict m.llgp --at -", "t\n12\n").stdout, "b")[0] - 0.3).abs()
                < 0.1
    );
    assert!(
        desk.ok("update m.llgp - --refit -o m.llgp", more)
            .stderr
            .contains("the model had the other 2 already")
    );
    assert_ne!(term(), before);
}
