//! The parts of a time, by their values alone.
//!
//! Columns are parts of the time if, read so, they make most rows one and the same step apart, and do
//! so too where they carry into the next day, month or year. Measurements that merely lie in a part's
//! range do not, and nor do the numbers of stations.

use super::{Basis, Calendar, Field, Part};
use crate::Kind;
use crate::cell::Style;
use crate::clock::DAY;
use crate::column::{Column, share};

/// How far a part may lie from the others, in columns.
const REACH: usize = 3;
/// The fewest equal steps that are no accident.
const FEWEST_STEPS: usize = 6;

/// The rows by which a calendar is judged, and the most calendars that are tried. The likeliest come first.
const ROWS: usize = 5000;
const TRIES: usize = 100;

/// The times of the first rows, as far as they can be read.
fn times(calendar: &Calendar, columns: &[Column]) -> impl Iterator<Item = Option<f64>> {
    (0..columns[0].cells.len().min(ROWS))
        .map(|row| calendar.moment(columns, row).ok().map(|time| time.0))
}

/// A column among the first few whose numbers could all be years.
pub(super) fn year(columns: &[Column]) -> Option<Calendar> {
    let is_year =
        |cell: &str| Part::Year.read(cell).is_some_and(|year| (1700.0..2200.0).contains(&year));
    let is_years = |column: &Column| may_be_part(column) && column.filled().all(is_year);
    let at = columns.iter().take(2 * REACH).position(is_years)?;
    Some(Calendar::new(Field::new(columns, at, Part::Year, Basis::Repeats)))
}

fn may_be_part(column: &Column) -> bool {
    [Kind::Number, Kind::Elapsed].contains(&column.kind)
        && !column.cells.iter().take(ROWS).any(|cell| column.gaps.contains(cell))
        && !column.words().name_an_identifier()
        && !column.words().name_a_label()
}

/// The way to go on from `start` that makes the most steps equal; of several, the first.
pub(super) fn finer(start: &Calendar, columns: &[Column]) -> Option<Calendar> {
    let mut search = Search {
        columns,
        levels: Vec::new(),
        spare: None,
        tries: 0,
        best: (FEWEST_STEPS - 1, None),
    };
    let dated = with_both_days(start, columns);
    search.spare = dated.as_ref().map(|dated| dated.1);
    search.levels.extend(dated.iter().map(|_| times(start, columns).collect()));
    search.visit(dated.map_or(start.clone(), |dated| dated.0));
    search.best.1.map(|even| in_order(&even, columns, false)).or_else(|| uneven(start, columns))
}

/// For rows at uneven times, the month and the day that follow a year, and any finer parts. Under names,
/// the days must run through more than one month.
fn uneven(start: &Calendar, columns: &[Column]) -> Option<Calendar> {
    let whole = in_order(start, columns, true);
    let added =
        |part: Part| whole.fields[start.fields.len()..].iter().find(|field| field.part == part);
    let (month, day) = (&columns[added(Part::Month)?.column], &columns[added(Part::Day)?.column]);
    (day.is_nameless() || month.varies() && day.distinct() > 12).then_some(whole)
}

/// Adds the columns that follow as ever finer parts, for as long as each keeps the rows in order and fills
/// its range. If `is_open`, a day counts anyway, as does any part while rows repeat.
fn in_order(start: &Calendar, columns: &[Column], is_open: bool) -> Calendar {
    let repeats = |calendar: &Calendar| {
        let times: Vec<f64> = times(calendar, columns).collect::<Option<_>>()?;
        let count = |holds: fn(&[f64]) -> bool| times.windows(2).filter(|pair| holds(pair)).count();
        let (on, back) = (count(|pair| pair[1] > pair[0]), count(|pair| pair[1] < pair[0]));
        (50 * on.min(back) <= on.max(back)).then_some(on + back + 1 < times.len())
    };
    let finer = |calendar: &Calendar| {
        let at = calendar.columns().max()? + 1;
        let column = columns.get(at).filter(|column| may_be_part(column))?;
        let part = calendar.last().part.finer().first()?.suited_to(column, true)?;
        let finer = calendar.with(Field::new(columns, at, part, Basis::Repeats));
        let has_repeats = repeats(calendar)?;
        let counts = is_open && (has_repeats || part == Part::Day)
            || fills_range(part, column) && (has_repeats || calendar.last().part.is_within_day());
        let is_whole = column.filled().all(|cell| !cell.contains('.'));
        (counts && is_whole && repeats(&finer).is_some()).then_some(finer)
    };
    std::iter::successors(Some(start.clone()), finer).last().unwrap_or_else(|| start.clone())
}

