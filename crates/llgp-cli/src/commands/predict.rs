use std::path::Path;

use llgp::{Input, Model, Unit};
use llgp_table::{Clock, Writer, format_number};

use crate::args::Predict;
use crate::failure::{Failure, Result};
use crate::files::{self, Destination};
use crate::ladder::{Ladder, check_rows, format_input};
use crate::{learn, results};

/// One input at every query: as a number, and as it is to be written.
type Column = Vec<(f64, String)>;

pub fn run(args: &Predict) -> Result<()> {
    let sources: Vec<&Path> =
        [Some(&*args.model), args.at.as_deref()].into_iter().flatten().collect();
    let destination = Destination::new(args.output.as_deref(), &sources)?;
    let model = files::read_model(&args.model)?;
    learn::warn(&model);
    let inputs = match &args.at {
        Some(path) => from_table(&model, path)?,
        None => from_steps(&model, args)?,
    };
    let rows = 0..inputs[0].len();
    let points: Vec<f64> =
        rows.clone().flat_map(|row| inputs.iter().map(move |input| input[row].0)).collect();
    let requests: Vec<_> =
        model.data().outputs().iter().map(|output| (output.name(), &*points)).collect();
    let predictions = results::predict(&model, &requests, &args.bars, args.threads)?;

    let mut header = model.data().inputs().iter().map(|input| input.name.clone()).collect();
    for (name, _) in &requests {
        for suffix in [""].iter().chain(results::suffixes(&args.bars)) {
            results::add_name(&mut header, format!("{name}{suffix}"));
        }
    }
    destination.write(|out| {
        let mut writer = Writer::new(out);
        writer.row(&header)?;
        for row in rows {
            let values = predictions.iter().flatten().map(|column| format_number(column[row]));
            writer.row(inputs.iter().map(|input| input[row].1.clone()).chain(values))?;
        }
        writer.finish()
    })
}

fn from_table(model: &Model, path: &Path) -> Result<Vec<Column>> {
    let table = files::read_table(path, &[])?;
    let column = |input: &Input| {
        let read = table.position(&input.name).and_then(|column| table.coordinates(column));
        let read = read.map_err(|error| files::unusable(path, error))?;
        let shift = shift(input, read.clock).map_err(|problem| files::unusable(path, problem))?;
        let cell = |row| table.cell(row, read.column).trim().to_owned();
        Ok(read.values.iter().enumerate().map(|(row, value)| (value + shift, cell(row))).collect())
    };
    model.data().inputs().iter().map(column).collect()
}

/// Every combination of the inputs' steps, with the last input changing fastest.
fn from_steps(model: &Model, args: &Predict) -> Result<Vec<Column>> {
    let (data, dimensions) = (model.data(), model.data().inputs().len());
    for (flag, given) in
        [("--every", args.every.len()), ("--from", args.from.len()), ("--to", args.to.len())]
    {
        if given > 1 && given != dimensions {
            return Err(Failure::Usage(format!(
                "{flag} needs one value, or one for each input ({dimensions})"
            )));
        }
    }
    let steps = |(axis, input): (usize, &Input)| {
        let end = |texts: &[String], default| {
            texts.get(axis).or(texts.first()).map_or(Ok(default), |text| value(input, text))
        };
        let (from, to) = (end(&args.from, data.range(axis).0)?, end(&args.to, data.range(axis).1)?);
        let clock = clock(input);
        if from > to {
            let [from, to] = [from, to].map(|end| format_input(end, clock));
            return Err(Failure::Usage(format!(
                "`{}` would run from {from} back to {to}; check --from and --to",
                input.name
            )));
        }
        let along = |output: &llgp::Output| {
            output.points().iter().skip(axis).step_by(dimensions).copied().collect()
        };
        let series: Vec<_> = data.outputs().iter().map(along).collect();
        let every = *args.every.get(axis).unwrap_or(&args.every[0]);
        let values = Ladder::new(every, &input.name, clock, from, &series)?.up_to(to)?;
        let clock = clock.map(|clock| clock.suited_to(&values));
        Ok(values.into_iter().map(|value| (value, format_input(value, clock))).collect())
    };
    let axes: Vec<Column> = data.inputs().iter().enumerate().map(steps).collect::<Result<_>>()?;
    check_rows(axes.iter().map(|axis| axis.len() as f64).product())?;

    let rows = |axes: &[Column]| axes.iter().map(Vec::len).product();
    let column = |axis: usize| {
        let repeats = rows(&axes[axis + 1..]);
        let runs =
            axes[axis].iter().cycle().flat_map(|step| std::iter::repeat_n(step.clone(), repeats));
        runs.take(rows(&axes)).collect()
    };
    Ok((0..dimensions).map(column).collect())
}

fn clock(input: &Input) -> Option<Clock> {
    if let Unit::Time { zone } = &input.unit { Clock::in_zone(zone.as_deref()) } else { None }
}

fn value(input: &Input, text: &str) -> Result<f64> {
    let number =
        text.parse().ok().filter(|number: &f64| number.is_finite()).map(|number| (number, None));
    let parsed =
        number.or_else(|| Clock::parse(text).map(|(seconds, clock)| (seconds, Some(clock))));
    let (value, clock) = parsed.ok_or_else(|| {
        Failure::Usage(format!("`{text}` is neither a number nor an ISO 8601 date"))
    })?;
    Ok(value + shift(input, clock).map_err(Failure::Usage)?)
}

/// What to add to values that were written in `given` to make them the model's. A time without a
/// zone is taken to be in the model's.
fn shift(input: &Input, given: Option<Clock>) -> Result<f64, String> {
    let problem = match (clock(input), given) {
        (None, None) => return Ok(0.0),
        (Some(own), Some(given)) if given.zone().is_none() => return Ok(-own.offset()),
        (Some(own), Some(_)) if own.zone().is_some() => return Ok(0.0),
        (Some(_), Some(_)) => "has no time zone, so give its times without one",
        (Some(_), None) => "is a time, so give ISO 8601 dates",
        (None, Some(_)) => "is not a time, so give numbers",
    };
    Err(format!("the model's input `{}` {problem}", input.name))
}
