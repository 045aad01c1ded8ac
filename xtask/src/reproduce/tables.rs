//! The paper's three tables.

use anyhow::Result;
use llgp::{FitOptions, Method};
use llgp_baselines::CogpSettings;

use super::{Contender, Group, Run, gaps};
use crate::report::{Cell, Report, Table};
use crate::tasks::{Name, Task};

/// A row of a table.
struct Entry {
    label: String,
    group: Group,
    contender: Contender,
    /// The paper's seconds, SMSE and NLPD, with their standard errors.
    published: &'static [&'static str],
}

fn entries(name: Name, task: &Task) -> Result<Vec<Entry>> {
    let entry = |label: &str, group, contender, published| Entry {
        label: label.into(),
        group,
        contender,
        published,
    };
    let paper = |grid: usize, published| -> Result<Entry> {
        let cells = task.grids[grid];
        let label = format!("paper, m = {}", cells.pow(task.train.inputs().len() as u32));
        Ok(entry(&label, Group::Paper, Contender::Llgp(task.paper_options(cells)?), published))
    };
    let cogp = |label, settings, published| {
        entry(label, Group::Cogp, Contender::Cogp(settings), published)
    };
    let usual = CogpSettings::default();
    let mut entries = match name {
        Name::Fx2007 => vec![
            paper(0, &["69 (8)", "0.21 (0.00)", "-3.62 (0.03)"])?,
            cogp("COGP", usual, &["96 (1)", "0.26 (0.03)", "14.52 (3.11)"]),
            entry(
                "exact",
                Group::Exact,
                Contender::Llgp(task.options()?.method(Method::Exact)),
                &[],
            ),
            entry("DTC, 13 × 50", Group::Dtc, Contender::Dtc(50), &[]),
        ],
        Name::Weather => vec![
            paper(0, &["73 (12)", "0.09 (0.01)", "1.72 (0.21)"])?,
            paper(1, &["90 (14)", "0.09 (0.01)", "1.69 (0.19)"])?,
            cogp(
                "COGP",
                CogpSettings { inducing: 200, batch: 1000, iterations: 1500, ..usual },
                &["421 (4)", "0.08 (0.00)", "98.63 (1.46)"],
            ),
        ],
        Name::Jura => Vec::new(),
        Name::Synthetic => {
            let large = CogpSettings {
                private: true,
                inducing: 500,
                batch: 1000,
                warm_up: 50,
                weight_rate: 1e-6,
                ..usual
            };
            vec![
                paper(0, &["161 (3)", "0.12 (0.00)", "0.28 (0.00)"])?,
                cogp(
                    "COGP",
                    CogpSettings { iterations: 100, ..large },
                    &["101 (0)", "0.47 (0.03)", "21.13 (0.82)"],
                ),
                cogp(
                    "COGP+",
                    CogpSettings { iterations: 1000, ..large },
                    &["1640 (0)", "0.15 (0.00)", "2.46 (0.01)"],
                ),
            ]
        }
    };
    entries.push(entry("fast path", Group::Fast, Contender::Llgp(task.options()?), &[]));
    entries.push(entry(
        "default model",
        Group::Default,
        Contender::Llgp(FitOptions::default()),
        &[],
    ));
    Ok(entries)
}

pub(super) fn report(name: Name, task: &Task, runs: Option<u64>, only: &[Group]) -> Result<Report> {
    let mut means = Table::new(
        "Means, with standard errors",
        &[
            "method",
            "runs",
            "fit (s)",
            "SMSE",
            "NLPD",
            "NLPD, no noise",
            "95% cover",
            "published: fit (s)",
            "published: SMSE",
            "published: NLPD",
        ],
    );
    let mut each = Table::new(
        "Every run",
        &[
            "method",
            "seed",
            "fit (s)",
            "predict (s)",
            "SMSE",
            "NLPD",
            "NLPD, no noise",
            "steps",
            "iterations",
            "log-likelihood",
        ],
    );
    let (mut notes, mut firsts) = (Vec::new(), Vec::new());
    for Entry { label, group, contender, published } in entries(name, task)? {
        if !only.is_empty() && !only.contains(&group) {
            continue;
        }
        // The exact process and DTC have no published runs, and hardly vary with the seed.
        let is_brief = name == Name::Synthetic || matches!(group, Group::Exact | Group::Dtc);
        let mut done = Vec::new();
        for seed in 0..runs.unwrap_or(if is_brief { 3 } else { 10 }) {
            let run = contender.run(task, seed)?;
            eprintln!(
                "{label}, seed {seed}: {:.2} s, SMSE {:.3}, NLPD {:.2}",
                run.seconds.0, run.score.smse, run.score.nlpd
            );
            each.push(
                [label.as_str().into(), (seed as usize).into()].into_iter().chain(details(&run)),
            );
            let notices = run.model.iter().flat_map(|model| model.notices());
            notes.extend(notices.map(|notice| format!("{label}, seed {seed}: {notice}.")));
            notes.extend(
                (group == Group::Default)
                    .then(|| format!("{label}, seed {seed}: chose `{}`.", run.kernel())),
            );
            done.push(run);
        }
        let mean = |of: fn(&Run) -> Option<f64>| Cell::mean(done.iter().filter_map(of));
        let ours = [
            label.as_str().into(),
            done.len().into(),
            mean(|run| Some(run.seconds.0)),
            mean(|run| Some(run.score.smse)),
            mean(|run| Some(run.score.nlpd)),
            mean(|run| run.nlpd_without_noise),
            mean(|run| Some(run.score.coverage)),
        ];
        means.push(ours.into_iter().chain(published.iter().map(|&text| text.into())));
        firsts.push((label, done.swap_remove(0)));
    }

    let held: usize = task.test.iter().map(|series| series.values.len()).sum();
    let about = format!(
        "{} training and {held} held-out values. All but COGP and the default model fit `{}`. The \
         published NLPD of COGP leaves the noise out. Iterations are those of a step's slowest solve, on average.",
        task.train.observations(),
        task.kernel
    );
    Ok(Report {
        about,
        tables: vec![means, each],
        notes,
        figures: vec![gaps::figure(task, &firsts)],
    })
}

fn details(run: &Run) -> [Cell; 8] {
    let number = |value: Option<f64>| value.map_or(Cell::Blank, Cell::Number);
    [
        run.seconds.0.into(),
        run.seconds.1.into(),
        run.score.smse.into(),
        run.score.nlpd.into(),
        number(run.nlpd_without_noise),
        run.model.as_ref().map_or(Cell::Blank, |model| model.steps().len().into()),
        number(run.iterations()),
        number(run.model.as_ref().map(|model| model.log_likelihood())),
    ]
}
