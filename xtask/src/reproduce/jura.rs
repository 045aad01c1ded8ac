//! The usual test of multi-output models in geostatistics, which the paper does not take.

use anyhow::Result;
use llgp::FitOptions;

use super::Contender;
use crate::report::{Cell, Report, Table};
use crate::tasks::Task;

pub(super) fn report(task: &Task, runs: u64) -> Result<Report> {
    let mut table =
        Table::new("The default model", &["seed", "fit (s)", "MAE", "best published", "kernel"]);
    for seed in 0..runs {
        let run = Contender::Llgp(FitOptions::default()).run(task, seed)?;
        table.push([
            (seed as usize).into(),
            run.seconds.0.into(),
            run.score.mae.into(),
            "0.3996".into(),
            Cell::Text(run.kernel()),
        ]);
    }
    let about = "Cadmium at 100 sites, from its values at 259 others and nickel and zinc at all, on the log scale.";
    Ok(Report { about: about.into(), tables: vec![table], ..Report::default() })
}
