//! An overview in words and tables.

use std::fmt;

use llgp::{Input, Unit};
use serde::Serialize;

use super::{Form, Overview, TermOverview};
use crate::printable::printable;
use crate::{digest, focus};

/// A table whose first column is of names.
#[derive(Serialize)]
pub(crate) struct Rows {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

pub(crate) fn number(value: f64) -> String {
    Unit::Number.describe(value)
}

pub(crate) fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

fn joined(items: impl IntoIterator<Item = impl ToString>, between: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(between)
}

impl Overview<'_> {
    /// The facts about the whole model, each after its label.
    pub(crate) fn facts(&self) -> Vec<(&'static str, String)> {
        let Self { observations, method, log_likelihood, steps, .. } = self;
        let nodes = self
            .nodes
            .as_ref()
            .map_or(String::new(), |nodes| format!(", {} nodes", joined(nodes, " × ")));
        let error = self.log_likelihood_se.filter(|&error| error >= 0.05);
        let error = error.map_or(String::new(), |error| format!(" ± {error:.1}"));
        let ending = if self.converged { "converged" } else { "not converged" };
        let outputs = self.model.data().outputs().len();
        let facts = [
            (
                "data",
                Some(format!(
                    "{observations} observations of {outputs} output{}, along {}",
                    if outputs == 1 { "" } else { "s" },
                    self.inputs.join(", ")
                )),
            ),
            ("kernel", self.kernel.clone()),
            ("chosen as", self.model.choice().map(ToString::to_string)),
            ("method", Some(format!("{method}{nodes}"))),
            ("solver", self.solver.map(String::from)),
            (
                "log-likelihood",
                Some(format!("{log_likelihood:.1}{error}, {ending} at step {steps}")),
            ),
            ("scale", self.declared_scales()),
            ("chosen scales", self.chosen_scales()),
            ("error bars", self.calibration()),
        ];
        facts
            .into_iter()
            .chain(self.facts_of_context())
            .filter_map(|(label, text)| Some((label, printable(text?))))
            .collect()
    }

    /// The name of a channel, with its scale.
    pub(crate) fn name(&self, channel: usize) -> String {
        let name = printable(self.outputs[channel]);
        match self.scale[channel] {
            "counts" => format!("log(rate of {name})"),
            function @ ("log" | "sqrt") => format!("{function}({name})"),
            _ => name,
        }
    }

    pub(crate) fn levels(&self, channels: impl IntoIterator<Item = usize>) -> Rows {
        let row = |d: usize| {
            vec![self.name(d), number(self.mean[d]), number(self.noise_variance[d].sqrt())]
        };
        Rows {
            header: ["output", "mean", "noise sd"].map(String::from).into(),
            rows: channels.into_iter().map(row).collect(),
        }
    }

    pub(crate) fn describe(&self, term: &TermOverview) -> String {
        let inputs = self.model.data().inputs();
        printable(joined(term.factors.iter().map(|factor| factor.describe(inputs)), "; times "))
    }

    /// The sd and the share of each of some channels that a term has a part in, and their correlations.
    pub(crate) fn couplings(&self, term: &TermOverview, channels: &[usize]) -> Rows {
        let involved: Vec<usize> =
            channels.iter().copied().filter(|&d| term.b[d][d] > 0.0).collect();
        let compared = if involved.len() > 1 { &involved[..] } else { &[] };
        let row = |&i: &usize| {
            let own = [self.name(i), number(term.b[i][i].sqrt()), percent(term.share[i])];
            let correlations = compared.iter().map(|&j| term.correlation[i][j].unwrap_or(0.0));
            own.into_iter().chain(correlations.map(|r| format!("{r:.3}"))).collect()
        };
        let header = ["output", "sd", "of variance"]
            .map(String::from)
            .into_iter()
            .chain(compared.iter().map(|&j| format!("r({})", self.name(j))));
        Rows { header: header.collect(), rows: involved.iter().map(row).collect() }
    }
}

impl Form {
    /// `matern32, lengthscale 3.1h ± 12min`.
    fn describe(&self, inputs: &[Input]) -> String {
        let mut text = self.kernel.clone();
        text.extend((inputs.len() > 1).then(|| format!(" along {}", self.axes.join(" × "))));
        let lengthscale = ("lengthscale", &self.lengthscale, &self.lengthscale_se);
        for (name, values, errors) in [lengthscale, ("period", &self.period, &self.period_se)] {
            let along = inputs.iter().map(|Input { unit, .. }| unit).zip(values).zip(errors);
            let described = along.filter_map(|((unit, value), error)| {
                let error = error.map_or(String::new(), |se| format!(" ± {}", unit.describe(se)));
                let text = format!("{}{error}", unit.describe((*value)?));
                let is_ambiguous = self.axes.len() > 1 && !error.is_empty();
                Some(if is_ambiguous { format!("({text})") } else { text })
            });
            let all = Some(joined(described, " × ")).filter(|all| !all.is_empty());
            text.extend(all.map(|all| format!(", {name} {all}")));
        }
        text.extend(self.alpha.map(|alpha| format!(", alpha {}", number(alpha))));
        text
    }
}

impl fmt::Display for Overview<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let remarks = digest(&self.model.notices());
        let notices = remarks.iter().map(|remark| ("notice", printable(remark)));
        self.facts()
            .into_iter()
            .chain(notices)
            .try_for_each(|(label, text)| writeln!(f, "{label:<16}{text}"))?;
        if focus::is_large(self.model) {
            return self.write_briefly(f);
        }
        let all: Vec<usize> = (0..self.outputs.len()).collect();
        write!(f, "\n{}", self.levels(all.iter().copied()))?;
        self.coefficients_of(&all).into_iter().try_for_each(|rows| write!(f, "\n{rows}"))?;
        self.terms.iter().zip(1..).try_for_each(|(term, place)| {
            write!(f, "\nterm {place}: {}\n{}", self.describe(term), self.couplings(term, &all))
        })
    }
}

impl fmt::Display for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = || std::iter::once(&self.header).chain(&self.rows);
        let widths: Vec<usize> = (0..self.header.len())
            .map(|at| all().map(|row| row[at].chars().count()).max().unwrap_or(0))
            .collect();
        for row in all() {
            write!(f, "  {:<1$}", row[0], widths[0])?;
            row.iter()
                .zip(&widths)
                .skip(1)
                .try_for_each(|(cell, &width)| write!(f, "  {cell:>width$}"))?;
            writeln!(f)?;
        }
        Ok(())
    }
}
