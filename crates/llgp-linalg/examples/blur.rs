//! Blurs a picture of a ring with a Gaussian, as one product with a BTTB matrix.

use llgp_linalg::{Bttb, Error, Operator};

const HEIGHT: usize = 20;
const WIDTH: usize = 56;

fn main() -> Result<(), Error> {
    let ring: Vec<f64> = (0..HEIGHT * WIDTH)
        .map(|at| ((at / WIDTH) as f64 - 9.5).hypot(((at % WIDTH) as f64 - 27.5) / 2.0))
        .map(|radius| f64::from((radius - 6.0).abs() < 0.5))
        .collect();
    let gaussian = |lag: &[isize]| (-((4 * lag[0].pow(2) + lag[1].pow(2)) as f64) / 12.0).exp();
    let blurred = Bttb::from_fn(&[HEIGHT, WIDTH], gaussian)?.multiply(&ring)?;

    let brightest = blurred.iter().copied().fold(0.0, f64::max);
    let shade = |value: &f64| char::from(b" .:-=+*#%@"[(9.0 * value / brightest) as usize]);
    for line in blurred.chunks(WIDTH) {
        println!("{}", line.iter().map(shade).collect::<String>());
    }
    Ok(())
}
