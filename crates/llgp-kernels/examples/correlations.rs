//! Prints how the correlation of two outputs decays with the lag, when they share a slow process
//! and each has quick wiggles of its own.

use llgp_kernels::{Error, Family, Kernel, Lmc, Term};

fn main() -> Result<(), Error> {
    let slow = Term::new(Kernel::new(Family::Rbf, 1, &[10.0])?, 2).with_loadings(&[1.0, -0.8])?;
    let quick = Term::new(Kernel::new(Family::Matern12, 1, &[1.0])?, 2);
    let model = Lmc::new(vec![slow, quick.with_own([(0, 0.3), (1, 0.3)])?], vec![0.01; 2])?;

    println!("lag  with itself  with the other");
    for lag in [0.0, 1.0, 2.0, 5.0, 10.0, 20.0] {
        let [own, cross] = [0, 1].map(|other| {
            model.covariance(0, other, &[lag]) / (model.variance(0) * model.variance(other)).sqrt()
        });
        println!("{lag:3}  {own:11.3}  {cross:14.3}");
    }
    Ok(())
}
