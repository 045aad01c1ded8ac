use jiff::tz::TimeZone;

use crate::calendar::{Basis, Calendar};
use crate::cell::{Style, starts_with_digit};
use crate::clock::DAY;
use crate::table::ONLY_OUTPUTS;
use crate::{Clock, Error, Kind, Table, format_number};

/// Where each row was measured, along one axis.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coordinates {
    /// The name of its first column.
    pub name: String,
    /// Its column; or those of a date and a time of day; or of a year, a month, and so on.
    pub columns: Vec<usize>,
    /// Its value in each row. Times are seconds since the start of 1970.
    pub values: Vec<f64>,
    /// How its times are written, if it holds times.
    pub clock: Option<Clock>,
    /// How its columns hold it, if there are several.
    pub(crate) calendar: Option<Calendar>,
    /// Each row whose zone is not that of the row before, with its clock.
    pub(crate) zones: Vec<(usize, Clock)>,
    /// The zone that its file names, if all its rows are at one time of day there.
    pub(crate) daily_zone: Option<TimeZone>,
}

impl Coordinates {
    /// A value as one cell.
    pub fn format(&self, value: f64) -> String {
        format(value, self.clock)
    }

    /// A value as a cell for each of its columns.
    pub fn cells(&self, value: f64) -> Vec<String> {
        self.cells_like(value, 0)
    }

    /// The same, in the zone of a row.
    pub fn cells_like(&self, value: f64, row: usize) -> Vec<String> {
        let in_zone = |zone| self.clock_of(row)?.in_season(zone, value);
        let clock = self.daily_zone.as_ref().and_then(in_zone).or(self.clock_of(row));
        let parts = self.calendar.as_ref().and_then(|calendar| calendar.cells(value, clock));
        parts.unwrap_or_else(|| vec![format(value, clock); self.columns.len()])
    }

    /// A time that is whole days from a row, moved by any change of the clocks between them. Only a
    /// file that names its zone tells of a change within a gap.
    #[doc(hidden)]
    pub fn days_from(&self, row: usize, value: f64) -> f64 {
        let moved = |zone| self.clock_of(row)?.same_reading(zone, value);
        self.daily_zone.as_ref().and_then(moved).unwrap_or(value)
    }

    fn is_daily(&self) -> bool {
        let offset = |row| self.clock_of(row).map_or(0.0, |clock| clock.offset());
        let time_of_day = |row: usize| (self.values[row] + offset(row)).rem_euclid(DAY);
        (1..self.values.len()).all(|row| time_of_day(row) == time_of_day(0))
    }

    /// How the time of a row is written. Its zone may change with the seasons.
    pub fn clock_of(&self, row: usize) -> Option<Clock> {
        let changes = &self.zones[..self.zones.partition_point(|change| change.0 <= row)];
        changes.last().map(|change| change.1).or(self.clock)
    }

    /// Counts the days of times that have no date, where the rows of a group run through midnight.
    /// Returns the first row that is on another day.
    pub(crate) fn count_days<'a>(
        &mut self,
        groups: impl Iterator<Item = &'a [usize]>,
    ) -> Option<usize> {
        let (times, mut first) = (&mut self.values, None);
        if self.clock != Some(Clock::ELAPSED) || times.iter().any(|&time| time > DAY) {
            return None;
        }
        for rows in groups {
            let steps: Vec<f64> =
                rows.windows(2).map(|pair| times[pair[1]] - times[pair[0]]).collect();
            // A clock that is set back an hour or so has not turned.
            let turns =
                |direction: f64| steps.iter().map(move |step| direction * step < -2.0 * 3600.0);
            let against =
                |direction: f64| steps.iter().filter(|&&step| direction * step < 0.0).count();
            let is_back = |step: &&f64| step.rem_euclid(DAY) > DAY / 2.0;
            let direction =
                if 2 * steps.iter().filter(is_back).count() > steps.len() { -1.0 } else { 1.0 };
            if 3 * against(direction) > steps.len() + 1 {
                continue;
            }
            let last = turns(direction).filter(|&turns| turns).count() as f64;
            let mut day = if direction < 0.0 { last } else { 0.0 };
            for (turns, &row) in [false].into_iter().chain(turns(direction)).zip(rows) {
                day += direction * f64::from(turns);
                first = first.or(turns.then_some(row));
                times[row] += day * DAY;
            }
        }
        self.clock = first.map(|_| Clock::DAILY).or(self.clock);
        first
    }
}

fn format(value: f64, clock: Option<Clock>) -> String {
    clock.and_then(|clock| clock.format(value)).unwrap_or_else(|| format_number(value))
}

