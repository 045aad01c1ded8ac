//! Dates whose digits run together, so that they look like numbers.

use super::digits::digits;
use super::{Decimal, Number, unflagged};

/// What the digits stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Packing {
    /// `20240131`, with any hour, minute and second.
    Day,
    /// `202401`.
    Month,
    /// `2024031`: the year and its day.
    Ordinal,
    /// `240131` or `310124`.
    Short,
}

impl Packing {
    pub const ALL: [Self; 4] = [Self::Day, Self::Month, Self::Ordinal, Self::Short];

    /// The date with marks between its parts, if it is one.
    pub fn spread(self, cell: &str) -> Option<String> {
        // A program that took it for a number may have written `20,240,131` or `20240131.0`.
        let number = |text| {
            [Decimal::Point, Decimal::Comma].into_iter().find_map(|mark| Number::parse(text, mark))
        };
        let number = number(cell).or_else(|| number(unflagged(cell)?));
        let cell = number.as_ref().map_or(cell, |number| number.plain.trim_end_matches(".0"));
        let (number, rest) = digits(cell);
        let is_year = || ("1700".."2200").contains(&&number[..4]);
        let text = match (self, number.len()) {
            (Self::Day, 8..) if is_year() && !rest.starts_with(['.', ',']) => {
                let time = cell[8..].trim_start_matches(['T', ' ', ':', '_', '-']);
                let minutes = if time.trim_end_matches('Z').len() == 2 { ":00" } else { "" };
                let (hour, zone) = time.split_at_checked(2).unwrap_or((time, ""));
                format!("{}-{}-{} {hour}{minutes}{zone}", &cell[..4], &cell[4..6], &cell[6..8])
            }
            _ if !rest.is_empty() => return None,
            (Self::Month, 6) if is_year() => format!("{}-{}", &cell[..4], &cell[4..]),
            (Self::Ordinal, 7) if is_year() => {
                jiff::civil::Date::strptime("%Y-%j", format!("{}-{}", &cell[..4], &cell[4..]))
                    .ok()?
                    .to_string()
            }
            (Self::Short, 6) => format!("{}-{}-{}", &cell[..2], &cell[2..4], &cell[4..]),
            _ => return None,
        };
        super::is_date(&text).then_some(text)
    }
}
