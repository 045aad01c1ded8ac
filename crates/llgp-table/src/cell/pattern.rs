//! Dates that are written as their owner says.

use std::str::FromStr;

use jiff::Span;
use jiff::civil::{Date, ISOWeekDate, Time, Weekday};
use jiff::fmt::strtime::BrokenDownTime;

use super::Order;
use crate::clock::{DAY, TimeOfDay};
use crate::{Clock, Error};

/// The number that spreadsheets give to the first day of 1970.
const SERIAL_1970: f64 = 25_569.0;

/// How dates are written, as their owner says: `day-first`, `month-first` or `year-first`; a picture
/// such as `DD/MM/YYYY`; a pattern for `strptime`, such as `%d/%m/%Y`, `%Y-%j` or `%s`; or `serial`,
/// for a spreadsheet's numbers of days.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DateFormat {
    pub(crate) order: Order,
    pattern: Option<Pattern>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Pattern {
    Serial,
    Whole(String),
    /// The first half of the pattern of an interval.
    Start(String),
}

/// What a pattern makes of a cell.
pub(crate) enum Parsed {
    Moment(f64, Clock),
    /// It follows the pattern, but there is no such date.
    Impossible,
    Unlike,
}

impl FromStr for DateFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let fields = specifiers(text);
        let order = match fields.is_empty() {
            true => text
                .to_lowercase()
                .replace(":mm", "")
                .chars()
                .find_map(|letter| leading(letter, ["de", "m", "yfs"])),
            false => fields.iter().find_map(|field| leading(field.1, ["de", "mbBhD", "YyGgCFs"])),
        };
        let order = order.ok_or_else(|| {
            let expected =
                "expected day-first, month-first, year-first, or a pattern such as %d/%m/%Y";
            Error::Format(expected.into())
        })?;
        let is_repeat = |&at: &usize| fields[..at].iter().any(|field| field.1 == fields[at].1);
        let pattern = match (0..fields.len()).find(is_repeat) {
            Some(at) if fields[at].1 != fields[0].1 => {
                return Err(Error::Format(format!(
                    "%{} comes twice; %m is the month, and %M the minute",
                    fields[at].1
                )));
            }
            Some(at) => {
                let (last, letter) = fields[at - 1];
                let end = last + text[last..].find(letter).unwrap_or(0) + 1;
                Some(Pattern::Start(text[..end].into()))
            }
            None if text == "serial" => Some(Pattern::Serial),
            None => (!fields.is_empty()).then(|| Pattern::Whole(text.into())),
        };
        Ok(Self { order, pattern })
    }
}

/// The place and the letter of each field of a pattern.
fn specifiers(pattern: &str) -> Vec<(usize, char)> {
    let letter =
        |at: usize| pattern[at + 1..].chars().find(|c| c.is_ascii_alphabetic() || *c == '%');
    let all = pattern.match_indices('%').filter_map(|(at, _)| Some((at, letter(at)?)));
    all.filter(|field| !"%nt".contains(field.1)).collect()
}

/// The order that starts with this letter, given the letters for a day, a month and a year.
fn leading(letter: char, letters: [&str; 3]) -> Option<Order> {
    letters.iter().position(|letters| letters.contains(letter)).map(|at| Order::ALL[at])
}

impl DateFormat {
    pub(crate) fn is_serial(&self) -> bool {
        self.pattern == Some(Pattern::Serial)
    }

    pub(crate) fn is_of_intervals(&self) -> bool {
        matches!(self.pattern, Some(Pattern::Start(_)))
    }

    pub(crate) fn parse(&self, text: &str) -> Parsed {
        let parsed = match &self.pattern {
            None => None,
            Some(Pattern::Serial) => {
                return serial(text)
                    .map_or(Parsed::Unlike, |(time, clock)| Parsed::Moment(time, clock));
            }
            Some(Pattern::Whole(pattern)) => BrokenDownTime::parse(pattern, text).ok(),
            Some(Pattern::Start(pattern)) => {
                BrokenDownTime::parse_prefix(pattern, text).ok().map(|parsed| parsed.0)
            }
        };
        match parsed.map(|parsed| moment(&parsed, text)) {
            Some(Some((seconds, clock))) => Parsed::Moment(seconds, clock),
            Some(None) => Parsed::Impossible,
            None => Parsed::Unlike,
        }
    }
}

/// To the millisecond, as a spreadsheet keeps it.
fn serial(text: &str) -> Option<(f64, Clock)> {
    let days = text.replace(',', ".").parse::<f64>().ok()? - SERIAL_1970;
    let seconds = Some((days * DAY * 1e3).round() / 1e3).filter(|seconds| seconds.is_finite())?;
    Some((seconds, Clock::in_zone(None)?.suited_to(&[seconds])))
}

fn moment(parsed: &BrokenDownTime, text: &str) -> Option<(f64, Clock)> {
    if let Some(instant) = parsed.timestamp() {
        return Some((instant.as_duration().as_secs_f64(), Clock::in_zone(Some("Z"))?));
    }
    // `%Y` would take `24` for the year 24.
    let year = parsed.year().or(parsed.iso_week_year());
    let year = year.filter(|year| *year >= 1000 || text.contains(&format!("{year:04}")))?;
    let time = match parsed.hour() {
        Some(_) => Some(parsed.to_time().ok()?.duration_since(Time::midnight()).as_secs_f64()),
        None => None,
    };
    let time = time.map(|seconds| TimeOfDay { seconds, offset: parsed.offset() });
    Clock::moment(date(parsed, year)?, time)
}

/// The day, or the first of the week, month or year.
fn date(parsed: &BrokenDownTime, year: i16) -> Option<Date> {
    let counted = |week: i8, first: Weekday| {
        let first_week = Date::new(year, 1, 1).ok()?.nth_weekday_of_month(1, first).ok()?;
        let days =
            7 * (i32::from(week) - 1) + i32::from(parsed.weekday().unwrap_or(first).since(first));
        let date = first_week.checked_add(Span::new().days(days)).ok()?;
        (date.year() <= year).then_some(date)
    };
    match (parsed.iso_week(), parsed.monday_based_week(), parsed.sunday_based_week()) {
        _ if parsed.day().is_some() || parsed.day_of_year().is_some() => parsed.to_date().ok(),
        (Some(week), ..) => {
            let day = parsed.weekday().unwrap_or(Weekday::Monday);
            ISOWeekDate::new(year, week, day).ok().map(ISOWeekDate::date)
        }
        (_, Some(week), _) => counted(week, Weekday::Monday),
        (.., Some(week)) => counted(week, Weekday::Sunday),
        _ => Date::new(year, parsed.month().unwrap_or(1), 1).ok(),
    }
}
