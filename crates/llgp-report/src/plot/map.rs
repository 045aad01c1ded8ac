//! Outputs over two inputs.

use colorous::Gradient;
use llgp::{Input, Output, Scale};
use plotters::style::{BLACK, WHITE};

use super::{Cells, Plot, Subject, limits};
use crate::Error;
use crate::draw::{Axis, Figure, LIMIT, Mark, Panel, Raster, describe, extent, widened};

/// The cells along each side, off a lattice; on one, the most that a lone output has.
const SIDE: usize = 80;
const FINEST_SIDE: usize = 256;
/// A lattice with fewer nodes than this along a side would look too coarse.
const FEWEST_NODES: usize = 20;
const SHADES: u8 = 32;
/// More sites than this would hide the map.
const MOST_SITES: usize = 1500;

/// The inputs that run across and up the page. Latitude comes first by custom, but runs up.
pub(crate) fn orientation(inputs: &[Input]) -> [usize; 2] {
    if inputs[0].name.to_lowercase().starts_with("lat") { [1, 0] } else { [0, 1] }
}

pub(super) fn figure(plot: &Plot<'_>) -> Result<Figure, Error> {
    let inputs = plot.model.data().inputs();
    let [across, up] = orientation(inputs);
    let cells = cells(plot);
    let axes = [across, up].map(|axis| Axis::along(&inputs[axis], cells[axis].edges(), 6));
    let slice = plot.ranges.get(2).map(|&range| {
        let middle = range.0.midpoint(range.1);
        Cells::nodes(plot.model, 2, range).map_or(middle, |nodes| nodes.at(nodes.nearest(middle)))
    });
    let columns = cells[across].count;
    let point = |cell: usize| {
        let mut point = [0.0; 2];
        (point[across], point[up]) =
            (cells[across].at(cell % columns), cells[up].at(cell / columns));
        point.into_iter().chain(slice)
    };
    let panel = |title: String, (axis, places): (Axis, Vec<f64>), gradient: Gradient| {
        let scale = (axis, gradient);
        let (raster, [x, y]) = (Raster::shaded(&places, columns, &scale, SHADES), axes.clone());
        Panel { scale: Some(scale), ..Panel::of_cells(title, x, y, raster) }
    };

    let points = Vec::from_iter((0..columns * cells[up].count).flat_map(point));
    let (subjects, mut panels) = (plot.subjects(&points)?, Vec::new());
    for subject @ Subject { name, data, prediction, scale, .. } in &subjects {
        let title = |what: &str| {
            let at = slice.map(|z| format!(" at {} = {}", inputs[2].name, describe(&inputs[2], z)));
            format!("{name}: {what}{}", at.unwrap_or_default())
        };
        let is_angle = *scale == Some(Scale::Circular);
        let gradient = if is_angle { colorous::SINEBOW } else { colorous::VIRIDIS };
        panels.push(panel(title(subject.centre()), shading(prediction.mean(), *scale), gradient));
        let Some(output) = data else { continue };
        let marks = sites(output, [across, up], &axes);
        let what = if marks.is_some() { "sd, and the sites" } else { "sd" };
        let spread = panel(title(what), shading(prediction.sd(), *scale), colorous::MAGMA);
        panels.push(Panel { marks: marks.unwrap_or_default(), ..spread });
    }
    let has_sites = panels.iter().any(|panel| !panel.marks.is_empty());
    let legend = if has_sites { limits::legend(&subjects) } else { Vec::new() };
    Ok(Figure { note: plot.note(), legend, ..Figure::new(2, 480, panels) })
}

/// The axis of a map's colours, and the places of its values on that. An output on the log scale may
/// grow manyfold away from its sites, where even steps would spend all the colours.
fn shading(values: &[f64], scale: Option<Scale>) -> (Axis, Vec<f64>) {
    let range @ (low, high) = extent(values.iter().copied());
    if scale == Some(Scale::Log) && low > 0.0 && high > 10.0 * low {
        (Axis::logarithms(range), values.iter().map(|value| value.ln()).collect())
    } else {
        (Axis::numbers("", range, 7), values.to_vec())
    }
}

/// Where an output was observed, with outlines that show on any shade, unless the sites are too many.
fn sites(output: &Output, [across, up]: [usize; 2], axes: &[Axis; 2]) -> Option<Vec<Mark>> {
    let holds = |axis: usize, x: &f64| (axes[axis].low..=axes[axis].high).contains(x);
    let places = |side| {
        let points = limits::rows(output, side).map(|row| output.point(row));
        let all = points.map(|point| (point[across], point[up]));
        Vec::from_iter(all.filter(|(x, y)| holds(0, x) && holds(1, y)))
    };
    let (exact, censored) = (places(None), limits::SIDES.map(|side| places(Some(side))));
    if exact.len() + censored.iter().map(Vec::len).sum::<usize>() > MOST_SITES {
        return None;
    }
    let mut marks = vec![Mark::Dots(exact.clone(), 1.9, BLACK), Mark::Dots(exact, 1.2, WHITE)];
    for (side, places) in limits::SIDES.into_iter().zip(censored) {
        marks.push(limits::mark(side, places.clone(), 5.5, WHITE));
        marks.push(limits::mark(side, places, 4.0, LIMIT));
    }
    Some(marks)
}

/// Along the first two inputs. The outputs share one budget of cells, and a term has a quarter of it.
fn cells(plot: &Plot<'_>) -> [Cells; 2] {
    let shares = plot.focus.outputs.len() * if plot.term.is_some() { 4 } else { 1 };
    let side = (FINEST_SIDE.pow(2) / shares).isqrt().max(SIDE);
    let nodes = |axis: usize| {
        Cells::nodes(plot.model, axis, plot.ranges[axis]).filter(|all| all.count >= FEWEST_NODES)
    };
    match [0, 1].map(nodes) {
        [Some(first), Some(second)] => [first.thinned(side), second.thinned(side)],
        _ => [0, 1].map(|axis| Cells::even(widened(plot.ranges[axis]), SIDE)),
    }
}
