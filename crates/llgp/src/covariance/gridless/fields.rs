use std::ops::Range;
use std::sync::Arc;

use faer::Mat;
use llgp_linalg::Extension;

use super::Sites;
use super::term::SiteTerm;
use crate::Result;
use crate::covariance::{Fields, Query};
use crate::parallel::in_parallel;

pub(super) struct GridlessFields {
    sites: Arc<Sites>,
    count: usize,
    terms: Vec<TermFields>,
}

/// One term's kernel applied to each of its outputs of each vector.
struct TermFields {
    b: Mat<f64>,
    outputs: Range<usize>,
    reach: Reach,
}

enum Reach {
    Everywhere(Extension),
    /// The values at the sites, beyond which `white` does not reach.
    AtSites(Vec<f64>),
}

impl GridlessFields {
    pub fn new(sites: &Arc<Sites>, terms: &[SiteTerm], vectors: &[f64]) -> Result<Self> {
        let spread: Vec<_> =
            vectors.chunks(sites.rows.len()).map(|vector| sites.spread(vector)).collect();
        let of_term = |term: &SiteTerm| {
            let block: Vec<f64> =
                spread.iter().flat_map(|spread| term.part(spread)).copied().collect();
            let reach = match &term.line {
                Some(line) => Reach::Everywhere(line.extend(&block)?),
                None => Reach::AtSites(block),
            };
            Ok(TermFields { b: term.b.clone(), outputs: term.outputs.clone(), reach })
        };
        let terms = in_parallel(terms.iter(), of_term).collect::<Result<_>>()?;
        Ok(Self { sites: sites.clone(), count: spread.len(), terms })
    }
}

impl Fields for GridlessFields {
    fn at(&self, queries: &[Query<'_>]) -> Vec<f64> {
        let mut values = vec![0.0; self.count * queries.len()];
        for TermFields { b, outputs, reach } in
            self.terms.iter().filter(|term| !term.outputs.is_empty())
        {
            let (mut sums, mut last) = (vec![0.0; self.count * outputs.len()], None);
            let involved = queries.iter().zip(values.chunks_mut(self.count));
            for (query, values) in involved.filter(|(query, _)| outputs.contains(&query.output)) {
                // Outputs wanted at one point share its sums.
                match (last.replace(query.point) == Some(query.point), reach) {
                    (true, _) => {}
                    (_, Reach::Everywhere(extension)) => extension.at(query.point[0], &mut sums),
                    (_, Reach::AtSites(block)) => {
                        let (site, columns) =
                            (self.sites.find(query.point), block.chunks(self.sites.len()));
                        sums.iter_mut()
                            .zip(columns)
                            .for_each(|(sum, column)| *sum = site.map_or(0.0, |site| column[site]));
                    }
                }
                for (value, sums) in values.iter_mut().zip(sums.chunks(outputs.len())) {
                    let of_outputs = outputs.clone().zip(sums);
                    *value += of_outputs.map(|(d, sum)| b[(d, query.output)] * sum).sum::<f64>();
                }
            }
        }
        values
    }
}
