use super::values::Values;
use crate::{Coordinates, Reason};

/// The part that each column of one table plays.
pub(super) struct Roles {
    pub inputs: Vec<Coordinates>,
    pub by: Option<usize>,
    pub values: Vec<Values>,
    pub left_out: Vec<(usize, Reason)>,
}
