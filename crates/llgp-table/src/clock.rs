use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::temporal::Pieces;
use jiff::tz::{Offset, TimeZone};
use jiff::{Span, Timestamp};

pub(crate) const DAY: f64 = 86_400.0;
#[cfg(any(feature = "parquet", feature = "xlsx"))]
pub(crate) const NANOSECONDS_A_DAY: i128 = 86_400_000_000_000;

/// How times are written: in which zone, if any, and in which ISO 8601 style.
///
/// Times are seconds since the start of 1970. Those without a zone are counted as if in UTC.
///
/// ```
/// let (seconds, clock) = llgp_table::Clock::parse("1970-01-01T01:00:30+01:00").unwrap();
/// assert_eq!(seconds, 30.0);
/// assert_eq!(clock.format(90.5).unwrap(), "1970-01-01T01:01:30.5+01:00");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clock {
    offset: Option<Offset>,
    face: Face,
}

/// What a clock shows of a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Face {
    Date,
    /// A date, this mark, and the time of day.
    DateAndTime(char),
    /// The hours, minutes and seconds since the start.
    Elapsed,
    /// The same, but starting again at each midnight.
    Daily,
}

impl Clock {
    /// For times that have no date, which are counted as if from the start of 1970.
    pub(crate) const ELAPSED: Self = Self { offset: None, face: Face::Elapsed };
    pub(crate) const DAILY: Self = Self { offset: None, face: Face::Daily };

    /// The clock of a zone as [`zone`](Self::zone) writes it, or of none.
    pub fn in_zone(zone: Option<&str>) -> Option<Self> {
        Self::parse(&format!("2000-01-01T00:00{}", zone.unwrap_or(""))).map(|(_, clock)| clock)
    }

    /// The seconds of an ISO 8601 date or time, and the clock that it is written in.
    pub fn parse(text: &str) -> Option<(f64, Self)> {
        // Without its hyphens a date is a number.
        let pieces = Pieces::parse(text).ok().filter(|_| text.contains(['-', 'T']))?;
        // To ISO 8601, `00-15` is midnight in a zone fifteen hours behind.
        if text.len() == "2024-03-04 00-15".len() && text.as_bytes()[13] == b'-' {
            return None;
        }
        let separator = pieces.time().map(|_| if text.contains(' ') { ' ' } else { 'T' });
        let face = separator.map_or(Face::Date, Face::DateAndTime);
        let clock = Self { offset: pieces.to_numeric_offset(), face };
        Some((
            clock.seconds(pieces.date().to_datetime(pieces.time().unwrap_or(Time::midnight())))?,
            clock,
        ))
    }

    /// The seconds of a date with any time of day, and a clock to write them in.
    pub(crate) fn moment(date: Date, time: Option<TimeOfDay>) -> Option<(f64, Self)> {
        let face = time.map_or(Face::Date, |_| Face::DateAndTime('T'));
        let clock = Self { offset: time.and_then(|time| time.offset), face };
        Some((clock.seconds(date.into())? + time.map_or(0.0, |time| time.seconds), clock))
    }

    /// The date at a time, and the time of day.
    pub(crate) fn split(&self, seconds: f64) -> Option<(Date, TimeOfDay)> {
        let reading = self.reading(seconds)?;
        Some((
            reading.date(),
            TimeOfDay {
                seconds: reading.time().duration_since(Time::midnight()).as_secs_f64(),
                offset: self.offset,
            },
        ))
    }

    pub(crate) fn has_zone(&self) -> bool {
        self.offset.is_some()
    }

    /// `Z`, or an offset such as `+01:00`.
    pub fn zone(&self) -> Option<String> {
        self.offset.map(zone)
    }

    /// The seconds by which it is ahead of UTC.
    pub fn offset(&self) -> f64 {
        self.offset.map_or(0.0, |offset| offset.seconds().into())
    }

