//! Starting values from an earlier fit.

use faer::{Mat, Side};
use llgp_kernels::{Lmc, Role, Term};

use crate::Result;

/// A start for the form of `cold`, whose first terms are those of `earlier` but for their ranks.
/// Any further terms start small, so that the likelihood starts about where it was.
pub(crate) fn carry_over(earlier: &Lmc, cold: &Lmc) -> Result<Lmc> {
    let term = |(at, cold): (usize, &Term)| match earlier.terms().get(at) {
        Some(term) if term.rank() == cold.rank() => Ok(term.clone()),
        Some(term) => reranked(term, cold),
        None => {
            let is_white = cold.kernel().finest_scale(0) == 0.0;
            let share = |d: usize| if is_white { 0.5 * earlier.noise()[d] } else { 0.05 };
            let sds: Vec<f64> =
                (0..cold.outputs()).map(|d| (share(d) / cold.covariance(d, d)).sqrt()).collect();
            Ok(Lmc::new(vec![cold.clone()], sds.clone())?.scaled(&sds)?.terms()[0].clone())
        }
    };
    let terms = cold.terms().iter().enumerate().map(term).collect::<Result<_>>()?;
    Ok(Lmc::new(terms, earlier.noise().to_vec())?)
}

/// `cold`, but for its last `count` terms, which are the last of `earlier`.
pub(crate) fn ending_as(earlier: &Lmc, cold: &Lmc, count: usize) -> Result<Lmc> {
    let fresh = &cold.terms()[..cold.terms().len() - count];
    let kept = &earlier.terms()[earlier.terms().len() - count..];
    Ok(Lmc::new([fresh, kept].concat(), cold.noise().to_vec())?)
}

/// A term with the rank of `cold`. It keeps its principal components; the variance of those that go
/// passes to κ, and any that come take a little from there.
fn reranked(term: &Term, cold: &Term) -> Result<Term> {
    let (d, kept) = (term.outputs(), term.rank().min(cold.rank()));
    let shared = Mat::from_fn(d, d, |i, j| term.loadings().map(|a| a[i] * a[j]).sum::<f64>());
    let eigen =
        shared.self_adjoint_eigen(Side::Lower).or(Err(llgp_krylov::Error::NotPositiveDefinite))?;
    let component = |k: usize| (0..d).map(move |i| (i, k));
    let loading = |(i, k): (usize, usize)| eigen.U()[(i, k)] * eigen.S()[k].max(0.0).sqrt();
    let mut loadings: Vec<f64> = (d - kept..d).flat_map(component).map(loading).collect();
    let taken = |i: usize, loadings: &[f64]| loadings.chunks(d).map(|a| a[i] * a[i]).sum::<f64>();
    let left = |i: usize, loadings: &[f64]| (term.covariance(i, i) - taken(i, loadings)).max(0.0);
    let own: Vec<f64> = (0..d).map(|i| left(i, &loadings)).collect();
    for column in cold.loadings().skip(kept) {
        let length = column.iter().map(|a| a * a).sum::<f64>().sqrt();
        loadings.extend(column.iter().zip(&own).map(|(a, own)| 0.5 * own.sqrt() * a / length));
    }
    Ok(Term::new(term.kernel().clone(), d)
        .with_loadings(&loadings)?
        .with_own(own.into_iter().enumerate())?)
}

/// A model for other data than it was fitted to. A variance that has all but vanished could not
/// grow again on a log scale, so it is raised to where it can.
pub(crate) fn revived(lmc: &Lmc) -> Result<Lmc> {
    const LEAST: f64 = 1e-5;
    let revived = |(role, value): (Role, f64)| match role {
        Role::Own { term, output } => {
            value.max(LEAST * lmc.terms()[term].covariance(output, output))
        }
        Role::Noise { .. } => value.max(LEAST),
        _ => value,
    };
    Ok(lmc.with_parameters(
        &lmc.roles().into_iter().zip(lmc.parameters()).map(revived).collect::<Vec<_>>(),
    )?)
}
