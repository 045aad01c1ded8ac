//! One observation more or less must not change a fit, even where it changes how that is computed.

use llgp::*;

use crate::{Random, on_grid, term};

/// Takes ever more of the second output's points, finds where `side` changes, and compares the fits
/// on both sides of that.
#[track_caller]
fn assert_no_jump<T: PartialEq>(
    family: Family,
    times: &[f64],
    options: &FitOptions,
    side: impl Fn(&Model) -> T,
) {
    let lmc = Lmc::new(
        vec![term(family, &[0.05 * times.iter().copied().fold(0.0, f64::max)])],
        vec![0.01; 2],
    )
    .unwrap();
    let whole = Random::new(0).draw(&lmc, &[times[..20].to_vec(), times.to_vec()]);
    let with = |count: usize| {
        fit(&whole.without((count..times.len()).map(|row| (1, row))), options).unwrap()
    };

    let (mut low, mut high) = ((30, with(30)), (times.len(), with(times.len())));
    assert!(side(&low.1) != side(&high.1), "there is no switch");
    while high.0 - low.0 > 1 {
        let middle = (low.0.midpoint(high.0), with(low.0.midpoint(high.0)));
        if side(&middle.1) == side(&low.1) { low = middle } else { high = middle }
    }
    // The new observation itself rightly changes the fit, so the dense method says by how much.
    let queries = &times[20..30];
    for model in [low.1, high.1] {
        let dense = fit(model.data(), &on_grid(family.name()).method(Method::Exact)).unwrap();
        let [found, expected] = [model, dense].map(|model| model.predict("1", queries).unwrap());
        for at in 0..queries.len() {
            assert!(
                (found.mean()[at] - expected.mean()[at]).abs() < 0.05 * expected.sd()[at]
                    && (found.sd()[at] / expected.sd()[at] - 1.0).abs() < 0.05
            );
        }
    }
}

fn on_lattice(nodes: f64, count: usize) -> Vec<f64> {
    [0.0, 1.0, 2.0, nodes]
        .into_iter()
        .chain(Random::new(1).scattered(count, 0.0, nodes))
        .map(f64::floor)
        .collect()
}

fn is_lattice(model: &Model) -> bool {
    model.grid().is_some_and(|grid| grid.axes()[0].jitter().is_some())
}

#[test]
fn from_the_exact_method_to_the_fast_path() {
    assert_no_jump(
        Family::Matern32,
        &Random::new(1).scattered(1200, 0.0, 1.0),
        &on_grid("matern32").method(Method::Auto),
        Model::method,
    );
}

#[test]
fn from_no_grid_to_a_lattice() {
    assert_no_jump(Family::Matern32, &on_lattice(800.0, 400), &on_grid("matern32"), is_lattice);
}

#[test]
fn from_interpolation_to_a_lattice() {
    assert_no_jump(Family::Rbf, &on_lattice(6000.0, 400), &on_grid("rbf"), is_lattice);
}

/// Rows are compressed once there are more than two for each node.
#[test]
fn from_whole_rows_to_compressed_ones() {
    let times: Vec<f64> = (0..200).map(|i| f64::from(i * 7 % 60)).collect();
    assert_no_jump(Family::Matern32, &times, &on_grid("matern32").grid(&[59]), |model| {
        model.data().observations() > 20 + 2 * 60
    });
}
