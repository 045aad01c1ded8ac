//! A product with each operator of `llgp-linalg`. All but the dense one have the same order.

mod common;

use anyhow::Result;
use llgp_linalg::*;

const SIDE: usize = 128;
const ORDER: usize = SIDE * SIDE;
/// The blocks along each side of a table.
const BLOCKS: usize = 4;
const VECTORS: usize = 8;

fn main() -> Result<()> {
    common::run(|criterion| {
        let mut group = criterion.benchmark_group("operators");
        for (name, operator) in operators()? {
            common::product(&mut group, name, &operator, VECTORS);
        }
        Ok(())
    })
}

fn operators() -> Result<Vec<(&'static str, Box<dyn Operator>)>> {
    let decay = |lag: usize| 1.0 / (1 + lag) as f64;
    let column = |len| (0..len).map(decay).collect::<Vec<_>>();
    let dense = |order| Dense::from_fn(order, order, |i, j| decay(i.abs_diff(j)));
    let field = |lag: &[isize]| decay(lag.iter().map(|lag| lag.unsigned_abs()).sum());
    let toeplitz = Toeplitz::symmetric(&column(ORDER))?;
    let block = Toeplitz::symmetric(&column(ORDER / BLOCKS))?;
    let points = (0..ORDER).map(|i| i as f64 + 0.4 * (i as f64).sin()).collect();

    // Cubic interpolation, at points in no order.
    let mut stencils = Sparse::new(ORDER);
    for row in 0..ORDER {
        stencils.push_row((row * 7919 % (ORDER - 3)..).zip([-0.0625, 0.5625, 0.5625, -0.0625]))?;
    }
    Ok(vec![
        ("identity", Box::new(Identity(ORDER))),
        ("diagonal", Box::new(Diagonal::new(column(ORDER)))),
        ("dense of order 1024", Box::new(dense(1024))),
        ("sparse", Box::new(stencils)),
        ("circulant", Box::new(Circulant::new(&column(ORDER))?)),
        ("toeplitz", Box::new(toeplitz.clone())),
        ("bttb", Box::new(Bttb::from_fn(&[SIDE, SIDE], field)?)),
        ("semiseparable", Box::new(Semiseparable::new(points, 0.1, &[1.0, 1.0])?)),
        ("kronecker", Box::new(Kronecker::new(dense(BLOCKS), block.clone()))),
        ("block diagonal", Box::new(BlockDiagonal::new(vec![block.clone(); BLOCKS]))),
        ("block", Box::new(Block::new(vec![vec![block; BLOCKS]; BLOCKS])?)),
        ("sum", Box::new(Sum::new(vec![toeplitz; 2])?)),
    ])
}
