//! The parts of a time, by their names.

use super::{Basis, Calendar, Field, Part, guess};
use crate::Kind;
use crate::cell::{Style, elapsed};
use crate::clock::DAY;
use crate::column::{Column, share};
use crate::name::is_in;

/// The rows by which parts are judged.
pub(super) const ROWS: usize = 50_000;

impl Part {
    /// The first words that name nothing else, and the whole names that may.
    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Year | Self::ShortYear => (
                "year yr yyyy",
                "yy jahr annee année an ano año anio anno jaar år vuosi rok aaaa jjjj",
            ),
            Self::Quarter => ("quarter qtr", "quartal trimestre"),
            Self::Month => ("month mon mo", "mm m mn mth monat mois mes mese maand månad kk"),
            Self::Week => ("", "week wk woche kw semaine semana isoweek"),
            Self::Day => ("day dy dd", "d da tag jour dia día giorno dag pv dayofmonth"),
            Self::DayOfYear | Self::Days => {
                ("doy jday yday", "day days jd jul julian julianday dayofyear ddd")
            }
            Self::Time(_) => (
                "hour hr hh",
                "h hours hrs time hhmm hhmmss hrmn hrmin hourminute utc gmt zeit uhrzeit stunde heure \
                 hora ora uur tijd tid klo he hourending",
            ),
            Self::Minute => ("minute", "min mn mi mm mins minutes minuto"),
            Self::Second => ("second", "sec sc ss secs seconds sekunde"),
            Self::Date => ("", ""),
        }
    }

    fn is_sure_name_of(self, column: &Column) -> bool {
        is_in(self.names().0, &column.word())
    }

    fn is_name_of(self, column: &Column) -> bool {
        self.is_sure_name_of(column) || column.words().are(self.names().1)
    }

    /// This part, in the style of a column, if nearly all its cells can be that.
    pub(super) fn suited_to(self, column: &Column, is_named: bool) -> Option<Self> {
        let cells = column.sample();
        let part = match self {
            Self::Time(_) if runs_on(column) => return None,
            Self::Time(_) => Self::Time(match Style::of(&cells, is_named)? {
                Style::Count(_) if self.is_sure_name_of(column) => Style::HOURS,
                style => style,
            }),
            part => part,
        };
        (share(&cells, |cell| part.read(cell).is_some()) >= 0.9).then_some(part)
    }
}

pub(crate) fn is_of_minutes(column: &Column) -> bool {
    Part::Minute.is_name_of(column) && Part::Minute.suited_to(column, true).is_some()
}

/// Whether its times pass a day and never start again, so that they count the days themselves.
pub(crate) fn runs_on(column: &Column) -> bool {
    let times = || column.filled().map_while(elapsed);
    times().any(|seconds| seconds > DAY) && times().is_sorted()
}

/// The times that a table holds in parts: one that starts with a date, and one that does not.
pub(crate) fn find(columns: &[Column]) -> Vec<Calendar> {
    let start =
        |column: usize, part| Calendar::new(Field::new(columns, column, part, Basis::Certain));
    let all = || 0..columns.len();
    let is_day = |cell: &str| {
        Part::Date.read(cell).is_none_or(|time| time % DAY == 0.0 && !cell.ends_with('Z'))
    };
    let is_dates = |&at: &usize| {
        columns[at].kind == Kind::Time && columns[at].sample().into_iter().all(is_day)
    };
    let dated = all().find(is_dates).map(|at| start(at, Part::Date)).map(|date| {
        match all().find(|&at| columns[at].kind == Kind::TimeOfDay) {
            Some(at) => {
                date.with(Field::new(columns, at, Part::Time(Style::Clock), Basis::Certain))
            }
            None => date,
        }
    });

    let named = |part: Part| {
        let is_numeric = |column: &Column| column.kind == Kind::Number || part == Part::Month;
        all().find(|&at| part.is_name_of(&columns[at]) && is_numeric(&columns[at]))
    };
    let year = named(Part::Year).and_then(|at| {
        let column = &columns[at];
        let is_short = column.filled().all(|cell| cell.len() == 2) || column.words().are("yy");
        let short = Part::ShortYear.suited_to(column, true).filter(|_| is_short);
        let is_year =
            Part::Year.is_sure_name_of(column) || Part::Year.suited_to(column, true).is_some();
        short.or(is_year.then_some(Part::Year)).map(|part| start(at, part))
    });
    let has_dates = columns.iter().any(|column| column.kind == Kind::Time);
    let yearless = [Part::Month, Part::Days]
        .into_iter()
        .filter(|_| !has_dates && year.is_none())
        .filter_map(|part| {
            named(part)
                .filter(|&at| part.suited_to(&columns[at], true).is_some())
                .map(|at| start(at, part))
        })
        .flat_map(|calendar| {
            // The first year in which all the days exist.
            let month = first_month(&calendar, columns);
            [2001, 2000, 1999].map(|year| Calendar { year, month, ..calendar.clone() })
        });
    let is_whole = |calendar: &Calendar| {
        let rows = 0..columns[0].cells.len().min(ROWS);
        calendar.has_year() || rows.into_iter().all(|row| calendar.moment(columns, row).is_ok())
    };
    let guessed = (year.is_none() && !has_dates).then(|| guess::year(columns)).flatten();

    let grown = |calendar| {
        Some(finished(grow(calendar, columns), columns)).filter(|it| it.fields.len() > 1)
    };
    let others = year.clone().into_iter().chain(guessed).chain(yearless);
    dated.and_then(grown).into_iter().chain(others.filter_map(grown).find(is_whole)).collect()
}

