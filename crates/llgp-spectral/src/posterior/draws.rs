//! Joint draws by Matheron's rule: a draw from the prior, less what that draw's own values at the
//! observed cells predict of it.

use std::array::from_fn;

use super::conditioned::Conditioned;
use super::joint::Moved;
use super::points::Query;
use crate::embedding::Embedding;
use crate::fourier::Fourier;
use crate::knots::Knots;
use crate::lanes::{LANES, each_row, zeros};
use crate::lattice::{flatten, unflatten};
use crate::process::Process;
use crate::random::{normals, scramble};
use crate::symbol::Symbol;
use crate::system::Fields;
use crate::{Error, Watch};

/// The cells of the finer torus on which the prior is drawn for points between nodes.
const MOST_FINE_CELLS: f64 = (1 << 24) as f64;
/// The share of the noise that the prior keeps, so that its density can be factored.
const JITTER: f64 = 1e-4;

impl Conditioned {
    /// Every query must be within the lattice.
    pub fn deviations(
        &self,
        queries: &[Query],
        count: usize,
        seed: u64,
        watch: Watch<'_>,
    ) -> Result<Vec<f64>, Error> {
        let (system, outputs) = (&self.system, self.process.outputs());
        let parts = (MOST_FINE_CELLS / system.cells() as f64)
            .powf(1.0 / system.torus.lattice.dimensions as f64);
        let moved = Moved::new(self, queries.to_vec(), parts as usize)?;
        let (coarse, parts) = (&system.torus, moved.refinement().0);
        let fine = coarse.refined(parts).checked(outputs)?;

        let noise = self.process.noise.iter().map(|noise| JITTER * noise).collect();
        let latent = Process { noise, ..Process::clone(&self.process) };
        let knots = match parts {
            [1, 1, 1] => self.knots.clone(),
            _ => Knots::adapted(
                &latent,
                &Embedding::new(&latent.kernels, fine, &self.embedding.modes)?,
            ),
        };
        let (root, fourier) = (Symbol::root(&latent, fine, &knots)?, Fourier::new(&fine));
        let (all, mut deviations): (Vec<usize>, _) = ((0..queries.len()).collect(), Vec::new());
        let mut prior = zeros(outputs * fine.sites());
        for batch in 0..count.div_ceil(LANES) {
            let seed = |purpose: u64| scramble(seed, &[u64::MAX, batch as u64, purpose]);
            normals(&mut prior, (fine.sites() as f32).sqrt(), seed(0));
            root.multiply(&mut prior);
            fourier.inverse(&mut prior);

            let mut values = zeros(system.cells());
            normals(&mut values, 1.0, seed(1));
            each_row(&mut values, |cell, row| {
                let (output, at) =
                    (cell / coarse.sites(), unflatten(cell % coarse.sites(), coarse.shape));
                let site = flatten(from_fn(|axis| at[axis] * parts[axis]), fine.shape);
                *row = prior[output * fine.sites() + site]
                    + *row * self.process.noise[output].sqrt() as f32;
            });
            let u = Fields { values, errors: system.known_errors(normals, seed(2)) };
            let rule = self.rule(false);
            let e = system.solve(&u, &[], rule, watch.nth(batch, count.div_ceil(LANES)))?.e;
            let predicted =
                moved.read(|cell| u.values[cell] - system.unknowns.spread(&e, cell), &all);

            let site = |query: &Query| fine.site(moved.refinement().nearest(query));
            let drawn =
                queries.iter().map(|query| prior[query.output * fine.sites() + site(query)]);
            let rows: Vec<_> = drawn.zip(predicted).map(|(drawn, mean)| drawn - mean).collect();
            for lane in 0..LANES.min(count - batch * LANES) {
                deviations.extend(rows.iter().map(|row| f64::from(row.0[lane])));
            }
        }
        Ok(deviations)
    }
}
