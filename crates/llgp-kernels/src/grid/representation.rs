use std::fmt;
use std::sync::Arc;

use llgp_linalg::{
    Block, BlockDiagonal, Bttb, Dense, Error, Identity, Kronecker, Operator, Scratch, Sum,
};

use super::GridKernel;
use super::spectral::Spectral;
use crate::Term;

/// A way to multiply by Σ B ⊗ T, for D outputs and Q terms whose ranks add up to QR.
///
/// All give the same product. The first three are those of Feinberg et al.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Representation {
    /// A sum of Kronecker products: QD pairs of FFTs.
    Sum,
    /// A D × D table of Toeplitz blocks: D² pairs of FFTs.
    Bt,
    /// Each latent process once, and each output's own part once: QR + D pairs of FFTs.
    Slfm,
    /// The outputs are mixed at each frequency: D pairs of FFTs.
    Spectral,
}

impl Representation {
    /// Every representation.
    pub const ALL: &[Self] = &[Self::Sum, Self::Bt, Self::Slfm, Self::Spectral];

    /// The pairs of FFTs, forward and inverse, in one product.
    pub fn transforms(self, terms: &[Term]) -> usize {
        let outputs = terms.first().map_or(0, Term::outputs);
        match self {
            Self::Sum => terms.len() * outputs,
            Self::Bt => outputs * outputs,
            Self::Slfm => terms.iter().map(Term::rank).sum::<usize>() + outputs,
            Self::Spectral => outputs,
        }
    }

    /// The representation that displays as `name`.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|form| form.to_string() == name)
    }
}

impl fmt::Display for Representation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Sum => "sum",
            Self::Bt => "bt",
            Self::Slfm => "slfm",
            Self::Spectral => "spectral",
        })
    }
}

pub(super) fn build(
    kernel: &GridKernel<'_>,
    form: Representation,
) -> Result<Box<dyn Operator>, Error> {
    Ok(match form {
        Representation::Sum => Box::new(sum(kernel)?),
        Representation::Bt => Box::new(kernel.blocks(&[])),
        Representation::Slfm => Box::new(slfm(kernel)?),
        Representation::Spectral => Box::new(Spectral::new(kernel)),
    })
}

impl GridKernel<'_> {
    /// K as a table of BTTB blocks, with `diagonal[i]`, if there is one, added to the diagonal of
    /// output i.
    pub fn blocks(&self, diagonal: &[f64]) -> Block<Bttb> {
        let (mut table, outputs) = (self.table(), 0..self.outputs());
        outputs.clone().zip(diagonal).for_each(|(i, added)| table.pair_mut(i, i)[0] += added);
        let row = |i| outputs.clone().map(|j| self.bttb(table.pair(i, j))).collect();
        Block::new(outputs.clone().map(row).collect()).expect("the blocks are on one grid")
    }
}

fn sum(kernel: &GridKernel<'_>) -> Result<impl Operator + use<>, Error> {
    let d = kernel.outputs();
    let product = |(index, term): (usize, &Term)| {
        Ok(Kronecker::new(Dense::new(d, d, term.matrix())?, kernel.toeplitz(index)))
    };
    Sum::new(kernel.terms.iter().enumerate().map(product).collect::<Result<_, Error>>()?)
}

/// (A ⊗ I)·blockdiag(T)·(Aᵀ ⊗ I) + blockdiag(Σ κT), with the loadings of all terms side by side.
fn slfm(kernel: &GridKernel<'_>) -> Result<impl Operator + use<>, Error> {
    let (d, nodes) = (kernel.outputs(), Identity(kernel.spacing.nodes()));
    let columns: Vec<&[f64]> = kernel.terms.iter().flat_map(Term::loadings).collect();
    let latents = kernel.terms.iter().enumerate().flat_map(|(index, term)| {
        std::iter::repeat_n(Arc::new(kernel.toeplitz(index)), term.rank())
    });
    let shared = Latent {
        project: Kronecker::new(Dense::from_fn(columns.len(), d, |r, i| columns[r][i]), nodes),
        latents: BlockDiagonal::new(latents.collect()),
        load: Kronecker::new(Dense::from_fn(d, columns.len(), |i, r| columns[r][i]), nodes),
    };
    let own = BlockDiagonal::new((0..d).map(|i| kernel.bttb(&kernel.own_column(i))).collect());
    Sum::<Box<dyn Operator>>::new(vec![Box::new(shared), Box::new(own)])
}

struct Latent {
    project: Kronecker<Dense, Identity>,
    latents: BlockDiagonal<Arc<Bttb>>,
    load: Kronecker<Dense, Identity>,
}

impl Operator for Latent {
    fn nrows(&self) -> usize {
        self.load.nrows()
    }

    fn ncols(&self) -> usize {
        self.project.ncols()
    }

    fn apply(&self, x: &[f64], y: &mut [f64], scratch: &Scratch) {
        let len = x.len() / self.ncols() * self.latents.nrows();
        let (mut projected, mut smoothed) = (scratch.buffer(len), scratch.buffer(len));
        self.project.apply(x, &mut projected, scratch);
        self.latents.apply(&projected, &mut smoothed, scratch);
        self.load.apply(&smoothed, y, scratch);
    }
}