    /// This clock, writing dates alone if it has no zone and all these times are midnights.
    pub fn suited_to(self, times: &[f64]) -> Self {
        let dates_alone = self.offset.is_none() && times.iter().all(|time| time % DAY == 0.0);
        let face = match self.face {
            Face::DateAndTime(_) if dates_alone => Face::Date,
            Face::Date if !dates_alone => Face::DateAndTime('T'),
            face => face,
        };
        Self { face, ..self }
    }

    /// A time as text, to the microsecond. `None` beyond the years ±9999.
    pub fn format(&self, seconds: f64) -> Option<String> {
        let (reading, zone) = (self.reading(seconds)?, self.zone().unwrap_or_default());
        let (date, time) = (reading.date(), reading.time());
        Some(match self.face {
            Face::Date if time == Time::midnight() => date.to_string(),
            Face::DateAndTime(separator) => format!("{date}{separator}{time}{zone}"),
            Face::Daily => time.to_string(),
            Face::Elapsed if seconds >= 0.0 => {
                let hours = (seconds * 1e6).round() as u64 / 3_600_000_000;
                format!("{hours}{}", &time.to_string()[2..])
            }
            Face::Date | Face::Elapsed => format!("{date}T{time}{zone}"),
        })
    }

    /// The time some calendar months later. The last day of a month stays the last day.
    pub fn add_months(&self, seconds: f64, months: i64) -> Option<f64> {
        let start = self.reading(seconds)?;
        let later = start.checked_add(Span::new().try_months(months).ok()?).ok()?;
        self.seconds(if start == start.last_of_month() { later.last_of_month() } else { later })
    }

    /// This clock as it is set in `zone` at a time.
    pub(crate) fn in_season(self, zone: &TimeZone, seconds: f64) -> Option<Self> {
        let offset = zone.to_offset(Timestamp::from_second(seconds.floor() as i64).ok()?);
        (offset.seconds() % 60 == 0).then_some(Self { offset: Some(offset), ..self })
    }

    /// When the clocks of `zone` read what this one does at a time.
    pub(crate) fn same_reading(&self, zone: &TimeZone, seconds: f64) -> Option<f64> {
        Some(zone.to_timestamp(self.reading(seconds)?).ok()?.as_duration().as_secs_f64())
    }

    fn reading(&self, seconds: f64) -> Option<DateTime> {
        let instant = Timestamp::from_microsecond((seconds * 1e6).round() as i64).ok()?;
        Some(self.offset.unwrap_or(Offset::UTC).to_datetime(instant))
    }

    fn seconds(&self, reading: DateTime) -> Option<f64> {
        let instant = self.offset.unwrap_or(Offset::UTC).to_timestamp(reading).ok()?;
        Some(instant.as_duration().as_secs_f64())
    }
}

/// A reading of a clock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TimeOfDay {
    /// Since midnight. A day may end at 24:00.
    pub seconds: f64,
    pub offset: Option<Offset>,
}

impl TimeOfDay {
    /// As ISO 8601 has it, with the seconds only if there are any.
    pub fn format(self) -> String {
        let microseconds = (self.seconds * 1e6).round() as u64;
        let (minutes, rest) = (microseconds / 60_000_000, microseconds % 60_000_000);
        let seconds = format!(":{:02}.{:06}", rest / 1_000_000, rest % 1_000_000);
        let seconds =
            if rest == 0 { "" } else { seconds.trim_end_matches('0').trim_end_matches('.') };
        format!(
            "{:02}:{:02}{seconds}{}",
            minutes / 60,
            minutes % 60,
            self.offset.map(zone).unwrap_or_default()
        )
    }
}

pub(crate) fn zone(offset: Offset) -> String {
    match offset.seconds() / 60 {
        0 => "Z".into(),
        minutes => format!(
            "{}{:02}:{:02}",
            if minutes < 0 { '-' } else { '+' },
            minutes.abs() / 60,
            minutes.abs() % 60
        ),
    }
}
