//! Finds the sampling rate of a logger from its jittered timestamps, then resamples its readings
//! at other times.

use llgp_interp::{Axis, Grid, detect_lattice};
use llgp_linalg::Operator;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let tide = |seconds: f64| 2.0 * (seconds * std::f64::consts::TAU / 44_714.0).sin();
    let stamps: Vec<f64> = (0..288).map(|i| f64::from(300 * i + i * i % 7)).collect();
    let readings: Vec<f64> = stamps.iter().map(|&seconds| tide(seconds)).collect();

    let clock = detect_lattice(&[&stamps], 10_000).ok_or("the times are irregular")?;
    let jitter = clock.jitter().unwrap_or(0.0) * clock.step();
    println!("a reading every {:.1} s, give or take {jitter:.1} s", clock.step());

    let grid = Grid::new(vec![Axis::cubic(clock.position(0), clock.step(), clock.nodes())?])?;
    let wanted = [1000.0, 12_345.0, 80_000.0];
    for (seconds, height) in wanted.iter().zip(grid.weights(&wanted)?.multiply(&readings)?) {
        println!("at {seconds:5} s: {height:6.3} m (truly {:6.3} m)", tide(*seconds));
    }
    Ok(())
}
