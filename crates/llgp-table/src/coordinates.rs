use jiff::civil::Date;

use crate::cell::month;
use crate::clock::TimeOfDay;
use crate::{Clock, Error, Kind, Table, format_number};

/// The names of the columns that make up a time between them, from the largest part down.
const CALENDAR: [&[&str]; 6] = [
    &["year", "yr", "yyyy"],
    &["month", "mon", "mo"],
    &["day", "dy", "dd"],
    &["hour", "hr", "hh"],
    &["minute", "min"],
    &["second", "sec"],
];

/// The names of a column that stands in for the month.
const QUARTER: &[&str] = &["quarter", "qtr"];

/// How the columns of an input hold it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    /// A number or a date, with any time of day.
    Whole,
    /// A year, a month, and so on.
    Calendar,
    /// A year and its quarter.
    Quarters,
}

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
    pub(crate) form: Form,
}

impl Coordinates {
    /// A value as one cell.
    pub fn format(&self, value: f64) -> String {
        self.clock.and_then(|clock| clock.format(value)).unwrap_or_else(|| format_number(value))
    }

    /// A value as a cell for each of its columns.
    pub fn cells(&self, value: f64) -> Vec<String> {
        let Some((date, time)) =
            self.clock.and_then(|clock| clock.split(value)).filter(|_| self.columns.len() > 1)
        else {
            return vec![self.format(value)];
        };
        let seconds = time.seconds;
        let parts = [
            date.year().into(),
            date.month().into(),
            date.day().into(),
            (seconds / 3600.0).floor(),
            (seconds / 60.0).floor() % 60.0,
            seconds % 60.0,
        ];
        match self.form {
            Form::Whole => vec![date.to_string(), time.format()],
            Form::Calendar => {
                parts[..self.columns.len()].iter().copied().map(format_number).collect()
            }
            Form::Quarters => [parts[0], (parts[1] / 3.0).ceil()].map(format_number).into(),
        }
    }
}

impl Table {
    /// A column of numbers or of times, with no gaps. A column of dates takes in that of the time of
    /// day, and one named `year` those named `month`, `day`, `hour`, `minute` and `second`, or else `quarter`.
    pub fn coordinates(&self, column: usize) -> Result<Coordinates, Error> {
        let (columns, rows) = (self.parts(column), 0..self.rows());
        columns.iter().try_for_each(|&column| self.check(column))?;
        let form = match (self.kind(columns[0]), columns.get(1)) {
            (Kind::Number, Some(&next)) if QUARTER.contains(&&*self.columns[next].word()) => {
                Form::Quarters
            }
            (Kind::Number, Some(_)) => Form::Calendar,
            _ => Form::Whole,
        };
        let (values, clock) = match (self.kind(columns[0]), form) {
            (Kind::Number, Form::Whole) => {
                (rows.map(|row| self.number(row, column)).collect::<Result<_, _>>()?, None)
            }
            (Kind::Number, _) => self.times(column, |row| self.in_calendar(row, &columns, form))?,
            (Kind::Time, _) => self.times(column, |row| self.moment(row, &columns))?,
            _ => {
                let row =
                    rows.into_iter().find(|&row| self.number(row, column).is_err()).unwrap_or(0);
                return Err(self.bad_cell(row, column, "a number or a date"));
            }
        };
        Ok(Coordinates { name: self.name(columns[0]).into(), columns, values, clock, form })
    }

    /// The columns that make up an input with this one.
    pub(crate) fn parts(&self, column: usize) -> Vec<usize> {
        let all = || {
            (0..self.columns.len())
                .filter(move |&at| self.columns[at].origin == self.columns[column].origin)
        };
        let is_dates = |&at: &usize| {
            self.kind(at) == Kind::Time
                && self.columns[at].cells.iter().take(100).all(|cell| !cell.contains(':'))
        };
        let named = |names: &&[&str]| {
            all().find(|&at| {
                names.contains(&&*self.columns[at].word())
                    && [Kind::Number, Kind::Text].contains(&self.kind(at))
            })
        };
        let pair = all()
            .find(is_dates)
            .zip(all().find(|&at| self.kind(at) == Kind::TimeOfDay))
            .map(|(date, time)| vec![date, time]);
        let mut calendar: Vec<usize> = CALENDAR.iter().map_while(named).collect();
        if calendar.len() == 1 {
            calendar.extend(named(&QUARTER));
        }
        let calendar =
            (calendar.len() > 1 && calendar[0] == column && self.kind(column) == Kind::Number)
                .then_some(calendar);
        pair.filter(|pair| pair.contains(&column)).or(calendar).unwrap_or_else(|| vec![column])
    }

