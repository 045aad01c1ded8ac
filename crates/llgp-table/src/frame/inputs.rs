//! The inputs: as they are named, or as the table suggests.

use super::outputs::{is_counter, whole};
use super::{Group, check, places};
use crate::calendar::{Basis, Calendar, Field, Part};
use crate::cell::starts_with_digit;
use crate::column::Index;
use crate::{Coordinates, Error, Kind, Table, file, purpose};

/// Names that mark a column as the time, when none holds dates.
const TIME_NAMES: [&str; 12] = [
    "time",
    "t",
    "timestamp",
    "datetime",
    "date",
    "mjd",
    "jd",
    "bjd",
    "hjd",
    "epoch",
    "year",
    "day",
];
/// How finely an input is resolved. A few rows may not show that an hour is a part of their time.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grain {
    /// It is no time.
    Number,
    /// Whole days.
    Day,
    /// Times of day.
    Finer,
}

pub(super) struct Reader<'a> {
    pub table: &'a Table,
    pub groups: &'a [Group],
    /// The columns that have other parts to play.
    pub taken: &'a [usize],
    /// What is known of each input beforehand, if anything is.
    pub grains: &'a [Grain],
}

impl Reader<'_> {
    /// Naming the time of day after its date, or the month after its year, adds nothing. Any part that could
    /// be something else is, if it is named too, an axis of its own.
    pub fn named(&self, columns: &[usize]) -> Result<Vec<Coordinates>, Error> {
        let mut inputs = Vec::<Coordinates>::new();
        for &column in columns {
            if inputs.iter().all(|input| !input.columns.contains(&column)) {
                let calendar =
                    self.calendar(column, columns, self.grains.get(inputs.len()).copied());
                inputs.push(self.read(column, calendar)?);
            }
        }
        Ok(inputs)
    }

    /// The parts that go with a column. One that is not certain gives way to what its column is said to be.
    fn calendar(&self, column: usize, inputs: &[usize], grain: Option<Grain>) -> Option<Calendar> {
        let groups = || self.groups.iter().map(|group| &*group.rows);
        let keep =
            |coarser: &Calendar, Field { column, part, basis, .. }: Field| match (basis, grain) {
                (_, Some(Grain::Number)) if coarser.fields[0].part != Part::Days => false,
                (Basis::Certain, _) => true,
                _ if self.taken.contains(&column) || inputs.contains(&column) => false,
                (Basis::Possible, Some(Grain::Day)) => !part.is_within_day(),
                (Basis::Possible, grain) => grain == Some(Grain::Finer),
                (Basis::Repeats, None) => {
                    self.groups.len() == 1 || coarser.repeats(&self.table.columns, groups())
                }
                (Basis::Repeats, Some(_)) => true,
            };
        self.table.calendar(column)?.down_to(keep)
    }

    fn read(&self, column: usize, calendar: Option<Calendar>) -> Result<Coordinates, Error> {
        let mut input = self.table.coordinates_in(column, calendar)?;
        match input.count_days(self.groups.iter().map(|group| &*group.rows)) {
            Some(row) if self.table.is_piece => {
                Err(self.table.bad_cell(row, column, "a time with its day, to be read in one pass"))
            }
            _ => Ok(input),
        }
    }

    /// The likeliest inputs. If they do not tell the rows apart, then the next that do, if there is no
    /// doubt of those: a finer time; or, where the first never vary, any.
    pub fn infer(
        &self,
        free: &[usize],
        outputs_are_given: bool,
        is_wide: bool,
    ) -> Result<Vec<Coordinates>, Error> {
        let table = self.table;
        let mut likeliest = free.to_vec();
        likeliest.sort_by_key(|&at| table.columns[at].index != Some(Index::Axis));
        let candidates = candidates(table, &likeliest, outputs_are_given);
        let first = candidates.first().ok_or_else(|| Error::NoOutputs(table.names()))?;
        check_across(table, first)?;
        let inputs = self.named(first)?;
        let Some(repeats) = check::most_repeat(&inputs, self.groups) else { return Ok(inputs) };

        let is_constant = |inputs: &[Coordinates]| {
            inputs.iter().all(|input| input.values.iter().all(|&value| value == input.values[0]))
        };
        let is_finer = |other: &[Coordinates]| {
            other[0].clock.is_some()
                && check::most_repeat(other, self.groups)
                    .is_none_or(|fewer| 2 * (table.rows() - fewer) > 3 * (table.rows() - repeats))
        };
        let is_better = |other: &Vec<Coordinates>| match is_constant(&inputs) {
            true => !is_constant(other),
            false => inputs.len() == 1 && is_finer(other),
        };
        let mut others = candidates[1..].iter().filter_map(|columns| self.named(columns).ok());
        let inputs = others.find(is_better).unwrap_or(inputs);

        let is_unused = |at: &&usize| inputs.iter().all(|input| !input.columns.contains(at));
        let unused: Vec<_> = free.iter().filter(is_unused).copied().collect();
        match check::doubt(table, &inputs, self.groups, &unused, is_wide) {
            Some(doubt) if is_constant(&inputs) || !doubt.candidates.is_empty() => {
                Err(Error::Doubtful(doubt))
            }
            _ => Ok(inputs),
        }
    }
}

