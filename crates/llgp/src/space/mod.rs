//! Which rows are near which.

mod atlas;
mod kept;
mod metric;
mod neighbours;
mod region;
mod series;

pub(crate) use self::atlas::Atlas;
pub(crate) use self::kept::Kept;
pub(crate) use self::metric::metric;
pub(crate) use self::region::{Point, point};
