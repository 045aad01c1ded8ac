//! How a model is computed: its [`Layout`], which is kept with it, and on that the [`Plan`], which
//! names a solver for given parameters.

mod choice;
mod cost;
mod layout;
mod planner;
mod purse;
mod solvers;

#[cfg(test)]
pub(crate) use self::choice::Candidate;
pub(crate) use self::layout::Layout;
pub(crate) use self::planner::Planner;
pub(crate) use self::purse::Purse;
pub(crate) use self::solvers::Solvers;
