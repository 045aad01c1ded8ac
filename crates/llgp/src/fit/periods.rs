//! The cycles that a series shows.

use std::f64::consts::{LN_2, PI};

use llgp_linalg::{Complex, Fourier, Scratch};

use crate::data::Standardised;
use crate::parallel::in_parallel;
use crate::{Result, Unit};

const MOST_PERIODS: usize = 2;
const MOST_BINS: usize = 1 << 18;
/// A cycle must fit into the data this often, and last this many steps.
pub(super) const FEWEST_CYCLES: f64 = 4.0;
pub(super) const FEWEST_STEPS: f64 = 3.0;
/// The series is padded to this many times its length, which samples a line near its top.
pub(super) const PADDING: usize = 4;
/// The cycles of the calendar, whose periods are known exactly.
pub(super) const CALENDAR: [(&str, f64); 3] =
    [("1d", 86_400.0), ("1w", 604_800.0), ("1y", 31_557_600.0)];

pub(super) struct Period {
    /// As a spec writes it.
    pub text: String,
    pub is_of_calendar: bool,
}

/// The periods of the strongest lines in the outputs' periodograms.
///
/// A line is a peak that stands further above the median around it than chance would put any.
pub(super) fn periods(data: &Standardised) -> Result<Vec<Period>> {
    let Some(step) = step(data) else { return Ok(Vec::new()) };
    let bins = (data.spans()[0] / step).round() as usize + 1;
    let fourier = Fourier::periodic(&[PADDING * bins.next_power_of_two()])?;
    let (length, resolution) = (fourier.points() as f64, fourier.points() as f64 / bins as f64);

    let mut power = vec![0.0; fourier.frequencies()];
    let of_output = |output| periodogram(data, output, step, bins, &fourier);
    let spectra: Vec<_> = in_parallel(0..data.outputs(), of_output).collect();
    let is_time = data.inputs[0].unit != Unit::Number;
    let of_calendar = |line: usize| {
        CALENDAR.iter().find(|(_, period)| {
            is_time && (length * step / period - line as f64).abs() < resolution
        })
    };
    // A cycle of the calendar is sought at one frequency, and any other at them all.
    let by_chance =
        |at: usize| ((of_calendar(at).map_or(bins, |_| 1) * data.outputs()) as f64).ln() + 5.0;
    for spectrum in spectra {
        for band in bands(spectrum.len(), resolution) {
            let mut around =
                spectrum[band.start * 9 / 10..(band.end * 11 / 10).min(spectrum.len())].to_vec();
            let middle = around.len() / 2;
            let level = *around.select_nth_unstable_by(middle, f64::total_cmp).1 / LN_2;
            band.filter(|&at| spectrum[at] > 5.0 * level && spectrum[at] > by_chance(at) * level)
                .for_each(|at| power[at] += spectrum[at]);
        }
    }

    let allowed = (FEWEST_CYCLES * resolution) as usize..(length / FEWEST_STEPS) as usize;
    let is_peak = |&at: &usize| power[at] > power[at - 1] && power[at] >= power[at + 1];
    let mut lines: Vec<usize> = allowed.filter(is_peak).collect();
    lines.sort_by(|&a, &b| power[b].total_cmp(&power[a]));
    let is_multiple = |high: usize, low: usize, most: f64| {
        let ratio = (high as f64 / low as f64).round();
        (1.0..=most).contains(&ratio)
            && (high as f64 - ratio * low as f64).abs() < (1.0 + ratio) * resolution
    };
    let mut found = Vec::<usize>::new();
    for &line in &lines {
        // A periodic term has all the harmonics of its period, so the lowest line stands for them.
        let is_base = |&low: &usize| is_multiple(line, low, 3.0) && power[low] > 0.05 * power[line];
        let base = lines.iter().copied().filter(is_base);
        let base = base.filter(|&low| 3 * low < 2 * line).min().unwrap_or(line);
        let explains = |&low: &usize| is_multiple(line, low, 6.0) || line.abs_diff(low) * 20 < low;
        let is_wanted = found.len() < MOST_PERIODS && power[line] > 0.01 * power[lines[0]];
        found.extend((is_wanted && !found.iter().any(explains)).then_some(base));
    }

    let text = |line: usize| match of_calendar(line) {
        Some((name, _)) => format!("fixed({name})"),
        None => format!("{:.6e}{}", length * step / line as f64, if is_time { "s" } else { "" }),
    };
    let period = |line| Period { text: text(line), is_of_calendar: of_calendar(line).is_some() };
    Ok(found.into_iter().map(period).collect())
}

/// The typical step of the fullest output, if there is one input and enough of it.
fn step(data: &Standardised) -> Option<f64> {
    let gaps = data.times_and_gaps()?.1;
    let middle = Some(gaps.len() / 2).filter(|&middle| middle >= 12)?;
    Some(gaps[middle].max(data.spans()[0] / MOST_BINS as f64))
}

/// The power of one output's means over bins, under a Hann window, with zeros in its gaps.
pub(super) fn periodogram(
    data: &Standardised,
    output: usize,
    step: f64,
    bins: usize,
    fourier: &Fourier,
) -> Vec<f64> {
    let (mut series, mut weights) = (vec![0.0; fourier.points()], vec![0.0; bins]);
    for ((x, value), known) in
        data.points(output).iter().zip(data.values(output)).zip(data.known(output))
    {
        let bin = (((x - data.ranges[0].0) / step).round() as usize).min(bins - 1);
        series[bin] += value / (1.0 + known);
        weights[bin] += 1.0;
    }
    for (bin, (value, weight)) in series.iter_mut().zip(weights).enumerate() {
        *value *= (PI * (bin as f64 + 0.5) / bins as f64).sin().powi(2) / f64::max(weight, 1.0);
    }
    let mut spectrum = vec![Complex::ZERO; fourier.frequencies()];
    fourier.forward(&series, &mut spectrum, &Scratch::new());
    spectrum.iter().map(Complex::norm_sqr).collect()
}

/// Bands of frequencies, each wide enough for a median and narrow enough to be about level.
pub(super) fn bands(
    frequencies: usize,
    resolution: f64,
) -> impl Iterator<Item = std::ops::Range<usize>> {
    let next =
        move |first: usize| frequencies.min(first + (first / 5).max((16.0 * resolution) as usize));
    std::iter::successors(Some(0), move |&first| {
        Some(next(first)).filter(|&next| next < frequencies)
    })
    .map(move |first| first..next(first))
}
