//! Circulant embedding: kernels on a torus that agree with the true ones across the table.
//!
//! On a torus the covariance is diagonal in frequency, with the D × D block S(ω) = Σ s_q(ω)·B_q.
//! Each kernel is put there in one of two ways:
//!
//! - *cut* at half the way round. That is exact if the torus is twice the table, but its spectrum
//!   can be negative;
//! - *wrapped*, as Σₘ k(τ + mL). Its spectrum is never negative, and it is off by about the kernel
//!   at the width of the padding.

use std::array::from_fn;

use llgp_kernels::Kernel;
use rayon::prelude::*;

use crate::effort::{Effort, Grade};
use crate::fourier::transform;
use crate::lattice::{Axes, flatten, positions};
use crate::process::Process;
use crate::torus::Torus;
use crate::{Error, Lattice};

/// The correlation that may be left across the padding: of a small table, and of one with `LARGE`
/// cells or more. It moves the mean in a long gap near an end by about as many sds.
pub(crate) const TOLERANCE: f64 = 0.01;
const LOOSEST: f64 = 0.03;
const LARGE: f64 = 1e5;
/// A rough posterior allows this many times more.
const ROUGH: f64 = 3.0;
/// Past this many cells, one for scores is padded by a share of each side that falls in proportion, down to the narrowest.
const SMALL: f64 = 5e4;
const NARROWEST: f64 = 0.1;
/// Images of a kernel that are smaller than this are left out.
const NEGLIGIBLE: f64 = 1e-8;
/// A kernel that reaches further round the torus than this many turns is not wrapped.
const MOST_TURNS: usize = 64;
/// On a series, one that cannot be cut either is wrapped up to this many.
const MOST_TURNS_OF_A_SERIES: usize = 4096;
/// A torus may have this many cells in all, or be this many times as long as the table along each axis.
const AFFORDABLE_CELLS: f64 = (1 << 21) as f64;
const AFFORDABLE_STRETCH: f64 = 2.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Cut,
    Wrapped,
}

impl Mode {
    /// This one, but that a kernel which reaches too far to be wrapped is cut.
    pub fn for_kernel(self, kernel: &Kernel, torus: &Torus) -> Self {
        let reach = Envelope::of(kernel, &torus.lattice).reach();
        if is_within(MOST_TURNS, reach, torus) { self } else { Self::Cut }
    }
}

fn is_within(turns: usize, reach: Axes<usize>, Torus { shape, .. }: &Torus) -> bool {
    (0..3).all(|axis| shape[axis] == 1 || reach[axis] <= turns * shape[axis])
}

/// The kernels of a process on a torus.
pub(crate) struct Embedding {
    pub torus: Torus,
    pub modes: Vec<Mode>,
    /// Each term's kernel at the lag of each site from the first.
    pub kernels: Vec<Vec<f64>>,
    /// Each term's spectrum at each frequency.
    pub spectra: Vec<Vec<f64>>,
}

