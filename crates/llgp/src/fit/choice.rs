//! The account of an automatic choice, which a model keeps.

use std::fmt;

/// How a model's form was chosen, from the training data alone.
///
/// Data on a lattice get the `bank` if the menu below would be slow, or if the bank fills hidden
/// stretches clearly better than the menu's best. It is then the only candidate.
///
/// The search of the menu keeps whichever candidate has the lowest BIC, in this order:
///
/// 1. one term, `matern12` or `matern32`;
/// 2. a `periodic` term for each line in the periodogram, if there is one input;
/// 3. beside those, ever smoother kernels for as long as that helps, and then a short and a long one.
///    A lone series that takes two terms tries a third;
/// 4. a `white` term, if the outputs are observed at the same points;
/// 5. half the rank, or else twice, for as long as that helps.
///
/// The parameters of a lone series' further scales are priced at ½, and not at the log of the observations.
/// The later stages are left out once the search has had its time, by a cost model and not by the clock.
/// On large data the candidates are fitted to a sample, and their scores are scaled to the whole.
/// If the sample cannot tell the best from one of another smoothness, all the data decide.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Choice {
    /// Every form that was fitted, the chosen one first and then the next best.
    pub candidates: Vec<Candidate>,
    /// The observations that they were fitted to.
    pub observations: usize,
    pub(crate) reason: Reason,
}

/// What decided.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Reason {
    Bic,
    /// Groups and networks have no menu.
    Strands,
    /// The menu would have taken about this long.
    Cost {
        seconds: f64,
    },
    /// On this many hidden values, the bank's mean absolute error over that of the menu's best.
    Stretches {
        hidden: usize,
        ratio: f64,
        rival: String,
    },
}

impl Choice {
    pub(super) fn of_bank(observations: usize, reason: Reason) -> Self {
        Self {
            candidates: vec![Candidate { kernel: "bank".into(), excess: 0.0 }],
            observations,
            reason,
        }
    }
}

/// Why the first candidate was chosen, in a phrase.
impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.reason {
            Reason::Bic => {
                let (count, observations) = (self.candidates.len(), self.observations);
                write!(
                    f,
                    "the lowest in BIC of {count} candidates on {observations} observations"
                )?;
                let mut next = self.candidates.get(1).into_iter();
                next.try_for_each(|next| {
                    write!(f, "; next was {}, {:.1} higher", next.kernel, next.excess)
                })
            }
            Reason::Strands => f.write_str("the one for groups and for stations with places"),
            Reason::Cost { seconds } => {
                let rounded = format!("{seconds:.0e}").parse().unwrap_or(*seconds);
                let time = crate::Quantity::from_seconds(rounded);
                let (number, unit) = time.parts();
                write!(
                    f,
                    "the quickest for a table this large; the others would take about {number:.0}{unit}"
                )
            }
            Reason::Stretches { hidden, ratio, rival } => {
                let gain = 100.0 * (1.0 - ratio);
                write!(
                    f,
                    "the best on {hidden} hidden values, with {gain:.0}% less error than {rival}"
                )
            }
        }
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
