use super::digits::{digits, last_digit};
use super::zone::offset;
use crate::clock::{DAY, TimeOfDay};

impl TimeOfDay {
    /// Hours and minutes, and any seconds, parted by `:`, `.`, `-` or `h`, or run together in four
    /// or six digits; then any `AM` or `PM`, and any zone.
    pub fn parse(text: &str) -> Option<Self> {
        let (first, rest) = digits(text);
        let mark = rest.chars().next().filter(|mark| {
            ":.-hH".contains(*mark) && first.len() <= 2 && digits(&rest[1..]).0.len() == 2
        });
        let (hour, minute, second, rest) = match (first.len(), mark) {
            (1 | 2, Some(mark)) => {
                let (minute, rest) = digits(&rest[1..]);
                let (second, after) = rest
                    .strip_prefix(mark)
                    .map(digits)
                    .filter(|(second, _)| second.len() == 2)
                    .unwrap_or(("", rest));
                (first, minute, second, after)
            }
            (4 | 6, _) => (&first[..2], &first[2..4], &first[4..], rest),
            (1 | 2, None) if meridian(rest).0.is_some() => (first, "0", "", rest),
            _ => return None,
        };
        let (fraction, rest) =
            rest.strip_prefix(['.', ',']).filter(|_| !second.is_empty()).map_or(("", rest), digits);
        let (is_afternoon, zone) = meridian(rest);
        let (hour, minute, second): (u32, u32, f64) = (
            hour.parse().ok()?,
            minute.parse().ok()?,
            format!("0{second}.{fraction}0").parse().ok()?,
        );
        let hour = match is_afternoon {
            Some(is_afternoon) => {
                (hour <= 12).then_some(hour % 12 + 12 * u32::from(is_afternoon))?
            }
            None => hour,
        };
        let (seconds, offset) = (
            f64::from(3600 * hour + 60 * minute) + second,
            if zone.is_empty() { None } else { Some(offset(zone)?) },
        );
        (minute < 60 && second < 61.0 && seconds <= 86_400.0).then_some(Self { seconds, offset })
    }
}

/// The seconds of a time since some start: `38:30`, `38:30:00.5`, `07:12.5` in minutes and seconds, or
/// `1 day 14:30:00`.
pub(crate) fn elapsed(text: &str) -> Option<f64> {
    let (days, clock) = match text.split_once(" day") {
        Some((days, rest)) => (days, rest.trim_start_matches(['s', ',', ' '])),
        None => ("0", text),
    };
    let (first, rest) = digits(clock);
    let (second, rest) = digits(rest.strip_prefix(':')?);
    let (third, rest) = rest
        .strip_prefix(':')
        .map(digits)
        .map_or((None, rest), |(third, rest)| (Some(third), rest));
    let (fraction, rest) = rest.strip_prefix(['.', ',']).map_or(("", rest), digits);
    let sixtieths = |part: &str| part.parse::<u8>().ok().filter(|&n| part.len() == 2 && n < 60);
    let two = 60.0 * f64::from(first.parse::<u32>().ok()?) + f64::from(sixtieths(second)?);
    let whole = match third {
        Some(third) => 60.0 * two + f64::from(sixtieths(third)?),
        None if fraction.is_empty() => 60.0 * two,
        None => two,
    };
    let fraction: f64 = format!("0.{fraction}0").parse().ok()?;
    rest.is_empty().then_some(DAY * f64::from(days.parse::<u16>().ok()?) + whole + fraction)
}

/// How times of day are written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Style {
    /// As a clock shows them, or past 24:00 as a timetable does.
    Clock,
    /// The same, running on past 24:00 while the dates beside them turn too.
    Running,
    /// A number of hours, or of days: this many seconds each.
    Count(f64),
    /// The digits of hours and minutes, and perhaps seconds, without their leading zeros.
    Packed(usize),
}

impl Style {
    pub const HOURS: Self = Self::Count(3600.0);

