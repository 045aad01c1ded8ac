//! The crate as its users see it, with `llgp-exact` as the judge.

mod against_exact;
mod guards;
mod joint;
mod learning;
mod panels;
mod scores;
mod solves;

use faer::Side;
use faer::prelude::*;
use llgp_exact::{Exact, Points};
use llgp_kernels::{Factor, Family, Kernel, Lmc, Term};
use llgp_spectral::*;
use proptest::test_runner::{Config, RngSeed};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

fn config(cases: u32) -> Config {
    let seed = std::env::var("LLGP_SEED").map_or(0, |seed| seed.parse().unwrap());
    let (rng_seed, failure_persistence) = (RngSeed::Fixed(seed), None);
    Config { cases, rng_seed, failure_persistence, max_shrink_iters: 0, ..Config::default() }
}

struct Random(Xoshiro256PlusPlus);

impl Random {
    fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    fn below(&mut self, end: usize) -> usize {
        self.0.random_range(0..end)
    }

    fn normal(&mut self) -> f64 {
        self.0.sample(rand_distr::StandardNormal)
    }

    /// A term of about this variance, whose outputs mostly move together.
    fn term(&mut self, kernel: Kernel, outputs: usize, variance: f64) -> Term {
        let entry = |at: usize| {
            variance.sqrt()
                * if at < outputs { self.between(0.5, 1.0) } else { 0.3 * self.normal() }
        };
        let loadings: Vec<f64> = (0..outputs * outputs).map(entry).collect();
        Term::new(kernel, outputs).with_loadings(&loadings).unwrap()
    }
}

/// A model, and a table drawn from it with a step of one.
struct Case {
    lmc: Lmc,
    shape: Vec<usize>,
    values: Vec<f64>,
    known: Vec<f64>,
}

/// An output and a point.
type Place = (usize, Vec<f64>);

impl Case {
    /// Terms from white to as long as the table, and along one axis a cycle of no whole number of
    /// steps. Each output has scattered gaps and a long one, and all share another.
    fn random(shape: &[usize], outputs: usize, random: &mut Random) -> Self {
        let (axes, longest) = (shape.len(), *shape.iter().max().unwrap() as f64);
        let (short, long) =
            (random.between(1.5, 6.0), longest * random.between(0.2, 1.0) / axes as f64);
        let mut kernels = vec![
            (Kernel::new(Family::White, axes, &[]).unwrap(), 0.02),
            (Kernel::new(Family::Matern32, axes, &[short]).unwrap(), 0.4),
            (
                Kernel::new([Family::Matern12, Family::Matern32][random.below(2)], axes, &[long])
                    .unwrap(),
                0.6,
            ),
        ];
        if axes == 1 {
            let period = random.between(7.0, 30.0);
            kernels.push((drifting(period, period * random.between(2.0, 12.0)), 0.5));
        }
        let terms = kernels
            .into_iter()
            .map(|(kernel, variance)| random.term(kernel, outputs, variance))
            .collect();
        let noise = (0..outputs).map(|_| 10f64.powf(random.between(-3.0, -1.0))).collect();
        let mut case = Self::drawn(Lmc::new(terms, noise).unwrap(), shape, random);

        let (nodes, scattered) = (case.nodes(), random.between(0.0, 0.3));
        let mut hole = || {
            let side = |&len: &usize| {
                let length = len as f64 * random.between(0.08, 0.25).powf(1.0 / axes as f64);
                let start = random.between(-0.2 * length, len as f64 - 0.8 * length);
                start..start + length
            };
            shape.iter().map(side).collect::<Vec<_>>()
        };
        let (shared, own): (_, Vec<_>) = (hole(), (0..outputs).map(|_| hole()).collect());
        for cell in 0..outputs * nodes {
            let (output, point) = case.place(cell);
            let holds = |hole: &Vec<std::ops::Range<f64>>| {
                hole.iter().zip(&point).all(|(side, x)| side.contains(x))
            };
            if holds(&shared) || holds(&own[output]) || random.between(0.0, 1.0) < scattered {
                case.values[cell] = f64::NAN;
            }
        }
        case
    }

