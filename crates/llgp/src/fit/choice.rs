//! The account of an automatic choice, which a model keeps.

use std::fmt;

/// How a model's form was chosen, from the training data alone.
///
/// The search keeps whichever candidate has the lowest BIC, in this order:
///
/// 1. one term, `matern12` or `matern32`;
/// 2. a `periodic` term for each line in the periodogram, if there is one input;
/// 3. beside those, ever smoother kernels for as long as that helps, and then a short and a long one;
/// 4. a `white` term, if the outputs are observed at the same points;
/// 5. half the rank, or else twice, for as long as that helps.
///
/// On large data the candidates are fitted to a sample, and their scores are scaled to the whole.
/// If the sample cannot tell the best from one of another smoothness, all the data decide.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Choice {
    /// Every form that was fitted, the chosen one first and then the next best.
    pub candidates: Vec<Candidate>,
    /// The observations that they were fitted to.
    pub observations: usize,
}

/// Why the first candidate was chosen, in a phrase.
impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "the lowest in BIC of {} candidates on {} observations",
            self.candidates.len(),
            self.observations
        )?;
        self.candidates
            .get(1)
            .into_iter()
            .try_for_each(|next| write!(f, "; next was {}, {:.1} higher", next.kernel, next.excess))
    }
}

/// One form that was considered.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// Its spec.
    pub kernel: String,
    /// By how much its BIC is higher than the chosen one's. Under 2 is a tie, and over 10 decisive.
    pub excess: f64,
}
