//! From a spec and the data to the parameters that a fit starts from.

mod components;
mod informed;
mod paper;
mod variogram;

use llgp_kernels::{Kernel, Lmc, Setting, Sharing, Spec, Term, TermSpec};

pub(crate) use self::informed::Informed;
pub(crate) use self::paper::Uninformed;
use crate::optimise::{Constraints, Range};
use crate::standard::Standardised;
use crate::{Error, Unit};

/// A learned lengthscale stays within this factor of the data's span. A random walk needs one far
/// beyond it.
const LONGEST: f64 = 1e3;
const SHORTEST: f64 = 1e-10;

/// The model that `auto` stands for.
pub(crate) fn default_spec(outputs: usize) -> Spec {
    let term = format!("matern32(rank={})", outputs.min(4));
    format!("{term} + {term}").parse().expect("the text is a spec")
}

/// A source of the starting values that a spec leaves open.
pub(crate) trait Guide {
    /// Asked of each item of the spec in turn.
    fn guess(&mut self, spec: &TermSpec) -> Guess;

    /// The lengthscale of a periodic kernel.
    fn lengthscale_within(&self, period: f64) -> f64;

    fn noise(&self) -> Vec<f64>;
}

pub(crate) struct Guess {
    /// One for each axis.
    lengthscales: Vec<f64>,
    variance: f64,
    /// A, column after column, and κ, both for a variance of one.
    loadings: Vec<f64>,
    own: f64,
}

/// Starting values for a spec, and what the spec holds fixed.
pub(crate) fn start(
    spec: &Spec,
    data: &Standardised,
    guide: &mut dyn Guide,
) -> Result<(Lmc, Constraints), Error> {
    let mut builder = Builder {
        data,
        spans: data.spans(),
        guide,
        terms: Vec::new(),
        constraints: Constraints::default(),
    };
    spec.terms().iter().try_for_each(|term| builder.add(term))?;
    Ok((Lmc::new(builder.terms, builder.guide.noise())?, builder.constraints))
}

struct Builder<'a> {
    data: &'a Standardised,
    spans: Vec<f64>,
    guide: &'a mut dyn Guide,
    terms: Vec<Term>,
    constraints: Constraints,
}

impl Builder<'_> {
    /// Adds the terms of one item of a spec.
    fn add(&mut self, spec: &TermSpec) -> Result<(), Error> {
        let (outputs, guess) = (self.data.outputs(), self.guide.guess(spec));
        let (kernel, ranges) = self.kernel(spec, guess.lengthscales)?;
        let variances = match &spec.variance {
            Some(setting) => spread(setting, outputs, "variance", "output")?,
            None => vec![guess.variance; outputs],
        };
        let blank = Term::new(kernel, outputs);
        let owns = variances.iter().map(|variance| guess.own * variance).enumerate();
        let terms = match spec.sharing {
            Sharing::Joint { own, .. } => {
                let loadings = guess.loadings.iter().zip(variances.iter().cycle());
                let loadings: Vec<f64> =
                    loadings.map(|(loading, variance)| loading * variance.sqrt()).collect();
                vec![blank.with_loadings(&loadings)?.with_own(owns.filter(|_| own))?]
            }
            Sharing::Each => {
                owns.map(|own| blank.clone().with_own([own])).collect::<Result<_, _>>()?
            }
        };
        for term in terms {
            if spec.variance.as_ref().is_some_and(|setting| setting.fixed) {
                let held = (0..outputs).filter(|&d| term.couples(d, d));
                self.constraints
                    .variances
                    .extend(held.map(|d| (self.terms.len(), d, variances[d])));
            }
            self.constraints.kernels.push(ranges.clone());
            self.terms.push(term);
        }
        Ok(())
    }

    /// The kernel of a term, and the range of each of its parameters.
    fn kernel(&self, spec: &TermSpec, guess: Vec<f64>) -> Result<(Kernel, Vec<Range>), Error> {
        let periods =
            spec.period.as_ref().map(|setting| self.lengths(setting, "period")).transpose()?;
        let mut lengthscales = match (&spec.lengthscale, &periods) {
            (Some(setting), _) => self.lengths(setting, "lengthscale")?,
            (None, Some(periods)) => {
                periods.iter().map(|&period| self.guide.lengthscale_within(period)).collect()
            }
            (None, None) => guess,
        };
        let mut spans = self.spans.clone();
        if spec.isotropic {
            let longest = |lengths: &[f64]| vec![lengths.iter().copied().fold(0.0, f64::max)];
            (lengthscales, spans) = (longest(&lengthscales), longest(&spans));
        }

        let ranges = |values: &[f64], spans: &[f64], setting: &Option<Setting>| {
            let range = |(&value, span): (&f64, &f64)| match setting {
                Some(Setting { fixed: true, .. }) => Range { low: value, high: value },
                _ => Range { low: value.min(SHORTEST * span), high: value.max(LONGEST * span) },
            };
            values.iter().zip(spans).map(range).collect::<Vec<_>>()
        };
        let periods = periods.unwrap_or_default();
        let ranges = [
            ranges(&lengthscales, &spans, &spec.lengthscale),
            ranges(&periods, &self.spans, &spec.period),
        ];
        Ok((
            Kernel::new(spec.family, self.spans.len(), &[lengthscales, periods].concat())?,
            ranges.concat(),
        ))
    }

    /// A setting's value along each axis.
    fn lengths(&self, setting: &Setting, name: &str) -> Result<Vec<f64>, Error> {
        let lengths = spread(setting, self.spans.len(), name, "input")?;
        let mut pairs = self.data.data.inputs().iter().zip(setting.values.iter().cycle());
        match pairs.find(|(input, value)| value.is_duration() && input.unit == Unit::Number) {
            Some((input, value)) => Err(Error::Options(format!(
                "the {name} {value} is a duration, but the input `{}` is not a time",
                input.name
            ))),
            None => Ok(lengths),
        }
    }
}

/// A setting's values, one for each of `count` things.
fn spread(setting: &Setting, count: usize, name: &str, thing: &str) -> Result<Vec<f64>, Error> {
    if ![1, count].contains(&setting.values.len()) {
        let problem =
            format!("`{name}={setting}` needs one value, or one for each {thing} ({count})");
        return Err(Error::Options(problem));
    }
    Ok(setting.values.iter().cycle().take(count).map(|quantity| quantity.value()).collect())
}
