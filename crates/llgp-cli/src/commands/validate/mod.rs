use std::io::{self, Write};
use std::path::Path;
use std::time::Instant;

use llgp::{Scale, Validation};
use llgp_report::{Remark, digest, printable};
use serde::Serialize;

use crate::args::{Data, Learning, OutputOptions, TableOptions, Validate};
use crate::destination::{Destination, Format};
use crate::failure::Result;
use crate::learn;
use crate::outliers::{self, Outlier};
use crate::source::Source;
use crate::text::{count, number, write_aligned, write_json};

/// With more outputs than this, the text pools their scores and lists only the worst few.
const MOST_OUTPUTS: usize = 16;
const WORST_OUTPUTS: usize = 5;
const MOST_OUTLIERS: usize = 20;

pub fn run(args: &Validate) -> Result<()> {
    let Learning { data: files @ Data { table, .. }, outputs, model } = &args.learning;
    let sources: Vec<&Path> = files.files().into_iter().chain(args.test.as_deref()).collect();
    let format = Format::json_or_text(args.json);
    let (destination, options) =
        (Destination::new(args.output.as_deref(), format, &sources)?, learn::options(model)?);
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
        true => write_json(out, &report),
        false => report.write_text(out),
    })
}

/// The test values, on the scales of the outputs that they are of.
fn read_test(path: &Path, table: &TableOptions, train: &llgp::Dataset) -> Result<llgp::Dataset> {
    let source = Source::read_more(&[path], table, train)?;
    let with = |scale: Scale| {
        let has_it = |name: &String| {
            train.outputs().iter().any(|own| own.name() == name && own.scale() == scale)
        };
        source.frame.outputs.iter().map(|series| series.name.clone()).filter(has_it).collect()
    };
    let [log, sqrt, counts] = [Scale::Log, Scale::Sqrt, Scale::Counts].map(with);
    source.dataset(&OutputOptions { log, sqrt, counts, ..OutputOptions::default() })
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
    #[serde(skip)]
    remarks: Vec<Remark>,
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

impl Scores<'_> {
    /// The means of the outputs' scores, each weighted by its number of values.
    fn pooled(outputs: &[Self]) -> Self {
        let pool = |method: fn(&Self) -> &Score| {
            let mean = |of: fn(&Score) -> Option<f64>| {
                // An output that never varies has no finite SMSE or NLPD.
                let scored = outputs.iter().filter_map(|output| {
                    let score = of(method(output)).filter(|score| score.is_finite())?;
                    Some((output.held_out as f64 * score, output.held_out as f64))
                });
                scored.reduce(|a, b| (a.0 + b.0, a.1 + b.1)).map(|(sum, values)| sum / values)
            };
            Score {
                smse: mean(|score| Some(score.smse)).unwrap_or(f64::NAN),
                mae: mean(|score| Some(score.mae)).unwrap_or(f64::NAN),
                nlpd: mean(|score| score.nlpd),
                coverage: mean(|score| score.coverage),
            }
        };
        Self {
            name: "all outputs",
            held_out: outputs.iter().map(|output| output.held_out).sum(),
            model: pool(|output| &output.model),
            independent: pool(|output| &output.independent),
            interpolation: pool(|output| &output.interpolation),
        }
    }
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
            remarks: digest(&validation.notices),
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

        if self.outputs.len() > MOST_OUTPUTS {
            self.write_pooled(out)?;
        } else {
            write_scores(out, &self.outputs)?;
        }

        writeln!(out, "\n{}", count(self.outliers.len(), "suspected outlier"))?;
        let (shown, rest) = self.outliers.split_at(MOST_OUTLIERS.min(self.outliers.len()));
        shown.iter().try_for_each(|outlier| writeln!(out, "  {}", printable(outlier)))?;
        if !rest.is_empty() {
            writeln!(out, "  and {} more, which --json lists", rest.len())?;
        }
        self.remarks.iter().try_for_each(|remark| writeln!(out, "\nwarning: {}", printable(remark)))
    }

    fn write_pooled(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut worst: Vec<_> =
            self.outputs.iter().filter(|output| output.model.smse.is_finite()).collect();
        worst.sort_by(|a, b| b.model.smse.total_cmp(&a.model.smse));
        worst.truncate(WORST_OUTPUTS);
        write_scores(out, [&Scores::pooled(&self.outputs)].into_iter().chain(worst))?;
        let wins = |of: &&Scores<'_>| of.model.mae < of.independent.mae.min(of.interpolation.mae);
        writeln!(
            out,
            "\nllgp has the lowest MAE on {} of {} outputs. Those where its SMSE is highest are \
             listed; --json has all.",
            self.outputs.iter().filter(wins).count(),
            self.outputs.len(),
        )
    }
}

fn write_scores<'a>(
    out: &mut dyn Write,
    outputs: impl IntoIterator<Item = &'a Scores<'a>>,
) -> io::Result<()> {
    let mut rows = Vec::new();
    for Scores { name, held_out, model, independent, interpolation } in outputs {
        for (method, score) in
            [("llgp", model), ("independent GP", independent), ("interpolation", interpolation)]
        {
            let [name, values] = if method == "llgp" {
                [printable(name), held_out.to_string()]
            } else {
                Default::default()
            };
            let nlpd = score.nlpd.map_or(String::new(), |nlpd| format!("{nlpd:.2}"));
            let coverage =
                score.coverage.map_or(String::new(), |share| format!("{:.1}%", 100.0 * share));
            let (smse, mae) = (number(score.smse), number(score.mae));
            rows.push(vec![name, method.into(), values, smse, mae, nlpd, coverage]);
        }
    }
    write_aligned(out, &["output", "method", "values", "SMSE", "MAE", "NLPD", "covered"], 2, rows)
}
