//! What every solver does around its recurrence: run many columns in step, retire each as it
//! finishes, and believe no convergence until the true residual shows it.

use llgp_linalg::Scratch;
use llgp_linalg::vector::{dot, norm, scale_and_add};
use rayon::prelude::*;

use crate::{Error, Norm, Report, Stop, Stopping, System};

/// The scalars that one Krylov method keeps for a column, and its iteration over `V` blocks.
///
/// The first three blocks are x, r = b − Ax and z = M⁻¹r.
pub(crate) trait Recurrence<const V: usize>: Default + Send {
    /// Starts, or restarts, from a true r and z.
    fn start(active: Active<'_, Self, V>);

    /// Takes one step, and sets each column's `estimate` or `stop`.
    fn step(active: Active<'_, Self, V>, system: &System<'_>, norm: Norm, scratch: &Scratch);
}

/// The progress of one right-hand side.
#[derive(Debug, Default)]
pub(crate) struct Column<R> {
    pub recurrence: R,
    /// The residual norm according to the recurrence.
    pub estimate: f64,
    pub stop: Option<Stop>,
    pub iterations: usize,
    /// Its place among the right-hand sides.
    index: usize,
    right_hand_side: f64,
    target: f64,
    /// The true residual norm when last computed.
    residual: f64,
}

impl<R> Column<R> {
    /// Sets the residual at which the iterate `x` would do.
    fn aim(&mut self, stopping: &Stopping, x: &[f64]) {
        let by_solution = stopping.per_solution * norm(x);
        self.target =
            stopping.absolute.max(stopping.relative * self.right_hand_side).max(by_solution);
    }
}

/// The columns that are still iterating, with their part of each block.
pub(crate) struct Active<'a, R, const V: usize> {
    pub columns: &'a mut [Column<R>],
    pub blocks: [&'a mut [f64]; V],
}

impl<R: Send, const V: usize> Active<'_, R, V> {
    /// Runs `work` on each column and its vector from each block, in parallel.
    pub fn each(&mut self, work: impl Fn(&mut Column<R>, [&mut [f64]; V]) + Sync) {
        fn halve<R: Send, const V: usize>(
            columns: &mut [Column<R>],
            mut blocks: [&mut [f64]; V],
            work: &(impl Fn(&mut Column<R>, [&mut [f64]; V]) + Sync),
        ) {
            /// With fewer values than this, waking a thread costs more than it saves.
            const SHARED: usize = 1 << 15;
            if let [column] = columns {
                return work(column, blocks);
            }
            let (len, half) = (blocks[0].len(), columns.len() / 2);
            let middle = len / columns.len() * half;
            let front = blocks.each_mut().map(|block| block.split_off_mut(..middle));
            let front = front.map(|part| part.expect("the blocks have one length"));
            let (first, second) = columns.split_at_mut(half);
            if len < SHARED {
                halve(first, front, work);
                halve(second, blocks, work);
            } else {
                rayon::join(|| halve(first, front, work), || halve(second, blocks, work));
            }
        }
        halve(self.columns, self.blocks.each_mut().map(|block| &mut **block), &work);
    }
}

/// The memory of a solver. Active columns are kept at the front, so products see one block.
#[derive(Debug)]
pub(crate) struct Batch<R, const V: usize> {
    /// In the order of the right-hand sides, between solves.
    pub columns: Vec<Column<R>>,
    pub reports: Vec<Report>,
    blocks: [Vec<f64>; V],
    n: usize,
    active: usize,
    scratch: Scratch,
}

impl<R, const V: usize> Default for Batch<R, V> {
    fn default() -> Self {
        let (blocks, scratch) = (std::array::from_fn(|_| Vec::new()), Scratch::new());
        Self { columns: Vec::new(), reports: Vec::new(), blocks, n: 0, active: 0, scratch }
    }
}

impl<R: Recurrence<V>, const V: usize> Batch<R, V> {
    pub fn solve(
        &mut self,
        system: &System<'_>,
        b: &[f64],
        x: &mut [f64],
        stopping: &Stopping,
    ) -> Result<&[Report], Error> {
        llgp_linalg::Error::check("length of the solution", b.len(), x.len())?;
        self.load(system.order()?, b)?;
        let limit = stopping.max_iterations.unwrap_or(10 * self.n);
        while self.active > 0 {
            self.judge(system, stopping, limit);
            let unsettled = self.active;
            if unsettled > 0 {
                self.iterate(system, stopping, limit);
                self.active = unsettled;
                self.recompute_residuals(system, b);
            }
        }
        self.unload(x);
        Ok(&self.reports)
    }

