use crate::{Clock, Error, Table};

/// What most cells of a column hold, gaps aside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Nothing but gaps.
    Empty,
    /// Numbers.
    Number,
    /// Dates, or dates and times.
    Time,
    /// Anything else.
    Text,
}

/// A column that says where each row was measured.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coordinates {
    /// The column's name.
    pub name: String,
    /// Its place in the table.
    pub column: usize,
    /// Its value in each row. Times are seconds since the start of 1970.
    pub values: Vec<f64>,
    /// How its times are written, if it holds times.
    pub clock: Option<Clock>,
}

pub(crate) fn is_datum(text: &str) -> bool {
    text.parse::<f64>().is_ok() || Clock::parse(text).is_some()
}

impl Table {
    /// What a column holds. A few bad cells do not change it, so that they are reported when the
    /// column is read, and never cause it to be left out.
    pub fn kind(&self, column: usize) -> Kind {
        const SAMPLE: usize = 1000;
        let cells = || (0..self.rows()).filter_map(|row| self.content(row, column));
        let (mut numbers, mut times, mut total) = (0, 0, 0);
        for text in cells().step_by(cells().count().div_ceil(SAMPLE).max(1)) {
            total += 1;
            if text.parse::<f64>().is_ok() {
                numbers += 1;
            } else if Clock::parse(text).is_some() {
                times += 1;
            }
        }
        match total {
            0 => Kind::Empty,
            _ if 2 * numbers >= total => Kind::Number,
            _ if 2 * times >= total => Kind::Time,
            _ => Kind::Text,
        }
    }

    /// A column's numbers, with NaN for its gaps.
    pub fn numbers(&self, column: usize) -> Result<Vec<f64>, Error> {
        let number = |row| {
            if self.content(row, column).is_some() {
                self.number(row, column)
            } else {
                Ok(f64::NAN)
            }
        };
        (0..self.rows()).map(number).collect()
    }

    /// A column of numbers or of times, with no gaps.
    pub fn coordinates(&self, column: usize) -> Result<Coordinates, Error> {
        let (values, clock) = match self.kind(column) {
            Kind::Number => (
                (0..self.rows()).map(|row| self.number(row, column)).collect::<Result<_, _>>()?,
                None,
            ),
            Kind::Time => self.times(column)?,
            Kind::Empty | Kind::Text => {
                let is_bad = |&row: &usize| !self.content(row, column).is_some_and(is_datum);
                let row = (0..self.rows()).find(is_bad).unwrap_or(0);
                return Err(self.bad_cell(row, column, "a number or an ISO 8601 date"));
            }
        };
        Ok(Coordinates { name: self.names()[column].clone(), column, values, clock })
    }

    fn number(&self, row: usize, column: usize) -> Result<f64, Error> {
        let number = self.content(row, column).and_then(|text| text.parse::<f64>().ok());
        number
            .filter(|number| number.is_finite())
            .ok_or_else(|| self.bad_cell(row, column, "a finite number"))
    }

    fn times(&self, column: usize) -> Result<(Vec<f64>, Option<Clock>), Error> {
        let mut first: Option<Clock> = None;
        let time = |row| {
            let parsed = Clock::parse(self.cell(row, column).trim());
            let (seconds, clock) =
                parsed.ok_or_else(|| self.bad_cell(row, column, "an ISO 8601 date"))?;
            let first = first.get_or_insert(clock);
            match (first.zone(), clock.zone()) {
                (Some(_), None) => {
                    Err(self.bad_cell(row, column, "a time with a zone, like the first"))
                }
                (None, Some(_)) => {
                    Err(self.bad_cell(row, column, "a time without a zone, like the first"))
                }
                _ => Ok(seconds),
            }
        };
        let seconds: Vec<f64> = (0..self.rows()).map(time).collect::<Result<_, _>>()?;
        Ok((seconds, first))
    }
}
