#![doc = include_str!("../README.md")]

mod clock;
mod column;
mod error;
mod selection;
mod table;
mod write;

pub use clock::Clock;
pub use column::{Coordinates, Kind};
pub use error::Error;
pub use selection::{Frame, Group, Selection, Series};
pub use table::Table;
pub use write::{Writer, format_number};