    fn load(&mut self, n: usize, b: &[f64]) -> Result<(), Error> {
        (self.n, self.active) = (n, llgp_linalg::Error::count_vectors(b, n)?);
        self.blocks.iter_mut().for_each(|block| block.resize(b.len(), 0.0));
        self.blocks[0].fill(0.0);
        self.blocks[1].copy_from_slice(b);
        self.columns.resize_with(self.active, Column::default);
        for (index, column) in self.columns.iter_mut().enumerate() {
            let recurrence = std::mem::take(&mut column.recurrence);
            *column = Column { index, recurrence, residual: f64::INFINITY, ..Column::default() };
        }
        Ok(())
    }

    /// Measures the true residuals, and retires every column that a restart would not help.
    fn judge(&mut self, system: &System<'_>, stopping: &Stopping, limit: usize) {
        let (mut active, scratch) = self.borrow();
        let [_, r, z, ..] = active.blocks.as_mut_slice() else { unreachable!("V is at least 3") };
        system.precondition(r, z, scratch);
        active.each(|column, vectors| {
            let (rz, euclidean) = (dot(vectors[1], vectors[2]), norm(vectors[1]));
            let indefinite = rz <= 0.0 && euclidean > 0.0;
            let in_energy = stopping.norm == Norm::Preconditioned && !indefinite;
            let residual = if in_energy { rz.sqrt() } else { euclidean };
            if column.iterations == 0 {
                column.right_hand_side = residual;
            }
            column.aim(stopping, vectors[0]);
            column.stop = match column.stop {
                _ if !residual.is_finite() => Some(Stop::NotFinite),
                _ if indefinite => Some(Stop::Indefinite),
                _ if residual <= column.target => Some(Stop::Converged),
                Some(failure) if failure != Stop::Converged => Some(failure),
                _ if column.iterations >= limit => Some(Stop::IterationLimit),
                _ if residual > 0.5 * column.residual => Some(Stop::Stagnated),
                _ => None,
            };
            column.residual = residual;
        });
        self.retire_stopped();
    }

    /// Runs the recurrence until each column has failed or seems to have converged.
    fn iterate(&mut self, system: &System<'_>, stopping: &Stopping, limit: usize) {
        R::start(self.borrow().0);
        while self.active > 0 {
            if system.interrupted() {
                let running = &mut self.columns[..self.active];
                return running.iter_mut().for_each(|column| column.stop = Some(Stop::Interrupted));
            }
            let (active, scratch) = self.borrow();
            R::step(active, system, stopping.norm, scratch);
            if stopping.per_solution > 0.0 {
                self.borrow().0.each(|column, vectors| column.aim(stopping, vectors[0]));
            }
            for column in &mut self.columns[..self.active] {
                column.iterations += 1;
                // Below this the recurrence no longer says anything of the true residual.
                let rounding = f64::EPSILON * column.residual;
                column.stop = column.stop.or(match column.estimate {
                    estimate if !estimate.is_finite() => Some(Stop::NotFinite),
                    estimate if estimate <= column.target.max(rounding) => Some(Stop::Converged),
                    _ => (column.iterations >= limit).then_some(Stop::IterationLimit),
                });
            }
            self.retire_stopped();
        }
    }

    fn recompute_residuals(&mut self, system: &System<'_>, b: &[f64]) {
        let n = self.n;
        let (Active { columns, mut blocks }, scratch) = self.borrow();
        let [x, r, ..] = blocks.as_mut_slice() else { unreachable!("V is at least 3") };
        system.matrix.apply(x, r, scratch);
        r.par_chunks_mut(n)
            .zip(columns)
            .for_each(|(r, column)| scale_and_add(r, -1.0, &b[column.index * n..][..n]));
    }

    fn retire_stopped(&mut self) {
        for at in (0..self.active).rev() {
            if self.columns[at].stop.is_none() {
                continue;
            }
            self.active -= 1;
            if at < self.active {
                self.columns.swap(at, self.active);
                for block in &mut self.blocks {
                    let (front, back) = block.split_at_mut(self.active * self.n);
                    front[at * self.n..][..self.n].swap_with_slice(&mut back[..self.n]);
                }
            }
        }
    }

    fn unload(&mut self, x: &mut [f64]) {
        for (at, column) in self.columns.iter().enumerate() {
            let solution = &self.blocks[0][at * self.n..][..self.n];
            x[column.index * self.n..][..self.n].copy_from_slice(solution);
        }
        self.columns.sort_unstable_by_key(|column| column.index);
        self.reports.clear();
        self.reports.extend(self.columns.iter().map(|column| Report {
            iterations: column.iterations,
            residual: column.residual,
            right_hand_side: column.right_hand_side,
            stop: column.stop.expect("a column is retired with a reason"),
        }));
    }

    fn borrow(&mut self) -> (Active<'_, R, V>, &Scratch) {
        let blocks = self.blocks.each_mut().map(|block| &mut block[..self.active * self.n]);
        (Active { columns: &mut self.columns[..self.active], blocks }, &self.scratch)
    }
}
