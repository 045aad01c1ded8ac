#![doc = include_str!("../README.md")]

mod cell;
mod clock;
mod coordinates;
mod error;
mod file;
mod frame;
mod normalise;
mod options;
mod remark;
mod table;
mod texts;
mod write;

pub use cell::{DateFormat, Decimal};
pub use clock::Clock;
pub use coordinates::Coordinates;
pub use error::{Error, Limit, Place};
pub use file::{Piece, Pieces, Template};
pub use frame::{Frame, Group, Reason, Selection, Series, stem};
pub use options::ReadOptions;
pub use remark::Remark;
pub use table::{Kind, Table};
pub use write::{Writer, format_number};