impl Embedding {
    /// On the smallest torus that meets the tolerance, or else on the largest that is affordable.
    /// The table is judged with the company that its effort has.
    pub fn faithful(process: &Process, lattice: Lattice, effort: Effort) -> Result<Self, Error> {
        let (Process { kernels, .. }, outputs) = (process, process.outputs());
        let doubling = lattice.shape.map(|len| len - 1);
        let cells = effort.company * (outputs * lattice.nodes()) as f64;
        let tolerance = (LOOSEST * cells / LARGE).clamp(TOLERANCE, LOOSEST)
            * if effort.is_rough() { ROUGH } else { 1.0 };
        let all = reach(process, &lattice, tolerance, |_| true);
        let padding = from_fn(|axis| all[axis].min(doubling[axis]));
        let is_sparing = effort.grade == Grade::Scores && cells > SMALL;
        let narrow = is_sparing
            .then(|| narrowed(kernels, lattice, padding, (SMALL / cells).max(NARROWEST)))
            .flatten();
        let torus = narrow.unwrap_or_else(|| Torus::around(lattice, padding, kernels));
        let torus = torus.checked(outputs)?;
        if narrow.is_some() || padding == all {
            return Self::new(kernels, torus, &vec![Mode::Wrapped; kernels.len()]);
        }

        let first = Self::new(kernels, torus, &vec![Mode::Cut; kernels.len()])?;
        if is_sparing {
            return Ok(first);
        }
        let needed = reach(process, &lattice, tolerance, |term| first.modes[term] == Mode::Wrapped);
        let stretch = (AFFORDABLE_CELLS / cells).powf(1.0 / lattice.dimensions as f64);
        let most =
            |axis: usize| (stretch.max(AFFORDABLE_STRETCH) - 1.0) * lattice.shape[axis] as f64;
        let padding = from_fn(|axis| needed[axis].min(most(axis) as usize).max(padding[axis]));
        match Torus::around(lattice, padding, kernels).checked(outputs) {
            Ok(wider) if wider.shape != torus.shape => Self::new(kernels, wider, &first.modes),
            _ => Ok(first),
        }
    }

    /// A kernel that is to be cut is wrapped after all if its spectrum would be negative.
    pub fn new(kernels: &[Kernel], torus: Torus, modes: &[Mode]) -> Result<Self, Error> {
        let embed = |kernel: &Kernel, mode: Mode| {
            let by_site = on_torus(kernel, &torus, mode, [0.0; 3])?;
            Ok::<_, Error>((mode, spectrum(&torus, &by_site), by_site))
        };
        let of_term = |(kernel, mode): (&Kernel, &Mode)| {
            let mode = mode.for_kernel(kernel, &torus);
            let mut found = embed(kernel, mode)?;
            if mode == Mode::Cut && found.1.iter().any(|&s| s < -NEGLIGIBLE) {
                found = embed(kernel, Mode::Wrapped)?;
            }
            found.1.iter_mut().for_each(|s| *s = s.max(0.0));
            Ok(found)
        };
        let terms: Result<Vec<_>, Error> = kernels.par_iter().zip(modes).map(of_term).collect();
        let (modes, spectra, kernels) = terms?.into_iter().collect();
        Ok(Self { torus, modes, kernels, spectra })
    }

    /// The most by which a correlation across the table is off.
    pub fn error(&self, process: &Process) -> f64 {
        let (Torus { lattice, shape, .. }, shares) = (self.torus, process.shares());
        let along = |axis: usize| {
            let (len, mut sum) = (lattice.shape[axis], 0.0);
            for ((kernel, share), mode) in process.kernels.iter().zip(&shares).zip(&self.modes) {
                if shape[axis] > 1 && (*mode == Mode::Wrapped || shape[axis] + 2 < 2 * len) {
                    sum += share * Envelope::of(kernel, &lattice).at(axis, shape[axis] - len + 1);
                }
            }
            sum
        };
        (0..3).map(along).fold(0.0, f64::max)
    }
}

/// A torus that is padded by at most this share of each side, if that saves any padding and every kernel
/// can be wrapped on it. A short side keeps its padding, since all of the table is near its ends.
fn narrowed(
    kernels: &[Kernel],
    lattice: Lattice,
    padding: Axes<usize>,
    share: f64,
) -> Option<Torus> {
    const SHORT: usize = 32;
    let most = |axis: usize| ((share * lattice.shape[axis] as f64) as usize).max(SHORT);
    let narrow = from_fn(|axis| padding[axis].min(most(axis)));
    let torus = Torus::around(lattice, narrow, kernels);
    let wraps = |kernel: &Kernel| Mode::Wrapped.for_kernel(kernel, &torus) == Mode::Wrapped;
    (narrow != padding && kernels.iter().all(wraps)).then_some(torus)
}