    fn moment(&self, row: usize, columns: &[usize]) -> Result<(f64, Clock), Error> {
        let (seconds, clock) = Clock::parse(self.cell(row, columns[0]))
            .ok_or_else(|| self.bad_cell(row, columns[0], "a date"))?;
        let Some(&time) = columns.get(1) else { return Ok((seconds, clock)) };
        let both = clock
            .split(seconds)
            .zip(TimeOfDay::parse(self.cell(row, time)))
            .filter(|_| !clock.has_time());
        both.and_then(|((date, _), time)| Clock::moment(date, Some(time)))
            .ok_or_else(|| self.bad_cell(row, time, "a time of day"))
    }

    fn in_calendar(
        &self,
        row: usize,
        columns: &[usize],
        form: Form,
    ) -> Result<(f64, Clock), Error> {
        const RANGES: [(f64, f64); 6] =
            [(1.0, 9999.0), (1.0, 12.0), (1.0, 31.0), (0.0, 24.0), (0.0, 59.0), (0.0, 60.0)];
        const EXPECTED: [&str; 6] =
            ["a year", "a month", "a day of that month", "an hour", "a minute", "a second"];
        let mut parts = RANGES.map(|range| range.0);
        for (at, &column) in columns.iter().enumerate() {
            let number = self.number(row, column).ok();
            let value = match (at, form) {
                (1, Form::Quarters) => Some(self.quarter(row, column)?),
                (1, _) => number.or(month(self.cell(row, column)).map(f64::from)),
                _ => number,
            };
            let value = value.filter(|value| {
                (RANGES[at].0..=RANGES[at].1).contains(value) && (at > 2 || value.fract() == 0.0)
            });
            parts[at] = value.ok_or_else(|| self.bad_cell(row, column, EXPECTED[at]))?;
        }
        let time = (columns.len() > 3).then_some(TimeOfDay {
            seconds: 3600.0 * parts[3] + 60.0 * parts[4] + parts[5],
            offset: None,
        });
        let date = Date::new(parts[0] as i16, parts[1] as i8, parts[2] as i8).ok();
        date.and_then(|date| Clock::moment(date, time))
            .ok_or_else(|| self.bad_cell(row, columns[columns.len().min(3) - 1], EXPECTED[2]))
    }

    /// The first month of the quarter in a cell.
    fn quarter(&self, row: usize, column: usize) -> Result<f64, Error> {
        let quarter = self.cell(row, column).trim_start_matches(['Q', 'q']).parse().ok();
        let quarter = quarter.filter(|quarter| [1.0, 2.0, 3.0, 4.0].contains(quarter));
        quarter
            .map(|quarter: f64| 3.0 * quarter - 2.0)
            .ok_or_else(|| self.bad_cell(row, column, "a quarter"))
    }

    fn times(
        &self,
        column: usize,
        moment: impl Fn(usize) -> Result<(f64, Clock), Error>,
    ) -> Result<(Vec<f64>, Option<Clock>), Error> {
        let mut first: Option<Clock> = None;
        let time = |row| {
            let (seconds, clock) = moment(row)?;
            match (first.get_or_insert(clock).has_zone(), clock.has_zone()) {
                (true, false) => {
                    Err(self.bad_cell(row, column, "a time with a zone, like the first"))
                }
                (false, true) => {
                    Err(self.bad_cell(row, column, "a time without a zone, like the first"))
                }
                _ => Ok(seconds),
            }
        };
        let seconds: Vec<f64> = (0..self.rows()).map(time).collect::<Result<_, _>>()?;
        Ok((seconds, first))
    }
}
