//! Maps zinc, which was measured at 25 sites, with the help of nickel, measured at 400 others.

use llgp::{Dataset, FitOptions, Input, Unit};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let ore = |p: &[f64]| (5.0 * p[0]).sin() * (4.0 * p[1] + 2.0 * p[0]).cos();
    let scatter =
        |i: u32| [(f64::from(i) * 0.754_877_7).fract(), (f64::from(i) * 0.569_840_3).fract()];
    let error = |p: &[f64]| 0.05 * (9999.0 * p[0] * p[1]).sin();

    let nickel_sites: Vec<f64> = (0..400).flat_map(scatter).collect();
    let zinc_sites: Vec<f64> = (400..425).flat_map(scatter).collect();
    let nickel: Vec<f64> =
        nickel_sites.chunks(2).map(|p| 20.0 + 8.0 * (ore(p) + error(p))).collect();
    let zinc: Vec<f64> = zinc_sites.chunks(2).map(|p| 75.0 + 30.0 * (ore(p) + error(p))).collect();

    let data = Dataset::builder()
        .inputs(["east", "north"].map(|name| Input::new(name, Unit::Number)))
        .output("nickel", &nickel_sites, &nickel)
        .output("zinc", &zinc_sites, &zinc)
        .build()?;
    let model = llgp::fit(&data, &FitOptions::default().kernel("rbf(rank=1)".parse()?))?;

    let transect: Vec<f64> = (0..=5).flat_map(|i| [f64::from(i) / 5.0, 0.5]).collect();
    let map = model.predict("zinc", &transect)?;
    for ((site, mean), sd) in transect.chunks(2).zip(map.mean()).zip(map.sd()) {
        println!(
            "zinc at {site:.1?}: {mean:5.1} ± {sd:.1} (truly {:5.1})",
            75.0 + 30.0 * ore(site)
        );
    }
    Ok(())
}