/// The month of the first row, if the rows run from that into the next year, and otherwise January.
fn first_month(calendar: &Calendar, columns: &[Column]) -> i8 {
    let Field { column, part, .. } = calendar.fields[0];
    let months: Vec<f64> = columns[column].filled().filter_map(|cell| part.read(cell)).collect();
    let turns = months.windows(2).filter(|pair| pair[1] < pair[0]).count();
    let is_turned = part == Part::Month && turns == 1 && months[months.len() - 1] < months[0];
    if is_turned { months[0] as i8 } else { 1 }
}

/// Adds the finer parts that are named, then any that only their values show, and last those that are
/// merely possible.
fn grow(calendar: Calendar, columns: &[Column]) -> Calendar {
    let all = |calendar: Calendar, if_possible: bool| {
        let finer = |calendar: &Calendar| {
            next(calendar, columns, if_possible).map(|field| calendar.with(field))
        };
        std::iter::successors(Some(calendar.clone()), finer).last().unwrap_or(calendar)
    };
    let named = all(calendar, false);
    let may_guess = named.has_year() && repeats(&named, columns);
    let whole =
        all(may_guess.then(|| guess::finer(&named, columns)).flatten().unwrap_or(named), true);
    guess::hour(&whole, columns).map_or(whole.clone(), |hour| whole.with(hour))
}

/// The next finer part that is named, or whose cells, such as `Jan`, `Q1` and `18:30`, need no name.
fn next(calendar: &Calendar, columns: &[Column], if_possible: bool) -> Option<Field> {
    let last = calendar.last();
    let is_free = |&at: &usize| {
        [Kind::Number, Kind::Text, Kind::Elapsed].contains(&columns[at].kind)
            && calendar.columns().all(|used| used != at)
    };
    let of_part = |&part: &Part| {
        let free = (last.column..columns.len()).chain(0..last.column).filter(is_free);
        let mut fields = free.filter_map(|at| field(calendar, columns, part, at));
        fields.find(|field| if_possible || field.basis != Basis::Possible)
    };
    let found: Vec<Field> = last.part.finer().iter().filter_map(of_part).collect();
    // A day of the year says more than a month that has no day.
    let ordinal = found.iter().find(|field| field.part == Part::DayOfYear).filter(|_| {
        let coarser = calendar.with(found[0]);
        next(&coarser, columns, if_possible).is_none() && repeats(&coarser, columns)
    });
    ordinal.or(found.first()).copied()
}

/// A column as a further part. The usual names after a year always count, so that a bad cell there is an
/// error. Others may be a measurement's, so their values must suit, and have rows to tell apart.
fn field(calendar: &Calendar, columns: &[Column], part: Part, at: usize) -> Option<Field> {
    let (column, last) = (&columns[at], calendar.last().column);
    let (is_sure, is_named) = (part.is_sure_name_of(column), part.is_name_of(column));
    let is_evident = matches!(
        (part, column.kind),
        (Part::Month | Part::Quarter, Kind::Text) | (Part::Time(_), Kind::Elapsed)
    );
    let suited = (is_named || is_evident).then(|| part.suited_to(column, is_named))?;
    let is_of_years = matches!(calendar.fields[0].part, Part::Year | Part::ShortYear);
    if is_sure && is_of_years && part != Part::DayOfYear {
        let usual = if let Part::Time(_) = part { Part::Time(Style::HOURS) } else { part };
        return Some(Field::new(columns, at, suited.unwrap_or(usual), Basis::Certain));
    }

    let field = Field::new(columns, at, suited?, Basis::Repeats);
    let is_small = matches!(part, Part::Minute | Part::Second);
    // `mm` after `hh` is no rain, and nor is a minute that is always the same.
    let is_paired =
        at == last + 1 && (is_sure || !column.varies() || columns[last].words().are("hh"));
    if is_small && is_paired && column.is_whole() {
        Some(Field { basis: Basis::Certain, ..field })
    } else if repeats(calendar, columns)
        && (is_sure || guess::keeps_order(calendar, field, columns))
    {
        Some(field)
    } else {
        (is_named && !is_small).then_some(Field { basis: Basis::Possible, ..field })
    }
}

fn repeats(calendar: &Calendar, columns: &[Column]) -> bool {
    let rows: Vec<usize> = (0..columns[0].cells.len().min(ROWS)).collect();
    calendar.repeats(columns, std::iter::once(&rows[..]))
}

fn finished(calendar: Calendar, columns: &[Column]) -> Calendar {
    let hours = calendar.fields.iter().find(|field| matches!(field.part, Part::Time(_)));
    let has = |seconds: f64| {
        hours.is_some_and(|of| {
            columns[of.column].filled().take(ROWS).any(|cell| of.part.read(cell) == Some(seconds))
        })
    };
    let has_minutes = calendar.fields.iter().any(|field| field.part == Part::Minute);
    Calendar { ends_at_24: has(DAY) && (has_minutes || !has(0.0)), ..calendar }
}
