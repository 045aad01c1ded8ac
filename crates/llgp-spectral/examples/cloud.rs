//! A cloud hides part of one band of a raster. The other band, which sees through it, fills it in.

use llgp_kernels::{Family, Kernel};
use llgp_spectral::{Lattice, Learner, Posterior, Query, Table, Watch};

const SIDE: usize = 96;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let place = |node: usize| [(node / SIDE) as f64, (node % SIDE) as f64];
    let ground = |[y, x]: [f64; 2]| (x / 7.0 + (y / 11.0).cos()).sin() + 0.5 * (y / 3.0).sin();
    let band = |band: usize, node: usize| {
        let speckle = 0.1 * ((node * node + band) as f64).sin();
        [1.0, -0.7][band] * ground(place(node)) + speckle
    };
    let is_cloudy = |&node: &usize| (place(node)[0] - 40.0).hypot(place(node)[1] - 55.0) < 20.0;

    let nodes = 0..SIDE * SIDE;
    let clouded = nodes.clone().map(|node| if is_cloudy(&node) { f64::NAN } else { band(1, node) });
    let values = nodes.clone().map(|node| band(0, node)).chain(clouded).collect();
    let table = Table::new(Lattice::new(&[SIDE, SIDE], &[1.0, 1.0])?, values)?;

    let mut kernels = vec![Kernel::new(Family::White, 2, &[])?];
    for lengthscale in [4.0, 16.0] {
        kernels.push(Kernel::new(Family::Matern32, 2, &[lengthscale])?);
    }
    let learned = Learner::new(&table, &kernels, 0)?.finish(Watch::default())?;
    let posterior = Posterior::new(&learned.lmc, table, 0, Watch::default())?;

    let hidden: Vec<usize> = nodes.filter(is_cloudy).collect();
    let queries: Vec<Query> = hidden.iter().map(|&node| Query::new(1, &place(node))).collect();
    let filled = posterior.predict(None, &queries, Watch::default())?;
    let (mut squares, mut variances) = (0.0, 0.0);
    for (&node, found) in hidden.iter().zip(filled) {
        squares += (found.mean - band(1, node)).powi(2);
        variances += found.variance + learned.lmc.noise()[1];
    }
    let [error, sd] = [squares, variances].map(|sum| (sum / hidden.len() as f64).sqrt());
    println!("{} cells filled, with an error of {error:.3} and an sd of {sd:.3}", hidden.len());
    Ok(())
}
