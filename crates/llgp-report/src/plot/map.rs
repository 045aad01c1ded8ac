//! Outputs over two inputs.

use colorous::Gradient;
use llgp::Scale;
use plotters::style::{BLACK, WHITE};

use super::{Plot, Subject};
use crate::Error;
use crate::draw::{Axis, Figure, Mark, Panel, colour, describe, extent};

/// The cells along each side, and the steps of colour.
const SIDE: usize = 80;
const SHADES: f64 = 32.0;
/// More sites than this would hide the map.
const MOST_SITES: usize = 1500;

pub(super) fn figure(plot: &Plot<'_>) -> Result<Figure, Error> {
    let inputs = plot.model.data().inputs();
    // Latitude comes first by custom, but runs up the page.
    let [across, up] =
        if inputs[0].name.to_lowercase().starts_with("lat") { [1, 0] } else { [0, 1] };
    let axes = [across, up].map(|axis| Axis::along(&inputs[axis], plot.ranges[axis], 6));
    let slice = plot.ranges.get(2).map(|range| range.0.midpoint(range.1));
    let point = |cell: usize| {
        let mut point = [0.0; 2];
        (point[across], point[up]) =
            (at(&axes[0], (cell % SIDE) as f64 + 0.5), at(&axes[1], (cell / SIDE) as f64 + 0.5));
        point.into_iter().chain(slice)
    };

    let mut panels = Vec::new();
    for Subject { name, data, prediction } in
        plot.subjects(&(0..SIDE * SIDE).flat_map(point).collect::<Vec<_>>())?
    {
        let title = |what: &str| {
            format!(
                "{name}: {what}{}",
                slice.map_or(String::new(), |value| format!(
                    " at {} = {}",
                    inputs[2].name,
                    describe(&inputs[2], value)
                ))
            )
        };
        let (centre, gradient) = match data.map(|output| output.scale()) {
            Some(Scale::Log) => ("median", colorous::VIRIDIS),
            Some(Scale::Circular) => ("mean", colorous::SINEBOW),
            _ => ("mean", colorous::VIRIDIS),
        };
        panels.push(panel(title(centre), &axes, prediction.mean(), gradient));
        let Some(output) = data else { continue };
        let mut spread = panel(title("sd, and the sites"), &axes, prediction.sd(), colorous::MAGMA);
        let is_inside = |&(x, y): &(f64, f64)| {
            (axes[0].low..=axes[0].high).contains(&x) && (axes[1].low..=axes[1].high).contains(&y)
        };
        let mut sites: Vec<_> = output
            .observed()
            .map(|row| (output.point(row)[across], output.point(row)[up]))
            .filter(is_inside)
            .collect();
        if sites.len() > MOST_SITES {
            (spread.title, sites) = (title("sd"), Vec::new());
        }
        spread.marks.extend([Mark::Dots(sites.clone(), 1.9, BLACK), Mark::Dots(sites, 1.2, WHITE)]);
        panels.push(spread);
    }
    Ok(Figure { columns: 2, height: 480, legend: Vec::new(), panels })
}

fn at(axis: &Axis, cells: f64) -> f64 {
    axis.low + (axis.high - axis.low) * cells / SIDE as f64
}

fn panel(title: String, [x, y]: &[Axis; 2], values: &[f64], gradient: Gradient) -> Panel {
    let scale = Axis::numbers("", extent(values.iter().copied()), 7);
    let shade = |value: &f64| {
        ((value - scale.low) / (scale.high - scale.low) * SHADES).floor().min(SHADES - 1.0)
    };
    let mut marks = Vec::new();
    for (row, values) in values.chunks(SIDE).enumerate() {
        let mut first = 0.0;
        for run in values.chunk_by(|a, b| shade(a) == shade(b)) {
            // Each reaches under those that follow, so that no seam shows between them.
            let corners = [
                (at(x, first), at(y, row as f64)),
                (at(x, first + run.len() as f64 + 0.5), at(y, row as f64 + 1.5)),
            ];
            marks.push(Mark::Tile(corners, colour(gradient, (shade(&run[0]) + 0.5) / SHADES)));
            first += run.len() as f64;
        }
    }
    Panel { title, x: x.clone(), y: y.clone(), marks, scale: Some((scale, gradient)) }
}
