//! How well intervals hold the values that were held out.

/// A filled cell.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub truth: f64,
    pub fill: f64,
    pub low: f64,
    pub high: f64,
}

impl Trial {
    /// How far the truth is outside the interval.
    fn miss(&self) -> f64 {
        (self.low - self.truth).max(self.truth - self.high).max(0.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Intervals {
    pub coverage: f64,
    /// The least coverage of a fifth of the cells, by the level of the fill within its output.
    pub least_fifth: f64,
    /// The mean of the width plus 2/(1 − level) times the miss.
    pub score: f64,
}

impl Intervals {
    /// Of each output's cells, whose intervals have this `level`.
    pub fn of(mut outputs: Vec<Vec<Trial>>, level: f64) -> Self {
        let mut fifths: [Vec<Trial>; 5] = Default::default();
        for trials in &mut outputs {
            trials.sort_by(|a, b| a.fill.total_cmp(&b.fill));
            for (rank, &trial) in trials.iter().enumerate() {
                fifths[(10 * rank + 5) / (2 * trials.len())].push(trial);
            }
        }
        let (all, held) = (fifths.concat(), |trial: &Trial| f64::from(trial.miss() == 0.0));
        let by_fifth = fifths.iter().filter(|of| !of.is_empty()).map(|of| mean(of, held));
        Self {
            coverage: mean(&all, held),
            least_fifth: by_fifth.fold(1.0, f64::min),
            score: mean(&all, |trial| trial.high - trial.low + 2.0 / (1.0 - level) * trial.miss()),
        }
    }
}

fn mean(trials: &[Trial], of: impl Fn(&Trial) -> f64) -> f64 {
    trials.iter().map(of).sum::<f64>() / trials.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fifths_are_taken_within_each_output() {
        // Each output's highest fill is missed by 1, and its lowest is at the end of its interval.
        let output = |base: f64| {
            let trial = |(step, error): (f64, f64)| {
                let fill = base + step;
                Trial { truth: fill + error, fill, low: fill - 1.0, high: fill + 1.0 }
            };
            [(2.0, 0.0), (4.0, 2.0), (0.0, -1.0), (1.0, 0.0), (3.0, 0.0)].map(trial).to_vec()
        };
        let found = Intervals::of(vec![output(0.0), output(100.0)], 0.95);
        assert_eq!((found.coverage, found.least_fifth), (0.8, 0.0));
        assert!((found.score - (2.0 + 40.0 / 5.0)).abs() < 1e-12, "{found:?}");
    }
}
