//! Two buoys share a tide and a swell. This picks the swell's lengthscale by the likelihood, and
//! fills a day in which one buoy was silent.

use std::f64::consts::TAU;
use std::sync::Arc;

use llgp_kernels::{Family, Kernel, Lmc, Term};
use llgp_statespace::{Filtered, Smoothed, Timeline};

const TIDE: f64 = 12.42;

fn level(buoy: usize, hour: f64) -> f64 {
    let swell = (hour / 7.0).sin() * (hour / 31.0).cos();
    [1.0, 0.8][buoy] * (TAU * hour / TIDE).cos() + [0.5, 0.7][buoy] * swell
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let hours = |buoy: usize| (0..5000).map(move |at| (buoy, f64::from(at) * [0.5, 0.7][buoy]));
    let is_heard = |&(buoy, hour): &(usize, f64)| buoy == 0 || !(100.0..124.0).contains(&hour);
    let rows: Vec<_> = hours(0).chain(hours(1)).filter(is_heard).collect();
    let measure = |&(buoy, hour): &(usize, f64)| level(buoy, hour) + 0.07 * (hour * hour).sin();
    let (values, known): (Vec<f64>, _) =
        (rows.iter().map(measure).collect(), vec![0.0; rows.len()]);

    let (timeline, go_on, mut fits) = (Arc::new(Timeline::new(&rows, 1.0)?), &|_| true, Vec::new());
    for lengthscale in [3.0, 10.0, 30.0, 100.0] {
        let swell = Term::new(Kernel::new(Family::Matern52, 1, &[lengthscale])?, 2);
        let tide = Term::new(Kernel::new(Family::Cosine, 1, &[TIDE])?, 2);
        let terms = vec![swell.with_loadings(&[0.5, 0.7])?, tide.with_loadings(&[1.0, 0.8])?];
        let fit =
            Filtered::new(&timeline, &Lmc::new(terms, vec![0.0025; 2])?, &values, &known, go_on)?;
        println!("lengthscale {lengthscale:>3} h: log-likelihood {:.0}", fit.log_likelihood());
        fits.push(fit);
    }
    fits.sort_by(|a, b| b.log_likelihood().total_cmp(&a.log_likelihood()));

    let silent = [102.0, 108.0, 114.0, 120.0].map(|hour| (1, hour));
    let filled = Smoothed::new(fits.remove(0), go_on)?.predict(None, &silent, go_on)?;
    for ((buoy, hour), found) in silent.into_iter().zip(filled) {
        let (mean, sd, truth) = (found.mean, found.variance.sqrt(), level(buoy, hour));
        println!("hour {hour}: {mean:+.3} ± {sd:.3}, truly {truth:+.3}");
    }
    Ok(())
}
