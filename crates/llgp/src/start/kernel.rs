//! From the factors of a spec's term to a kernel, and the range of each of its parameters.

use llgp_kernels::{Factor, FactorSpec, Family, Kernel, Setting, TermSpec};

use super::{Guide, resolve};
use crate::data::Standardised;
use crate::optimise::Range;
use crate::{Error, Input, Result, Unit};

/// A learned length stays within these factors of the data's span. A random walk needs one far
/// beyond it.
const LENGTHS: Range = Range { low: 1e-10, high: 1e3 };
/// Past these, `rq` is as good as constant, or an RBF.
const ALPHAS: Range = Range { low: 1e-3, high: 1e3 };
/// What multiplies a repeating factor starts no shorter than this many periods, or it would hide it.
const CYCLES: f64 = 10.0;

/// `guesses` has a lengthscale for each input.
pub(super) fn kernel(
    spec: &TermSpec,
    data: &Standardised,
    guesses: &[f64],
    guide: &dyn Guide,
) -> Result<(Kernel, Vec<Range>)> {
    let (spans, mut guesses, mut parts) = (data.spans(), guesses.to_vec(), Vec::new());
    let within = |spans: Vec<f64>| {
        move |at: usize| Range { low: LENGTHS.low * spans[at], high: LENGTHS.high * spans[at] }
    };
    for factor in &spec.factors {
        let axes = axes(factor, &data.inputs)?;
        let spans: Vec<f64> = axes.iter().map(|&axis| spans[axis]).collect();
        let count = if factor.family.has_period() { axes.len() } else { 0 };
        let starts = spans[..count].to_vec();
        let periods = resolve(&factor.period, ("period", "input"), starts, within(spans.clone()))?;
        for (&axis, period) in axes.iter().zip(&periods.0) {
            guesses[axis] = guesses[axis].max(CYCLES * period);
        }
        parts.push((factor, axes, spans, periods));
    }

    let (mut factors, mut ranges) = (Vec::new(), Vec::new());
    for (factor, axes, mut spans, periods) in parts {
        let mut starts: Vec<f64> = match factor.family {
            family if !family.has_lengthscale() => Vec::new(),
            Family::Periodic => {
                periods.0.iter().map(|&period| guide.lengthscale_within(period)).collect()
            }
            _ => axes.iter().map(|&axis| guesses[axis]).collect(),
        };
        if factor.isotropic {
            [starts, spans] =
                [starts, spans].map(|lengths| vec![lengths.into_iter().fold(0.0, f64::max)]);
        }
        let lengthscales =
            resolve(&factor.lengthscale, ("lengthscale", "input"), starts, within(spans))?;
        let starts = vec![1.0; usize::from(factor.family == Family::Rq)];
        let alpha = resolve(&factor.alpha, ("alpha", "kernel"), starts, |_| ALPHAS)?;
        let parameters = [lengthscales.0, periods.0, alpha.0].concat();
        factors.push(Factor::new(factor.family, &axes, &parameters)?);
        ranges.extend([lengthscales.1, periods.1, alpha.1].concat());
    }
    Ok((Kernel::product(data.dimensions(), factors)?, ranges))
}

/// The places of a factor's inputs, once its settings are seen to be in their units.
fn axes(factor: &FactorSpec, inputs: &[Input]) -> Result<Vec<usize>> {
    let place = |name: &String| {
        let exact = inputs.iter().position(|input| input.name == *name);
        let loose = || inputs.iter().position(|input| input.name.eq_ignore_ascii_case(name));
        exact.or_else(loose).ok_or_else(|| {
            let known = Vec::from_iter(inputs.iter().map(|input| input.name.as_str())).join(", ");
            Error::Options(format!("`axes` names `{name}`, but the inputs are {known}"))
        })
    };
    let axes: Vec<usize> = match factor.axes.len() {
        0 => (0..inputs.len()).collect(),
        _ => factor.axes.iter().map(place).collect::<Result<_, _>>()?,
    };
    for (name, setting) in [("lengthscale", &factor.lengthscale), ("period", &factor.period)] {
        let Some(Setting { values, bounds, .. }) = setting else { continue };
        let own = axes.iter().map(|&axis| &inputs[axis]).enumerate();
        for (at, input) in own.filter(|(_, input)| input.unit == Unit::Number) {
            let value = values.get(at).or(values.first());
            let mut given = value.into_iter().chain(bounds.iter().flatten());
            if let Some(value) = given.find(|value| value.is_duration()) {
                return Err(Error::Options(format!(
                    "the {name} {value} is a duration, but the input `{}` is not a time",
                    input.name
                )));
            }
        }
    }
    Ok(axes)
}
