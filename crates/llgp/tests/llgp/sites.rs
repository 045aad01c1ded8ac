//! Networks, whose stations are alike as they are near.

use llgp::*;
use proptest::prelude::*;

use crate::dense::{Dense, Row, cases};
use crate::{Random, steps};

/// A part that falls off over this distance, one that each station has to itself, and their levels.
fn process(distance: f64) -> Lmc {
    let in_time = |length: f64| Factor::new(Family::Matern32, &[0], &[length]).unwrap();
    let near = || Factor::new(Family::Matern12, &[1, 2], &[distance]).unwrap();
    let own = Factor::new(Family::White, &[1, 2], &[]).unwrap();
    let terms =
        [(vec![in_time(3.0), near()], 1.0), (vec![in_time(10.0), own], 0.1), (vec![near()], 0.3)];
    let term = |(factors, variance)| {
        Term::new(Kernel::product(3, factors).unwrap(), 1).with_own([(0, variance)]).unwrap()
    };
    Lmc::new(terms.map(term).into(), vec![0.05]).unwrap()
}

/// Stations within three units or degrees of 10, 50. A fifth of their values are blank.
fn network(count: usize, days: i32, none: Sites, random: &mut Random) -> Dataset {
    let (places, times) = (
        Vec::from_iter((0..count).map(|_| [random.between(7.0, 13.0), random.between(47.0, 53.0)])),
        steps(0..days),
    );
    let points = places.iter().flat_map(|&[x, y]| times.iter().flat_map(move |&time| [time, x, y]));
    let (drawn, mut data, mut sites) =
        (random.draw(&process(8.0), &[points.collect()]), Dataset::builder(), none);
    for (at, (own, [x, y])) in
        drawn.outputs()[0].values().chunks(times.len()).zip(&places).enumerate()
    {
        let values = Vec::from_iter(
            own.iter().map(|&value| if random.between(0.0, 1.0) < 0.2 { f64::NAN } else { value }),
        );
        (data, sites) =
            (data.output(format!("s{at}"), &times, &values), sites.at(format!("s{at}"), *x, *y));
    }
    data.inputs([Input::new("day", Unit::Number)]).sites(sites).build().unwrap()
}

/// By the angle between the two directions from the Earth's centre.
fn kilometres(a: &[f64], b: &[f64]) -> f64 {
    let [a, b] = [a, b].map(|of| {
        let [east, north] = [of[0], of[1]].map(f64::to_radians);
        [north.cos() * east.cos(), north.cos() * east.sin(), north.sin()]
    });
    2.0 * 6371.0088
        * (0.5 * (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt()).asin()
}

proptest! {
    #![proptest_config(cases(8))]

    #[test]
    fn a_network_is_a_process_of_time_and_place(seed: u64, count in 3..14usize, is_on_globe: bool, trend: bool) {
        let none = if is_on_globe { Sites::on_globe("lon", "lat") } else { Sites::on_plane("x", "y") };
        let (data, lmc) = (network(count, 80, none, &mut Random::new(seed)), process(if is_on_globe { 700.0 } else { 8.0 }));
        let model = Model::at(&data, &lmc, &FitOptions::default().trend(trend && count > 4)).unwrap();
        let covariance = |(_, a): Row<'_>, (_, b): Row<'_>| {
            let apart = if is_on_globe { [kilometres(&a[1..], &b[1..]), 0.0] } else { [a[1] - b[1], a[2] - b[2]] };
            lmc.covariance(0, 0, &[a[0] - b[0], apart[0], apart[1]])
        };
        let regressors = |at: &[f64]| if model.has_trend() { [&[1.0], at].concat() } else { Vec::new() };
        let (dense, [x, y]) = (Dense::new(&model, &covariance, &regressors), data.sites().unwrap().places()[1].1);
        dense.assert_matches(&[0.0, x, y, 20.5, x, y, 21.0, x, y, 95.0, x, y], 0.02);
        // Away from the stations, an sd is that given the rows around it.
        dense.assert_matches(&[10.0, 10.0, 50.0, 11.0, 10.0, 50.0, 40.0, 8.0, 52.0, 90.0, 20.0, 45.0], 0.1);
    }
}

#[test]
fn a_station_that_is_left_out_is_predicted_from_its_neighbours() {
    let data = network(16, 100, Sites::on_plane("x", "y"), &mut Random::new(0));
    let found = validate_by_site(&data, &FitOptions::default()).unwrap();
    assert!(found.outputs.len() == 16 && found.outputs[3].output == "s3");
    let mean = |of: fn(&Scores) -> f64| found.outputs.iter().map(of).sum::<f64>() / 16.0;
    let (own, near, none) = (
        mean(|of| of.model.rmse),
        mean(|of| of.interpolation.rmse),
        mean(|of| of.independent.rmse),
    );
    assert!(own < near && near < none, "{own}, {near}, {none}");
    assert!((0.9..0.99).contains(&mean(|of| of.model.coverage.unwrap())));
}

#[test]
fn a_long_table_of_times_and_places_is_seen_to_be_a_network() {
    let wide = fit(
        &network(12, 220, Sites::on_plane("x", "y"), &mut Random::new(0)),
        &FitOptions::default(),
    )
    .unwrap();
    let own = &wide.data().outputs()[0];
    let points = Vec::from_iter(own.points().chunks(3).flat_map(|at| [at[1], at[2], at[0]]));
    let inputs = ["x", "y", "day"].map(|name| Input::new(name, Unit::Number));
    let long = fit(
        &Dataset::builder().inputs(inputs).output("dust", &points, own.values()).build().unwrap(),
        &FitOptions::default(),
    )
    .unwrap();
    assert_eq!(long.solver(&Runtime::default()).unwrap(), "network");
    let (found, expected) = (
        long.predict("dust", &[10.0, 50.0, 30.0]).unwrap(),
        wide.predict("value", &[30.0, 10.0, 50.0]).unwrap(),
    );
    assert!((found.mean()[0] - expected.mean()[0]).abs() < 0.05 * expected.sd()[0]);
}

#[test]
fn a_station_without_a_place_is_named() {
    let data = crate::table(&[("mill", &[1.0, 2.0]), ("park", &[2.0, 3.0])]);
    let error = data.sites(Sites::on_plane("x", "y").at("mill", 0.0, 0.0)).build().unwrap_err();
    assert_eq!(error.to_string(), "the sites have no coordinates for `park`");
}
