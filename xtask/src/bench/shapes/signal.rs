//! Values that follow none of llgp's kernels: each output mixes a few shared parts with one of its own,
//! and is then skewed.

use std::f64::consts::TAU;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand_distr::StandardNormal;

use super::shape::Shape;

const SHARED: usize = 3;
/// The waves in a part.
const WAVES: usize = 48;

/// Plane waves of random phases, whose lengths run from a few steps to the whole span, and whose sizes follow a power law.
struct Part(Vec<([f64; 2], f64, f64)>);

pub(super) struct Signal {
    shared: Vec<Part>,
    shape: Shape,
    span: f64,
}

impl Part {
    fn new(shape: &Shape, span: f64, random: &mut Random) -> Self {
        let (shortest, longest) = (3.0, span.clamp(10.0, 2000.0));
        let power = random.random_range(0.3..0.8);
        let wave = |_| {
            let length = shortest * (longest / shortest).powf(random.random());
            let angle = if shape.is_map() { TAU * random.random::<f64>() } else { 0.0 };
            (
                [angle.cos(), angle.sin()].map(|along| TAU * along / length),
                TAU * random.random::<f64>(),
                length.powf(power),
            )
        };
        let mut waves = Vec::from_iter((0..WAVES).map(wave));
        let sd = waves.iter().map(|wave| 0.5 * wave.2 * wave.2).sum::<f64>().sqrt();
        waves.iter_mut().for_each(|wave| wave.2 /= sd);
        Self(waves)
    }

    fn at(&self, [x, y]: [f64; 2]) -> f64 {
        self.0
            .iter()
            .map(|([east, north], phase, size)| size * (east * x + north * y + phase).cos())
            .sum()
    }
}

impl Signal {
    pub fn new(shape: &Shape, span: f64, random: &mut Random) -> Self {
        Self {
            shared: (0..SHARED).map(|_| Part::new(shape, span, random)).collect(),
            shape: *shape,
            span,
        }
    }

    /// The shared parts at some points, which are in hours or in cells.
    pub fn shared(&self, points: &[[f64; 2]]) -> Vec<[f64; SHARED]> {
        points.iter().map(|&point| std::array::from_fn(|at| self.shared[at].at(point))).collect()
    }

    /// A new output there, with its noise, to three decimals.
    pub fn output(
        &self,
        points: &[[f64; 2]],
        shared: &[[f64; SHARED]],
        random: &mut Random,
    ) -> Vec<f64> {
        let own = Part::new(&self.shape, self.span, random);
        let weights: [f64; SHARED] =
            std::array::from_fn(|_| 0.5 * random.sample::<f64, _>(StandardNormal));
        let (size, peak) =
            (10f64.powf(random.random_range(0.0..1.5)), random.random_range(10.0..16.0));
        let value = |(&point, shared): (&[f64; 2], &[f64; SHARED])| {
            let daylight = (2.0 * (TAU * (point[0] - peak) / 24.0).cos()).exp() / 3.0;
            let is_weekend = point[0].rem_euclid(168.0) >= 120.0;
            let cycle = [0.0, daylight, if is_weekend { 0.4 * daylight } else { daylight }]
                [self.shape.cycles];
            let mixed: f64 = weights.iter().zip(shared).map(|(weight, part)| weight * part).sum();
            let signal = mixed + 0.5 * own.at(point) + cycle * (1.0 + 0.2 * shared[0]);
            let noise = self.shape.noise * random.sample::<f64, _>(StandardNormal);
            (1e3 * size * (signal + 0.05 * signal * signal + noise)).round() / 1e3
        };
        points.iter().zip(shared).map(value).collect()
    }
}
