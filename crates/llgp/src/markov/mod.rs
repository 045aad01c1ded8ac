//! The exact process along one input, in time that is linear in the observations.
//!
//! A sum of Matérn and `white` terms is a Markov process. Their covariance between a row i and an
//! earlier row j is hᵢᵀ·F(tᵢ − tⱼ)·uⱼ, for a transition F on a few [states](states) an output, so
//! its Cholesky factor follows from one pass forwards (a Kalman [filter](filter)), and its inverse
//! from one pass back (a [smoother](smoother)). Call that matrix S, with the noise.
//!
//! Terms that repeat are sums of a few [waves](waves) Φ, whose coefficients have a covariance Λ. They
//! go through the filter beside the data, and Woodbury's identity gives A = S + ΦΛΦᵀ.

mod conditioned;
mod filter;
mod gradient;
mod information;
mod posterior;
mod scan;
mod smoother;
mod states;
mod timeline;
mod waves;

pub(crate) use self::conditioned::Chain;
use self::conditioned::Conditioned;
pub(crate) use self::posterior::Smoothed;
pub(crate) use self::timeline::Timeline;
pub(crate) use self::waves::repeats;

#[cfg(test)]
mod tests;
