use std::sync::{Arc, OnceLock};

use super::{Rows, Support};
use crate::Result;
use crate::data::{Geometry, Standardised};
use crate::mesh::Mesh;
use crate::runtime::cached;

/// A geometry on a mesh. It keeps the rows in each form that a solver has asked for.
pub(crate) struct Placement {
    pub geometry: Arc<Geometry>,
    pub mesh: Mesh,
    /// That of all the random probes.
    pub seed: u64,
    whole: OnceLock<Support>,
    reduced: OnceLock<(Standardised, Support)>,
}

impl Placement {
    pub fn new(geometry: Arc<Geometry>, mesh: Mesh, seed: u64) -> Self {
        Self { geometry, mesh, seed, whole: OnceLock::new(), reduced: OnceLock::new() }
    }

    /// A row for each observation, in order, with these values and known variances.
    pub fn whole(&self, data: &Standardised) -> Result<Support> {
        let mut support = cached(&self.whole, || Support::new(data, &self.mesh, false))?.clone();
        let (values, known) = (data.values.to_vec(), data.known.to_vec());
        support.rows = Arc::new(Rows { values, known, ..Rows::clone(&support.rows) });
        support.least_known.clone_from(&data.least_known);
        Ok(support)
    }

    /// Rows that say as much in less: sorted, and compressed where that pays. It pays only for
    /// values that stay, so any but the first get the [whole](Self::whole) rows.
    pub fn reduced(&self, data: &Standardised) -> Result<Support> {
        let build = || Ok((data.clone(), Support::new(data, &self.mesh, true)?));
        let (first, support) = cached(&self.reduced, build)?;
        if data.is_clone_of(first) { Ok(support.clone()) } else { self.whole(data) }
    }
}
