//! Which solver takes a model: of those that can, the cheapest, in the order of the candidates.
//! Only a basis is favoured: if it is expected to win it is found, and then kept though it be dearer.

use llgp_kernels::Term;
use llgp_statespace::Size;

use super::cost;
use crate::covariance::gridless;
use crate::solver::basis::Basis;
use crate::solver::{Given, Goal, is_smooth, numerical_rank};
use crate::{Error, Grid, PaperOptions, Result};

/// A solver that a layout allows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Candidate {
    Dense,
    Kalman,
    Basis,
    Iterative,
    Spectral,
    Local,
    Groups,
    Network,
    Paper(PaperOptions),
}

/// The solver that will take a model, with any form of it that had to be found to know that.
#[derive(Debug)]
pub(crate) enum Plan {
    Dense,
    Kalman,
    Basis(Basis),
    Iterative,
    Spectral,
    Local,
    Groups,
    Network,
    Paper(PaperOptions),
}

/// A plan with its seconds, or why there is none.
type Offer = Result<(Plan, f64), &'static str>;

impl Plan {
    /// It is an error if no candidate takes the model. So a single one is forced, or says why not.
    pub fn new(candidates: &[Candidate], given: &Given) -> Result<Self> {
        let mut best: Offer = Err("there is no solver");
        for candidate in candidates {
            let rival = best.as_ref().map_or(f64::INFINITY, |best| best.1);
            let offer = match *candidate {
                Candidate::Dense => Ok((Self::Dense, cost::dense(given))),
                Candidate::Iterative => Ok((Self::Iterative, cost::iterative(given))),
                Candidate::Kalman => kalman(given),
                Candidate::Basis => basis(given, rival),
                Candidate::Spectral => spectral(given),
                Candidate::Local => local(given),
                Candidate::Groups => Ok((Self::Groups, 0.0)),
                Candidate::Network => Ok((Self::Network, 0.0)),
                Candidate::Paper(options) => paper(given, options),
            };
            if best.is_err() || offer.as_ref().is_ok_and(|offer| offer.1 < rival) {
                best = offer;
            }
        }
        best.map(|best| best.0).map_err(|refusal| Error::Options(refusal.into()))
    }

    /// What a step is expected to take by the cheapest of them, which is found without building anything.
    pub fn seconds(candidates: &[Candidate], given: &Given) -> f64 {
        let of = |candidate: &Candidate| match candidate {
            Candidate::Dense => Ok(cost::dense(given)),
            Candidate::Iterative => Ok(cost::iterative(given)),
            Candidate::Kalman => kalman(given).map(|offer| offer.1),
            Candidate::Basis => {
                expected_basis(given).map(|(grid, ranks)| cost::basis(given, grid.nodes(), &ranks))
            }
            Candidate::Local => Ok(cost::local(given)),
            _ => Ok(0.0),
        };
        candidates.iter().flat_map(of).fold(f64::INFINITY, f64::min)
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Dense => "dense",
            Self::Kalman => "kalman",
            Self::Basis(_) => "basis",
            Self::Iterative => "iterative",
            Self::Spectral => "spectral",
            Self::Local => "local",
            Self::Groups => "groups",
            Self::Network => "network",
            Self::Paper(_) => "paper",
        }
    }
}

/// A layout allows this only where it was asked for, so it costs nothing.
fn paper(Given { placement, goal, .. }: &Given, options: PaperOptions) -> Offer {
    require(*goal == Goal::Values, "the paper's method gives only gradients and predictions")?;
    require(placement.mesh.gridless.is_empty(), "the paper's method needs every term on a grid")?;
    Ok((Plan::Paper(options), 0.0))
}

/// Likewise, since no other solver could take a [bank](crate::Spec::bank) in reasonable time.
fn spectral(Given { lmc, placement, .. }: &Given) -> Offer {
    let fades = lmc.terms().iter().all(|term| term.kernel().fades());
    require(placement.mesh.lattice().is_some(), "the spectral solver needs a lattice")?;
    require(fades, "the spectral solver takes only kernels that fade")?;
    Ok((Plan::Spectral, 0.0))
}

