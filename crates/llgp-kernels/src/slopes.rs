use llgp_linalg::Entries;

use crate::{Lmc, Role};

/// One term's kernel applied to a vector α over the rows, from which [`Slopes`] follow.
#[derive(Clone, Debug, Default)]
pub struct TermProducts {
    /// For each kernel parameter θ, the vector (B ∘ ∂k/∂θ)α.
    pub by_kernel: Vec<Vec<f64>>,
    /// For each output e, the sum of k(xᵢ − xⱼ)·αⱼ over its rows j, at every row i. It may be left
    /// empty if the term leaves that output out.
    pub from_output: Vec<Vec<f64>>,
}

/// The matrix V whose column j is (∂K/∂θⱼ)α, for the covariance K of some rows and each parameter
/// θⱼ of a model.
///
/// With α = K⁻¹y, ½VᵀK⁻¹V is the *average information*: the mean of the observed and the expected
/// curvature of the log-likelihood. V has a few entries' worth of information a row, so it is
/// generated as it is read.
#[derive(Clone, Debug)]
pub struct Slopes<'a> {
    lmc: &'a Lmc,
    outputs: &'a [usize],
    alpha: &'a [f64],
    terms: Vec<TermProducts>,
    /// For each term and each column a of its loadings, Σₑ a\[e\]·`from_output[e]`.
    latents: Vec<Vec<Vec<f64>>>,
    /// Each parameter's role, and its column of A if it is a loading.
    roles: Vec<(Role, usize)>,
}

impl<'a> Slopes<'a> {
    /// The slopes of `lmc`, for rows that belong to the given `outputs`.
    pub fn new(
        lmc: &'a Lmc,
        outputs: &'a [usize],
        alpha: &'a [f64],
        terms: Vec<TermProducts>,
    ) -> Self {
        let latent = |column: &[f64], products: &TermProducts| {
            let mut sum = vec![0.0; alpha.len()];
            for (&loading, product) in column.iter().zip(&products.from_output) {
                llgp_linalg::vector::add_scaled(&mut sum, loading, product);
            }
            sum
        };
        let latents = lmc.terms().iter().zip(&terms);
        let latents =
            latents.map(|(term, products)| term.loadings().map(|a| latent(a, products)).collect());

        // A term's loadings go column after column, and may follow the last term's with nothing between.
        let mut seen = vec![0; lmc.terms().len()];
        let with_column = |role| match role {
            Role::Loading { term, .. } => {
                seen[term] += 1;
                (role, (seen[term] - 1) / lmc.outputs())
            }
            _ => (role, 0),
        };
        let roles = lmc.roles().into_iter().map(with_column).collect();
        Self { lmc, outputs, alpha, latents: latents.collect(), terms, roles }
    }

    /// The number of columns: one per parameter.
    pub fn width(&self) -> usize {
        self.roles.len()
    }

    /// Writes the given rows of one column to `out`.
    fn column(&self, parameter: usize, rows: &[usize], out: &mut [f64]) {
        let only = |output: usize, values: &[f64], row: usize| {
            if self.outputs[row] == output { values[row] } else { 0.0 }
        };
        let places = out.iter_mut().zip(rows);
        match self.roles[parameter] {
            (Role::Kernel { term, index }, _) => {
                places.for_each(|(out, &row)| *out = self.terms[term].by_kernel[index][row]);
            }
            // ∂B/∂A[e,r] = δₑaᵀ + aδₑᵀ, where a is column r.
            (Role::Loading { term, output }, column) => {
                let a =
                    self.lmc.terms()[term].loadings().nth(column).expect("a role names a column");
                let (latent, from) =
                    (&self.latents[term][column], &self.terms[term].from_output[output]);
                places.for_each(|(out, &row)| {
                    *out = only(output, latent, row) + a[self.outputs[row]] * from[row];
                });
            }
            (Role::Own { term, output }, _) => {
                let from = &self.terms[term].from_output[output];
                places.for_each(|(out, &row)| *out = only(output, from, row));
            }
            (Role::Noise { output }, _) => {
                places.for_each(|(out, &row)| *out = only(output, self.alpha, row));
            }
        }
    }
}

impl Entries for Slopes<'_> {
    fn entry(&self, row: usize, column: usize) -> f64 {
        let mut entry = [0.0];
        self.column(column, &[row], &mut entry);
        entry[0]
    }

    fn submatrix(&self, rows: &[usize], columns: &[usize], out: &mut [f64]) {
        for (out, &parameter) in out.chunks_exact_mut(rows.len().max(1)).zip(columns) {
            self.column(parameter, rows, out);
        }
    }
}