/// The spectrum at each frequency of a kernel that is even.
pub(crate) fn spectrum(torus: &Torus, by_site: &[f64]) -> Vec<f64> {
    let mut spectrum = vec![0.0; torus.frequencies()];
    for (site, number) in transform(torus, by_site).into_iter().enumerate() {
        spectrum[torus.frequency(site)] = number.re;
    }
    spectrum
}

/// That of the circulant which is nearest to a kernel's matrix on a series as long as the torus
/// (T. Chan, 1988). It is never negative, however far the kernel reaches.
pub(crate) fn tapered_spectrum(kernel: &Kernel, torus: &Torus) -> Vec<f64> {
    let len = torus.sites();
    let tapered = |lag: usize| {
        (1.0 - lag as f64 / len as f64) * torus.lattice.evaluate(kernel, [0.0, 0.0, lag as f64])
    };
    let tapered = Vec::from_iter((0..=len).map(tapered));
    let by_site = Vec::from_iter((0..len).map(|lag| tapered[lag] + tapered[len - lag]));
    spectrum(torus, &by_site).into_iter().map(|s| s.max(0.0)).collect()
}

/// The derivative of a kernel's spectrum by each of its parameters, by central differences.
pub(crate) fn slopes(kernel: &Kernel, torus: &Torus, mode: Mode) -> Result<Vec<Vec<f64>>, Error> {
    /// A period's effect grows with the lag, so the step must be small beside one over the cycles.
    const STEP: f64 = 1e-6;
    let by_parameter = |(at, &value): (usize, &f64)| {
        let [below, above] = [1.0 - STEP, 1.0 + STEP].map(|factor| {
            let mut parameters = kernel.parameters().to_vec();
            parameters[at] *= factor;
            on_torus(&kernel.with_parameters(&parameters)?, torus, mode, [0.0; 3])
        });
        let slope = |(above, below): (f64, f64)| (above - below) / (2.0 * STEP * value);
        Ok(spectrum(torus, &above?.into_iter().zip(below?).map(slope).collect::<Vec<_>>()))
    };
    kernel.parameters().par_iter().enumerate().map(by_parameter).collect()
}

/// A kernel at the lag of each site from the first, plus a `shift` in steps.
pub(crate) fn on_torus(
    kernel: &Kernel,
    torus: &Torus,
    mode: Mode,
    shift: Axes<f64>,
) -> Result<Vec<f64>, Error> {
    let Torus { lattice, shape, .. } = torus;
    let reach = Envelope::of(kernel, lattice).reach();
    let wraps = |axis: usize| mode == Mode::Wrapped && shape[axis] > 1;
    let most = if lattice.dimensions == 1 { MOST_TURNS_OF_A_SERIES } else { MOST_TURNS };
    if mode == Mode::Wrapped && !is_within(most, reach, torus) {
        return Err(Error::Invalid("a kernel fades too slowly to be embedded in a torus"));
    }
    // Along an axis without a shift, the second half mirrors the first.
    let source =
        |axis: usize, at: usize| if shift[axis] == 0.0 { at.min(shape[axis] - at) } else { at };
    let images = |axis: usize, at: usize| -> Vec<f64> {
        let len = shape[axis] as f64;
        let nearest = at as f64 + shift[axis] - len * ((at as f64 + shift[axis]) / len).round();
        let turns = if wraps(axis) { (reach[axis] / shape[axis] + 1) as i32 } else { 0 };
        let lags = (-turns..=turns).map(|turn| nearest + f64::from(turn) * len);
        lags.filter(|lag| source(axis, at) == at && lag.abs() < reach[axis] as f64).collect()
    };
    let images: Axes<Vec<_>> =
        from_fn(|axis| (0..shape[axis]).map(|at| images(axis, at)).collect());

    let mut values = vec![0.0; torus.sites()];
    values.par_chunks_mut(shape[2]).enumerate().for_each(|(line, values)| {
        for &a in &images[0][line / shape[1]] {
            for &b in &images[1][line % shape[1]] {
                for (value, lags) in values.iter_mut().zip(&images[2]) {
                    *value +=
                        lags.iter().map(|&c| lattice.evaluate(kernel, [a, b, c])).sum::<f64>();
                }
            }
        }
    });
    let mirrored =
        |at: Axes<usize>| values[flatten(from_fn(|axis| source(axis, at[axis])), *shape)];
    Ok(positions(*shape).map(mirrored).collect())
}

