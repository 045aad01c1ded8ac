//! What a generated table is like.

use std::fmt;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Layout {
    Lattice,
    /// All the outputs share times that keep to no step.
    Irregular,
    /// Each output has times of its own, in a long table.
    Own,
    Scattered,
    Raster,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Shape {
    pub layout: Layout,
    pub outputs: usize,
    pub steps: usize,
    /// None, a day, or a day and a week.
    pub cycles: usize,
    /// In sds of the signal.
    pub noise: f64,
    pub blank: f64,
    pub seed: u64,
}

impl Shape {
    /// The layouts take turns, and all else is drawn again until the table is small enough and has something to score.
    pub fn drawn(seed: u64, number: u64, most: usize) -> Self {
        use Layout::*;
        const LAYOUTS: [Layout; 8] =
            [Lattice, Irregular, Own, Lattice, Scattered, Irregular, Lattice, Raster];
        let (layout, seed) = (LAYOUTS[number as usize % LAYOUTS.len()], seed << 32 | number);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut one_of = |values: &[f64]| values[random.random_range(0..values.len())];
        loop {
            let is_map = matches!(layout, Scattered | Raster);
            let outputs = [1.0, 2.0, 5.0, 10.0, 30.0, 100.0, 300.0, 1000.0];
            let shape = Self {
                layout,
                outputs: one_of(&outputs[..if is_map { 4 } else { 8 }]) as usize,
                steps: one_of(&[50.0, 200.0, 1000.0, 5000.0, 20_000.0, 100_000.0]) as usize,
                cycles: if is_map { 0 } else { one_of(&[0.0, 1.0, 2.0]) as usize },
                noise: one_of(&[0.0, 0.03, 0.3, 1.0]),
                blank: one_of(&[0.01, 0.1, 0.3, 0.6, 0.9]),
                seed,
            };
            let (hidden, left) =
                (shape.blank * shape.cells() as f64, (1.0 - shape.blank) * shape.steps as f64);
            if shape.cells() <= most && hidden >= 100.0 && left >= 10.0 {
                return shape;
            }
        }
    }

    /// The same shape with other values and gaps, but for the draw of zero.
    pub fn again(self, draw: usize) -> Self {
        Self { seed: self.seed ^ (draw as u64) << 24, ..self }
    }

    pub fn cells(&self) -> usize {
        self.outputs * self.steps
    }

    pub fn is_map(&self) -> bool {
        matches!(self.layout, Layout::Scattered | Layout::Raster)
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { outputs, steps, noise, .. } = self;
        let layout =
            ["lattice", "irregular", "own times", "scattered map", "raster"][self.layout as usize];
        let cycles = ["", ", day", ", day and week"][self.cycles];
        write!(
            f,
            "{outputs} × {steps} {layout}{cycles}, noise {noise}, {:.0}% blank",
            100.0 * self.blank
        )
    }
}
