//! Seeded problems on meshes that interpolate nothing, so that the dense process is their truth.

use llgp_interp::{Axis, Grid};
use llgp_kernels::Family::{self, *};
use llgp_kernels::{Kernel, Lmc, Term};

use crate::covariance::Query;
use crate::data::{Observed, Standardised};
use crate::mesh::Mesh;
use crate::random::Stream;
use crate::solver::Sum;
use crate::{Input, Unit};

const STEP: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// One input, with gaps and repeats on a lattice.
    Series,
    /// One input, with each output at times of its own.
    Irregular,
    /// A lattice of two inputs, or of three.
    Raster(usize),
}

pub struct Case {
    pub shape: Shape,
    pub families: Vec<Family>,
    pub has_known: bool,
    pub mesh: Mesh,
    /// Two sets of values, each with a model, on one geometry.
    pub rounds: [(Standardised, Lmc); 2],
    points: Vec<(usize, Vec<f64>)>,
}

struct Random(Box<dyn FnMut() -> f64>);

impl Random {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.0)()
    }

    fn under(&mut self, count: usize) -> usize {
        self.between(0.0, count as f64) as usize
    }
}

impl Case {
    /// The number sets the shape, the pool of kernels and the noise, so that any 36 in a row have every kind.
    pub fn new(number: u64) -> Self {
        let (mut random, at) = (Random(Box::new(Stream::Start.uniforms(number))), number as usize);
        let shape =
            [Shape::Series, Shape::Irregular, Shape::Series, Shape::Raster(2 + at / 12 % 2)]
                [at % 4];
        let markov = [Matern12, Matern32, Matern52, White];
        let pool = match (shape, at % 3) {
            (Shape::Irregular, _) | (_, 0) => &markov[..],
            (_, 1) => &[Rbf, Rbf, Rq, Constant],
            _ => Family::ALL,
        };
        let families: Vec<_> =
            (0..1 + random.under(4)).map(|_| pool[random.under(pool.len())]).collect();
        let (outputs, has_known) = ([1, 2, 3, 5, 12][at % 5], at / 4 % 2 == 1);
        let (dimensions, side) = match shape {
            Shape::Raster(axes) => (axes, [12, 5][axes - 2]),
            _ => (1, 150),
        };

        let point = |random: &mut Random| -> Vec<f64> {
            let along = (0..dimensions).map(|_| random.between(0.0, side as f64));
            along.map(|x| STEP * if shape == Shape::Irregular { x } else { x.floor() }).collect()
        };
        let mut observed = vec![Observed::default(); outputs];
        for output in &mut observed {
            // With few outputs, some have rows enough to be compressed.
            let count = 8 + random.under(500 / outputs);
            (0..count).for_each(|_| output.points.extend(point(&mut random)));
            (output.values, output.known) = (vec![0.0; count], vec![0.0; count]);
        }
        let inputs =
            (0..dimensions).map(|axis| Input::new(axis.to_string(), Unit::Number)).collect();
        let blank = Standardised::new(inputs, observed);
        let mut points: Vec<_> =
            (0..16).map(|_| (random.under(outputs), point(&mut random))).collect();
        // The spectral solver conditions anew for each distance outside, so there are only two.
        (points[3].1[0], points[7].1[0]) = (-2.0 * STEP, STEP * (side + 3) as f64);

        let rounds = [(); 2].map(|()| {
            let lmc = model(&families, outputs, dimensions, STEP * side as f64, &mut random);
            let known = |_| if has_known { [0.0, 0.3, 2.0][random.under(3)] } else { 0.0 };
            let known: Vec<f64> = blank.values.iter().map(known).collect();
            (
                Standardised::on(blank.geometry.clone(), draw(&blank, &lmc, &known, number), known),
                lmc,
            )
        });
        let mesh = match shape {
            Shape::Irregular => Mesh { grid: None, gridless: (0..families.len()).collect() },
            _ => Grid::new(vec![Axis::lattice(0.0, STEP, side, 0.0).unwrap(); dimensions])
                .unwrap()
                .into(),
        };
        Self { shape, families, has_known, mesh, rounds, points }
    }

    /// Some of them lie outside the data.
    pub fn queries(&self) -> Vec<Query<'_>> {
        self.points.iter().map(|(output, point)| Query { output: *output, point }).collect()
    }

    pub fn sums(&self) -> Vec<Sum<'_>> {
        let sum =
            |queries: &[Query<'_>]| (0..queries.len()).map(|at| 1.0 - 0.4 * at as f64).collect();
        let queries = self.queries();
        queries
            .chunks(5)
            .map(|some| Sum { queries: some.to_vec(), weights: sum(some), added: 0.0 })
            .collect()
    }
}

/// Each term is shared with κ, shared without, or of one output alone, and they come in any order.
fn model(
    families: &[Family],
    outputs: usize,
    dimensions: usize,
    span: f64,
    random: &mut Random,
) -> Lmc {
    let term = |&family: &Family| {
        let least = if family.smoothness() > 2 || dimensions > 1 { 0.15 } else { 0.02 };
        let count = family.parameters(dimensions, false);
        let mut parameters: Vec<f64> =
            (0..count).map(|_| span * random.between(least, least + 0.15)).collect();
        match family {
            Rq => parameters[count - 1] = random.between(2.0, 5.0),
            Periodic => {
                parameters[..dimensions].iter_mut().for_each(|lengthscale| *lengthscale /= 4.0)
            }
            _ => {}
        }
        let (kind, only) = (random.under(3), random.under(outputs));
        let loadings: Vec<f64> =
            (0..[2, 1, 0][kind] * outputs).map(|_| random.between(-1.0, 1.0)).collect();
        let own = (0..outputs).filter(|&d| kind == 0 || kind == 2 && d == only);
        let own: Vec<_> = own.map(|d| (d, random.between(0.1, 0.5))).collect();
        let term = Term::new(Kernel::new(family, dimensions, &parameters).unwrap(), outputs);
        term.with_loadings(&loadings).unwrap().with_own(own).unwrap()
    };
    let terms = families.iter().map(term).collect();
    Lmc::new(terms, (0..outputs).map(|_| random.between(0.05, 0.6)).collect()).unwrap()
}

/// Values from the model itself, so that the gradient is of the size of its standard error.
fn draw(data: &Standardised, lmc: &Lmc, known: &[f64], seed: u64) -> Vec<f64> {
    let (outputs, sites) = data.sites();
    let entry = |i: usize, j: usize| {
        let lag: Vec<f64> =
            (0..data.dimensions()).map(|axis| sites[i][axis] - sites[j][axis]).collect();
        lmc.covariance(outputs[i], outputs[j], &lag)
            + f64::from(i == j) * (lmc.noise()[outputs[i]] + known[i])
    };
    let root =
        llgp_linalg::small::root(faer::Mat::from_fn(known.len(), known.len(), entry).as_ref())
            .unwrap();
    let mut normal = Stream::Draws.normals(seed);
    (root * faer::Col::from_fn(known.len(), |_| normal())).iter().copied().collect()
}
