//! `--flag`, `--max-gap`, `--above`, and `*` for every output.

use crate::{Desk, column, numbers};

#[test]
fn longer_gaps_are_left_blank_and_only_fills_are_flagged() {
    let months = [1, 3, 4, 5, 6, 9, 10, 11, 12].map(|month| (2023, month));
    let rows: String = (months.into_iter().chain([(2024, 4), (2024, 5)]))
        .map(|(year, month)| format!("{year}-{month:02}-01,{}\n", month * month % 7))
        .collect();
    let run =
        Desk::new().ok("fill - --every 1mo --max-gap 2mo --flag", &format!("month,y\n{rows}"));
    assert_eq!(column(&run.stdout, "y_filled").concat(), "01000011000000000");
    assert_eq!(column(&run.stdout, "y")[12..15], [""; 3]);
    assert!(run.stderr.contains("filled 3 values") && run.stderr.contains("left 3 values blank"));

    for (options, table) in
        [("auto", "t,y\n1,2\n2,3\n"), ("1h", "t,y\n1,2\n2,3\n"), ("1", "x,y,z\n1,2,3\n2,3,5\n")]
    {
        let run = Desk::new().pipe(&format!("fill - --max-gap {options}"), table);
        assert!(run.code == Some(2) && run.stderr.contains("error: --max-gap"), "{}", run.stderr);
    }
}

#[test]
fn the_chance_of_more_than_a_value_agrees_with_the_interval_and_is_certain_where_measured() {
    let desk = Desk::new();
    let filled =
        desk.ok("fill sines.csv --above -0.5 --above B=1.7 --interval 0.5 --median", "").stdout;
    let of = |name| numbers(&filled, name);
    assert!(of("a").into_iter().zip(of("a_above")).all(|(a, above)| above == f64::from(a > -0.5)));
    assert!(of("b_above").iter().any(|above| (0.05..0.95).contains(above)));
    for row in 80..=120 {
        let expected = ["b_lo", "b", "b_hi"].map(|name| of(name)[row] > 1.7);
        assert_eq!([0.75, 0.5, 0.25].map(|chance| of("b_above")[row] > chance), expected);
    }

    desk.ok("fit sines.csv -o m.llgp", "");
    let predicted = desk.ok("predict m.llgp --at - --above b=1.7", "t\n4.2\n").stdout;
    assert!(predicted.starts_with("t,a,a_sd,b,b_sd,b_above\n"));
    assert!((numbers(&predicted, "b_above")[0] - of("b_above")[84]).abs() < 0.02);
    let means = desk.ok("predict m.llgp --mean-over 3 --above '*=0'", "").stdout;
    assert!(numbers(&means, "a_above")[0] > 0.99 && numbers(&means, "b_above")[0] < 0.01);

    for (above, problem) in
        [("c=1", "no output `c`"), ("1,2", "two values"), ("b=", "expected a number")]
    {
        let run = desk.pipe(&format!("fill sines.csv --above {above}"), "");
        assert!(run.code == Some(2) && run.stderr.contains(problem), "{}", run.stderr);
    }
}

#[test]
fn in_long_form_one_output_may_have_a_threshold_and_its_name_a_comma() {
    let rows = (0..40).map(|at| {
        let (site, value) = (["\"Ayr, North\"", "Bute"][at % 2], (at as f64 / 5.0).sin());
        format!(
            "{},{},{site}\n",
            at / 2,
            if at / 2 == 9 { String::new() } else { value.to_string() }
        )
    });
    let table = format!("t,v,site\n{}", rows.collect::<String>());
    let filled = Desk::new().ok("fill - --by site --flag --above 'Ayr, North=0'", &table).stdout;
    let filled = filled.replace("\"Ayr, North\"", "Ayr");
    assert!(filled.starts_with("t,v,site,v_sd,v_above,v_filled\n"));
    assert!(
        numbers(&filled, "v_above").iter().enumerate().all(|(at, p)| p.is_nan() == (at % 2 == 1))
    );
    assert_eq!(numbers(&filled, "v_filled").iter().sum::<f64>(), 2.0);
}

#[test]
fn a_star_is_every_output() {
    let desk = Desk::new();
    assert_eq!(desk.ok("fill sines.csv --y '*'", "").stdout, desk.ok("fill sines.csv", "").stdout);
    let rows = desk.read("sines.csv").replace('\n', ",0.1\n").replacen("0.1", "e", 1);
    let run = desk.ok("fill - --err '*=e'", &rows);
    assert!(run.stdout.starts_with("t,a,b,e,a_sd,b_sd\n"));
    assert_ne!(column(&run.stdout, "b"), column(&desk.ok("fill - --ignore e", &rows).stdout, "b"));
}
