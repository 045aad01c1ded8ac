use std::sync::Arc;

use llgp_kernels::{Lmc, Representation};
use llgp_krylov::Pattern;

use super::grid::{GridSignal, GridSupport};
use super::gridless::{GridlessSignal, Sites};
use super::{Covariance, Rows, Signal, Spare};
use crate::Result;
use crate::data::Standardised;
use crate::mesh::Mesh;
use crate::space::{Atlas, Kept};

/// A data set in the form that its covariance needs, whatever the parameters. Clones share their memory.
#[derive(Clone)]
pub(crate) struct Support {
    pub rows: Arc<Rows>,
    pub grid: Option<Arc<GridSupport>>,
    /// The terms that act on the observations' own sites. The others act on the grid.
    pub gridless: Vec<usize>,
    pub representation: Representation,
    /// The neighbours of each row, and the tiles of space, as they were last searched for.
    pub patterns: Kept<Pattern>,
    pub tiles: Kept<Arc<Atlas>>,
    sites: Option<Arc<Sites>>,
    /// The least known variance of each output.
    pub(super) least_known: Vec<f64>,
}

impl Support {
    /// Unless it `may_compress`, it has a row for each observation, in order.
    pub fn new(
        data: &Standardised,
        Mesh { grid, gridless }: &Mesh,
        may_compress: bool,
    ) -> Result<Self> {
        let (rows, grid) = match grid {
            Some(grid) => {
                let (rows, support) =
                    GridSupport::new(data, grid, may_compress && gridless.is_empty())?;
                (rows, Some(Arc::new(support)))
            }
            None => {
                let ((outputs, sites), spare) =
                    (data.sites(), vec![Spare::default(); data.outputs()]);
                let (values, known) = (data.values.to_vec(), data.known.to_vec());
                (Rows { outputs, dimensions: data.dimensions(), sites, values, known, spare }, None)
            }
        };
        Ok(Self {
            rows: rows.into(),
            patterns: Kept::default(),
            tiles: Kept::default(),
            grid,
            gridless: gridless.to_vec(),
            representation: Representation::Spectral,
            sites: (!gridless.is_empty()).then(|| Arc::new(Sites::new(data))),
            least_known: data.least_known.clone(),
        })
    }

    /// The numbers that a product stores per vector, if that is more than the rows.
    pub fn footprint(&self) -> usize {
        self.grid.as_ref().map_or(0, |grid| grid.columns()).max(self.rows.len())
    }

    pub fn covariance(&self, lmc: &Lmc) -> Result<Covariance> {
        self.covariance_of(lmc, 0..lmc.terms().len())
    }

    /// The covariance of some of the terms and the noise.
    pub fn covariance_of(
        &self,
        lmc: &Lmc,
        terms: impl IntoIterator<Item = usize>,
    ) -> Result<Covariance> {
        let (gridless, on_grid): (Vec<_>, Vec<_>) =
            terms.into_iter().partition(|term| self.gridless.contains(term));
        let part = |terms: &[usize]| {
            let noise = lmc.noise().iter().zip(&self.least_known).map(|(own, known)| own + known);
            let terms = terms.iter().map(|&term| lmc.terms()[term].clone());
            Lmc::new(terms.collect(), noise.collect())
        };
        let mut parts = Vec::<(_, Box<dyn Signal>)>::new();
        if let Some(grid) = self.grid.clone().filter(|_| !on_grid.is_empty()) {
            let signal = GridSignal::new(grid, part(&on_grid)?, self.representation)?;
            parts.push((on_grid, Box::new(signal)));
        }
        if let Some(sites) = self.sites.clone().filter(|_| !gridless.is_empty()) {
            let signal = GridlessSignal::new(sites, part(&gridless)?)?;
            parts.push((gridless, Box::new(signal)));
        }
        let rows = self.rows.outputs.iter().zip(&self.rows.known);
        let noise = rows.map(|(&output, known)| lmc.noise()[output] + known);
        Ok(Covariance { parts, noise: noise.collect() })
    }
}
