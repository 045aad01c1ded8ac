//! The laws of single values, in the data's units. None of this knows of a process.

mod belief;
mod beliefs;
mod counts;
mod factor;
pub(crate) mod normal;
mod scale;
mod tail;
mod warp;

pub(crate) use self::belief::{Belief, Expansion, Kind};
pub(crate) use self::beliefs::Beliefs;
pub(crate) use self::factor::{Factor, Site};
pub use self::scale::{Limit, Scale};
pub(crate) use self::tail::Tail;
pub(crate) use self::warp::Warp;