    /// The style of some cells. Numbers are times only if they are `named` so.
    pub fn of(cells: &[&str], is_named: bool) -> Option<Self> {
        let most = |holds: &dyn Fn(&str) -> bool| {
            10 * cells.iter().filter(|cell| holds(cell)).count() >= 9 * cells.len()
        };
        let is_whole = most(&|cell| cell.bytes().all(|byte| byte.is_ascii_digit()));
        let in_halves = cells.iter().all(|cell| cell.ends_with("00") || cell.ends_with("50"));
        let styles: &[Self] = match (is_named, is_whole) {
            _ if 2 * cells.iter().filter(|cell| super::is_clock(cell)).count() > cells.len() => {
                return Some(Self::Clock);
            }
            (false, _) => &[],
            (true, true) if cells.iter().all(|cell| cell.len() <= 2) => &[Self::HOURS],
            (true, true) => &[Self::Packed(4), Self::Packed(6)],
            (true, false) if in_halves && cells.iter().any(|cell| cell.ends_with("50")) => {
                &[Self::HOURS]
            }
            (true, false) => &[Self::Clock, Self::Count(DAY), Self::HOURS],
        };
        styles.iter().copied().find(|style| most(&|cell| style.read(cell).is_some()))
    }

    pub fn read(self, cell: &str) -> Option<TimeOfDay> {
        let zoneless = |seconds| TimeOfDay { seconds, offset: None };
        match self {
            Self::Running => elapsed(cell).map(|seconds| zoneless(seconds % DAY)),
            Self::Clock if cell.contains(':') => {
                TimeOfDay::parse(cell).or_else(|| elapsed(cell).map(zoneless))
            }
            Self::Clock => TimeOfDay::parse(&cell.replace(',', ".")),
            Self::Packed(width) => {
                TimeOfDay::parse(&format!("{cell:0>width$}")).filter(|_| cell.len() <= width)
            }
            Self::Count(unit) => {
                counted(cell, unit).filter(|seconds| (0.0..=DAY).contains(seconds)).map(zoneless)
            }
        }
    }

    /// A time in this style, or as a clock shows it if this cannot hold it.
    pub fn write(self, time: TimeOfDay) -> String {
        let seconds = time.seconds.round() as u32;
        let minutes = 100 * (seconds / 3600) + seconds / 60 % 60;
        match self {
            Self::Count(unit) => crate::format_number(time.seconds / unit),
            Self::Packed(4) if time.seconds % 60.0 == 0.0 => minutes.to_string(),
            Self::Packed(6) if time.seconds.fract() == 0.0 => {
                (100 * minutes + seconds % 60).to_string()
            }
            _ => time.format(),
        }
    }
}

/// The whole seconds in a number of hours or days. One that was rounded from a whole minute, as
/// 0.167 hours was, gives that minute.
pub(crate) fn counted(cell: &str, unit: f64) -> Option<f64> {
    let seconds = cell.replace(',', ".").parse::<f64>().ok()? * unit;
    let (minute, rounding) = (60.0 * (seconds / 60.0).round(), 0.5 * unit * last_digit(cell));
    let is_minute = rounding < 5.0 && (seconds - minute).abs() <= rounding;
    Some(if is_minute { minute } else { seconds.round() }).filter(|seconds| seconds.is_finite())
}

/// Whether it begins with `PM` or with `AM`, and the rest.
fn meridian(text: &str) -> (Option<bool>, &str) {
    let text = text.trim_start();
    let begins = |(word, is_afternoon): (&str, bool)| {
        let (start, rest) = text.split_at_checked(word.len())?;
        start.eq_ignore_ascii_case(word).then(|| (Some(is_afternoon), rest.trim_start()))
    };
    [("am", false), ("pm", true), ("a.m.", false), ("p.m.", true)]
        .into_iter()
        .find_map(begins)
        .unwrap_or((None, text))
}
