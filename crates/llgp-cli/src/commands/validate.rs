use std::io::{self, Write};
use std::path::Path;
use std::time::Instant;

use llgp::Validation;
use serde::Serialize;

use crate::args::{Data, Learning, OutputOptions, TableOptions, Validate};
use crate::failure::Result;
use crate::files::Destination;
use crate::learn;
use crate::outliers::{self, Outlier};
use crate::source::Source;
use crate::text::{count, number, write_aligned};

pub fn run(args: &Validate) -> Result<()> {
    let Learning { data: files @ Data { table, .. }, outputs, model } = &args.learning;
    let sources: Vec<&Path> = files.files().into_iter().chain(args.test.as_deref()).collect();
    let (destination, options) =
        (Destination::new(args.output.as_deref(), &sources)?, learn::options(model)?);
    let source = Source::read(&files.files(), table)?;
    let mut data = source.dataset(outputs)?;
    let test = args.test.as_ref().map(|path| read_test(path, table, &data)).transpose()?;
    if outputs.drop_outliers {
        data = learn::learn(&source, data, &args.learning)?.data().clone();
    }

    let started = Instant::now();
    let validation = match &test {
        Some(test) => llgp::validate_on(&data, test, &options),
        None => llgp::validate(&data, &options),
    };
    let validation = validation.map_err(|error| source.explain(error))?;
    learn::announce(&validation.model, started);
    let report = Report::of(&validation, &source, test.is_some());
    destination.write(|out| match args.json {
        true => writeln!(out, "{}", serde_json::to_string_pretty(&report)?),
        false => report.write_text(out),
    })
}

/// The test values, on the scales of the outputs that they are of.
fn read_test(path: &Path, table: &TableOptions, train: &llgp::Dataset) -> Result<llgp::Dataset> {
    let source = Source::read_more(&[path], table, train)?;
    let is_log = |name: &String| {
        train.outputs().iter().any(|own| own.name() == name && own.scale() == llgp::Scale::Log)
    };
    let log =
        source.frame.outputs.iter().map(|series| series.name.clone()).filter(is_log).collect();
    source.dataset(&OutputOptions { log, ..OutputOptions::default() })
}

/// What `--json` writes. Scripts depend on these names.
#[derive(Serialize)]
struct Report<'a> {
    /// `hidden` or `test`.
    scored_on: &'static str,
    kernel: Option<String>,
    outputs: Vec<Scores<'a>>,
    outliers: Vec<Outlier>,
    notices: Vec<String>,
}

#[derive(Serialize)]
struct Scores<'a> {
    name: &'a str,
    held_out: usize,
    model: Score,
    independent: Score,
    interpolation: Score,
}

#[derive(Serialize)]
struct Score {
    smse: f64,
    mae: f64,
    nlpd: Option<f64>,
    coverage: Option<f64>,
}

impl<'a> Report<'a> {
    fn of(validation: &'a Validation, source: &Source, has_test: bool) -> Self {
        let score =
            |llgp::Score { smse, mae, nlpd, coverage, .. }| Score { smse, mae, nlpd, coverage };
        let scores = |of: &'a llgp::Scores| Scores {
            name: &of.output,
            held_out: of.held_out,
            model: score(of.model),
            independent: score(of.independent),
            interpolation: score(of.interpolation),
        };
        Self {
            scored_on: if has_test { "test" } else { "hidden" },
            kernel: validation.model.spec().map(ToString::to_string),
            outputs: validation.outputs.iter().map(scores).collect(),
            outliers: outliers::locate(source, &validation.diagnosis.outliers),
            notices: validation.notices.iter().map(ToString::to_string).collect(),
        }
    }

    fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let values = count(self.outputs.iter().map(|output| output.held_out).sum(), "value");
        let which = if self.scored_on == "test" {
            "of the test table"
        } else {
            "that were hidden like the table's own gaps"
        };
        writeln!(
            out,
            "Scores on {values} {which}.\nLower is better, but the 95% intervals should cover 95%.\n"
        )?;

        let mut rows = Vec::new();
        for Scores { name, held_out, model, independent, interpolation } in &self.outputs {
            for (method, score) in
                [("llgp", model), ("independent GP", independent), ("interpolation", interpolation)]
            {
                let [name, values] = if method == "llgp" {
                    [name.to_string(), held_out.to_string()]
                } else {
                    Default::default()
                };
                let nlpd = score.nlpd.map_or(String::new(), |nlpd| format!("{nlpd:.2}"));
                let coverage =
                    score.coverage.map_or(String::new(), |share| format!("{:.1}%", 100.0 * share));
                rows.push(vec![
                    name,
                    method.into(),
                    values,
                    number(score.smse),
                    number(score.mae),
                    nlpd,
                    coverage,
                ]);
            }
        }
        write_aligned(
            out,
            &["output", "method", "values", "SMSE", "MAE", "NLPD", "covered"],
            2,
            rows,
        )?;

        writeln!(out, "\n{}", count(self.outliers.len(), "suspected outlier"))?;
        self.outliers.iter().try_for_each(|outlier| writeln!(out, "  {outlier}"))?;
        self.notices.iter().try_for_each(|notice| writeln!(out, "\nwarning: {notice}"))
    }
}
