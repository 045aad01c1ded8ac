use crate::Clock;
use crate::cell::{Style, full_year, month, starts_with_digit};

/// What one column gives of a time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Part {
    Date,
    Year,
    /// Its last two digits.
    ShortYear,
    Quarter,
    Month,
    /// A week of ISO 8601.
    Week,
    Day,
    DayOfYear,
    /// A count of days from some start, which makes the time a plain number.
    Days,
    Time(Style),
    Minute,
    Second,
}

impl Part {
    /// The parts that may make this one finer.
    pub(super) fn finer(self) -> &'static [Self] {
        match self {
            Self::Year | Self::ShortYear => {
                &[Self::Month, Self::Quarter, Self::DayOfYear, Self::Week]
            }
            Self::Month => &[Self::Day],
            Self::Date | Self::Day | Self::DayOfYear | Self::Days => &[Self::Time(Style::Clock)],
            Self::Time(style) if style == Style::HOURS => &[Self::Minute],
            Self::Time(Style::Packed(4)) | Self::Minute => &[Self::Second],
            _ => &[],
        }
    }

    pub fn is_within_day(self) -> bool {
        matches!(self, Self::Time(_) | Self::Minute | Self::Second)
    }

    pub(super) fn expected(self) -> &'static str {
        match self {
            Self::Date => "a date",
            Self::Year | Self::ShortYear => "a year",
            Self::Quarter => "a quarter",
            Self::Month => "a month",
            Self::Week => "a week",
            Self::Day => "a day of that month",
            Self::DayOfYear => "a day of that year",
            Self::Days => "a number of days",
            Self::Time(style) if style == Style::HOURS => "an hour",
            Self::Time(_) => "a time of day",
            Self::Minute => "a minute",
            Self::Second => "a second",
        }
    }

    /// The number in a cell, if this part can have it. For a date or a time of day, its seconds.
    pub(super) fn read(self, cell: &str) -> Option<f64> {
        let within = |low: f64, high: f64| cell.parse().ok().filter(|x| (low..=high).contains(x));
        let whole = |low: f64, high: f64| within(low, high).filter(|x: &f64| x.fract() == 0.0);
        match self {
            Self::Date => Clock::parse(cell).map(|date| date.0),
            Self::Year => whole(1.0, 9999.0),
            Self::ShortYear => whole(0.0, 99.0).map(|year| full_year(year as i16).into()),
            Self::Quarter => {
                Self::Month.read(cell.trim_start_matches(['Q', 'q'])).filter(|&x| x <= 4.0)
            }
            Self::Month => {
                match cell.strip_prefix('M').filter(|number| starts_with_digit(number)) {
                    Some(number) => self.read(number),
                    None => whole(1.0, 12.0).or(month(cell).map(f64::from)),
                }
            }
            Self::Week => whole(1.0, 53.0),
            Self::Day => whole(1.0, 31.0),
            Self::DayOfYear => within(1.0, 367.0),
            Self::Days => whole(0.0, 1e6),
            Self::Time(style) => style.read(cell).map(|time| time.seconds),
            Self::Minute => within(0.0, 59.0),
            Self::Second => within(0.0, 61.0),
        }
    }
}
