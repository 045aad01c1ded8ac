use llgp_linalg::Scratch;
use llgp_linalg::vector::{self, add_scaled, dot, simd};

use crate::batch::{Active, Batch, Recurrence};
use crate::{Error, Norm, Report, Solution, Stop, Stopping, System};

/// Solves Ax = b for each column of `b` by preconditioned MINRES (Paige and Saunders, 1975).
///
/// A must be symmetric, and may be indefinite. Each iterate has the least residual, in the
/// preconditioned norm, of its Krylov space, so that norm never grows. Costs and the check of the
/// result are as for [`cg`](crate::cg), with twice the memory. [`Minres`] reuses that memory.
///
/// ```
/// use llgp_krylov::{Stopping, System, minres};
///
/// let matrix = llgp_linalg::Diagonal::new(vec![2.0, -4.0]);
/// let x = minres(&System::new(&matrix), &[2.0, 2.0], &Stopping::relative(1e-12))?.converged()?;
/// assert!((x[1] + 0.5).abs() < 1e-12);
/// # Ok::<(), llgp_krylov::Error>(())
/// ```
pub fn minres(system: &System<'_>, b: &[f64], stopping: &Stopping) -> Result<Solution, Error> {
    let mut iterates = vec![0.0; b.len()];
    let reports = Minres::new().solve(system, b, &mut iterates, stopping)?.to_vec();
    Ok(Solution { iterates, reports })
}

/// The memory of [`minres`]. Repeating a solve allocates nothing.
#[derive(Debug, Default)]
pub struct Minres(Batch<State, 8>);

impl Minres {
    /// A solver with no memory yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Overwrites `x` with the last iterates, and reports on each column.
    pub fn solve(
        &mut self,
        system: &System<'_>,
        b: &[f64],
        x: &mut [f64],
        stopping: &Stopping,
    ) -> Result<&[Report], Error> {
        self.0.solve(system, b, x, stopping)
    }
}

/// The last column of the Lanczos matrix, and the state of its QR factorisation.
#[derive(Debug, Default)]
struct State {
    alpha: f64,
    beta: f64,
    previous_beta: f64,
    cosine: f64,
    sine: f64,
    delta_bar: f64,
    epsilon: f64,
    /// The preconditioned norm of the residual.
    phi_bar: f64,
}

impl State {
    /// Rotates the new column into triangular form. Returns its entries (ε, δ, γ) and the step φ.
    fn rotate(&mut self) -> [f64; 4] {
        let delta = self.cosine * self.delta_bar + self.sine * self.alpha;
        let gamma_bar = self.sine * self.delta_bar - self.cosine * self.alpha;
        let epsilon = std::mem::replace(&mut self.epsilon, self.sine * self.beta);
        self.delta_bar = -self.cosine * self.beta;

        let gamma = gamma_bar.hypot(self.beta);
        (self.cosine, self.sine) = (gamma_bar / gamma, self.beta / gamma);
        let phi = self.cosine * self.phi_bar;
        self.phi_bar *= self.sine;
        [epsilon, delta, gamma, phi]
    }
}

/// After x and r, the blocks are z = M⁻¹u; the last two unnormalised Lanczos vectors, u and its
/// predecessor; v = z/β; and the last two directions, w and its predecessor.
impl Recurrence<8> for State {
    fn start(mut active: Active<'_, Self, 8>) {
        active.each(|column, [_, r, z, u, u_old, v, w, w_old]| {
            let beta = dot(r, z).sqrt();
            column.recurrence =
                Self { beta, previous_beta: beta, phi_bar: beta, cosine: -1.0, ..Self::default() };
            u.copy_from_slice(r);
            v.iter_mut().zip(z).for_each(|(v, z)| *v = *z / beta);
            [u_old, w, w_old].into_iter().for_each(|vector| vector.fill(0.0));
        });
    }

    fn step(mut active: Active<'_, Self, 8>, system: &System<'_>, norm: Norm, scratch: &Scratch) {
        let [_, _, av, _, _, v, _, _] = &mut active.blocks;
        system.matrix.apply(v, av, scratch);
        active.each(|column, [_, _, av, u, u_old, v, _, _]| {
            let state = &mut column.recurrence;
            add_scaled(av, -state.beta / state.previous_beta, u_old);
            state.alpha = dot(v, av);
            add_scaled(av, -state.alpha / state.beta, u);
            u_old.copy_from_slice(u);
            u.copy_from_slice(av);
        });

        let [_, _, z, u, ..] = &mut active.blocks;
        system.precondition(u, z, scratch);
        active.each(|column, [x, r, z, u, _, v, w, w_old]| {
            let (state, beta_squared) = (&mut column.recurrence, dot(u, z));
            if beta_squared < 0.0 {
                column.stop = Some(Stop::Indefinite);
                return;
            }
            state.previous_beta = std::mem::replace(&mut state.beta, beta_squared.sqrt());
            let [epsilon, delta, gamma, phi] = state.rotate();
            if gamma == 0.0 {
                // A is singular, and what is left of b lies outside its range.
                column.stop = Some(Stop::Stagnated);
                return;
            }

            let per_gamma = gamma.recip();
            let per_beta = if state.beta > 0.0 { state.beta.recip() } else { 0.0 };
            let (kept, taken) = (state.sine.powi(2), state.phi_bar * state.cosine * per_beta);
            simd(
                #[inline(always)]
                || {
                    for (((x, w), w_old), v) in x.iter_mut().zip(w).zip(w_old).zip(&*v) {
                        (*w, *w_old) = ((v - epsilon * *w_old - delta * *w) * per_gamma, *w);
                        *x += phi * *w;
                    }
                    v.iter_mut().zip(z).for_each(|(v, z)| *v = *z * per_beta);
                    r.iter_mut().zip(u).for_each(|(r, u)| *r = kept * *r - taken * *u);
                },
            );
            column.estimate = match norm {
                Norm::Euclidean => vector::norm(r),
                Norm::Preconditioned => state.phi_bar,
            };
        });
    }
}
