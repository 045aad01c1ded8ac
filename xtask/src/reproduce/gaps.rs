//! The plots of what each method predicts in the gaps.

use super::Run;
use crate::report::{Figure, Layer, Panel, Scale};
use crate::tasks::{Series, Task};

/// A row for each method and a column for each held-out series.
pub(super) fn figure(task: &Task, runs: &[(String, Run)]) -> Figure {
    let is_series = task.train.inputs().len() == 1;
    let panels = runs.iter().flat_map(|(label, run)| {
        task.test.iter().zip(&run.forecasts).map(move |(test, (mean, sd))| {
            let title = format!("{}: {label}", test.name);
            if is_series {
                along_time(title, task, test, mean, sd)
            } else {
                against_truth(title, test, mean, sd)
            }
        })
    });
    Figure {
        name: "gaps",
        columns: if is_series { task.test.len() } else { 3 },
        panels: panels.collect(),
    }
}

/// The gap, with half its length of training values on each side.
fn along_time(title: String, task: &Task, test: &Series, mean: &[f64], sd: &[f64]) -> Panel {
    let pairs = |x: &[f64], y: &[f64]| x.iter().copied().zip(y.iter().copied()).collect::<Vec<_>>();
    let (first, last) = (test.points[0], test.points[test.points.len() - 1]);
    let output = &task.train.outputs()[task.output_of(test).0];
    let mut near = pairs(output.points(), output.values());
    near.retain(|(x, _)| (x - first.midpoint(last)).abs() < last - first);
    let band = test.points.iter().zip(mean).zip(sd).map(|((&x, &mean), sd)| (x, mean, 1.96 * sd));
    let layers = vec![
        ("mean and 95% interval".into(), Layer::Band(band.collect())),
        ("held out".into(), Layer::Dots(pairs(&test.points, &test.values))),
        ("training".into(), Layer::Dots(near)),
    ];
    Panel { title, x: Scale::Linear("day"), y: Scale::Linear("value"), layers }
}

fn against_truth(title: String, test: &Series, mean: &[f64], sd: &[f64]) -> Panel {
    let dots = |wanted: bool| {
        let all = test.values.iter().zip(mean).zip(sd);
        let chosen = all.filter(|((y, mean), sd)| ((*y - *mean).abs() < 1.96 * *sd) == wanted);
        Layer::Dots(chosen.map(|((&y, &mean), _)| (mean, y)).collect())
    };
    let layers =
        vec![("within its 95% interval".into(), dots(true)), ("outside it".into(), dots(false))];
    Panel { title, x: Scale::Linear("predicted"), y: Scale::Linear("held out"), layers }
}
