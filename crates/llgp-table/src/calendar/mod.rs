//! Times that several columns hold between them.

mod guess;
mod named;
mod part;

use std::collections::HashSet;

use jiff::Span;
use jiff::civil::{Date, ISOWeekDate, Weekday};

pub(crate) use self::named::{find, is_of_minutes, runs_on};
pub(crate) use self::part::Part;
use crate::cell::{Style, counted};
use crate::clock::{DAY, TimeOfDay};
use crate::column::Column;
use crate::{Clock, format_number};

/// Why a column is taken for a part.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Basis {
    /// It can be nothing else.
    Certain,
    /// It tells apart rows that would otherwise repeat.
    Repeats,
    /// It has the name or the place of a part, and its range, as a measurement might. It counts only where the time is
    /// known to be that fine.
    Possible,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Field {
    pub column: usize,
    pub part: Part,
    pub basis: Basis,
    /// The digits to which it is padded with zeros.
    width: usize,
}

/// The parts of a time, from the largest down.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Calendar {
    pub fields: Vec<Field>,
    /// The year of months and days that come without one.
    year: i16,
    /// The month that they start in. Earlier ones are of the next year.
    month: i8,
    /// Whether midnight is written as the end of the day before.
    ends_at_24: bool,
}

/// The column of a cell that cannot be read, and what it should hold.
pub(crate) type Misread = (usize, &'static str);

impl Field {
    fn new(columns: &[Column], column: usize, part: Part, basis: Basis) -> Self {
        let is_padded =
            |cell: &&str| cell.len() > 1 && cell.starts_with('0') && !cell.contains(['.', ':']);
        let width = columns[column].filled().take(10_000).find(is_padded).map_or(0, str::len);
        Self { column, part, basis, width }
    }
}

impl Calendar {
    fn new(first: Field) -> Self {
        Self { fields: vec![first], year: 2001, month: 1, ends_at_24: false }
    }

    fn with(&self, field: Field) -> Self {
        Self { fields: [&self.fields[..], &[field]].concat(), ..*self }
    }

    fn last(&self) -> Field {
        self.fields[self.fields.len() - 1]
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.fields.iter().map(|field| field.column)
    }

    /// The parts before the first that is not to be `kept`, given those above it, if there are several.
    pub fn down_to(&self, keep: impl Fn(&Self, Field) -> bool) -> Option<Self> {
        let mut kept = Self { fields: self.fields[..1].into(), ..*self };
        for &field in &self.fields[1..] {
            if !keep(&kept, field) {
                break;
            }
            kept.fields.push(field);
        }
        (kept.fields.len() > 1).then_some(kept)
    }

    /// Whether a fair share of the first rows of some groups are at the time of an earlier one.
    pub fn repeats<'a>(
        &self,
        columns: &[Column],
        groups: impl Iterator<Item = &'a [usize]>,
    ) -> bool {
        let (mut rows, mut distinct) = (0, 0);
        for group in groups {
            let times = group
                .iter()
                .take_while(|&&row| row < named::ROWS)
                .filter_map(|&row| self.moment(columns, row).ok());
            distinct += times
                .inspect(|_| rows += 1)
                .map(|time| time.0.to_bits())
                .collect::<HashSet<_>>()
                .len();
        }
        4 * distinct < 3 * rows
    }

    pub fn has_year(&self) -> bool {
        matches!(self.fields[0].part, Part::Date | Part::Year | Part::ShortYear)
    }

    /// The time of a row. It has a clock unless it is a number of days.
    pub fn moment(&self, columns: &[Column], row: usize) -> Result<(f64, Option<Clock>), Misread> {
        let (mut date, mut time) = (Date::constant(self.year, 1, 1), None::<TimeOfDay>);
        let (mut days, mut overrun) = (None, None);
        for (at, &Field { column, part, .. }) in self.fields.iter().enumerate() {
            let (cell, bad) = (columns[column].cells.get(row), (column, part.expected()));
            if let Part::Time(style) = part {
                time = Some(style.read(cell).ok_or(bad)?);
                continue;
            }
            let (value, year) = (part.read(cell).ok_or(bad)?, date.year());
            let later =
                |date: Date, days: f64| date.checked_add(Span::new().days(days as i64)).ok();
            let dated = match part {
                Part::Date => later(Date::constant(1970, 1, 1), (value / DAY).floor())
                    .filter(|_| value % DAY == 0.0),
                Part::Year | Part::ShortYear => Date::new(value as i16, 1, 1).ok(),
                Part::Quarter => Date::new(year, 3 * value as i8 - 2, 1).ok(),
                Part::Month => {
                    Date::new(year + i16::from((value as i8) < self.month), value as i8, 1).ok()
                }
                Part::Day => Date::new(year, date.month(), value as i8).ok(),
                Part::Week => ISOWeekDate::new(year, 1, Weekday::Monday)
                    .ok()
                    .and_then(|first| later(first.date(), 7.0 * (value - 1.0))),
                Part::DayOfYear => {
                    overrun = (value >= f64::from(date.days_in_year() + 1)).then_some(bad);
                    let fraction = counted(cell, DAY).ok_or(bad)? - DAY * value.floor();
                    let is_last = at + 1 == self.fields.len();
                    time = (is_last && fraction > 0.0)
                        .then_some(TimeOfDay { seconds: fraction, offset: None });
                    later(date, value.floor() - 1.0)
                }
                _ => Some(date),
            };
            date = dated.ok_or(bad)?;
            match (part, &mut time) {
                (Part::Days, _) => days = Some(value),
                (Part::Minute, Some(time)) => time.seconds += 60.0 * value,
                (Part::Second, Some(time)) => time.seconds += value,
                _ => {}
            }
        }
        let seconds = time.map_or(0.0, |time| time.seconds);
        // The last midnight of a year may be written as hour 0 of one day more.
        match (overrun.filter(|_| time.is_none() || seconds > 0.0), days) {
            (Some(bad), _) => Err(bad),
            (None, Some(days)) => Ok((days + seconds / DAY, None)),
            (None, None) => Clock::moment(date, time)
                .map(|(seconds, clock)| (seconds, Some(clock)))
                .ok_or((self.fields[0].column, "a date")),
        }
    }

    /// A cell for each part of a time.
    pub fn cells(&self, value: f64, clock: Option<Clock>) -> Option<Vec<String>> {
        let (clock, seconds) = match clock {
            Some(clock) => (clock, value),
            None => (Clock::ELAPSED, (value * DAY).round()),
        };
        let (mut date, mut time) = clock.split(seconds)?;
        if self.ends_at_24 && time.seconds == 0.0 {
            (date, time.seconds) = (date.yesterday().ok()?, DAY);
        }
        let (last, week) = (self.last().part, date.iso_week_date());
        // The last part takes what the others leave.
        let counted = |part: Part, whole: f64, unit: f64| match part == last {
            true => format_number(whole + time.seconds % unit / unit),
            false => format_number(whole),
        };
        let cell = |&Field { part, width, .. }: &Field| {
            let text = match part {
                Part::Date => date.to_string(),
                Part::Year if last == Part::Week => week.year().to_string(),
                Part::Year => date.year().to_string(),
                Part::ShortYear => (date.year() % 100).to_string(),
                Part::Quarter => ((date.month() + 2) / 3).to_string(),
                Part::Month => date.month().to_string(),
                Part::Week => week.week().to_string(),
                Part::Day => date.day().to_string(),
                Part::DayOfYear => counted(part, date.day_of_year().into(), DAY),
                Part::Days => format_number(((seconds - time.seconds) / DAY).round()),
                Part::Time(style) if part == last => style.write(time),
                Part::Time(style) => {
                    let unit = if style == Style::HOURS { 3600.0 } else { 60.0 };
                    style.write(TimeOfDay { seconds: time.seconds - time.seconds % unit, ..time })
                }
                Part::Minute => counted(part, (time.seconds / 60.0).floor() % 60.0, 60.0),
                Part::Second => format_number((time.seconds % 60.0 * 1e6).round() / 1e6),
            };
            format!("{text:0>width$}")
        };
        Some(self.fields.iter().map(cell).collect())
    }
}