/// The steps along each axis beyond which some terms leave no output more correlated than this.
pub(crate) fn reach(
    process: &Process,
    lattice: &Lattice,
    tolerance: f64,
    counts: impl Fn(usize) -> bool,
) -> Axes<usize> {
    // Many values together can pin down a weak term, which then moves a mean by its sd and not by
    // its variance. Only the tightest tolerance allows for that.
    let weight = |share: f64| if tolerance <= TOLERANCE { share.sqrt() } else { share };
    let terms = process.kernels.iter().zip(process.shares().into_iter().map(weight)).enumerate();
    let terms: Vec<_> = terms
        .filter(|&(term, _)| counts(term))
        .map(|(_, (kernel, share))| (Envelope::of(kernel, lattice), share))
        .collect();
    from_fn(|axis| {
        let left = |lag| terms.iter().map(|(of, share)| share * of.at(axis, lag)).sum::<f64>();
        first_lag(|lag| left(lag) <= tolerance) - 1
    })
}

/// The first lag from one up at which a condition holds that then goes on holding.
fn first_lag(holds: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, 1 << 40);
    while high - low > 1 {
        let middle = usize::midpoint(low, high);
        (low, high) = if holds(middle) { (low, middle) } else { (middle, high) };
    }
    high
}

/// The factors of a kernel that do not repeat, which bound it.
pub(crate) struct Envelope<'a>(Option<Kernel>, &'a Lattice);

impl<'a> Envelope<'a> {
    pub fn of(kernel: &Kernel, lattice: &'a Lattice) -> Self {
        let fading = kernel.factors().iter().filter(|factor| !factor.family().has_period());
        Self(Kernel::product(kernel.dimensions(), fading.cloned().collect()).ok(), lattice)
    }

    /// The steps along each axis from which it is negligible.
    fn reach(&self) -> Axes<usize> {
        from_fn(|axis| first_lag(|lag| self.at(axis, lag) < NEGLIGIBLE))
    }

    pub fn at(&self, axis: usize, steps: usize) -> f64 {
        let lag = from_fn(|along| if along == axis { steps as f64 } else { 0.0 });
        match &self.0 {
            _ if !self.1.has_axis(axis) => 0.0,
            Some(kernel) => self.1.evaluate(kernel, lag).abs(),
            None => 1.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;
    use llgp_kernels::Family;

    use super::*;

    fn shapes(sides: &[usize], family: Family, parameters: &[f64]) -> [Axes<usize>; 2] {
        let kernels = vec![Kernel::new(family, sides.len(), parameters).unwrap()];
        let process = Process { kernels, matrices: vec![Mat::identity(1, 1)], noise: vec![0.1] };
        let lattice = Lattice::new(sides, &vec![1.0; sides.len()]).unwrap();
        [Grade::Rough, Grade::Scores].map(|grade| {
            let effort = Effort { grade, company: 500.0 };
            Embedding::faithful(&process, lattice, effort).unwrap().torus.shape
        })
    }

    #[test]
    fn scores_save_padding_along_long_sides_and_only_if_the_kernels_fade() {
        let [rough, scores] = shapes(&[8, 1000], Family::Matern12, &[20.0, 500.0]);
        assert!(rough[2] >= 1999 && (1100..1200).contains(&scores[2]), "{rough:?}, {scores:?}");
        assert!(scores[1] >= 15, "{scores:?}");
        let [rough, scores] = shapes(&[1000], Family::Periodic, &[50.0, 500.0]);
        assert_eq!(rough, scores);
    }
}
