//! Evenly spaced values of one input, for `--every`.

mod step;

use std::str::FromStr;

use llgp::{Quantity, Unit};
use llgp_table::{Clock, format_number};

use crate::failure::{Failure, Result};

/// The most rows that `--every` may make.
pub const MAX_ROWS: usize = 20_000_000;
pub const DAY: f64 = 86_400.0;
/// The mean month, in seconds.
const MONTH: f64 = 2_629_746.0;

/// A step as it was typed.
#[derive(Clone, Copy, Debug)]
pub enum Every {
    Auto,
    Length(Quantity),
    Months(u32),
}

impl Every {
    /// Where windows of this length are counted from: a midnight that starts a year, or a week.
    pub fn origin(self, clock: Option<Clock>) -> f64 {
        /// Weeks start on a Monday, and 1970 on a Thursday.
        const FIRST_MONDAY: f64 = 4.0 * DAY;
        let is_weeks = matches!(self, Self::Length(length) if length.value() % (7.0 * DAY) == 0.0);
        clock.map_or(0.0, |clock| if is_weeks { FIRST_MONDAY } else { 0.0 } - clock.offset())
    }
}

impl FromStr for Every {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let whole =
            |unit| text.strip_suffix(unit)?.parse::<u16>().ok().filter(|&number| number > 0);
        match (text, whole("mo"), whole("y")) {
            ("auto", ..) => Ok(Self::Auto),
            (_, Some(months), _) => Ok(Self::Months(months.into())),
            (_, _, Some(years)) => Ok(Self::Months(12 * u32::from(years))),
            _ if whole("m").is_some() => {
                Err("`m` is not a unit; write `min` for minutes or `mo` for months".into())
            }
            _ => text.parse().map(Self::Length).map_err(|error: llgp::SpecError| error.problem),
        }
    }
}

/// The values `origin + k·step` of an input, where a step of months follows the calendar.
#[derive(Clone, Copy, Debug)]
pub struct Ladder {
    origin: f64,
    /// The length of a step; for months, their mean length.
    step: f64,
    months: Option<i64>,
    clock: Option<Clock>,
}

