//! The sufficient statistics of each output. A point reads a small box of nodes, so WᵀW is banded
//! along every axis, and is kept as a stencil for each node.

use faer::Mat;
use llgp_interp::{Grid, MAX_DIMENSIONS};
use pulp::{Arch, Simd};

use crate::Result;
use crate::data::Standardised;
use crate::parallel::in_parallel;
use llgp_linalg::small::{Panel, Tiles, symmetric_product};

/// WᵀW, Wᵀy and yᵀy of each output.
#[derive(Debug)]
pub(super) struct NormalEquations {
    /// The nodes along each of three axes, and how many of those a point reads.
    shape: [usize; MAX_DIMENSIONS],
    widths: [usize; MAX_DIMENSIONS],
    outputs: Vec<Sums>,
}

#[derive(Debug)]
struct Sums {
    /// For each node, its entries of WᵀW with the box of nodes around it.
    products: Vec<f64>,
    with_values: Vec<f64>,
    squares: f64,
    count: usize,
}

impl NormalEquations {
    pub fn new(data: &Standardised, grid: &Grid) -> Result<Self> {
        let axis = |padded: usize| grid.axes().iter().rev().nth(MAX_DIMENSIONS - 1 - padded);
        let shape = std::array::from_fn(|at| axis(at).map_or(1, |axis| axis.nodes()));
        let widths = std::array::from_fn(|at| axis(at).map_or(1, |axis| axis.width()));
        let empty = Self { shape, widths, outputs: Vec::new() };
        let outputs = in_parallel(0..data.outputs(), |output| empty.sums(data, output, grid));
        Ok(Self { outputs: outputs.collect::<Result<_, _>>()?, ..empty })
    }

    pub fn count(&self, output: usize) -> usize {
        self.outputs[output].count
    }

    /// \[WL y\]ᵀ\[WL y\] for one output, where L has a row for each node.
    pub fn gram(&self, output: usize, functions: &Panel, width: usize) -> Mat<f64> {
        let (sums, product) = (&self.outputs[output], multiply(self, output, functions));
        let (functions, mut gram) = (functions.transposed(width), Mat::zeros(width + 1, width + 1));
        let of_functions = gram.submatrix_mut(0, 0, width, width);
        symmetric_product(of_functions, 1.0, functions, product.transposed(width).transpose());
        let with_values = functions * faer::ColRef::from_slice(&sums.with_values);
        gram.col_mut(width).subrows_mut(0, width).copy_from(&with_values);
        gram.row_mut(width).subcols_mut(0, width).copy_from(with_values.transpose());
        gram[(width, width)] = sums.squares;
        gram
    }

    fn sides(&self) -> [usize; MAX_DIMENSIONS] {
        self.widths.map(|width| 2 * width - 1)
    }

    fn sums(&self, data: &Standardised, output: usize, grid: &Grid) -> Result<Sums> {
        let (sides, values) = (self.sides(), data.values(output));
        let size: usize = sides.iter().product();
        let flat = |place: [usize; 3], shape: [usize; 3]| {
            (place[0] * shape[1] + place[1]) * shape[2] + place[2]
        };
        let [outer, middle, inner] = self.widths;
        let places: Vec<[usize; 3]> = (0..outer * middle * inner)
            .map(|tap| [tap / inner / middle, tap / inner % middle, tap % inner])
            .collect();
        // How far each tap is from the first, on the grid and in a box.
        let taps: Vec<_> =
            places.iter().map(|&place| (flat(place, self.shape), flat(place, sides))).collect();

        let mut sums = Sums {
            products: vec![0.0; grid.nodes() * size],
            with_values: vec![0.0; grid.nodes()],
            squares: llgp_linalg::vector::dot(values, values),
            count: values.len(),
        };
        let mut weights = vec![0.0; taps.len()];
        for (index, (point, value)) in
            data.points(output).chunks(data.dimensions()).zip(values).enumerate()
        {
            let off_grid = || llgp_interp::Error::OffGrid { index, point: point.to_vec() };
            let stencil = grid.stencil(point).ok_or_else(off_grid)?;
            for (weight, place) in weights.iter_mut().zip(&places) {
                *weight = (0..3).map(|axis| stencil.weights[axis][place[axis]]).product();
            }
            let first = flat(stencil.first, self.shape);
            for (&(node, own), weight) in taps.iter().zip(&weights) {
                sums.with_values[first + node] += weight * value;
                let products = &mut sums.products[(first + node) * size + size / 2 - own..];
                taps.iter()
                    .zip(&weights)
                    .for_each(|(tap, other)| products[tap.1] += weight * other);
            }
        }
        Ok(sums)
    }
}

/// WᵀWL for one output.
#[pulp::with_simd(multiply = Arch::new())]
#[inline(always)]
fn multiply_with<S: Simd>(
    simd: S,
    normal: &NormalEquations,
    output: usize,
    functions: &Panel,
) -> Panel {
    let (NormalEquations { shape, widths, .. }, sides) = (normal, normal.sides());
    let mut product = Panel::zeros(functions.rows(), functions.stride());
    for (node, products) in
        normal.outputs[output].products.chunks_exact(sides.iter().product()).enumerate()
    {
        let at = [node / shape[2] / shape[1], node / shape[2] % shape[1], node % shape[2]];
        // The part of the box that lies on the grid.
        let [outer, middle, inner] = [0, 1, 2].map(|a| {
            (widths[a] - 1).saturating_sub(at[a])..sides[a].min(shape[a] + widths[a] - 1 - at[a])
        });
        for i in outer {
            for j in middle.clone() {
                let place = [i, j, inner.start];
                let first =
                    (0..3).fold(0, |node, a| node * shape[a] + at[a] + place[a] + 1 - widths[a]);
                let line = &products[(i * sides[1] + j) * sides[2]..][inner.clone()];
                simd.add_combination(product.row_mut(node), 1.0, line, functions.from(first));
            }
        }
    }
    product
}
