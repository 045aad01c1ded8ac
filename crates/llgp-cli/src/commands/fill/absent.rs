//! The rows that a logger left out.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use llgp::{Dataset, Output};
use llgp_table::{Coordinates, Frame, Series};

use crate::failure::{Failure, Result};
use crate::ladder::{DAY, Every, Ladder, check_rows, extent};
use crate::source::Source;
use crate::terminal::{say, warn};
use crate::text::count;

/// A row to add to the table.
#[derive(Clone, Copy, Debug)]
pub struct Added {
    pub input: f64,
    pub group: usize,
    /// The row of its group that it follows in time, or else the first, and that it is written like.
    pub like: usize,
    /// The row of the table that it goes before.
    pub before: usize,
}

/// Says how many steps are absent, and returns their rows, in order, if `every` asks for them.
///
/// A step is absent from a group if none of its rows is nearer to that step than to any other. If the
/// step `is_implied`, none is that falls outside the group's [timetable].
pub fn rows_to_add(frame: &Frame, every: Option<Every>, is_implied: bool) -> Result<Vec<Added>> {
    let [input] = &frame.inputs[..] else {
        let problem = "--every adds rows along one input; for a map, use `llgp fit` and `llgp predict --every`";
        return if every.is_some() { Err(Failure::Usage(problem.into())) } else { Ok(Vec::new()) };
    };
    let (ladder, times) = match (ladder(frame, input, every.unwrap_or(Every::Auto)), every) {
        (Err(_), None) => {
            say(format_args!("`{}` has no regular step, so no rows count as absent", input.name));
            return Ok(Vec::new());
        }
        (Err(problem), _) => {
            return Err(Failure::Usage(format!("--every: the input `{}` {problem}", input.name)));
        }
        (Ok(found), _) => found,
    };

    let (strands, whole) = (frame.strands(), extent(times.iter().copied()));
    let schedule = |rows: &[usize]| {
        // Each subject has a time of its own, where the outputs of a long table share theirs.
        let span = if frame.subjects.is_some() {
            extent(rows.iter().map(|&row| times[row]))
        } else {
            whole
        };
        Schedule::new(rows.iter().map(|&row| (times[row], row)).collect(), ladder, span)
    };
    let schedules: Vec<_> = strands.iter().map(|strand| schedule(&strand.1.rows)).collect();
    let absent: f64 = schedules.iter().flat_map(|schedule| &schedule.runs).map(Run::absent).sum();
    let summary = format!("{} of {}", count(absent as usize, "absent step"), ladder.describe());
    if every.is_none() {
        say(format_args!(
            "{summary}{}",
            if absent > 0.0 { "; --every auto adds a row for each" } else { "" }
        ));
        return Ok(Vec::new());
    }
    check_rows(absent)?;
    if !is_implied {
        say(format_args!("added rows for {summary}"));
    }

    let mut added = Vec::new();
    for (&(group, ref strand), schedule) in strands.iter().zip(&schedules) {
        let order = Order::new(frame, &strand.rows);
        let local = |&(time, row): &(f64, usize)| {
            time + input.clock_of(row).map_or(0.0, |of| of.offset())
                + (input.values[row] - times[row])
        };
        let mut absent = Vec::from_iter(schedule.absent());
        if is_implied && input.clock.is_some() {
            let [rows, steps] =
                [&schedule.rows, &absent].map(|of| Vec::from_iter(of.iter().map(local)));
            let is_due = timetable(&rows, &steps, ladder.step());
            absent.retain(|step| is_due(local(step)));
        }
        added.extend(absent.into_iter().map(|(time, like)| {
            let time = time + (input.values[like] - times[like]);
            let input = if ladder.is_in_days() { input.days_from(like, time) } else { time };
            (order.direction * input, Added { input, group, like, before: order.before(input) })
        }));
    }
    if is_implied && absent > 0.0 {
        let others = absent as usize - added.len();
        let left = format!(
            "; {others} more are at times of the day or the week that never have a row, and do not count"
        );
        say(format_args!(
            "{} of {} count as gaps{}",
            count(added.len(), "absent step"),
            ladder.describe(),
            if others > 0 { &left } else { "" }
        ));
    }
    added.sort_by(|a, b| a.1.before.cmp(&b.1.before).then(a.0.total_cmp(&b.0)));
    Ok(added.into_iter().map(|(_, added)| added).collect())
}

