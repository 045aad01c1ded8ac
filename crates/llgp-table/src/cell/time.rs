use jiff::tz::Offset;

use crate::clock::TimeOfDay;

/// Names of zones, with their hours ahead of UTC. Where a name has several meanings, these are
/// the European and North American ones.
const ZONES: [(&str, i8); 20] = [
    ("Z", 0),
    ("UT", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("WET", 0),
    ("WEST", 1),
    ("BST", 1),
    ("CET", 1),
    ("CEST", 2),
    ("EET", 2),
    ("EEST", 3),
    ("JST", 9),
    ("EST", -5),
    ("EDT", -4),
    ("CST", -6),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
];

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

/// How times of day are written.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Style {
    Clock,
    /// A number of hours, or of days: this many seconds each.
    Count(f64),
    /// The digits of hours and minutes, and perhaps seconds, without their leading zeros.
    Packed(usize),
}

impl Style {
    pub fn read(self, cell: &str) -> Option<TimeOfDay> {
        match self {
            Self::Clock => TimeOfDay::parse(&if cell.contains(':') {
                cell.into()
            } else {
                cell.replace(',', ".")
            }),
            Self::Packed(width) => {
                TimeOfDay::parse(&format!("{cell:0>width$}")).filter(|_| cell.len() <= width)
            }
            Self::Count(unit) => {
                let seconds = (cell.replace(',', ".").parse::<f64>().ok()? * unit).round();
                (0.0..=86_400.0).contains(&seconds).then_some(TimeOfDay { seconds, offset: None })
            }
        }
    }
}

/// The digits that a text begins with, and the rest.
pub(super) fn digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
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

/// `CET`, `+01`, `+0100`, `+01:00` or `UTC+1`.
fn offset(zone: &str) -> Option<Offset> {
    let (name, signed) = zone.split_at(zone.find(['+', '-']).unwrap_or(zone.len()));
    let named =
        ZONES.iter().find(|zone| zone.0.eq_ignore_ascii_case(name.trim())).map(|zone| zone.1);
    let Some(sign) = signed.chars().next() else { return Offset::from_hours(named?).ok() };
    let (hours, minutes) = match digits(&signed[1..]) {
        (both, "") if both.len() == 4 => both.split_at(2),
        (hours, "") => (hours, "0"),
        (hours, rest) => (hours, rest.strip_prefix(':')?),
    };
    let (hours, minutes): (u8, u8) = (hours.parse().ok()?, minutes.parse().ok()?);
    let seconds =
        (3600 * i32::from(hours) + 60 * i32::from(minutes)) * if sign == '-' { -1 } else { 1 };
    Offset::from_seconds(seconds)
        .ok()
        .filter(|_| hours <= 18 && minutes < 60 && (name.is_empty() || named == Some(0)))
}