/// Whether many hours or minutes are spread over all their range, as a measurement would not be.
fn fills_range(part: Part, column: &Column) -> bool {
    let turn = match part {
        Part::Time(_) => DAY,
        Part::Minute | Part::Second => 60.0,
        _ => return false,
    };
    let shares: Vec<f64> =
        column.filled().filter_map(|cell| Some(part.read(cell)? / turn)).collect();
    let has = |fifth: f64| {
        20 * shares.iter().filter(|&&share| (5.0 * share).floor() == fifth).count() > shares.len()
    };
    shares.len() >= 30 && [0.0, 1.0, 2.0, 3.0, 4.0].into_iter().all(has)
}

/// A year's month and day, and the column beside them that has the day of the year. In the first days of
/// January, any of the three could pass for another.
fn with_both_days(year: &Calendar, columns: &[Column]) -> Option<(Calendar, usize)> {
    let ([Field { column, part: Part::Year, .. }], field) =
        (&year.fields[..], |at, part| Field::new(columns, at, part, Basis::Repeats))
    else {
        return None;
    };
    columns.get(column + 1..column + 4)?.iter().all(may_be_part).then_some(())?;
    [[1, 2, 3], [3, 1, 2]].into_iter().find_map(|places| {
        let [ordinal, month, day] = places.map(|place| column + place);
        let dated = year.with(field(month, Part::Month)).with(field(day, Part::Day));
        let counted = year.with(field(ordinal, Part::DayOfYear));
        let agree = times(&dated, columns)
            .zip(times(&counted, columns))
            .all(|(a, b)| a.is_some() && a == b);
        agree.then_some((dated, ordinal))
    })
}

struct Search<'a> {
    columns: &'a [Column],
    /// The rows' times under each start of the calendar that is being tried.
    levels: Vec<Vec<Option<f64>>>,
    /// A column that says again what others do.
    spare: Option<usize>,
    tries: usize,
    /// The most equal steps so far, and the calendar that has them.
    best: (usize, Option<Calendar>),
}

impl Search<'_> {
    fn visit(&mut self, calendar: Calendar) {
        let (columns, last) = (self.columns, calendar.last());
        let fine: Vec<_> = times(&calendar, columns).collect();
        self.tries += 1;
        if !self.levels.is_empty() {
            let steps = Steps::new(&self.levels, &fine, last.part);
            if fine.contains(&None) || !steps.are_in_order() {
                return;
            }
            // A part that never carries might as well be a counter, unless nothing has a name.
            let is_proven = steps.has_carried || columns[last.column].is_nameless();
            if steps.are_even() && is_proven && steps.equal > self.best.0 {
                self.best = (steps.equal, Some(calendar.clone()));
            }
        }
        let (low, high) =
            (calendar.columns().min().unwrap_or(0), calendar.columns().max().unwrap_or(0));
        let is_free = |&at: &usize| {
            may_be_part(&columns[at]) && calendar.columns().chain(self.spare).all(|used| used != at)
        };
        let after = last.column + 1..columns.len().min(high + 1 + REACH);
        let near: Vec<_> = after
            .chain((low.saturating_sub(REACH - 1)..last.column).rev())
            .filter(is_free)
            .collect();
        self.levels.push(fine);
        for &part in
            last.part.finer().iter().filter(|part| !matches!(part, Part::Quarter | Part::Week))
        {
            for &at in &near {
                if self.tries >= TRIES {
                    break;
                }
                if let Some(part) =
                    part.suited_to(&columns[at], true).filter(|&part| is_plain(part, &columns[at]))
                {
                    self.visit(calendar.with(Field::new(columns, at, part, Basis::Repeats)));
                }
            }
        }
        self.levels.pop();
    }
}