fn local(Given { goal, .. }: &Given) -> Offer {
    require(*goal != Goal::Joint, "neighbourhoods give no joint answers")?;
    Ok((Plan::Local, 0.0))
}

/// A direct solver would take a pass over all the rows for each sum or column, where the iterative one
/// bounds most sums from the rows around them, and solves on compressed rows.
const NOT_JOINT: &str = "a direct solver is slow for joint answers";

fn kalman(given @ Given { data, lmc, placement, goal }: &Given) -> Offer {
    /// A checkpoint holds a square of the states, which is 3 MB at this many.
    const MOST_STATES: usize = 600;
    let mesh = &placement.mesh;
    let mut with_states =
        lmc.terms().iter().enumerate().filter(|(_, term)| gridless::serves(term.kernel()));
    require(*goal != Goal::Joint, NOT_JOINT)?;
    require(data.dimensions() == 1, "the Kalman filter takes one input")?;
    let is_exact =
        |(at, _): (usize, &Term)| mesh.lattice().is_some() || mesh.gridless.contains(&at);
    require(with_states.clone().all(is_exact), "the Kalman filter takes no interpolated states")?;
    let has_memory = with_states.any(|(_, term)| term.kernel().lengthscale(0).is_finite());
    require(has_memory, "the Kalman filter needs a Matérn term")?;
    let size = Size::of(lmc, data.observations()).or(Err("a term has no state-space form"))?;
    require(size.states < MOST_STATES, "the state is too large")?;
    Ok((Plan::Kalman, cost::kalman(given, size)))
}

/// The functions are found only if they are expected to beat the `rival`'s seconds.
fn basis(given: &Given, rival: f64) -> Offer {
    /// Once found they are used at up to this many times the rival's cost, since that work is done and the
    /// rival, which is the iterative solver, has a sampling error.
    const PREFERENCE: f64 = 4.0;
    let (grid, expected) = expected_basis(given)?;
    require(
        cost::new_basis(given, grid.nodes(), &expected) <= rival,
        "a basis would be too large",
    )?;
    let basis = Basis::new(given, grid, &expected).ok_or("a basis cannot resolve the kernel")?;
    let seconds = cost::basis(given, grid.nodes(), &basis.ranks()) / PREFERENCE;
    Ok((Plan::Basis(basis), seconds))
}

/// Its grid, and about how many functions each term would have.
fn expected_basis(
    given @ Given { data, lmc, placement, goal }: &Given,
) -> Result<(&Grid, Vec<f64>), &'static str> {
    /// The most values that the functions may be expected to have at all the nodes: 160 MB.
    const MOST_VALUES: f64 = 2e7;
    /// A rough term needs a function for every node, which pays only beside this many outputs.
    const MANY: usize = 16;
    require(*goal != Goal::Joint, NOT_JOINT)?;
    let grid = placement.mesh.grid.as_ref().ok_or("a basis needs a grid")?;
    let is_wide = data.outputs() >= MANY && grid.axes().iter().all(|axis| axis.jitter().is_some());
    require(is_wide || lmc.terms().iter().all(is_smooth), "a basis takes only smooth terms")?;
    // The derivative by a period grows with the lag, so the kernel's own functions do not span it.
    let mut factors = lmc.terms().iter().flat_map(|term| term.kernel().factors());
    require(!factors.any(|factor| factor.family().has_period()), "a basis takes no period")?;
    require(data.summarised.is_none(), "a basis needs the rows themselves")?;
    let is_uniform = data.known.iter().all(|&known| known == 0.0);
    require(is_uniform, "a basis needs one noise for each output")?;
    require(Basis::resolves(given), "a basis cannot resolve the kernel")?;

    let (spans, nodes) = (data.spans(), grid.nodes() as f64);
    let rank =
        |term: &Term| if is_smooth(term) { numerical_rank(term, &spans).min(nodes) } else { nodes };
    let ranks = Vec::from_iter(lmc.terms().iter().map(rank));
    require(nodes * ranks.iter().sum::<f64>() <= MOST_VALUES, "a basis would be too large")?;
    Ok((grid, ranks))
}

fn require(holds: bool, otherwise: &'static str) -> Result<(), &'static str> {
    if holds { Ok(()) } else { Err(otherwise) }
}
