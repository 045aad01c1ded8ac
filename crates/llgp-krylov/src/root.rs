use faer::{Mat, Side};
use llgp_linalg::Scratch;
use llgp_linalg::vector::{add_scaled, dot};
use rayon::prelude::*;

use crate::{Error, Report, Stop, Stopping, System};

/// Turns random vectors of covariance M into vectors of covariance A; without a preconditioner,
/// multiplies white vectors by √A.
///
/// Each vector b becomes √(AM⁻¹)·b, which the Lanczos process gives as ‖b‖·V·√T·e₁. That stops when
/// an iteration changes it by less than `stopping.relative` of itself, in the norm of M⁻¹, which
/// takes about as many iterations as a solve. V is kept, so memory grows with the iterations.
///
/// ```
/// use llgp_krylov::{Stopping, System, square_root};
///
/// let matrix = llgp_linalg::Diagonal::new(vec![4.0, 9.0]);
/// let root = square_root(&System::new(&matrix), &[1.0, 1.0], &Stopping::relative(1e-10))?;
/// assert!((root[0] - 2.0).abs() + (root[1] - 3.0).abs() < 1e-12);
/// # Ok::<(), llgp_krylov::Error>(())
/// ```
pub fn square_root(
    system: &System<'_>,
    block: &[f64],
    stopping: &Stopping,
) -> Result<Vec<f64>, Error> {
    let (n, scratch) = (system.order()?, Scratch::new());
    llgp_linalg::Error::count_vectors(block, n)?;
    let columns = block.par_chunks(n.max(1)).enumerate();
    let roots = columns.map(|(column, b)| {
        root(system, b, stopping, &scratch).map_err(|report| Error::NotConverged { column, report })
    });
    Ok(roots.collect::<Result<Vec<_>, _>>()?.concat())
}

fn root(
    system: &System<'_>,
    b: &[f64],
    stopping: &Stopping,
    scratch: &Scratch,
) -> Result<Vec<f64>, Report> {
    let (mut next, mut z) = (b.to_vec(), vec![0.0; b.len()]);
    system.precondition(&next, &mut z, scratch);
    let length = dot(&next, &z).sqrt();
    let (mut basis, mut diagonal, mut betas) = (Vec::<Vec<f64>>::new(), Vec::new(), vec![length]);
    let (mut weights, mut change) = (Vec::new(), f64::from(length != 0.0));
    while change > stopping.relative {
        let (iterations, beta) = (basis.len(), betas[basis.len()]);
        let fail = |stop| Report { iterations, residual: change, right_hand_side: 1.0, stop };
        if beta.is_nan() {
            return Err(fail(Stop::Indefinite));
        } else if system.interrupted() {
            return Err(fail(Stop::Interrupted));
        } else if iterations >= stopping.max_iterations.unwrap_or(10 * b.len()) {
            return Err(fail(Stop::IterationLimit));
        }
        next.iter_mut().chain(&mut z).for_each(|entry| *entry /= beta);
        basis.push(next.clone());
        system.matrix.apply(&z, &mut next, scratch);
        diagonal.push(dot(&z, &next));
        for (vector, share) in basis.iter().rev().zip([diagonal[iterations], beta]) {
            add_scaled(&mut next, -share, vector);
        }
        system.precondition(&next, &mut z, scratch);
        betas.push(dot(&next, &z).sqrt());

        let before = std::mem::replace(
            &mut weights,
            root_of_tridiagonal(&diagonal, &betas[1..]).ok_or(fail(Stop::NotFinite))?,
        );
        let moves =
            weights.iter().zip(before.iter().chain([&0.0])).map(|(now, then)| (now - then).powi(2));
        // What the basis leaves out bounds the error too, and ends a run that has exhausted its space.
        change = (moves.sum::<f64>() / diagonal[0]).sqrt().min(betas[iterations + 1] / diagonal[0]);
    }
    let mut root = vec![0.0; b.len()];
    basis
        .iter()
        .zip(weights)
        .for_each(|(vector, weight)| add_scaled(&mut root, length * weight, vector));
    Ok(root)
}

/// √T·e₁. Eigenvalues that rounding has made negative count as zero.
fn root_of_tridiagonal(diagonal: &[f64], below: &[f64]) -> Option<Vec<f64>> {
    let k = diagonal.len();
    let lower = Mat::from_fn(k, k, |i, j| match i.wrapping_sub(j) {
        0 => diagonal[j],
        1 => below[j],
        _ => 0.0,
    });
    let eigen = lower.self_adjoint_eigen(Side::Lower).ok()?;
    let (u, s) = (eigen.U(), eigen.S());
    Some(
        (0..k)
            .map(|i| (0..k).map(|l| u[(i, l)] * s[l].max(0.0).sqrt() * u[(0, l)]).sum())
            .collect(),
    )
}
