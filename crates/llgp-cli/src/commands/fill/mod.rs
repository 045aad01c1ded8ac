mod absent;
mod sheet;
mod totals;
mod windows;

use llgp::{Dataset, Error, FillOptions, Filled, FilledOutput, Model};
use llgp_report::Plot;

use self::sheet::Sheet;
use self::windows::Windows;
use crate::args::{Fill, Learning};
use crate::destination::{Destination, Format};
use crate::failure::{Failure, Result};
use crate::ladder::{Every, Ladder};
use crate::plot::PlotFile;
use crate::source::Source;
use crate::terminal::{say, working};
use crate::text::count;
use crate::{files, learn, results, units};

pub fn run(args: &Fill) -> Result<()> {
    let (Learning { data, model: fitting, .. }, bars) = (&args.learning, &args.bars);
    let read = Vec::from_iter(data.sources().into_iter().chain(args.saved.as_deref()));
    let destination = Destination::new(args.output.as_deref(), Format::Table, &read)?;
    let plot = args.plot.as_deref().map(|path| PlotFile::new(path, &destination, &read));
    let (plot, saved) =
        (plot.transpose()?, args.saved.as_deref().map(files::read_model).transpose()?);
    let source = match &saved {
        Some(model) => Source::read_more(&data.files(), &data.table, model.data())?,
        None => Source::read(&data.files(), &data.table)?,
    };

    // All that can be refused is refused before the fit.
    let data = source.dataset(&args.learning.outputs)?;
    let (above, options) = (results::thresholds(bars, &source.names())?, options(args, &source)?);
    let windows = Windows::new(&source, args)?;
    let every = args.every.or(windows.as_ref().and_then(Windows::implied_steps));
    let added = absent::rows_to_add(&source.frame, every, args.every.is_none())?;
    if args.every.is_none() && !args.sum_over.is_empty() {
        absent::warn_of_many(&source.frame, &added);
    }
    let copies = if windows.is_some() { 0 } else { args.draws.unwrap_or(1) as usize };
    destination.check_rows(copies.saturating_mul(source.table.rows() + added.len()))?;

    let (model, data) = match saved {
        Some(model) => (model, data),
        None => learn::learn(&source, data, &args.learning)?,
    };
    let filled = fill(&model, &absent::with_gaps(&data, &source, &added)?, &source, &options)?;
    drop((model, data));
    learn::warn(filled.notices());
    plot.map(|plot| plot.write(Plot::of(filled.model()), bars, fitting.running)).transpose()?;

    let (account, runtime) = (account(&filled, args), fitting.running.runtime());
    if let Some(windows) = windows {
        totals::write(&filled, &windows, &above, args, destination)?;
    } else if let Some(draws) = args.draws {
        working("drawing");
        let tables = filled.draws(draws as usize, fitting.seed, &runtime)?;
        Sheet::new(&source, &added, &filled, &above, args.flag).write_draws(tables, destination)?;
    } else {
        let columns = |(output, &above): (&FilledOutput, _)| {
            results::columns(output.prediction(), bars, above)
        };
        let columns: Vec<_> =
            filled.outputs().iter().zip(&above).map(columns).collect::<Result<_>>()?;
        let sheet = Sheet::new(&source, &added, &filled, &above, args.flag);
        // Its laws take several times the memory of these columns.
        drop(filled);
        sheet.write(&columns, destination)?;
    }
    account.iter().for_each(say);
    Ok(())
}

fn options(args: &Fill, source: &Source) -> Result<FillOptions> {
    let predict = results::options(&args.bars, args.learning.model.running);
    let options = FillOptions::default().inside(args.inside).predict(predict);
    let problem = match (args.max_gap, &source.frame.inputs[..]) {
        (None, _) => return Ok(options),
        (Some(Every::Auto), _) => " needs a length, such as 6h".into(),
        (Some(length), [input]) => match Ladder::new(length, input.clock, 0.0, &[]) {
            Ok(ladder) => return Ok(options.max_gap(ladder.longest_step())),
            Err(problem) => format!(": the input `{}` {problem}", input.name),
        },
        _ => " is for a single input; gaps in a map have no length".into(),
    };
    Err(Failure::Usage(format!("--max-gap{problem}")))
}

fn fill(model: &Model, data: &Dataset, source: &Source, options: &FillOptions) -> Result<Filled> {
    learn::warn_of_lost_errors(model, data);
    working("filling");
    model.fill(data, options).map_err(|error| match error {
        Error::NeedsRefit(name) => source.unusable(format!(
            "`{name}` never varied when the model was fitted, and here it does; fit again, or pass --y without it"
        )),
        _ => source.explain_for_model(error),
    })
}

/// What was done, line by line.
fn account(filled: &Filled, args: &Fill) -> Vec<String> {
    let (mut done, mut estimated, mut blank, mut outside) = (0, 0, 0, [0; 2]);
    for output in filled.outputs() {
        let (given, data) = (output.given(), filled.model().data());
        let inputs = units::read_inputs(data).len();
        let group = |row: usize| data.groups().map_or(0, |_| given.point(row)[inputs] as usize);
        let mut observed = vec![[(f64::MAX, f64::MIN); 3]; data.groups().map_or(1, <[_]>::len)];
        for row in given.observed() {
            let along = observed[group(row)].iter_mut().zip(given.point(row));
            along.for_each(|((low, high), &x)| (*low, *high) = (x.min(*low), x.max(*high)));
        }
        for row in (0..given.values().len()).filter(|&row| given.values()[row].is_nan()) {
            let is_filled = output.rows().binary_search(&row).is_ok();
            let mut along = observed[group(row)].iter().zip(&given.point(row)[..inputs]);
            let is_inside = along.all(|(&(low, high), x)| (low..=high).contains(x));
            *if is_filled { &mut done } else { &mut blank } += 1;
            outside[usize::from(is_filled)] += usize::from(!is_inside);
        }
        estimated += given.censored().count();
    }
    let ends = "before their output's first observation or after its last";
    let (at_ends, values) =
        (if args.inside { outside[0] } else { 0 }, |number| count(number, "value"));
    let kept = if args.sum_over.is_empty() && args.mean_over.is_empty() {
        ", which `_limit` keeps"
    } else {
        ""
    };
    [
        (done > 0, format!("filled {}", values(done))),
        (done + blank == 0 || done == 0 && blank == at_ends, "there was nothing to fill".into()),
        (outside[1] > 0, format!("{} of them lie {ends}; --inside leaves those blank", outside[1])),
        (at_ends > 0, format!("left {} blank, {ends}", values(at_ends))),
        (
            blank > at_ends,
            format!("left {} blank, in gaps over --max-gap", values(blank - at_ends)),
        ),
        (
            estimated > 0,
            format!("estimated {} within the limits{kept}", count(estimated, "censored value")),
        ),
    ]
    .into_iter()
    .filter_map(|(is_said, line)| is_said.then_some(line))
    .collect()
}
