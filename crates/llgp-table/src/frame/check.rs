//! Whether the inputs tell the rows apart, and what would if they do not.

use super::{Group, places};
use crate::name::{AXES, NUMBERED, REPLICATES};
use crate::{Coordinates, Doubt, Kind, Table, purpose};

/// Words for a time that is finer than a date or a year.
const TIMES: &str = "time timestamp hour hours minute second month week day doy period slot step \
    interval ms msec millisecond";
/// With fewer rows, repeats show nothing.
const FEWEST_ROWS: usize = 3;

/// How many rows are at the inputs of an earlier one of their group, if that is at least 45%:
/// with two rows at each, and a few alone, it is just under half.
pub(super) fn most_repeat(inputs: &[Coordinates], groups: &[Group]) -> Option<usize> {
    let (x, rows) = (&inputs[0].values, inputs[0].values.len());
    let increases = |group: &Group| group.rows.is_sorted_by(|&a, &b| x[a] < x[b]);
    if rows < FEWEST_ROWS || groups.iter().all(increases) {
        return None;
    }
    let repeats = rows - distinct(groups, |row| point(inputs, row));
    (20 * repeats >= 9 * rows).then_some(repeats)
}

fn point(inputs: &[Coordinates], row: usize) -> [u64; 3] {
    std::array::from_fn(|axis| inputs.get(axis).map_or(0, |input| input.values[row].to_bits()))
}

fn distinct<K: Ord>(groups: &[Group], key: impl Fn(usize) -> K) -> usize {
    let count = |group: &Group| {
        let mut keys: Vec<_> = group.rows.iter().map(|&row| key(row)).collect();
        keys.sort_unstable();
        keys.dedup();
        keys.len()
    };
    groups.iter().map(count).sum()
}

/// The doubt, if the inputs never vary, or if most rows repeat and some `unused` columns tell them
/// apart. Otherwise the repeats are replicates.
pub(super) fn doubt(
    table: &Table,
    inputs: &[Coordinates],
    groups: &[Group],
    unused: &[usize],
    is_wide: bool,
) -> Option<Doubt> {
    let (repeats, rows) = (most_repeat(inputs, groups)?, table.rows());
    let whole: Vec<_> = unused.iter().copied().filter(|&at| table.columns[at].is_whole()).collect();
    let search = Search { table, inputs, groups, unused: &whole, repeats };
    let candidates = [search.maps(), search.axes()].concat();
    let by = is_wide.then(|| search.label()).flatten();
    let is_constant = (0..rows).all(|row| point(inputs, row) == point(inputs, 0));
    let repeats = if is_constant { rows - 1 } else { repeats };
    (is_constant || by.is_some() || !candidates.is_empty()).then(|| Doubt {
        inputs: search.own(),
        repeats,
        rows,
        candidates,
        by,
        within: search.within_subjects(),
    })
}

/// A search for what tells apart the rows that repeat.
struct Search<'a> {
    table: &'a Table,
    inputs: &'a [Coordinates],
    groups: &'a [Group],
    /// The columns that might, none of which has a gap.
    unused: &'a [usize],
    repeats: usize,
}

