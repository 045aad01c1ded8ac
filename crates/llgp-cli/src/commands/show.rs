use std::io::{self, Write};

use llgp::{Model, Term, Unit};
use serde::Serialize;

use crate::args::Show;
use crate::failure::{Result, count};
use crate::files::{self, Destination};

pub fn run(args: &Show) -> Result<()> {
    let model = files::read_model(&args.model)?;
    let summary = Summary::of(&model);
    Destination::STANDARD_OUTPUT.write(|out| match args.json {
        true => writeln!(out, "{}", serde_json::to_string_pretty(&summary)?),
        false => summary.write_text(&model, out),
    })
}

/// What `--json` writes. Scripts depend on these names.
#[derive(Serialize)]
struct Summary<'a> {
    inputs: Vec<&'a str>,
    outputs: Vec<&'a str>,
    observations: usize,
    method: String,
    /// The nodes along each input.
    grid: Option<Vec<usize>>,
    kernel: Option<String>,
    mean: &'a [f64],
    noise_variance: &'a [f64],
    terms: Vec<TermSummary<'a>>,
    log_likelihood: f64,
    converged: bool,
    steps: usize,
    notices: Vec<String>,
}

#[derive(Serialize)]
struct TermSummary<'a> {
    kernel: &'a str,
    /// One for each input, even if they share it.
    lengthscale: Vec<f64>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    period: &'a [f64],
    b: Vec<Vec<f64>>,
}

impl<'a> Summary<'a> {
    fn of(model: &'a Model) -> Self {
        let term = |term: &'a Term| TermSummary {
            kernel: term.kernel().family().name(),
            lengthscale: (0..term.kernel().dimensions())
                .map(|axis| term.kernel().lengthscale(axis))
                .collect(),
            period: term.kernel().periods(),
            b: term.matrix().chunks(term.outputs()).map(<[f64]>::to_vec).collect(),
        };
        Self {
            inputs: model.data().inputs().iter().map(|input| input.name.as_str()).collect(),
            outputs: model.data().outputs().iter().map(|output| output.name()).collect(),
            observations: model.data().observations(),
            method: model.method().to_string(),
            grid: model.grid().map(llgp::Grid::shape),
            kernel: model.spec().map(ToString::to_string),
            mean: model.mean(),
            noise_variance: model.lmc().noise(),
            terms: model.lmc().terms().iter().map(term).collect(),
            log_likelihood: model.log_likelihood(),
            converged: model.converged(),
            steps: model.steps().len(),
            notices: model.notices().iter().map(ToString::to_string).collect(),
        }
    }

    fn write_text(&self, model: &Model, out: &mut dyn Write) -> io::Result<()> {
        let (observations, outputs) =
            (count(self.observations, "observation"), count(self.outputs.len(), "output"));
        writeln!(
            out,
            "data            {observations} of {outputs}, along {}",
            self.inputs.join(", ")
        )?;
        writeln!(out, "kernel          {}", self.kernel.as_deref().unwrap_or("given"))?;
        let nodes =
            self.grid.iter().flatten().map(ToString::to_string).collect::<Vec<_>>().join(" × ");
        writeln!(
            out,
            "method          {}",
            if nodes.is_empty() {
                self.method.clone()
            } else {
                format!("{}, {nodes} nodes", self.method)
            }
        )?;
        let ending = if self.converged { "converged" } else { "not converged" };
        writeln!(
            out,
            "log-likelihood  {:.1}, {ending} after {}",
            self.log_likelihood,
            count(self.steps, "step")
        )?;
        self.notices.iter().try_for_each(|notice| writeln!(out, "notice          {notice}"))?;

        let noise = |(d, name): (usize, &&str)| {
            vec![name.to_string(), number(self.mean[d]), number(self.noise_variance[d].sqrt())]
        };
        writeln!(out)?;
        write_aligned(
            out,
            &["output", "mean", "noise sd"],
            self.outputs.iter().enumerate().map(noise).collect(),
        )?;
        self.terms
            .iter()
            .zip(1..)
            .try_for_each(|(term, place)| self.write_term(model, term, place, out))
    }

    fn write_term(
        &self,
        model: &Model,
        term: &TermSummary<'_>,
        place: usize,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let lengths = |values: &[f64]| {
            let described = model
                .data()
                .inputs()
                .iter()
                .zip(values)
                .map(|(input, &value)| input.unit.describe(value));
            described.collect::<Vec<_>>().join(" × ")
        };
        let period = if term.period.is_empty() {
            String::new()
        } else {
            format!(", period {}", lengths(term.period))
        };
        writeln!(
            out,
            "\nterm {place}: {}, lengthscale {}{period}",
            term.kernel,
            lengths(&term.lengthscale)
        )?;

        let sd = |d: usize| term.b[d][d].sqrt();
        let involved: Vec<usize> = (0..self.outputs.len()).filter(|&d| sd(d) > 0.0).collect();
        let compared = if involved.len() > 1 { &involved[..] } else { &[] };
        let row = |&i: &usize| {
            let share = term.b[i][i] / (model.lmc().variance(i) + self.noise_variance[i]);
            let correlations =
                compared.iter().map(|&j| format!("{:.3}", term.b[i][j] / (sd(i) * sd(j))));
            [self.outputs[i].into(), number(sd(i)), format!("{:.1}%", 100.0 * share)]
                .into_iter()
                .chain(correlations)
                .collect()
        };
        let with: Vec<String> =
            compared.iter().map(|&j| format!("r({})", self.outputs[j])).collect();
        let header: Vec<&str> = ["output", "sd", "of variance"]
            .into_iter()
            .chain(with.iter().map(String::as_str))
            .collect();
        write_aligned(out, &header, involved.iter().map(row).collect())
    }
}

fn number(value: f64) -> String {
    Unit::Number.describe(value)
}

/// A table with its first column to the left and the others to the right.
fn write_aligned(
    out: &mut dyn Write,
    header: &[&str],
    mut rows: Vec<Vec<String>>,
) -> io::Result<()> {
    rows.insert(0, header.iter().map(ToString::to_string).collect());
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..header.len()).map(width).collect();
    for row in &rows {
        write!(out, "  {:<1$}", row[0], widths[0])?;
        row.iter()
            .zip(&widths)
            .skip(1)
            .try_for_each(|(cell, &width)| write!(out, "  {cell:>width$}"))?;
        writeln!(out)?;
    }
    Ok(())
}
