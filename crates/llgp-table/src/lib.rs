#![doc = include_str!("../README.md")]

mod calendar;
mod cell;
mod clock;
mod column;
mod coordinates;
mod doubt;
mod error;
#[doc(hidden)]
pub mod export;
mod file;
mod frame;
mod gaps;
mod limits;
mod name;
mod normalise;
mod options;
#[cfg(feature = "parquet")]
mod original;
mod purpose;
mod remark;
mod table;
mod texts;
mod value;
mod write;

pub use cell::{DateFormat, Decimal, Side};
pub use clock::Clock;
pub use column::Kind;
pub use coordinates::Coordinates;
pub use doubt::Doubt;
pub use error::{Error, Limit, Place};
#[cfg(feature = "parquet")]
pub use file::is_catching_panics;
pub use file::{Piece, Pieces, Template};
pub use frame::{
    Covariate, Frame, Grain, Group, Selection, Series, Subjects, is_north_first, map_columns, stem,
};
pub use options::ReadOptions;
pub use purpose::Reason;
pub use remark::Remark;
pub use table::Table;
pub use value::Value;
pub use write::{Writer, format_number};
