//! The rows that a logger left out.

use std::collections::HashSet;

use llgp_table::Frame;

use crate::failure::{Failure, Result};
use crate::ladder::{Every, Ladder, check_rows, extent};
use crate::terminal::say;
use crate::text::count;

/// A row to add to the table.
#[derive(Clone, Copy, Debug)]
pub struct Added {
    pub input: f64,
    pub group: usize,
    /// The row of the table that it goes before.
    pub before: usize,
}

/// Says how many steps are absent, and returns their rows, in order, if `every` asks for them.
///
/// A step is absent from a group if none of its rows is nearer to that step than to any other.
pub fn rows_to_add(frame: &Frame, every: Option<Every>) -> Result<Vec<Added>> {
    let [input] = &frame.inputs[..] else {
        let problem = "--every adds rows along one input; for a map, use `llgp fit` and `llgp predict --every`";
        return if every.is_some() { Err(Failure::Usage(problem.into())) } else { Ok(Vec::new()) };
    };
    let series: Vec<_> =
        frame.groups.iter().map(|group| frame.points(group.rows.iter().copied())).collect();
    let (low, high) = extent(input.values.iter().copied());
    let ladder = match (Ladder::new(every.unwrap_or(Every::Auto), input.clock, low, &series), every)
    {
        (Err(_), None) => {
            say(format_args!("`{}` has no regular step, so no rows count as absent", input.name));
            return Ok(Vec::new());
        }
        (Err(problem), _) => {
            return Err(Failure::Usage(format!("--every: the input `{}` {problem}", input.name)));
        }
        (Ok(ladder), _) => ladder.aligned_to(&input.values),
    };

    let steps = ladder.index(low)..=ladder.index(high);
    let present: Vec<HashSet<i64>> =
        series.iter().map(|x| x.iter().map(|&x| ladder.index(x)).collect()).collect();
    let per_group = *steps.end() as f64 - *steps.start() as f64 + 1.0;
    let absent: f64 = present.iter().map(|present| per_group - present.len() as f64).sum();
    let summary = format!("{} of {}", count(absent as usize, "absent step"), ladder.describe());
    if every.is_none() {
        say(format_args!(
            "{summary}{}",
            if absent > 0.0 { "; --every auto adds a row for each" } else { "" }
        ));
        return Ok(Vec::new());
    }
    check_rows(absent)?;
    say(format_args!("added rows for {summary}"));

    let mut added = Vec::new();
    for (group, present) in present.iter().enumerate() {
        let order = Order::new(frame, group);
        let inputs =
            steps.clone().filter(|step| !present.contains(step)).map(|step| ladder.rung(step));
        added.extend(inputs.map(|input| {
            (order.direction * input, Added { input, group, before: order.before(input) })
        }));
    }
    added.sort_by(|a, b| a.1.before.cmp(&b.1.before).then(a.0.total_cmp(&b.0)));
    Ok(added.into_iter().map(|(_, added)| added).collect())
}

/// The rows among which a group's new rows go: all of them if the table is sorted, else its own.
struct Order {
    /// −1 if the latest row comes first.
    direction: f64,
    /// Each row's input times the direction, with its number, in increasing order.
    rows: Vec<(f64, usize)>,
}

impl Order {
    fn new(frame: &Frame, group: usize) -> Self {
        let x = &frame.inputs[0].values;
        let is_sorted = x.is_sorted() || x.iter().rev().is_sorted();
        let rows =
            if is_sorted { (0..x.len()).collect() } else { frame.groups[group].rows.clone() };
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
