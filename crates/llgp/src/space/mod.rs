//! Which rows are near which.

mod atlas;
mod neighbours;
mod region;
mod series;

pub(crate) use self::atlas::Atlas;
pub(crate) use self::region::{Point, point};
