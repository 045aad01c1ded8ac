//! Outputs over two inputs.

use llgp::{Output, Scale};
use plotters::style::{BLACK, WHITE};

use super::cover::Cover;
use super::{Cells, Plot, Shading, Subject, limits};
use crate::Error;
use crate::draw::{Axis, Figure, Key, LIMIT, Mark, Panel, Raster, describe};

const SHADES: u8 = 32;
/// More sites than this would hide the map.
const MOST_SITES: usize = 1500;

/// A plot's maps as numbers, for another library to draw.
#[derive(Clone, Debug)]
pub struct Maps {
    /// The inputs that run across the page and up it.
    pub axes: [usize; 2],
    /// The outer edges of the cells along each.
    pub edges: [(f64, f64); 2],
    /// The cells in a row.
    pub columns: usize,
    /// A map's height on the page, over its width.
    pub proportion: f64,
    /// Where they are along a third input, as `at depth = 3`.
    pub slice: Option<String>,
    /// Says so if one input is stretched.
    pub note: Option<String>,
    /// Each output's mean and then its sd, row after row from the bottom. A clear cell is NaN.
    pub layers: Vec<(Vec<f64>, Shading)>,
}

pub(super) fn maps(plot: &Plot<'_>) -> Result<Maps, Error> {
    let cover = Cover::of(plot);
    let (subjects, edges) =
        (plot.subjects(None, |_| cover.points.clone())?, cover.cells.map(Cells::edges));
    let shape = cover.ground.shape(edges);
    Ok(Maps {
        axes: cover.ground.axes,
        edges,
        columns: cover.cells[0].count,
        proportion: shape.pixels[1] / shape.pixels[0],
        slice: slice(plot, &cover),
        note: shape.note,
        layers: subjects.iter().flat_map(|of| [centre(of, &cover), spread(of, &cover)]).collect(),
    })
}

pub(super) fn figure(plot: &Plot<'_>) -> Result<Figure, Error> {
    let (inputs, cover) = (plot.model.data().inputs(), Cover::of(plot));
    let (ground, edges) = (cover.ground, cover.cells.map(Cells::edges));
    let shape = ground.shape(edges);
    let axes = [0, 1].map(|at| Axis::along(&inputs[ground.axes[at]], edges[at], 6));
    let panel = |title: String, (mut values, shading): (Vec<f64>, Shading), gradient| {
        let gradient = if shading.is_angle { colorous::SINEBOW } else { gradient };
        let mut axis = Axis::numbers("", shading.range, 7);
        if shading.is_logarithmic {
            axis = Axis::logarithms(shading.range);
            values.iter_mut().for_each(|value| *value = value.ln());
        }
        let key = Key { axis, gradient, beyond: shading.captions() };
        let raster = Raster::shaded(&values, cover.cells[0].count, &key, SHADES);
        let [x, y] = axes.clone();
        Panel { key: Some(key), ..Panel::of_cells(title, x, y, raster) }
    };

    let (subjects, mut panels) = (plot.subjects(None, |_| cover.points.clone())?, Vec::new());
    let at = slice(plot, &cover).map(|at| format!(" {at}")).unwrap_or_default();
    for subject in &subjects {
        let title = |what: &str| format!("{}: {what}{at}", subject.name);
        panels.push(panel(title(subject.centre()), centre(subject, &cover), colorous::VIRIDIS));
        let Some(output) = subject.data else { continue };
        let marks = sites(output, ground.axes, &axes);
        let what = if marks.is_some() { "sd, and the sites" } else { "sd" };
        // No shade of this is near to the white of a clear cell.
        let spread = panel(title(what), spread(subject, &cover), colorous::PLASMA);
        panels.push(Panel { marks: marks.unwrap_or_default(), ..spread });
    }
    let has_sites = panels.iter().any(|panel| !panel.marks.is_empty());
    let legend = if has_sites { limits::legend(&subjects) } else { Vec::new() };
    let note =
        plot.note().into_iter().chain(shape.note).reduce(|first, second| first + " " + &second);
    Ok(Figure { note, legend, ..Figure::of_maps(shape.columns, shape.pixels, panels) })
}

fn slice(plot: &Plot<'_>, cover: &Cover<'_>) -> Option<String> {
    let (axis, level) = cover.slice?;
    let input = &plot.model.data().inputs()[axis];
    Some(match level {
        Some(level) => format!("at {} = {}", input.name, describe(input, level)),
        None => format!("at each point's {}", input.name),
    })
}

/// The cells of the map of a subject's mean or median, and their colours.
fn centre(subject: &Subject<'_>, cover: &Cover<'_>) -> (Vec<f64>, Shading) {
    let values = subject.prediction.mean();
    let shading = match subject.scale {
        Some(Scale::Circular) => Shading::of_angles(values),
        scale => Shading::of(values, scale),
    };
    (cover.spread(values), shading)
}

/// The same for its sd. That of a raster's gaps is what the map is for, so however few they are,
/// they are extreme only among themselves.
fn spread(subject: &Subject<'_>, cover: &Cover<'_>) -> (Vec<f64>, Shading) {
    let (sds, [across, up]) = (subject.prediction.sd(), cover.ground.axes);
    let (cells, [x, y]) = (cover.spread(sds), cover.cells);
    let (mut shading, mut in_gaps) = (Shading::of(sds, subject.scale), cells.clone());
    if let Some(output) = subject.data {
        for point in output.observed().map(|row| output.point(row)) {
            in_gaps[y.nearest(point[up]) * x.count + x.nearest(point[across])] = f64::NAN;
        }
    }
    in_gaps.retain(|sd| sd.is_finite());
    if !in_gaps.is_empty() && 2 * in_gaps.len() < sds.len() {
        shading = shading.reaching(Shading::of(&in_gaps, subject.scale));
    }
    (cells, shading)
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
