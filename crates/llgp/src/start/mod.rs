//! From a spec and the data to the parameters that a fit starts from.

mod components;
mod variogram;

use llgp_kernels::{Family, Kernel, Lmc, Setting, Sharing, Spec, Term, TermSpec};

use self::components::principal_components;
use self::variogram::Variogram;
use crate::optimise::{Constraints, Range};
use crate::random::Stream;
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

/// Starting values for a spec, and what the spec holds fixed.
///
/// Terms with a κ and no given lengthscale start from short to long in the order written, and each
/// takes the variance that the variogram gains up to its scale. The others are parts of one factor
/// model, and start alike. All start well short of the distance over which the data decorrelate,
/// since a lengthscale that is too long pulls the loadings astray before it can shrink.
pub(crate) fn start(
    spec: &Spec,
    data: &Standardised,
    seed: u64,
) -> Result<(Lmc, Constraints), Error> {
    let spans: Vec<f64> =
        data.spans().into_iter().map(|span| if span > 0.0 { span } else { 1.0 }).collect();
    let variogram = Variogram::new(data, &spans);
    let is_smooth = |term: &TermSpec| matches!(term.family, Family::Rbf | Family::Periodic);
    let is_open = |term: &TermSpec| {
        let spans_outputs = matches!(term.sharing, Sharing::Joint { own: true, .. });
        spans_outputs && term.lengthscale.is_none() && term.period.is_none()
    };
    let mut scales =
        variogram.scales(spec.terms().iter().filter(|term| is_open(term)).count()).into_iter();

    let mut builder = Builder {
        data,
        components: principal_components(data, &spans, variogram.range()),
        spans,
        components_taken: 0,
        normal: Box::new(Stream::Start.normals(seed)),
        terms: Vec::new(),
        constraints: Constraints::default(),
    };
    let even_share = (variogram.range(), 1.0 / spec.terms().len() as f64);
    for term in spec.terms() {
        let (scale, share) = if is_open(term) { scales.next() } else { None }.unwrap_or(even_share);
        builder.add(term, scale * if is_smooth(term) { 0.3 } else { 0.5 }, share)?;
    }
    // Smooth terms leave all that is rough to the noise.
    let least_noise = if spec.terms().iter().all(is_smooth) { 1e-2 } else { 1e-4 };
    Ok((Lmc::new(builder.terms, variogram.noise(least_noise))?, builder.constraints))
}

struct Builder<'a> {
    data: &'a Standardised,
    spans: Vec<f64>,
    /// The columns of a square root of the outputs' correlation, the largest first.
    components: Vec<Vec<f64>>,
    /// Terms without κ must span the outputs between them, so each takes the next components.
    components_taken: usize,
    normal: Box<dyn FnMut() -> f64>,
    terms: Vec<Term>,
    constraints: Constraints,
}

impl Builder<'_> {
    /// Adds the terms of one item of a spec. `scale` is a share of the span, and `share` of the
    /// variance; the spec's own values override both.
    fn add(&mut self, spec: &TermSpec, scale: f64, share: f64) -> Result<(), Error> {
        let (outputs, (kernel, ranges)) = (self.data.outputs(), self.kernel(spec, scale)?);
        let variances = match &spec.variance {
            Some(setting) => spread(setting, outputs, "variance", "output")?,
            None => vec![share; outputs],
        };
        let blank = Term::new(kernel, outputs);
        let terms = match spec.sharing {
            Sharing::Joint { rank, own } => {
                vec![self.joint(blank, rank.for_outputs(outputs), own, &variances)?]
            }
            Sharing::Each => {
                let of_output = |own| blank.clone().with_own([own]);
                variances.iter().copied().enumerate().map(of_output).collect::<Result<_, _>>()?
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

    fn joint(
        &mut self,
        blank: Term,
        rank: usize,
        own: bool,
        variances: &[f64],
    ) -> Result<Term, Error> {
        let first = if own { 0 } else { self.components_taken };
        self.components_taken += if own { 0 } else { rank };
        let mut loadings = Vec::new();
        for component in self.components.iter().cycle().skip(first).take(rank) {
            // The jitter parts terms that would otherwise start, and so stay, alike.
            let jittered = component.iter().map(|loading| loading + 0.05 * (self.normal)());
            loadings.extend(
                jittered.zip(variances).map(|(loading, variance)| loading * variance.sqrt()),
            );
        }
        let own_share = if rank == 0 { 1.0 } else { 0.2 };
        let own = variances.iter().map(|variance| own_share * variance).enumerate().filter(|_| own);
        Ok(blank.with_loadings(&loadings)?.with_own(own)?)
    }

    /// The kernel of a term, and the range of each of its parameters.
    fn kernel(&self, spec: &TermSpec, scale: f64) -> Result<(Kernel, Vec<Range>), Error> {
        let periods =
            spec.period.as_ref().map(|setting| self.lengths(setting, "period")).transpose()?;
        let mut lengthscales = match (&spec.lengthscale, &periods) {
            (Some(setting), _) => self.lengths(setting, "lengthscale")?,
            (None, Some(periods)) => periods.iter().map(|period| period / 5.0).collect(),
            (None, None) => self.spans.iter().map(|span| scale * span).collect(),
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
