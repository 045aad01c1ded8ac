//! Maps whose kernels do not lie along their inputs.

use llgp::*;
use proptest::prelude::*;

use crate::Random;
use crate::dense::{Dense, Row, cases};

fn process(family: Family, lengths: [f64; 2]) -> Lmc {
    let term = Term::new(Kernel::new(family, 2, &lengths).unwrap(), 1).with_own([(0, 1.0)]);
    Lmc::new(vec![term.unwrap()], vec![0.02]).unwrap()
}

/// How far a point lies along a direction, and to the left of it.
fn along([x, y]: [f64; 2], degrees: f64) -> [f64; 2] {
    let (length, angle) = (x.hypot(y), y.atan2(x) - degrees.to_radians());
    [length * angle.cos(), length * angle.sin()]
}

fn map(lmc: &Lmc, degrees: f64, random: &mut Random) -> Dataset {
    let points = random.scattered(2 * 400, 0.0, 10.0);
    let drawn = random
        .draw(lmc, &[points.chunks(2).flat_map(|at| along([at[0], at[1]], degrees)).collect()]);
    Dataset::builder()
        .inputs(drawn.inputs().to_vec())
        .output("z", &points, drawn.outputs()[0].values())
        .build()
        .unwrap()
}

proptest! {
    #![proptest_config(cases(6))]

    #[test]
    fn a_turned_map_is_the_process_of_its_turned_lags(seed: u64, degrees in -180.0..180.0, method in prop::sample::select(vec![Method::Exact, Method::Grid])) {
        let (lmc, random) = (process(Family::Matern52, [4.0, 1.5]), &mut Random::new(seed));
        let model = Model::at(&map(&lmc, degrees, random), &lmc, &FitOptions::default().method(method).angle(degrees)).unwrap();
        let covariance = |(_, a): Row<'_>, (_, b): Row<'_>| lmc.covariance(0, 0, &along([a[0] - b[0], a[1] - b[1]], degrees));
        Dense::new(&model, &covariance, &|_| Vec::new()).assert_matches(&random.scattered(2 * 8, -1.0, 11.0), 0.02);
    }
}

#[test]
fn an_angle_is_learned_only_where_there_is_one() {
    let learned = |lengths| {
        fit(
            &map(&process(Family::Matern32, lengths), 35.0, &mut Random::new(0)),
            &FitOptions::default(),
        )
        .unwrap()
        .angle()
    };
    assert!(
        learned([5.0, 1.0]).is_some_and(|degrees| (degrees.rem_euclid(90.0) - 35.0).abs() < 5.0)
    );
    assert_eq!(learned([2.0, 2.0]), None);
}
