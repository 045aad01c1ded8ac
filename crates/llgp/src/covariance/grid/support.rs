use llgp_interp::{Axis, Compressed, Grid, MAX_DIMENSIONS, Stencil, compress};
use llgp_kernels::Spacing;
use llgp_linalg::Operator;

use super::banded::Banded;
use super::readings::{Pairing, Readings};
use super::stencils;
use crate::Result;
use crate::covariance::{Rows, Spare};
use crate::data::Standardised;
use crate::mesh::{band, node_point, require_memory, snapped};
use crate::parallel::in_parallel;

/// A data set placed on a grid, and compressed where that pays.
pub(crate) struct GridSupport {
    pub(super) grid: Grid,
    pub spacing: Spacing,
    pub readings: Readings,
    pub(super) pairing: Box<dyn Pairing>,
}

impl GridSupport {
    /// Unless it `may_compress`, there is a row for each observation, in order.
    pub fn new(data: &Standardised, grid: &Grid, may_compress: bool) -> Result<(Rows, Self)> {
        require_memory(&grid.shape(), data.outputs())?;
        let placed =
            in_parallel(0..data.outputs(), |output| place(data, output, grid, may_compress));
        let mut rows = Rows { dimensions: data.dimensions(), ..Rows::default() };
        let mut readings = Readings::new(grid, data.outputs());
        for (output, placed) in placed.collect::<Result<Vec<_>, _>>()?.into_iter().enumerate() {
            let (values, spare) = match placed {
                Placed::Whole(stencils) => {
                    let (points, dimensions) = (data.points(output), data.dimensions());
                    for &(row, stencil) in &stencils {
                        readings.push_stencil(grid, output, stencil);
                        rows.sites.push(snapped(grid, &points[row * dimensions..][..dimensions]));
                        rows.known.push(data.known(output)[row]);
                    }
                    let values = stencils.iter().map(|(row, _)| data.values(output)[*row]);
                    (values.collect(), Spare::default())
                }
                Placed::Compressed(small) => {
                    for (nodes, weights) in
                        (0..small.values.len()).map(|row| small.weights.row(row))
                    {
                        rows.sites.push(node_point(grid, nodes[0]));
                        match as_stencil(grid, nodes, weights) {
                            Some(stencil) => readings.push_stencil(grid, output, stencil),
                            None => {
                                let row = nodes.iter().copied().zip(weights.iter().copied());
                                readings.push_weights(grid, output, row);
                            }
                        }
                    }
                    (small.values, Spare { rows: small.spare_rows, squares: small.spare_squares })
                }
            };
            rows.values.extend(values);
            rows.known.resize(rows.len(), 0.0);
            rows.spare.push(spare);
        }
        rows.outputs.clone_from(&readings.outputs);

        let all_stencils = readings.stencils.len() == rows.len();
        let pairing =
            if all_stencils { stencils::pairing(grid) } else { Box::new(Banded::new(grid)) };
        let spacing =
            Spacing::new(&grid.shape(), &grid.axes().iter().map(Axis::step).collect::<Vec<_>>())?;
        Ok((rows, Self { grid: grid.clone(), spacing, readings, pairing }))
    }

    /// The nodes of all the outputs.
    pub fn columns(&self) -> usize {
        self.readings.weights.ncols()
    }

    /// Wᵀ times a block.
    pub fn spread(&self, block: &[f64]) -> Vec<f64> {
        let weights = &self.readings.weights;
        let mut spread = vec![0.0; block.len() / weights.nrows() * weights.ncols()];
        weights.apply_transpose(block, &mut spread);
        spread
    }
}

enum Placed {
    /// Each with the number of its observation.
    Whole(Vec<(usize, Stencil)>),
    Compressed(Compressed),
}

fn place(data: &Standardised, output: usize, grid: &Grid, may_compress: bool) -> Result<Placed> {
    /// The widest band that is worth filling.
    const MAX_BAND: usize = 200;
    if let Some(summarised) = &data.summarised {
        return Ok(Placed::Compressed(summarised.rows[output].clone()));
    }
    let points = data.points(output);
    let stencils = points.chunks(data.dimensions()).enumerate().map(|(index, point)| {
        grid.stencil(point)
            .ok_or_else(|| llgp_interp::Error::OffGrid { index, point: point.to_vec() })
    });
    let stencils: Vec<Stencil> = stencils.collect::<Result<_, _>>()?;

    let mut touched = vec![false; grid.nodes()];
    let taps = stencils.iter().flat_map(|stencil| grid.expand(stencil));
    taps.for_each(|(node, _)| touched[node] = true);
    let rows_left = touched.into_iter().filter(|&touched| touched).count();
    let band = band(grid);
    // A row that fills a band costs several times what a stencil does.
    let gain = if band <= 4 { 2 } else { 8 };
    // Rotating rows leaves their noise as it is only if it is the same in all.
    let is_uniform = data.known(output).iter().all(|&known| known == 0.0);
    Ok(if may_compress && is_uniform && band <= MAX_BAND && stencils.len() > gain * rows_left {
        Placed::Compressed(compress(&grid.weights(points)?, data.values(output))?)
    } else {
        let mut order = Vec::from_iter(0..stencils.len());
        // Rows that lie together in memory as they do in space make every product quicker.
        if may_compress {
            order.sort_by_key(|&row| stencils[row].first);
        }
        Placed::Whole(order.into_iter().map(|row| (row, stencils[row])).collect())
    })
}

/// A row as a stencil, if its nodes lie within the width of one along the last axis.
fn as_stencil(grid: &Grid, nodes: &[usize], weights: &[f64]) -> Option<Stencil> {
    let (last, axis) = (MAX_DIMENSIONS - 1, grid.axes().last()?);
    let mut stencil = Stencil { first: grid.indices(nodes[0]), weights: [[1.0, 0.0, 0.0, 0.0]; 3] };
    let index = stencil.first[last];
    stencil.first[last] = index.min(axis.nodes() - axis.width());
    stencil.weights[last][0] = 0.0;
    for (node, &weight) in nodes.iter().zip(weights) {
        let tap = index - stencil.first[last] + node - nodes[0];
        *stencil.weights[last][..axis.width()].get_mut(tap)? = weight;
    }
    grid.axes().iter().rev().skip(1).all(|axis| axis.width() == 1).then_some(stencil)
}