/// Whether a row is due at a local time. It is not if no row ever was at that time of the week or of the
/// day, and such times are most of the `absent` steps: as with weekends, nights, or a slower series.
fn timetable(rows: &[f64], absent: &[f64], step: f64) -> impl Fn(f64) -> bool + use<> {
    /// Each period, and how many of those it takes to show a timetable.
    const PERIODS: [(f64, f64); 2] = [(7.0 * DAY, 3.0), (DAY, 3.0)];
    let origin = rows.first().copied().unwrap_or(0.0);
    let phase = move |period: f64, time: f64| {
        (((time - origin) / step).round() as i64).rem_euclid((period / step).round() as i64)
    };
    let table = |(period, fewest): (f64, f64)| {
        let phases: HashSet<_> = rows.iter().map(|&time| phase(period, time)).collect();
        let outside = absent.iter().filter(|&&time| !phases.contains(&phase(period, time))).count();
        (rows.len() as f64 >= fewest * phases.len() as f64 && 2 * outside > absent.len())
            .then_some((period, phases))
    };
    let found = PERIODS.into_iter().filter(|(period, _)| *period > 1.5 * step).find_map(table);
    move |time| found.as_ref().is_none_or(|(period, phases)| phases.contains(&phase(*period, time)))
}

/// A sum is much changed by rows that may never have been due, as when a logger's step has changed.
pub fn warn_of_many(frame: &Frame, added: &[Added]) {
    /// Fewer runs than this are outages.
    const RUNS: usize = 10;
    let mut counts = vec![(0, HashSet::new()); frame.groups.len()];
    for Added { group, like, .. } in added {
        counts[*group].0 += 1;
        counts[*group].1.insert(like);
    }
    if counts
        .iter()
        .zip(&frame.groups)
        .any(|((steps, runs), of)| 5 * steps > of.rows.len() && runs.len() >= RUNS)
    {
        warn(format_args!(
            "warning: the sums include fills for {}; if those were never due, as when a logger's step has changed, use --mean-over",
            count(added.len(), "absent step")
        ));
    }
}

/// The data of a table, in which each output has a gap for each row that is added to its group.
pub fn with_gaps(data: &Dataset, source: &Source, added: &[Added]) -> Result<Dataset> {
    if added.is_empty() {
        return Ok(data.clone());
    }
    let mut of_groups = vec![Vec::new(); source.frame.groups.len()];
    added.iter().for_each(|added| of_groups[added.group].push(added));
    fn padded<T: Clone>(own: &[T], more: usize, blank: T) -> Vec<T> {
        [own, &vec![blank; if own.is_empty() { 0 } else { more }]].concat()
    }
    let add = |builder: llgp::DatasetBuilder,
               (at, (output, series)): (usize, (&Output, &Series))| {
        let (name, more) = (output.name(), &of_groups[series.group]);
        let own = (0..output.values().len()).flat_map(|row| output.place(row)).copied();
        let places =
            own.chain(more.iter().flat_map(|of| source.place(at, of.like, Some(of.input))));
        let values = padded(output.values(), more.len(), f64::NAN);
        builder
            .output(name, &Vec::from_iter(places), &values)
            .errors(name, &padded(output.errors(), more.len(), 0.0))
            .limits(name, &padded(output.limits(), more.len(), None))
    };
    let outputs = data.outputs().iter().zip(&source.frame.outputs);
    Ok(outputs.enumerate().fold(source.declared(), add).build()?)
}

