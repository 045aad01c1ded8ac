use std::str::FromStr;

use jiff::civil::Date;

use super::time::digits;
use crate::clock::{DAY, TimeOfDay};
use crate::{Clock, Error};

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

const SERIAL: &str = "serial";
/// The number that spreadsheets give to the first day of 1970.
const SERIAL_1970: f64 = 25_569.0;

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

/// How dates are written, as their owner says: `day-first`, `month-first` or `year-first`; a picture
/// such as `DD/MM/YYYY`; a pattern for `strptime`, such as `%d/%m/%Y`, `%Y-%j` or `%s`; or `serial`,
/// for a spreadsheet's numbers of days.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DateFormat {
    pub(crate) order: Order,
    pattern: Option<String>,
}

impl FromStr for DateFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let order =
            match text.to_lowercase().chars().find(|letter| "demyfs".contains(*letter)) {
                Some('d' | 'e') => Order::Day,
                Some('m') => Order::Month,
                Some('y' | 'f' | 's') => Order::Year,
                _ => return Err(Error::Format(
                    "expected day-first, month-first, year-first, or a pattern such as %d/%m/%Y"
                        .into(),
                )),
            };
        Ok(Self { order, pattern: (text.contains('%') || text == SERIAL).then(|| text.into()) })
    }
}

impl DateFormat {
    /// The moment that a cell names, if there is a pattern and the cell follows it.
    pub(crate) fn moment(&self, text: &str) -> Option<(f64, Clock)> {
        if self.pattern.as_ref()? == SERIAL {
            // Ten digits of a day hold the time to a second.
            let seconds =
                ((text.replace(',', ".").parse::<f64>().ok()? - SERIAL_1970) * DAY).round();
            return seconds
                .is_finite()
                .then_some((seconds, Clock::in_zone(None)?.suited_to(&[seconds])));
        }
        let parsed = jiff::fmt::strtime::parse(self.pattern.as_ref()?, text).ok()?;
        if let Some(instant) = parsed.timestamp() {
            return Some((instant.as_duration().as_secs_f64(), Clock::in_zone(Some("Z"))?));
        }
        let month = || {
            Date::new(parsed.year()?, parsed.month().unwrap_or(1), 1)
                .ok()
                .filter(|_| parsed.day().is_none())
        };
        let time = parsed.to_time().ok().filter(|_| parsed.hour().is_some());
        let time = time.map(|time| TimeOfDay {
            seconds: time.duration_since(jiff::civil::Time::midnight()).as_secs_f64(),
            offset: parsed.offset(),
        });
        Clock::moment(parsed.to_date().ok().or_else(month)?, time)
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
        if mark == ' '
            && !fields.iter().any(|field| matches!(field, Field::Month(_) | Field::Quarter(_)))
        {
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

    /// Whether it is three numbers of which the first is no year for sure.
    pub fn needs_order(&self) -> bool {
        matches!(self.fields, [Field::Short(_), Field::Short(_), _])
    }

    /// Its seconds and its clock, if it is a date in this order or in any.
    pub fn moment(&self, order: Order) -> Option<(f64, Clock)> {
        use Field::{Absent, Month, Quarter, Short, Year};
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
            _ => return None,
        };
        let year = match year {
            Year(year) => year,
            // As POSIX has it.
            Short(year) => i16::from(year) + if year < 69 { 2000 } else { 1900 },
            _ => return None,
        };
        Clock::moment(Date::new(year, month, day).ok()?, self.time)
    }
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
