use crate::Axis;
use crate::axis::ROUNDING;

/// The furthest that a point is moved to its node, in steps.
const MAX_JITTER: f64 = 0.2;
/// Fewer points than this can fall within the jitter of some lattice by chance.
const LEAST_JITTERED: usize = 16;
/// The typical gap between points may be this many steps. Any rounded coordinates lie on a very
/// fine lattice, which is of no use.
const MAX_TYPICAL_GAP: f64 = 24.0;

/// Finds the coarsest lattice, of at most `max_nodes`, that holds every point of every series.
///
/// Points may come in any order, repeat, and leave holes. They may be up to a fifth of a step from
/// their nodes, as months and rounded times are; [`Axis::jitter`] says how far they were. A
/// lattice that would often merge distinct points of one series is refused. Costs one sort.
///
/// ```
/// let first_of_the_month = [0., 31., 59., 90., 120., 151., 181., 212., 243., 273., 304., 334.];
/// let next_year = first_of_the_month.map(|day| day + 365.0);
/// let axis = llgp_interp::detect_lattice(&[first_of_the_month, next_year], 1000).unwrap();
/// assert_eq!((axis.nodes(), axis.step().round()), (24, 30.0));
/// ```
pub fn detect_lattice(series: &[impl AsRef<[f64]>], max_nodes: usize) -> Option<Axis> {
    let all = || series.iter().flat_map(|series| series.as_ref());
    if !all().all(|x| x.is_finite()) {
        return None;
    }
    let same = 8.0 * f64::EPSILON * all().fold(0.0, |most, x| x.abs().max(most));
    let series: Vec<_> = series.iter().map(|x| distinct(x.as_ref().to_vec(), same)).collect();
    let pooled = distinct(series.concat(), same);
    if let [only] = pooled[..] {
        return Axis::lattice(only, (same / ROUNDING).max(1.0), 1, 0.0).ok();
    }

    // Jitter makes tiny gaps between series, so the typical gap is taken within them.
    let mut within: Vec<f64> = series.iter().flat_map(|series| gaps(series)).collect();
    if within.is_empty() {
        within.extend(gaps(&pooled));
    }
    let middle = within.len().checked_sub(1)? / 2;
    let typical = *within.select_nth_unstable_by(middle, f64::total_cmp).1;
    let smallest = gaps(&pooled).fold(f64::INFINITY, f64::min);

    let tolerated = if pooled.len() >= LEAST_JITTERED { MAX_JITTER } else { 0.0 };
    let jittered = (1..=3).map(|parts| (refined(&within, typical / f64::from(parts)), tolerated));
    let exact = (1..=5).map(|parts| (smallest / f64::from(parts), 0.0));
    jittered.chain(exact).filter(|(step, _)| typical <= MAX_TYPICAL_GAP * step).find_map(
        |(step, tolerated)| {
            let axis = fit(&pooled, step, max_nodes)?;
            let merged = within.iter().filter(|&&gap| gap < 0.5 * axis.step()).count();
            let rounding = ROUNDING.max(same / axis.step()).min(MAX_JITTER);
            (axis.jitter()? <= tolerated.max(rounding) && 100 * merged <= within.len())
                .then_some(axis)
        },
    )
}

fn distinct(mut points: Vec<f64>, same: f64) -> Vec<f64> {
    points.sort_unstable_by(f64::total_cmp);
    points.dedup_by(|next, kept| *next - *kept <= same);
    points
}

fn gaps(sorted: &[f64]) -> impl Iterator<Item = f64> {
    sorted.windows(2).map(|pair| pair[1] - pair[0])
}

/// The mean step over the short gaps. Along a run of points their jitter cancels.
fn refined(gaps: &[f64], mut step: f64) -> f64 {
    for _ in 0..2 {
        let short = gaps.iter().filter(|&&gap| gap < 4.5 * step);
        let (length, steps) = short
            .fold((0.0, 0.0), |(length, steps), gap| (length + gap, steps + (gap / step).round()));
        step = length / steps;
    }
    step
}

/// Numbers the points by counting steps, and lays the best straight line through them.
fn fit(sorted: &[f64], step: f64, max_nodes: usize) -> Option<Axis> {
    let mut nodes = vec![0.0];
    gaps(sorted).for_each(|gap| nodes.push(nodes[nodes.len() - 1] + (gap / step).round()));
    let last = nodes[nodes.len() - 1];
    if !(1.0..max_nodes as f64).contains(&last) {
        return None;
    }
    let pairs = || nodes.iter().zip(sorted).map(|(&node, x)| (node, x - sorted[0]));
    let with_step = |step: f64| {
        let offsets = pairs().map(|(node, x)| x - node * step);
        let (low, high) = offsets.fold((0.0, 0.0), |(low, high), x| (x.min(low), x.max(high)));
        (0.5 * (high - low) / step, sorted[0] + 0.5 * (low + high), step)
    };

    let centre = nodes.iter().sum::<f64>() / nodes.len() as f64;
    let moment = |of: fn((f64, f64)) -> f64| pairs().map(|p| (p.0 - centre) * of(p)).sum::<f64>();
    let by_regression = with_step(moment(|(_, x)| x) / moment(|(node, _)| node));
    // The line through the ends is exact to the last digit when the lattice is.
    let by_ends = with_step((sorted[sorted.len() - 1] - sorted[0]) / last);
    let (jitter, origin, step) = if by_ends.0 <= by_regression.0 { by_ends } else { by_regression };
    Axis::lattice(origin, step, last as usize + 1, jitter).ok()
}