/// The columns that could be the inputs, the likeliest first.
fn candidates(table: &Table, free: &[usize], outputs_are_given: bool) -> Vec<Vec<usize>> {
    let of_kind = |kind: Kind| free.iter().copied().filter(move |&at| table.kind(at) == kind);
    let calendars = |has_year: bool| {
        let all = table
            .calendars
            .iter()
            .filter(move |of| of.has_year() == has_year && of.fields[1].basis != Basis::Possible);
        all.map(|of| of.fields[0].column).filter(|at| free.contains(at))
    };
    // `T` is as often a temperature, so it is the time only if it keeps its order.
    let timely = |name: &&str| {
        let column = of_kind(Kind::Number).find(|&at| table.columns[at].word() == *name)?;
        let whole = calendars(false).find(|&first| {
            table.calendar(first).is_some_and(|of| of.columns().any(|at| at == column))
        });
        (table.header(column) != "T" || is_sorted(table, column)).then_some(whole.unwrap_or(column))
    };
    let times = of_kind(Kind::Time)
        .chain(calendars(true))
        .chain(TIME_NAMES.iter().filter_map(timely))
        .chain(calendars(false));

    // In a table of `x` and `y` alone, `y` is the output.
    let spare = of_kind(Kind::Number).count().saturating_sub(usize::from(!outputs_are_given));
    let sets =
        places::coordinates(table, free).map(|set| set.into_iter().take(spare).collect::<Vec<_>>());
    let is_the_time =
        |&at: &usize| table.columns[at].words().start_with("time timestamp elapsed t zeit");
    let elapsed = of_kind(Kind::Elapsed).filter(is_the_time);
    let in_order = of_kind(Kind::Number).filter(|&at| spare > 0 && is_sorted(table, at));
    let last = first(table, free, spare).into_iter().chain(of_kind(Kind::Elapsed)).chain(in_order);
    let singly = |column| vec![column];
    times
        .map(singly)
        .chain(sets.filter(|set| set.len() > 1))
        .chain(elapsed.chain(last).map(singly))
        .collect()
}

/// The first column, unless that only labels or numbers the rows.
fn first(table: &Table, free: &[usize], spare: usize) -> Option<usize> {
    // An unnamed first column is the index that pandas and R write.
    let is_index = |column: usize| {
        table.header(column) == "column1"
            && spare > 1
            && whole(table, column).is_some_and(is_counter)
            && is_sorted(table, column + 1)
    };
    let column = free.iter().copied().find(|&at| table.kind(at) != Kind::Empty && !is_index(at))?;
    // Text in front may be dates that were not understood, which must not be passed over.
    let is_label = table.kind(column) == Kind::Text && !starts_with_digit(table.cell(0, column));
    let is_next = |&at: &usize| {
        table.kind(at) == Kind::Elapsed
            || table.kind(at) == Kind::Number && spare > 0 && is_sorted(table, at)
    };
    Some(free.iter().copied().filter(|_| is_label).find(is_next).unwrap_or(column))
}

/// Refuses a table whose columns are named by periods, unless its rows have an input of their own.
fn check_across(table: &Table, inputs: &[usize]) -> Result<(), Error> {
    let periods: Vec<_> =
        (0..table.width()).filter(|&at| file::period(table.header(at)).is_some()).collect();
    let has_own = |&at: &usize| {
        table.kind(at) != Kind::Text
            && !periods.contains(&at)
            && purpose::of_codes(&table.columns[at]).is_none()
    };
    match periods[..] {
        [first, _, .., last] if !inputs.iter().all(has_own) => {
            Err(Error::Across { first: table.name(first).into(), last: table.name(last).into() })
        }
        _ => Ok(()),
    }
}

fn is_sorted(table: &Table, column: usize) -> bool {
    whole(table, column).is_some_and(|values| values.is_sorted() || values.iter().rev().is_sorted())
}