impl Ladder {
    /// The ladder from `origin` for an input, which has a clock if it is a time, or what about the
    /// input forbids it. `auto` takes the step that most of `series` keep to.
    pub fn new(
        every: Every,
        clock: Option<Clock>,
        origin: f64,
        series: &[Vec<f64>],
    ) -> Result<Self, &'static str> {
        let (step, months) = match (every, clock) {
            (Every::Auto, _) => {
                step::usual(series, clock.is_some()).ok_or("has no regular step, so give one")?
            }
            (Every::Months(months), Some(_)) => (f64::from(months) * MONTH, Some(months.into())),
            (Every::Length(length), _) if length.is_duration() == clock.is_some() => {
                (length.value(), None)
            }
            (_, Some(_)) => return Err("is a time, so its step needs a unit, as in 10min or 1d"),
            (_, None) => return Err("is not a time, so its step is a plain number"),
        };
        Ok(Self { origin, step, months, clock })
    }

    /// The ladder that `series` lie on, if they fill a fair share of it. Any rounded values lie on some.
    pub fn of_data(clock: Option<Clock>, series: &[Vec<f64>]) -> Option<Self> {
        const SPARSEST: usize = 6;
        let all = series.concat();
        let (low, high) = extent(all.iter().copied());
        let ladder = Self::new(Every::Auto, clock, low, series).ok()?;
        (ladder.index(high) as usize <= SPARSEST * series.iter().map(Vec::len).max()?)
            .then(|| ladder.aligned_to(&all))
    }

    /// The ladder of this step that most of `values` lie on, whatever the first one's jitter.
    pub fn aligned_to(self, values: &[f64]) -> Self {
        let mut offsets: Vec<f64> =
            values.iter().map(|&x| x - self.dusty_rung(self.index(x))).collect();
        let median = *offsets.select_nth_unstable_by((values.len() - 1) / 2, f64::total_cmp).1;
        Self { origin: self.origin + median, ..self }
    }

    /// The ladder from the first of some increasing values, if they have left this one for that, as
    /// they do when a logger's clock is set.
    pub fn restarted(&self, values: &[f64]) -> Option<Self> {
        /// Of so many values, all but a third must keep to the new ladder, and none to the old.
        const AHEAD: usize = 6;
        let is_within = |ladder: &Self, x: f64, share: f64| {
            (x - ladder.dusty_rung(ladder.index(x))).abs() <= share * self.step
        };
        let (ahead, restarted) =
            (&values[..values.len().min(AHEAD)], Self { origin: values[0], ..*self });
        let keeping = || ahead.iter().filter(|&&x| is_within(&restarted, x, 1e-6)).count();
        let has_left = self.months.is_none() && ahead.iter().all(|&x| !is_within(self, x, 0.02));
        (has_left && keeping() >= 3 && 3 * keeping() >= 2 * ahead.len()).then_some(restarted)
    }

    /// The number of the rung that is nearest to `x`.
    pub fn index(&self, x: f64) -> i64 {
        ((x - self.origin) / self.step).round() as i64
    }

    /// The number of the last rung that is not past `x`, but for rounding.
    pub fn floor(&self, x: f64) -> i64 {
        let nearest = self.index(x);
        nearest.saturating_sub(i64::from(self.rung(nearest) > x + 1e-6 * self.step))
    }

    /// The number of the first rung that is not before `x`, but for rounding.
    pub fn ceil(&self, x: f64) -> i64 {
        let nearest = self.index(x);
        nearest.saturating_add(i64::from(self.rung(nearest) < x - 1e-6 * self.step))
    }

    pub fn step(&self) -> f64 {
        self.step
    }

    /// The step, with months rounded up to whole days.
    pub fn longest_step(&self) -> f64 {
        if self.months.is_some() { (self.step / DAY).ceil() * DAY } else { self.step }
    }

    /// Whether its steps are whole days, as months are.
    pub fn is_in_days(&self) -> bool {
        self.months.is_some() || self.step % DAY == 0.0
    }

    pub fn rung(&self, index: i64) -> f64 {
        self.in_calendar(index).unwrap_or_else(|| without_dust(self.dusty_rung(index), self.step))
    }

    /// The same but for rounding, and far quicker.
    fn dusty_rung(&self, index: i64) -> f64 {
        self.in_calendar(index).unwrap_or(self.origin + index as f64 * self.step)
    }

    fn in_calendar(&self, index: i64) -> Option<f64> {
        self.clock?.add_months(self.origin, index.checked_mul(self.months?)?)
    }

    /// The rungs from the origin to `end`.
    pub fn up_to(&self, end: f64) -> Result<Vec<f64>> {
        let last = self.floor(end);
        check_rows(last as f64 + 1.0)?;
        Ok((0..=last).map(|index| self.rung(index)).collect())
    }

    /// The step, for people to read.
    pub fn describe(&self) -> String {
        match (self.months, self.clock) {
            (Some(months), _) => format!("{months}mo"),
            (None, Some(_)) => Unit::Time { zone: None }.describe(self.step),
            (None, None) => Unit::Number.describe(self.step),
        }
    }
}

pub fn check_rows(rows: f64) -> Result<()> {
    if rows <= MAX_ROWS as f64 {
        return Ok(());
    }
    Err(Failure::Usage(format!(
        "that step would make {rows:.0} rows, and the limit is {MAX_ROWS}; take a longer one"
    )))
}

/// A value of an input as a cell.
pub fn format_input(value: f64, clock: Option<Clock>) -> String {
    clock.and_then(|clock| clock.format(value)).unwrap_or_else(|| format_number(value))
}

/// The least and the most of some values.
pub fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(low, high), x| (x.min(low), x.max(high)))
}

/// Rounds to a billionth of a step, so that 0.1 + 0.2 is written as 0.3.
fn without_dust(value: f64, step: f64) -> f64 {
    if value.fract() == 0.0 {
        return value + 0.0;
    }
    let decimals = (9.0 - step.log10().floor()).max(0.0) as usize;
    format!("{value:.decimals$}").parse().unwrap_or(value) + 0.0
}
