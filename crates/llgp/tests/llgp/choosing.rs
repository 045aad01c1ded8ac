//! The choice of a kernel, on data drawn from a known one.

use llgp::*;

use crate::{Random, drawn, steps, term};

fn chosen(data: &Dataset) -> (Vec<String>, Model) {
    let model = fit(data, &FitOptions::default()).unwrap();
    let candidates = &model.choice().unwrap().candidates;
    assert!(
        candidates[0].excess == 0.0 && candidates.is_sorted_by_key(|candidate| candidate.excess)
    );
    assert_eq!(
        (&candidates[0].kernel, model.notices()),
        (&model.spec().unwrap().to_string(), vec![])
    );
    (model.lmc().terms().iter().map(|term| term.kernel().name()).collect(), model)
}

#[test]
fn smoothness_and_the_number_of_scales_are_found() {
    for terms in [
        vec![term(Family::Matern12, &[20.0])],
        vec![term(Family::Matern32, &[8.0])],
        vec![term(Family::Rbf, &[10.0])],
        vec![term(Family::Rbf, &[2.0]), term(Family::Rbf, &[30.0])],
    ] {
        let expected: Vec<_> = terms.iter().map(|term| term.kernel().name()).collect();
        assert_eq!(chosen(drawn(terms, [steps(0..800), steps(100..700)]).data()).0, expected);
    }
}

#[test]
fn a_long_term_of_a_short_series_need_not_gain_even_akaikes_price() {
    let (times, mut cheap) = (steps(0..150), 0);
    for seed in 0..20 {
        let random = &mut crate::Random::new(seed);
        let (slow, fast) = (random.wander(150, 0.99), random.wander(150, 0.5));
        let values = Vec::from_iter(slow.iter().zip(fast).map(|(slow, fast)| 1.5 * slow + fast));
        let data = Dataset::builder().output("a", &times, &values).build().unwrap();
        let (names, model) = chosen(&data);
        let single = |name: &str| {
            let options = FitOptions::default().kernel(name.parse().unwrap());
            fit(&data, &options).unwrap().log_likelihood()
        };
        let gain = model.log_likelihood() - single("matern12").max(single("matern32"));
        if names.len() == 2 && names[1] != "periodic" {
            assert!(gain > 0.0, "{seed}: {gain}");
            cheap += usize::from(gain < 2.0);
        }
    }
    assert!(cheap >= 2, "{cheap}");
}

#[test]
fn a_lone_series_may_have_three_scales() {
    let of_family = |family: Family, lengthscales: [f64; 3], count| {
        let of_scale = |lengthscale: f64| {
            let term = Term::new(Kernel::new(family, 1, &[lengthscale]).unwrap(), 1);
            term.with_loadings(&[lengthscale.sqrt()]).unwrap()
        };
        let lmc = Lmc::new(lengthscales.map(of_scale).into(), vec![1e-4]).unwrap();
        chosen(&Random::new(0).draw(&lmc, &[steps(0..count)])).0
    };
    assert_eq!(of_family(Family::Rbf, [1.5, 8.0, 80.0], 500), ["rbf"; 3]);
    let rough = of_family(Family::Matern32, [2.0, 15.0, 150.0], 2000);
    assert!(rough.len() == 3 && rough.iter().all(|name| name.starts_with("matern")), "{rough:?}");
}

#[test]
fn dear_cycles_that_stand_for_a_long_term_do_not_crowd_it_out() {
    let times = Vec::from_iter((0..20_000).map(f64::from).map(|i| i + 0.45 * (i * i).sin()));
    let waves = |turn: f64| {
        let wave = |k: f64, time: f64| {
            let length = 3.0 * (2000f64 / 3.0).powf(k / 23.0);
            length.sqrt() * (std::f64::consts::TAU * time / length + turn * k * k).cos()
        };
        Vec::from_iter(times.iter().map(|&time| (0..24).map(|k| wave(k.into(), time)).sum::<f64>()))
    };
    let data = Dataset::builder().output("a", &times, &waves(1.0)).output("b", &times, &waves(2.0));
    let model = fit(&data.build().unwrap(), &FitOptions::default()).unwrap();
    let candidates = &model.choice().unwrap().candidates;
    assert!(candidates.iter().any(|of| of.kernel.matches("periodic").count() == 2));
    assert_eq!(candidates[0].kernel.matches("matern").count(), 2, "{candidates:?}");
}

#[test]
fn a_cycle_is_found_with_its_period() {
    let terms = vec![term(Family::Matern32, &[8.0]), term(Family::Periodic, &[3.0, 17.3])];
    let (names, model) = chosen(drawn(terms, [steps(0..900), steps(0..700)]).data());
    assert_eq!(names, ["matern32", "periodic"]);
    assert!((model.lmc().terms()[1].kernel().factors()[0].period(0).unwrap() - 17.3).abs() < 0.02);
}

#[test]
fn the_rank_is_found() {
    let mut random = Random::new(0);
    for rank in [1, 2] {
        let term = Term::new(Kernel::new(Family::Matern32, 1, &[6.0]).unwrap(), 8);
        let term = term
            .with_loadings(&random.scattered(8 * rank, -1.0, 1.0))
            .unwrap()
            .with_own((0..8).map(|d| (d, 0.05)));
        let data = random
            .draw(&Lmc::new(vec![term.unwrap()], vec![0.01; 8]).unwrap(), &vec![steps(0..200); 8]);
        assert_eq!(chosen(&data).1.spec().unwrap().to_string(), format!("matern32(rank={rank})"));
    }
}

#[test]
fn large_data_is_judged_by_a_sample() {
    // A first-order autoregression is Matérn-1/2.
    let (t, mut random, mut level) = (steps(0..20_000), Random::new(0), 0.0);
    let mut next = |_| {
        level = 0.95 * level + random.normal();
        level + 0.3 * random.normal()
    };
    let (names, model) = chosen(
        &Dataset::builder()
            .output("a", &t, &(0..t.len()).map(&mut next).collect::<Vec<_>>())
            .build()
            .unwrap(),
    );
    assert!(names[0] == "matern12" && model.choice().unwrap().observations < 5000);
    // A sample may favour a needless term by chance, but the choice must be as good on the whole.
    let right = fit(model.data(), &crate::on_grid("matern12")).unwrap();
    assert!(model.log_likelihood() > right.log_likelihood() - 0.5);
}
