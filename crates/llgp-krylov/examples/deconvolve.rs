//! Recovers spikes from a blurred signal by solving a Toeplitz system, with and without Chan's
//! preconditioner.

use llgp_krylov::{Chan, Error, Stopping, System, cg};
use llgp_linalg::{Operator, Toeplitz};

fn main() -> Result<(), Error> {
    const N: usize = 4096;
    let point_spread: Vec<f64> = (0..N).map(|lag| (-(lag as f64) / 40.0).exp()).collect();
    let blur = Toeplitz::symmetric(&point_spread)?;
    let spikes: Vec<f64> = (0..N).map(|at| f64::from([700, 712, 3000].contains(&at))).collect();
    let blurred = blur.multiply(&spikes)?;

    let (plain, chan) = (System::new(&blur), Chan::new(&blur)?);
    for (name, system) in [("plain", plain), ("Chan", plain.preconditioned(&chan))] {
        let solution = cg(&system, &blurred, &Stopping::relative(1e-10))?;
        println!("{name}: {}", solution.reports[0]);
        let sharp = solution.converged()?;
        println!("  spikes at {:?}", (0..N).filter(|&at| sharp[at] > 0.5).collect::<Vec<_>>());
    }
    Ok(())
}
