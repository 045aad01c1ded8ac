//! Columns that are named as the coordinates of a map.

use crate::name::{LATITUDES, LONGITUDES, Words, is_in};
use crate::{Kind, Table};

/// The names of each of a set of coordinates. The first two must both be there.
const COORDINATE_NAMES: [&[&str]; 5] = [
    &["x", "y", "z"],
    &["x1", "x2", "x3"],
    &[LATITUDES, LONGITUDES],
    &["easting east", "northing north"],
    &[
        "xloc xlocation xcoord xcoordinate coordx utmx utme utmeasting",
        "yloc ylocation ycoord ycoordinate coordy utmy utmn utmnorthing",
    ],
];

/// The sets of columns that are named as coordinates are.
pub(super) fn coordinates<'a>(
    table: &'a Table,
    free: &'a [usize],
) -> impl Iterator<Item = Vec<usize>> + 'a {
    let named = move |names: &&str| {
        let is_geographic = [LATITUDES, LONGITUDES].contains(names);
        let has_name = |&at: &usize| {
            let (column, words) = (&table.columns[at], table.columns[at].words());
            is_in(names, &column.word())
                || names.len() > 2 && words.are(names)
                || is_geographic
                    && (words.start_with(names) || words.end_with(names))
                    && !words.include("wave term")
        };
        free.iter().copied().filter(|&at| table.kind(at) == Kind::Number).find(has_name)
    };
    COORDINATE_NAMES
        .iter()
        .map(move |set| set.iter().map_while(named).collect::<Vec<_>>())
        .filter(|set| set.len() > 1)
}

/// Whether the names of a map's two axes say that the first runs north, and the second east.
#[doc(hidden)]
pub fn is_north_first(names: [&str; 2]) -> bool {
    const EAST: [&str; 3] = [LONGITUDES, "x easting east col column", COORDINATE_NAMES[4][0]];
    const NORTH: [&str; 3] = [LATITUDES, "y northing north row", COORDINATE_NAMES[4][1]];
    let [first, second] = names.map(Words::of).map(|words| {
        let is = |lists: [&str; 3]| lists.iter().any(|list| words.are(list) || words.include(list));
        i8::from(is(NORTH)) - i8::from(is(EAST))
    });
    first > second
}

/// The columns of a table that run east and north, and whether they are a longitude and a latitude.
#[doc(hidden)]
pub fn map_columns(table: &Table) -> Option<([usize; 2], bool)> {
    let all = Vec::from_iter(0..table.width());
    let set = coordinates(table, &all).next()?;
    let is_geographic = table.columns[set[0]].words().include(LATITUDES);
    Some((if is_geographic { [set[1], set[0]] } else { [set[0], set[1]] }, is_geographic))
}
