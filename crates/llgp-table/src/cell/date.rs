use jiff::civil::{Date, ISOWeekDate, Weekday};

use super::digits::digits;
use crate::Clock;
use crate::clock::TimeOfDay;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Which of three numbers comes first in a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    Day,
    Month,
    Year,
}

impl Order {
    pub const ALL: [Self; 3] = [Self::Day, Self::Month, Self::Year];

    pub fn name(self) -> &'static str {
        ["day-first", "month-first", "year-first"][self as usize]
    }
}

/// A date, and any time of day, before it is known in what order its numbers are.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Written {
    fields: [Field; 3],
    /// What follows the first field.
    pub mark: char,
    time: Option<TimeOfDay>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Field {
    /// One or two digits.
    Short(i8),
    Year(i16),
    /// A month by its name.
    Month(i8),
    Quarter(i8),
    /// A week of ISO 8601.
    Week(i8),
    Absent,
}

impl Written {
    pub fn parse(text: &str) -> Option<Self> {
        let (mut fields, mut count, mut mark, mut rest) = ([Field::Absent; 3], 0, ' ', text);
        while count < 3 && !rest.is_empty() {
            let (field, after) = field(rest)?;
            if let Some(field) = field {
                mark = if count == 0 { after.chars().next().unwrap_or(' ') } else { mark };
                (fields[count], count) = (field, count + 1);
            }
            rest = after.trim_start_matches([' ', '-', '/', '.', ',', '_']);
        }
        // Three bare numbers are three cells.
        let is_named =
            |field| matches!(field, Field::Month(_) | Field::Quarter(_) | Field::Week(_));
        if mark == ' ' && !fields.into_iter().any(is_named) {
            return None;
        }
        let rest =
            rest.strip_prefix(['T', '@']).or(rest.strip_prefix("at ")).unwrap_or(rest).trim_start();
        let time = if rest.is_empty() { None } else { Some(TimeOfDay::parse(rest)?) };
        Some(Self { fields, mark, time })
    }

    pub fn has_time(&self) -> bool {
        self.time.is_some()
    }

    /// Whether it says no more than which day it is, as a midnight without a zone does not.
    pub fn is_day(&self) -> bool {
        self.time.is_none_or(|time| time.seconds == 0.0 && time.offset.is_none())
    }

    /// Whether it is three numbers of which the first is no year for sure.
    pub fn needs_order(&self) -> bool {
        matches!(self.fields, [Field::Short(_), Field::Short(_), _])
    }

    /// Its seconds and its clock, if it is a date in this order or in any.
    pub fn moment(&self, order: Order) -> Option<(f64, Clock)> {
        use Field::{Absent, Month, Quarter, Short, Week, Year};
        let (year, month, day) = match (self.fields, order) {
            ([year @ Year(_), Short(month) | Month(month), Short(day)], _) => (year, month, day),
            ([Short(day), Month(month), year], _)
            | ([Month(month), Short(day), year @ (Year(_) | Short(_))], _) => (year, month, day),
            ([Short(day), Short(month), year], Order::Day)
            | ([Short(month), Short(day), year], Order::Month) => (year, month, day),
            ([year @ Short(_), Short(month), Short(day)], Order::Year) => (year, month, day),
            (
                [year @ Year(_), Month(month), Absent] | [Month(month), year @ Year(_), Absent],
                _,
            ) => (year, month, 1),
            // With a point between them, two fields are a number.
            (
                [year @ Year(_), Short(month), Absent] | [Short(month), year @ Year(_), Absent],
                _,
            ) if "-/M".contains(self.mark) => (year, month, 1),
            ([Month(month), year @ Short(_), Absent], _) if self.mark == '-' => (year, month, 1),
            (
                [year @ Year(_), Quarter(quarter), Absent]
                | [Quarter(quarter), year @ Year(_), Absent],
                _,
            ) => (year, 3 * quarter - 2, 1),
            ([Year(year), Week(week), day @ (Short(_) | Absent)], _) => {
                let day =
                    Weekday::from_monday_one_offset(if let Short(day) = day { day } else { 1 });
                return Clock::moment(
                    ISOWeekDate::new(year, week, day.ok()?).ok()?.date(),
                    self.time,
                );
            }
            _ => return None,
        };
        let year = match year {
            Year(year) => year,
            Short(year) => full_year(year.into()),
            _ => return None,
        };
        Clock::moment(Date::new(year, month, day).ok()?, self.time)
    }
}

/// The year that two digits stand for, as POSIX has it.
pub(crate) fn full_year(short: i16) -> i16 {
    short + if short < 69 { 2000 } else { 1900 }
}

/// The field that a text begins with, unless that is a weekday, and the rest.
fn field(text: &str) -> Option<(Option<Field>, &str)> {
    let (word, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_alphabetic).count());
    let (number, after) = digits(rest);
    Some(match (word, number.len()) {
        ("", 4) => (Some(Field::Year(number.parse().ok()?)), after),
        ("" | "M", 1 | 2) => {
            let after = ["st", "nd", "rd", "th"]
                .iter()
                .find_map(|ending| after.strip_prefix(ending))
                .unwrap_or(after);
            (Some(Field::Short(number.parse().ok()?)), after)
        }
        ("Q" | "q", 1) => (
            Some(Field::Quarter(number.parse().ok().filter(|quarter| (1..=4).contains(quarter))?)),
            after,
        ),
        ("W", 2) => (Some(Field::Week(number.parse().ok()?)), after),
        _ if place(&WEEKDAYS, word).is_some() => (None, rest),
        _ => (Some(Field::Month(month(word)?)), rest),
    })
}

/// The number of the month whose English name begins so.
pub(crate) fn month(word: &str) -> Option<i8> {
    place(&MONTHS, word).map(|at| at as i8 + 1)
}

fn place(names: &[&str], word: &str) -> Option<usize> {
    names.iter().position(|name| {
        word.len() >= 3
            && name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
    })
}
