//! A model in the data's units. Scripts depend on the names of these fields.

mod brief;
mod drift;
mod scales;
mod text;
mod treatment;

use llgp::{Factor, Model, Term};
use serde::Serialize;

pub(crate) use self::scales::{memory, period};
pub(crate) use self::text::{number, percent};

/// What a model has learned. It displays as `llgp show` writes it, and serialises as `--json` does.
#[derive(Debug, Serialize)]
pub struct Overview<'a> {
    #[serde(skip)]
    model: &'a Model,
    pub(crate) inputs: Vec<&'a str>,
    /// The channels, so an angle has two.
    pub(crate) outputs: Vec<&'a str>,
    /// What each channel's parameters are of.
    pub(crate) scale: Vec<&'static str>,
    /// A scale that the fit chose leaves the parameters in the data's units.
    pub(crate) chosen_scale: Vec<Option<&'static str>>,
    pub(crate) calibrated_on: Option<usize>,
    pub(crate) observations: usize,
    pub(crate) method: String,
    /// It is `None` only if no thread could be started to find it on.
    pub(crate) solver: Option<&'static str>,
    /// Of the grid, along each input.
    pub(crate) nodes: Option<Vec<usize>>,
    pub(crate) kernel: Option<String>,
    pub(crate) candidates: Vec<Candidate<'a>>,
    pub(crate) mean: Vec<f64>,
    pub(crate) noise_variance: &'a [f64],
    pub(crate) terms: Vec<TermOverview>,
    pub(crate) angle: Option<f64>,
    pub(crate) groups: Option<usize>,
    /// Whether lengthscales of place are in kilometres along great circles.
    pub(crate) is_on_globe: bool,
    pub(crate) coefficients: Vec<drift::Coefficient<'a>>,
    pub(crate) has_smooth: Vec<bool>,
    pub(crate) log_likelihood: f64,
    pub(crate) log_likelihood_se: Option<f64>,
    pub(crate) converged: bool,
    pub(crate) steps: usize,
    pub(crate) notices: Vec<String>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Candidate<'a> {
    pub(crate) kernel: &'a str,
    pub(crate) excess_bic: f64,
}

#[derive(Debug, Serialize)]
pub(crate) struct TermOverview {
    /// For a product, its shortest lengthscales and periods.
    #[serde(flatten)]
    pub(crate) whole: Form,
    pub(crate) factors: Vec<Form>,
    pub(crate) b: Vec<Vec<f64>>,
    /// Of each output's variance, noise included.
    pub(crate) share: Vec<f64>,
    pub(crate) correlation: Vec<Vec<Option<f64>>>,
}

/// A kernel's parameters and their standard errors, with an entry for each input.
#[derive(Debug, Serialize)]
pub(crate) struct Form {
    pub(crate) kernel: String,
    pub(crate) axes: Vec<String>,
    pub(crate) lengthscale: Vec<Option<f64>>,
    pub(crate) lengthscale_se: Vec<Option<f64>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) period: Vec<Option<f64>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) period_se: Vec<Option<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) alpha: Option<f64>,
}

impl<'a> Overview<'a> {
    /// The overview of a model.
    pub fn of(model: &'a Model) -> Self {
        let (scale, chosen_scale) = treatment::scales(model);
        let terms = model.lmc().terms().iter().enumerate();
        let candidates = model.choice().into_iter().flat_map(|choice| &choice.candidates);
        Self {
            model,
            inputs: model.data().inputs().iter().map(|input| input.name.as_str()).collect(),
            outputs: model.channels(),
            scale,
            chosen_scale,
            calibrated_on: model.calibrated_on(),
            observations: model.data().observations(),
            method: model.method().to_string(),
            solver: model.solver(&llgp::Runtime::default().threads(1)).ok(),
            nodes: model.grid().map(llgp::Grid::shape),
            kernel: model.spec().map(ToString::to_string),
            candidates: candidates
                .map(|one| Candidate { kernel: &one.kernel, excess_bic: one.excess })
                .collect(),
            mean: model.mean(),
            noise_variance: model.lmc().noise(),
            terms: terms.map(|(at, term)| TermOverview::of(model, at, term)).collect(),
            angle: model.angle(),
            groups: model.data().groups().map(<[_]>::len),
            is_on_globe: model.data().sites().is_some_and(llgp::Sites::is_on_globe),
            coefficients: drift::Coefficient::all(model),
            has_smooth: (0..model.lmc().outputs())
                .map(|channel| model.has_smooth(channel))
                .collect(),
            log_likelihood: model.log_likelihood(),
            log_likelihood_se: model.log_likelihood_se(),
            converged: model.converged(),
            steps: model.steps().len(),
            notices: model.notices().iter().map(ToString::to_string).collect(),
        }
    }
}

impl TermOverview {
    fn of(model: &Model, at: usize, term: &Term) -> Self {
        let (lmc, outputs, factors) =
            (model.lmc(), 0..term.outputs(), Vec::from_iter(term.kernel().placed_factors()));
        let share = |d: usize| {
            term.covariance(d, d) / (lmc.variance(d) + lmc.noise()[d]).max(f64::MIN_POSITIVE)
        };
        let b: Vec<_> = term.matrix().chunks(term.outputs()).map(<[f64]>::to_vec).collect();
        let correlation = |i: usize, j: usize| {
            let scale = b[i][i].sqrt() * b[j][j].sqrt();
            Some(b[i][j] / scale).filter(|r| r.is_finite()).map(|r| r.clamp(-1.0, 1.0))
        };
        Self {
            whole: Form::of(model, at, &factors),
            factors: factors.chunks(1).map(|factor| Form::of(model, at, factor)).collect(),
            share: outputs.clone().map(share).collect(),
            correlation: outputs
                .clone()
                .map(|i| outputs.clone().map(|j| correlation(i, j)).collect())
                .collect(),
            b,
        }
    }
}

impl Form {
    /// Of some factors of a term, each with the place of its first parameter.
    fn of(model: &Model, term: usize, factors: &[(usize, &Factor)]) -> Self {
        let (inputs, values) =
            (model.data().inputs(), model.lmc().terms()[term].kernel().parameters());
        let shortest = |index: fn(&Factor, usize) -> Option<usize>| {
            let along = |axis| {
                let places = factors
                    .iter()
                    .filter_map(|&(first, factor)| Some(first + index(factor, axis)?));
                let place = places.min_by(|&a, &b| values[a].total_cmp(&values[b]));
                (place.map(|at| values[at]), place.and_then(|at| model.standard_error(term, at)))
            };
            (0..inputs.len()).map(along).unzip()
        };
        let (lengthscale, lengthscale_se) = shortest(Factor::lengthscale_index);
        let repeats = factors.iter().any(|(_, factor)| factor.family().has_period());
        let (period, period_se) =
            if repeats { shortest(Factor::period_index) } else { (Vec::new(), Vec::new()) };
        let is_used =
            |&axis: &usize| factors.iter().any(|(_, factor)| factor.axes().contains(&axis));
        Self {
            kernel: factors
                .iter()
                .map(|(_, factor)| factor.family().name())
                .collect::<Vec<_>>()
                .join(" * "),
            axes: (0..inputs.len()).filter(is_used).map(|axis| inputs[axis].name.clone()).collect(),
            lengthscale,
            lengthscale_se,
            period,
            period_se,
            alpha: factors.iter().find_map(|(_, factor)| factor.alpha()),
        }
    }
}