/// The column after a day, if it could be the hour or its digits, and puts the rows of each day in order,
/// though there are too few days to show that it carries.
pub(super) fn hour(day: &Calendar, columns: &[Column]) -> Option<Field> {
    let at = day.last().column + 1;
    let column = columns
        .get(at)
        .filter(|column| may_be_part(column) && day.columns().all(|used| used != at))?;
    let part = day
        .last()
        .part
        .finer()
        .iter()
        .find(|part| matches!(part, Part::Time(_)))?
        .suited_to(column, true)?;
    let is_whole = day.has_year() && column.sample().iter().all(|cell| !cell.contains('.'));
    let hour = Field::new(columns, at, part, Basis::Possible);
    let times: Vec<_> = times(&day.with(hour), columns).collect();
    let rises = times.is_sorted_by(|a, b| a < b) || times.is_sorted_by(|a, b| a > b);
    (is_whole && rises && keeps_order(day, hour, columns)).then_some(hour)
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
    /// Whether a coarser time changes at some step, and whether those steps are of that length too.
    has_carried: bool,
    carries_evenly: bool,
    /// Whether the last part makes the equal steps, and does not merely stay put while the years pass.
    is_finer: bool,
}

impl Steps {
    fn new(coarser: &[Vec<Option<f64>>], fine: &[Option<f64>], finest: Part) -> Self {
        let unit = if finest == Part::Month { 30.44 * DAY } else { 1e-3 };
        let step = |row: usize| {
            let length = ((fine[row]? - fine[row - 1]?) / unit).round() as i64;
            (length != 0).then_some((length, row))
        };
        let mut steps: Vec<_> = (1..fine.len()).filter_map(step).collect();
        steps.sort_unstable();
        let equal =
            steps.chunk_by(|a, b| a.0 == b.0).max_by_key(|run| run.len()).unwrap_or_default();
        // Packed digits carry within themselves, into the hour.
        let is_packed = matches!(finest, Part::Time(Style::Packed(_)));
        let hours: Vec<_> = fine
            .iter()
            .map(|time| time.filter(|_| is_packed).map(|time| (time / 3600.0).floor()))
            .collect();
        let carries = |level: &Vec<Option<f64>>| {
            [&steps[..], equal]
                .map(|steps| steps.iter().filter(|step| level[step.1] != level[step.1 - 1]).count())
        };
        let carries: Vec<_> = coarser.iter().rev().chain([&hours]).map(carries).collect();
        // One or two turns of a month or a year may fall in gaps.
        let is_even = |(level, [all, equal]): (usize, &[usize; 2])| {
            2 * equal >= *all || level > 0 && *all < 3
        };
        Self {
            all: steps.len(),
            forwards: steps.iter().filter(|step| step.0 > 0).count(),
            equal: equal.len(),
            has_carried: carries.iter().any(|carries| carries[0] > 0),
            carries_evenly: carries.iter().enumerate().all(is_even),
            is_finer: 5 * carries[0][1] <= 3 * equal.len(),
        }
    }

    fn are_in_order(&self) -> bool {
        4 * self.forwards.min(self.all - self.forwards) <= self.all
    }

    fn are_even(&self) -> bool {
        5 * self.equal >= 3 * self.all && self.carries_evenly && self.is_finer
    }
}