impl Search<'_> {
    /// Sets of coordinates, in place of the inputs or beside them.
    fn maps(&self) -> Vec<Vec<String>> {
        let mut maps = Vec::new();
        for set in places::coordinates(self.table, self.unused).filter(|set| self.serves_too(set)) {
            let has_room = set.len() + self.inputs.len() <= 3;
            maps.extend(self.serves_alone(&set).then(|| self.names(&set)));
            maps.extend(has_room.then(|| [self.names(&set), self.own()].concat()));
        }
        maps
    }

    /// Finer times and other axes, likewise. Any will do alone in place of the numbers of subjects.
    fn axes(&self) -> Vec<Vec<String>> {
        let (is_of_subjects, mut axes) = (self.is_of_subjects(), Vec::new());
        for at in self.further_axes().take(2) {
            axes.extend(
                (is_of_subjects || self.inputs.len() == 1 && self.serves_alone(&[at]))
                    .then(|| self.names(&[at])),
            );
            axes.extend((self.inputs.len() < 3).then(|| [self.own(), self.names(&[at])].concat()));
        }
        axes
    }

    fn further_axes(&self) -> impl Iterator<Item = usize> {
        self.unused.iter().copied().filter(|&at| self.is_axis(at) && self.serves_too(&[at]))
    }

    fn is_of_subjects(&self) -> bool {
        self.inputs.len() == 1 && self.is_of_codes(self.inputs[0].columns[0])
    }

    fn within_subjects(&self) -> Option<String> {
        self.is_of_subjects()
            .then(|| self.further_axes().next())?
            .map(|at| self.table.name(at).into())
    }

    /// A column that names the series of each row.
    fn label(&self) -> Option<String> {
        let is_label = |at: usize| {
            let words = self.table.columns[at].words();
            let is_numbered = words.include(NUMBERED) && !words.include(REPLICATES);
            self.table.kind(at) == Kind::Text || is_numbered || self.is_of_codes(at)
        };
        let mut labels = self.unused.iter().filter(|&&at| is_label(at) && self.recurs(at));
        labels.find(|&&at| self.serves_too(&[at])).map(|&at| self.table.name(at).into())
    }

    /// A measurement may be named as an axis is, but does not take the same few values again and again.
    fn is_axis(&self, at: usize) -> bool {
        let words = self.table.columns[at].words();
        match self.table.kind(at) {
            Kind::Time => true,
            Kind::Number if self.inputs.len() == 2 && words.include("z depth elev elevation") => {
                true
            }
            Kind::Number if self.recurs(at) => {
                words.include(TIMES)
                    || words.include(AXES)
                    || !words.include(REPLICATES) && self.is_cycle(at)
            }
            Kind::Number => words.start_with("time timestamp") && self.is_rising(at),
            _ => false,
        }
    }

    /// Whether nearly every time has each of a column's whole numbers, as it would an hour's without a name.
    fn is_cycle(&self, at: usize) -> bool {
        let (column, rows) = (&self.table.columns[at], self.table.rows());
        self.inputs[0].clock.is_some()
            && !self.is_of_codes(at)
            && column.cells.iter().all(|cell| cell.bytes().all(|byte| byte.is_ascii_digit()))
            && column.distinct() * (rows - self.repeats) <= rows + rows / 4
    }

    /// Whether a column's numbers rise from most rows to the next.
    fn is_rising(&self, at: usize) -> bool {
        let values = self.table.numbers(at).unwrap_or_default();
        4 * values.windows(2).filter(|pair| pair[1] > pair[0]).count() > 3 * values.len()
    }

    fn recurs(&self, at: usize) -> bool {
        2 * self.table.columns[at].distinct() <= self.table.rows()
    }

    fn is_of_codes(&self, at: usize) -> bool {
        purpose::of_codes(&self.table.columns[at]).is_some()
    }

    fn serves_alone(&self, columns: &[usize]) -> bool {
        self.leaves_few(|row| self.cells(columns, row))
    }

    fn serves_too(&self, columns: &[usize]) -> bool {
        self.leaves_few(|row| (point(self.inputs, row), self.cells(columns, row)))
    }

    /// Whether a key tells apart at least three in four of the repeats.
    fn leaves_few<K: Ord>(&self, key: impl Fn(usize) -> K) -> bool {
        4 * (self.table.rows() - distinct(self.groups, key)) <= self.repeats
    }

    fn cells(&self, columns: &[usize], row: usize) -> [&str; 3] {
        std::array::from_fn(|at| columns.get(at).map_or("", |&column| self.table.cell(row, column)))
    }

    fn names(&self, columns: &[usize]) -> Vec<String> {
        columns.iter().map(|&at| self.table.name(at).into()).collect()
    }

    fn own(&self) -> Vec<String> {
        self.inputs.iter().map(|input| input.name.clone()).collect()
    }
}
