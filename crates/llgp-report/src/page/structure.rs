//! Figures of all the outputs at once: at which scales they vary, and which vary together.

use crate::Overview;
use crate::draw::{Axis, BAND, DATA, Figure, Key, Mark, Panel, Raster};

/// A bar for each part's mean share, and a dot for each channel's.
pub(super) fn variance(overview: &Overview<'_>) -> Figure {
    const MOST_DOTS: usize = 100;
    let (parts, channels) = (overview.parts(), overview.outputs.len());
    let (mut marks, mut most) = (Vec::new(), 0.0);
    for (at, part) in parts.iter().rev().enumerate() {
        let middle = at as f64 + 0.5;
        marks.push(Mark::Tile([(0.0, middle - 0.38), (100.0 * part.mean(), middle + 0.38)], BAND));
        let mut shares = part.shares.clone();
        shares.sort_by(|a, b| b.total_cmp(a));
        most = f64::max(most, 100.0 * shares[0]);
        // Steps of the golden ratio spread the dots evenly over the bar's height.
        let dots =
            shares.iter().step_by(channels.div_ceil(MOST_DOTS)).zip(0..).map(|(share, at)| {
                (100.0 * share, middle + 0.56 * ((0.5 + 0.618 * f64::from(at)).fract() - 0.5))
            });
        marks.extend((channels > 1).then(|| Mark::Dots(dots.collect(), 1.6, DATA)));
    }
    let labels: Vec<_> = parts.iter().rev().map(|part| part.label.clone()).collect();
    let panel = Panel::new(
        "Shares of the variance".into(),
        Axis::numbers("% of an output's variance", (0.0, 1.03 * most), 10),
        Axis::names(&labels, labels.len()),
        marks,
    );
    let legend = [("mean over the outputs".into(), BAND), ("one output".into(), DATA)];
    Figure {
        legend: legend.into_iter().filter(|_| channels > 1).collect(),
        ..Figure::new(1, 72 + 26 * parts.len() as u32, vec![panel])
    }
}

/// The correlations `r` of the channels, in an order that runs from the top left.
pub(super) fn correlations(overview: &Overview<'_>, r: &[Vec<f64>], order: &[usize]) -> Figure {
    /// Past this many channels, a cell is the mean of a block.
    const MOST_CELLS: usize = 240;
    /// An odd number, so that one is centred on zero.
    const SHADES: u8 = 21;
    let (count, side) = (order.len(), order.len().min(MOST_CELLS));
    let block = |cell: usize| &order[cell * count / side..(cell + 1) * count / side];
    let mean = |cell: usize| {
        let (rows, columns) = (block(side - 1 - cell / side), block(cell % side));
        let sum: f64 = rows.iter().flat_map(|&i| columns.iter().map(move |&j| r[i][j])).sum();
        sum / (rows.len() * columns.len()) as f64
    };
    let axis = Axis::numbers("", (-1.0, 1.0), 5);
    let key = Key { axis, gradient: colorous::RED_BLUE, beyond: [None, None] };
    let raster =
        Raster::shaded(&(0..side * side).map(mean).collect::<Vec<_>>(), side, &key, SHADES);

    // Half the width or all of it keeps the cells near to square.
    let (columns, height) = if count <= 20 { (2, 360) } else { (1, 840) };
    let name = |at: usize| format!("{} · {}", overview.name(order[at]), at + 1);
    let panel = Panel::of_cells(
        "Correlations, with like outputs side by side".into(),
        Axis::numbers(
            "place in that order",
            (0.5, count as f64 + 0.5),
            count.min(20 / columns) as u32,
        ),
        Axis::names(&(0..count).rev().map(name).collect::<Vec<_>>(), height as usize / 14),
        raster,
    );
    Figure::new(columns, 72 + height, vec![Panel { key: Some(key), ..panel }])
}
