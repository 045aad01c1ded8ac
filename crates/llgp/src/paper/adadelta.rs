use llgp_kernels::Lmc;

use super::softplus::Softplus;
use crate::optimise::{Constraints, Objective, Slope, Step};
use crate::{Progress, Result, Runtime};

const DECAY: f64 = 0.9;
const OFFSET: f64 = 1e-4;
const MOMENTUM: f64 = 0.5;
/// The fit ends at this many steps with a small gradient, in a row or not.
const SMALL_STEPS: usize = 5;

/// AdaDelta (Zeiler, 2012) with Nesterov momentum, and the paper's rule for stopping.
pub(crate) struct AdaDelta<'a> {
    pub constraints: &'a Constraints,
    pub runtime: &'a Runtime,
    pub max_steps: usize,
    /// A gradient is small if its ∞-norm is under this share of the largest so far.
    pub stop_ratio: f64,
}

/// Where the steps ended.
pub(crate) struct Walk {
    pub lmc: Lmc,
    pub steps: Vec<Step>,
    pub converged: bool,
}

/// One coordinate's last move, and the running means of its squared moves and derivatives.
#[derive(Clone, Copy, Default)]
struct Memory {
    last: f64,
    moves: f64,
    derivatives: f64,
}

impl Memory {
    /// The move that follows the momentum's, given the derivative where that one ended.
    fn step(&mut self, derivative: f64) -> f64 {
        self.derivatives = DECAY * self.derivatives + (1.0 - DECAY) * derivative.powi(2);
        let step = derivative * ((self.moves + OFFSET) / (self.derivatives + OFFSET)).sqrt();
        self.last = MOMENTUM * self.last + step;
        self.moves = DECAY * self.moves + (1.0 - DECAY) * self.last.powi(2);
        step
    }
}

impl AdaDelta<'_> {
    /// Steps from `start`. What `track` gives at each is only recorded, and plays no part.
    pub fn maximise(
        &self,
        objective: &mut dyn Objective,
        start: &Lmc,
        mut track: impl FnMut(&Lmc) -> Result<Option<f64>>,
    ) -> Result<Walk> {
        let transform = Softplus::new(start, self.constraints);
        let mut coordinates = transform.coordinates(start);
        let (mut memories, mut steps) = (vec![Memory::default(); coordinates.len()], Vec::new());
        let (mut largest, mut small_steps) = (0.0, 0);
        while small_steps < SMALL_STEPS && steps.len() < self.max_steps {
            coordinates.iter_mut().zip(&memories).for_each(|(u, of)| *u += MOMENTUM * of.last);
            let parameters = transform.model(&coordinates)?.parameters();
            let Slope { mut gradient, iterations, short_solves } = objective.slope(&parameters)?;
            transform.chain_rule(&coordinates, &mut gradient);
            for ((u, memory), &derivative) in
                coordinates.iter_mut().zip(&mut memories).zip(&gradient)
            {
                *u += memory.step(derivative);
            }

            let gradient_norm =
                gradient.iter().fold(0.0, |most, derivative| derivative.abs().max(most));
            largest = gradient_norm.max(largest);
            small_steps += usize::from(gradient_norm < self.stop_ratio * largest);
            let log_likelihood = track(&transform.model(&coordinates)?)?;
            steps.push(Step { log_likelihood, gradient_norm, iterations, short_solves });
            let thousandths = 1000 * steps.len() / self.max_steps;
            self.runtime.report(Progress::Fitting { steps: steps.len(), thousandths })?;
        }
        let converged = small_steps == SMALL_STEPS;
        Ok(Walk { lmc: transform.model(&coordinates)?, steps, converged })
    }
}

#[cfg(test)]
mod tests {
    use llgp_kernels::{Family, Kernel, Term};

    use super::*;
    use crate::optimise::{Evaluation, Range};

    /// Gives these derivatives by the one loading in turn, and notes where it was asked.
    struct Script(std::vec::IntoIter<f64>, Vec<f64>);

    impl Objective for Script {
        fn evaluate_above(&mut self, _: &[f64], _: f64) -> Result<Option<Evaluation>> {
            panic!("the paper's method has no value to go by")
        }

        fn slope(&mut self, parameters: &[f64]) -> Result<Slope> {
            self.1.push(parameters[1]);
            Ok(Slope {
                gradient: vec![0.0, self.0.next().unwrap(), 0.0],
                iterations: 0,
                short_solves: 0,
            })
        }
    }

    #[test]
    fn momentum_moves_first_and_the_fifth_small_gradient_ends_the_fit() {
        let term = Term::new(Kernel::new(Family::Rbf, 1, &[1.0]).unwrap(), 1).with_loadings(&[0.0]);
        let start = Lmc::new(vec![term.unwrap()], vec![0.1]).unwrap();
        let constraints =
            Constraints { kernels: vec![vec![Range { low: 0.1, high: 9.0 }]], variances: vec![] };
        let optimiser = AdaDelta {
            constraints: &constraints,
            runtime: &Runtime::default(),
            max_steps: 100,
            stop_ratio: 0.1,
        };
        let derivatives = vec![10.0, 2.0, 0.5, -100.0, 9.0, 11.0, -9.0, 9.0, 50.0, 9.0, 9.0];
        let mut script = Script(derivatives.into_iter(), Vec::new());
        let walk = optimiser.maximise(&mut script, &start, |_| Ok(None)).unwrap();
        assert_eq!((walk.steps.len(), walk.converged), (10, true));

        let first = 10.0 * (1e-4f64 / 10.0001).sqrt();
        let second = 2.0 * ((0.1 * first * first + 1e-4) / 9.4001).sqrt();
        let expected = [0.0, 1.5 * first, 1.75 * first + 1.5 * second];
        assert!(
            script.1.iter().zip(expected).all(|(asked, expected)| (asked - expected).abs() < 1e-15)
        );
    }
}
