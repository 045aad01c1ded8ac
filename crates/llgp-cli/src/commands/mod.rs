//! One module per command.

pub mod fill;
pub mod fit;
pub mod predict;
pub mod sample;
pub mod show;
pub mod update;
pub mod validate;