impl Table {
    /// A column of numbers or of times, with no gaps. A column of dates or years takes in those that
    /// hold the finer parts of its time.
    pub fn coordinates(&self, column: usize) -> Result<Coordinates, Error> {
        self.coordinates_in(
            column,
            self.calendar(column)
                .and_then(|of| of.down_to(|_, field| field.basis != Basis::Possible)),
        )
    }

    /// The time that starts with this column; or that of the date whose time of day it is.
    pub(crate) fn calendar(&self, column: usize) -> Option<&Calendar> {
        let is_time_of_day = self.kind(column) == Kind::TimeOfDay;
        let has = |calendar: &&Calendar| {
            calendar
                .columns()
                .position(|own| own == column)
                .is_some_and(|at| at == 0 || is_time_of_day)
        };
        self.calendars.iter().find(has)
    }

    pub(crate) fn coordinates_in(
        &self,
        column: usize,
        calendar: Option<Calendar>,
    ) -> Result<Coordinates, Error> {
        let columns: Vec<_> = calendar.as_ref().map_or(vec![column], |of| of.columns().collect());
        for &column in &columns {
            self.check(column).map_err(as_input)?;
        }
        let cell = |row| self.cell(row, column);
        let moment = |row| match (&calendar, self.kind(column)) {
            (Some(calendar), _) => calendar.moment(&self.columns, row),
            (None, Kind::Number) => {
                self.number(row, column).map(|x| (x, None)).map_err(|_| (column, NUMBER))
            }
            (None, Kind::Time) => Clock::parse(cell(row))
                .map(|(time, clock)| (time, Some(clock)))
                .ok_or((column, "a date")),
            (None, Kind::Elapsed) => (Style::Clock.read(cell(row)))
                .map(|time| (time.seconds, Some(Clock::ELAPSED)))
                .ok_or((column, "a time")),
            (None, _) if starts_with_digit(cell(row)) => self
                .number(row, column)
                .map(|x| (x, None))
                .map_err(|_| (column, "a number or a date")),
            (None, _) => Err((column, "a number or a date")),
        };

        let name = self.name(columns[0]).into();
        let mut read = Coordinates {
            name,
            columns,
            values: Vec::new(),
            clock: None,
            calendar: None,
            zones: Vec::new(),
            daily_zone: None,
        };
        for row in 0..self.rows() {
            let (value, clock) = moment(row).map_err(|(at, expected)| {
                self.bad_cell(row, at, if self.is_limit(row, at) { ONLY_OUTPUTS } else { expected })
            })?;
            read.values.push(value);
            read.clock = read.clock.or(clock);
            let Some((before, now)) = read.clock_of(row).zip(clock) else { continue };
            match (before.has_zone(), now.has_zone()) {
                (true, false) => {
                    return Err(self.bad_cell(row, column, "a time with a zone, like the first"));
                }
                (false, true) => {
                    return Err(self.bad_cell(
                        row,
                        column,
                        "a time without a zone, like the first",
                    ));
                }
                _ => read.zones.extend((before.offset() != now.offset()).then_some((row, now))),
            }
        }
        self.check_resolution(&read)?;
        let daily_zone = self.columns[column].zone().filter(|_| read.is_daily());
        Ok(Coordinates { calendar, daily_zone, ..read })
    }

    /// Seconds since 1970 hold a time to a microsecond, so finer ones would pass for repeats.
    fn check_resolution(
        &self,
        Coordinates { columns, values, clock, .. }: &Coordinates,
    ) -> Result<(), Error> {
        let column = columns[columns.len() - 1];
        let is_merged = |&row: &usize| {
            let (before, now) = (self.cell(row - 1, column), self.cell(row, column));
            (values[row] - values[row - 1]).abs() < 0.7e-6
                && before != now
                && crate::cell::last_digit(before).min(crate::cell::last_digit(now)) < 0.5e-6
        };
        let merged: Vec<_> =
            (1..values.len()).filter(|_| clock.is_some()).filter(is_merged).collect();
        match 10 * merged.len() > values.len() {
            true => Err(self.bad_cell(merged[0], column, RESOLVED)),
            false => Ok(()),
        }
    }
}

const NUMBER: &str = "a finite number as the input";
const RESOLVED: &str = "times at least a microsecond apart, which is their resolution (finer ones must be plain numbers)";

/// A gap is no remedy for a bad cell of an input, so its error says that it is one.
fn as_input(error: Error) -> Error {
    match error {
        Error::Cell { place, text, expected: "a finite number" } => {
            Error::Cell { place, text, expected: NUMBER }
        }
        error => error,
    }
}
