//! The parts of a time, by their values alone.
//!
//! Columns are parts of the time if, read so, they make most rows one and the same step apart, and do
//! so too where they carry into the next day, month or year. Measurements that merely lie in a part's
//! range do not, and nor do the numbers of stations.

use super::named::times;
use super::{Calendar, Field, Part};
use crate::Kind;
use crate::cell::Style;
use crate::clock::DAY;
use crate::column::{Column, share};

/// How far a part may lie from the others, in columns.
const REACH: usize = 3;
/// The fewest equal steps that are no accident.
const FEWEST_STEPS: usize = 6;

/// A column among the first few whose numbers could all be years.
pub(super) fn year(columns: &[Column]) -> Option<Calendar> {
    let is_year =
        |cell: &str| Part::Year.read(cell).is_some_and(|year| (1700.0..2200.0).contains(&year));
    let is_years = |column: &Column| may_be_part(column) && column.filled().all(is_year);
    let at = columns.iter().take(2 * REACH).position(is_years)?;
    Some(Calendar::new(Field::new(columns, at, Part::Year, true)))
}

fn may_be_part(column: &Column) -> bool {
    [Kind::Number, Kind::Elapsed].contains(&column.kind)
        && column.filled().count() == column.cells.len()
        && !column.words().name_an_identifier()
}

/// The way to go on from `start` that makes the most steps equal; of several, the first.
pub(super) fn finer(start: &Calendar, columns: &[Column]) -> Option<Calendar> {
    let mut best = (FEWEST_STEPS - 1, None);
    search(start, &times(start, columns).collect::<Vec<_>>(), columns, &mut best);
    best.1
}

fn search(
    start: &Calendar,
    coarse: &[Option<f64>],
    columns: &[Column],
    best: &mut (usize, Option<Calendar>),
) {
    let (low, high) = (start.columns().min().unwrap_or(0), start.columns().max().unwrap_or(0));
    let near = (start.last().column + 1..columns.len().min(high + 1 + REACH))
        .chain((low.saturating_sub(REACH - 1)..start.last().column).rev())
        .filter(|&at| may_be_part(&columns[at]) && start.columns().all(|used| used != at));
    let parts =
        start.last().part.finer().iter().filter(|part| !matches!(part, Part::Quarter | Part::Week));
    for (part, at) in parts.flat_map(|&part| near.clone().map(move |at| (part, at))) {
        let Some(part) =
            part.suited_to(&columns[at], true).filter(|&part| is_plain(part, &columns[at]))
        else {
            continue;
        };
        let calendar = start.with(Field::new(columns, at, part, true));
        let Some(fine) =
            times(&calendar, columns).map(|time| time.map(Some)).collect::<Option<Vec<_>>>()
        else {
            continue;
        };
        let steps = Steps::new(coarse, &fine, part);
        // A part that never carries might as well be a counter, unless nothing has a name.
        let is_proven = steps.carries > 0 || columns[at].is_nameless();
        if steps.are_even() && is_proven && steps.equal > best.0 {
            *best = (steps.equal, Some(calendar.clone()));
        }
        if steps.are_in_order() {
            search(&calendar, &fine, columns, best);
        }
    }
}

/// Whether a further part runs one way within the runs of rows that `start` does not tell apart.
pub(super) fn keeps_order(start: &Calendar, part: Field, columns: &[Column]) -> bool {
    let finer = start.with(part);
    let rows: Vec<_> = times(start, columns).zip(times(&finer, columns)).collect();
    let within = || rows.windows(2).filter(|pair| pair[0].0 == pair[1].0);
    let (back, on) = (
        within().filter(|pair| pair[1].1 < pair[0].1).count(),
        within().filter(|pair| pair[1].1 > pair[0].1).count(),
    );
    4 * within().count() >= rows.len() && 4 * back.min(on) <= back.max(on)
}

/// Without a name, only hours may have fractions.
fn is_plain(part: Part, column: &Column) -> bool {
    matches!(part, Part::Time(style) if style == Style::HOURS || style == Style::Clock)
        || share(&column.sample(), |cell| cell.contains('.')) == 0.0
}

/// Counts of the steps from each row to the next at which the time changes.
struct Steps {
    all: usize,
    forwards: usize,
    /// Those of the commonest length.
    equal: usize,
    /// Those at which the coarser time changes too, and how many of these are of that length.
    carries: usize,
    equal_carries: usize,
}

impl Steps {
    fn new(coarse: &[Option<f64>], fine: &[Option<f64>], finest: Part) -> Self {
        let unit = if finest == Part::Month { 30.44 * DAY } else { 1e-3 };
        let step = |row: usize| {
            let length = ((fine[row]? - fine[row - 1]?) / unit).round() as i64;
            (length != 0).then_some((length, coarse[row] != coarse[row - 1]))
        };
        let mut steps: Vec<_> = (1..fine.len()).filter_map(step).collect();
        steps.sort_unstable();
        let equal =
            steps.chunk_by(|a, b| a.0 == b.0).max_by_key(|run| run.len()).unwrap_or_default();
        let carries = |steps: &[(i64, bool)]| steps.iter().filter(|step| step.1).count();
        Self {
            all: steps.len(),
            forwards: steps.iter().filter(|step| step.0 > 0).count(),
            equal: equal.len(),
            carries: carries(&steps),
            equal_carries: carries(equal),
        }
    }

    fn are_in_order(&self) -> bool {
        4 * self.forwards.min(self.all - self.forwards) <= self.all
    }

    fn are_even(&self) -> bool {
        5 * self.equal >= 3 * self.all && 2 * self.equal_carries >= self.carries
    }
}