    /// Without gaps.
    fn drawn(lmc: Lmc, shape: &[usize], random: &mut Random) -> Self {
        let (nodes, outputs) = (shape.iter().product::<usize>(), lmc.outputs());
        let noise =
            (0..outputs * nodes).map(|cell| lmc.noise()[cell / nodes].sqrt() * random.normal());
        let mut case = Self {
            shape: shape.to_vec(),
            values: noise.collect(),
            known: vec![0.0; outputs * nodes],
            lmc,
        };
        let points: Vec<_> = (0..nodes).map(|node| case.place(node).1).collect();
        for term in case.lmc.terms() {
            let entry = |i: usize, j: usize| {
                let lag: Vec<f64> = points[i].iter().zip(&points[j]).map(|(a, b)| a - b).collect();
                term.kernel().at(&lag) + if i == j { 1e-9 } else { 0.0 }
            };
            let factor = Mat::from_fn(nodes, nodes, entry).llt(Side::Lower).unwrap();
            for column in term.loadings() {
                let path = factor.L() * Col::from_fn(nodes, |_| random.normal());
                (0..outputs * nodes).for_each(|cell| {
                    case.values[cell] += column[cell / nodes] * path[cell % nodes]
                });
            }
        }
        case
    }

    /// Gives half the values known errors, from far under the noise to far over it.
    fn with_known_errors(mut self, random: &mut Random) -> Self {
        for (value, known) in self.values.iter_mut().zip(&mut self.known) {
            if random.below(2) == 0 {
                *known = 10f64.powf(random.between(-5.0, 1.0));
                *value += known.sqrt() * random.normal();
            }
        }
        self
    }

    fn nodes(&self) -> usize {
        self.shape.iter().product()
    }

    fn place(&self, cell: usize) -> Place {
        let stride = |axis: usize| self.shape[axis + 1..].iter().product::<usize>();
        let along = |(axis, len): (usize, &usize)| (cell / stride(axis) % len) as f64;
        (cell / self.nodes(), self.shape.iter().enumerate().map(along).collect())
    }

    fn cells(&self, are_gaps: bool) -> Vec<usize> {
        (0..self.values.len()).filter(|&cell| self.values[cell].is_nan() == are_gaps).collect()
    }

    fn places(&self, are_gaps: bool) -> Vec<Place> {
        self.cells(are_gaps).into_iter().map(|cell| self.place(cell)).collect()
    }

    /// At random, from and to these multiples of the table's sides.
    fn anywhere(&self, count: usize, from: f64, to: f64, random: &mut Random) -> Vec<Place> {
        let place = |_| {
            let output = random.below(self.lmc.outputs());
            (
                output,
                self.shape.iter().map(|&len| (len - 1) as f64 * random.between(from, to)).collect(),
            )
        };
        (0..count).map(place).collect()
    }

    fn table(&self) -> Table {
        let lattice = Lattice::new(&self.shape, &vec![1.0; self.shape.len()]).unwrap();
        Table::new(lattice, self.values.clone())
            .unwrap()
            .with_variances(self.known.clone())
            .unwrap()
    }

    fn posterior(&self) -> Posterior {
        Posterior::new(&self.lmc, self.table(), 0, Watch::default()).unwrap()
    }

    fn exact(&self) -> Exact {
        let observed =
            |of: &[f64]| self.cells(false).iter().map(|&cell| of[cell]).collect::<Vec<_>>();
        let (values, known) = (observed(&self.values), observed(&self.known));
        Exact::with_known_variances(&self.lmc, &points(&self.places(false)), &values, &known)
            .unwrap()
    }
}

fn drifting(period: f64, memory: f64) -> Kernel {
    let shape = Factor::new(Family::Periodic, &[0], &[period / 8.0, period]).unwrap();
    Kernel::product(1, vec![shape, Factor::new(Family::Matern12, &[0], &[memory]).unwrap()])
        .unwrap()
}

fn points(places: &[Place]) -> Points {
    let inputs = places.iter().flat_map(|place| place.1.clone()).collect();
    Points { outputs: places.iter().map(|place| place.0).collect(), inputs }
}

fn queries(places: &[Place]) -> Vec<Query> {
    places.iter().map(|(output, point)| Query::new(*output, point)).collect()
}

fn rms(numbers: impl Iterator<Item = f64>) -> f64 {
    let (count, sum) = numbers.fold((0.0, 0.0), |(count, sum), x| (count + 1.0, sum + x * x));
    (sum / count).sqrt()
}

/// The largest size, or NaN if there is one.
fn worst(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.map(f64::abs).max_by(f64::total_cmp).unwrap()
}
