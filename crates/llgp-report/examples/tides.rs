//! Writes the report on two tide gauges, of which one has a gap.

use llgp::{Dataset, FitOptions, Runtime};

fn main() -> Result<(), llgp_report::Error> {
    let hours: Vec<f64> = (0..300).map(f64::from).collect();
    let level = |hour: f64, lag: f64| {
        (0.506 * (hour - lag)).sin() + (hour / 40.0).sin() + 0.05 * (lag * hour * hour).sin()
    };
    let harbour: Vec<f64> = hours.iter().map(|&hour| level(hour, 0.3)).collect();
    let estuary: Vec<f64> = hours
        .iter()
        .map(|&hour| if (120.0..170.0).contains(&hour) { f64::NAN } else { level(hour, 0.9) })
        .collect();

    let data = Dataset::builder()
        .output("harbour", &hours, &harbour)
        .output("estuary", &hours, &estuary)
        .build()?;
    let model = llgp::fit(&data, &FitOptions::default())?;
    println!("{}", llgp_report::page(&model, "Tides", &Runtime::default())?);
    Ok(())
}
