//! Smooth terms on a grid, as a few functions with random coefficients.
//!
//! A smooth kernel between the nodes is LLᵀ for a narrow L, to well within the noise. The data then
//! matter only through each output's LᵀWᵀWL, and everything follows from small Cholesky factors.
//! What an output has on its own is independent of the others, so it is eliminated first; only the
//! latent processes that they share are factored together.

mod conditioned;
mod functions;
mod gradient;
mod normal;
mod posterior;

pub(crate) use self::conditioned::Conditioned;
pub(crate) use self::functions::{Basis, Precision};
pub(crate) use self::normal::NormalEquations;
pub(crate) use self::posterior::Coefficients;

#[cfg(test)]
mod tests;
