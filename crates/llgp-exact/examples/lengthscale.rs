//! Traces the likelihood of a sine wave, and its derivative, over the kernel's lengthscale.

use llgp_exact::{Exact, Points};
use llgp_kernels::{Family, Kernel, Lmc, Term};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let inputs: Vec<f64> = (0..40).map(|i| f64::from(i) / 4.0).collect();
    let values: Vec<f64> = inputs.iter().map(|x| x.sin()).collect();
    let points = Points { outputs: vec![0; inputs.len()], inputs };

    println!("lengthscale  log-likelihood  derivative");
    for lengthscale in [0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0] {
        let term =
            Term::new(Kernel::new(Family::Rbf, 1, &[lengthscale])?, 1).with_own([(0, 1.0)])?;
        let exact = Exact::new(&Lmc::new(vec![term], vec![0.01])?, &points, &values)?;
        println!(
            "{lengthscale:11}  {:14.2}  {:10.2}",
            exact.log_likelihood(),
            exact.gradient().terms[0].by_kernel[0]
        );
    }
    Ok(())
}