/// The ladder that most rows are on, and each row's place along it. Steps of days and months follow the
/// local time, through any change of the clocks.
fn ladder(
    frame: &Frame,
    input: &Coordinates,
    every: Every,
) -> Result<(Ladder, Vec<f64>), &'static str> {
    let along = |times: Vec<f64>| {
        let of = |rows: &[usize]| rows.iter().map(|&row| times[row]).collect();
        let series: Vec<Vec<f64>> =
            frame.strands().iter().map(|strand| of(&strand.1.rows)).collect();
        let ladder = Ladder::new(every, input.clock, extent(times.iter().copied()).0, &series)?;
        Ok((ladder.aligned_to(&times), times))
    };
    let offset = |row| input.clock_of(row).map_or(0.0, |clock| clock.offset());
    let local: Vec<f64> = input
        .values
        .iter()
        .enumerate()
        .map(|(row, time)| time + (offset(row) - offset(0)))
        .collect();
    match (local != input.values).then(|| along(local)) {
        Some(Ok(found)) if found.0.step() >= DAY => Ok(found),
        _ => along(input.values.clone()),
    }
}

/// When a group's rows were due.
struct Schedule {
    /// The time of each row, with its number, in order.
    rows: Vec<(f64, usize)>,
    runs: Vec<Run>,
}

/// The steps from one setting of a logger's clock to the next.
struct Run {
    ladder: Ladder,
    steps: RangeInclusive<i64>,
    present: HashSet<i64>,
}

impl Schedule {
    fn new(mut rows: Vec<(f64, usize)>, ladder: Ladder, (low, high): (f64, f64)) -> Self {
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut times: Vec<f64> = rows.iter().map(|row| row.0).collect();
        times.dedup();
        let mut starts = vec![(0, ladder)];
        for at in 0..times.len() {
            if let Some(restarted) = starts[starts.len() - 1].1.restarted(&times[at..]) {
                starts.truncate(if at == 0 { 0 } else { starts.len() });
                starts.push((at, restarted));
            }
        }
        let run = |(number, &(at, ladder)): (usize, &(usize, Ladder))| {
            let next = starts.get(number + 1).map(|next| next.0);
            let first = ladder.index(if at == 0 { low } else { times[at] });
            let steps =
                first..=next.map_or(ladder.index(high), |next| ladder.index(times[next]) - 1);
            let own = times[at..next.unwrap_or(times.len())].iter().map(|&time| ladder.index(time));
            Run { ladder, present: own.filter(|step| steps.contains(step)).collect(), steps }
        };
        Self { runs: starts.iter().enumerate().map(run).collect(), rows }
    }

    /// The time of each absent step, with the row before it.
    fn absent(&self) -> impl Iterator<Item = (f64, usize)> {
        let times = self.runs.iter().flat_map(|run| {
            run.steps
                .clone()
                .filter(|step| !run.present.contains(step))
                .map(|step| run.ladder.rung(step))
        });
        times.map(|time| {
            (time, self.rows[self.rows.partition_point(|row| row.0 <= time).max(1) - 1].1)
        })
    }
}

impl Run {
    fn absent(&self) -> f64 {
        (*self.steps.end() as f64 - *self.steps.start() as f64 + 1.0).max(0.0)
            - self.present.len() as f64
    }
}

/// The rows among which a group's new rows go: all of them if the table is sorted, else its own.
struct Order {
    /// −1 if the latest row comes first.
    direction: f64,
    /// Each row's input times the direction, with its number, in increasing order.
    rows: Vec<(f64, usize)>,
}

impl Order {
    fn new(frame: &Frame, own: &[usize]) -> Self {
        let x = &frame.inputs[0].values;
        let is_sorted = frame.subjects.is_none() && (x.is_sorted() || x.iter().rev().is_sorted());
        let rows = if is_sorted { (0..x.len()).collect() } else { own.to_vec() };
        let direction = if x[rows[0]] > x[rows[rows.len() - 1]] { -1.0 } else { 1.0 };
        let mut rows: Vec<_> = rows.into_iter().map(|row| (direction * x[row], row)).collect();
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { direction, rows }
    }

    /// The place just after the row that `input` follows.
    fn before(&self, input: f64) -> usize {
        match self.rows.partition_point(|row| row.0 <= self.direction * input) {
            0 => self.rows[0].1,
            earlier => self.rows[earlier - 1].1 + 1,
        }
    }
}
