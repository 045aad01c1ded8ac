//! One module per command.

pub mod fill;
pub mod fit;
pub mod predict;
pub mod show;
