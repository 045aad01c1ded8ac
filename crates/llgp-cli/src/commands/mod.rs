//! One module per command.

pub mod completions;
pub mod fill;
pub mod fit;
pub mod predict;
pub mod report;
pub mod sample;
pub mod show;
pub mod update;
pub mod validate;
