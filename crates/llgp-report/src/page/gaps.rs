//! A map of where the data is blank.

use llgp::{Model, Output};
use plotters::style::{RGBColor, WHITE};

use crate::draw::{Axis, BAND, Figure, MEAN, Panel, Raster};
use crate::focus;
use crate::plot::{Cells, Ground, extents};

/// What a cell can be, by the places that [`Tally::shade`] gives.
const KEY: [(&str, RGBColor); 5] = [
    ("observed", RGBColor(214, 226, 238)),
    ("under half blank", BAND),
    ("half or more", MEAN),
    ("blank", RGBColor(104, 36, 0)),
    ("no rows", WHITE),
];

/// The rows that fall in one cell.
#[derive(Clone, Copy, Default)]
struct Tally {
    rows: usize,
    blank: usize,
}

impl Tally {
    fn shade(self) -> u8 {
        match self {
            Self { rows: 0, .. } => 4,
            Self { blank: 0, .. } => 0,
            Self { rows, blank } if 2 * blank < rows => 1,
            Self { rows, blank } if blank < rows => 2,
            _ => 3,
        }
    }
}

/// There is none without blanks, unless the outputs are too many for the fit to show their rows.
pub(super) fn figure(model: &Model) -> Option<Figure> {
    let data = model.data();
    let values = || data.outputs().iter().flat_map(Output::values);
    let blank = values().filter(|value| value.is_nan()).count();
    if !data.has_rows() || blank == 0 && !focus::is_wide(model) {
        return None;
    }
    let rows = values().count();
    let title =
        format!("{blank} of {rows} cells are blank ({:.1}%)", 1e2 * blank as f64 / rows as f64);
    let figure = if data.inputs().len() == 1 { series(model, title) } else { map(model, title) };
    let rasters = || figure.panels.iter().flat_map(|panel| &panel.raster);
    let used =
        KEY.iter().zip(0..).filter(|(_, shade)| rasters().any(|of| of.cells.contains(shade)));
    let legend = used.map(|(&(name, colour), _)| (name.into(), colour)).collect();
    Some(Figure { legend, ..figure })
}

/// A row for each output from the top down, or for a few together if they are hundreds.
fn series(model: &Model, title: String) -> Figure {
    const MOST_ROWS: usize = 300;
    const MOST_CELLS: usize = 60_000;
    let (input, outputs) = (&model.data().inputs()[0], model.data().outputs());
    let rows = outputs.len().min(MOST_ROWS);
    let cells = cells(model, 0, (MOST_CELLS / rows).min(500));
    let raster = raster(model, cells.count, rows, |output, point| {
        (rows - 1 - output * rows / outputs.len(), cells.nearest(point[0]))
    });
    let height = (16 * rows as u32).min(600);
    let names: Vec<_> = outputs.iter().rev().map(|output| output.name().to_owned()).collect();
    let (x, y) = (Axis::along(input, cells.edges(), 10), Axis::names(&names, height as usize / 14));
    Figure::new(1, 72 + height, vec![Panel::of_cells(title, x, y, raster)])
}

/// All the outputs together, over the first two inputs.
fn map(model: &Model, title: String) -> Figure {
    let inputs = model.data().inputs();
    let ground = Ground::new(inputs, [0, 1]);
    let [across, up] = ground.axes;
    let [x, y] = [across, up].map(|axis| cells(model, axis, 256));
    let raster = raster(model, x.count, y.count, |_, point| {
        (y.nearest(point[up]), x.nearest(point[across]))
    });
    let shape = ground.shape([x.edges(), y.edges()]);
    let [x, y] = [(across, x), (up, y)].map(|(at, of)| Axis::along(&inputs[at], of.edges(), 6));
    let panels = vec![Panel::of_cells(title, x, y, raster)];
    Figure { note: shape.note, ..Figure::of_maps(shape.columns, shape.pixels, panels) }
}

/// At most `most` along an input. Each holds as many of its distinct values as the others, if
/// those are evenly spaced, so that no cell is empty by chance.
fn cells(model: &Model, axis: usize, most: usize) -> Cells {
    let (data, (low, high)) = (model.data(), extents(model)[axis]);
    let dimensions = data.inputs().len();
    let nodes = Cells::nodes(model, axis, (low, high)).unwrap_or_else(|| {
        let longest = data.outputs().iter().map(Output::points).max_by_key(|points| points.len());
        let points = longest.unwrap_or_default();
        let mut values: Vec<f64> = points.iter().skip(axis).step_by(dimensions).copied().collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        // Scattered points share no coordinate, and n of them fill only √n cells a side.
        let is_scattered = dimensions > 1 && 2 * dimensions * values.len() > points.len();
        let count = if is_scattered { 2 * values.len().isqrt() } else { values.len() }.max(2);
        let span = if high > low { high - low } else { 1.0 };
        Cells { first: low, step: span / (count - 1) as f64, count }
    });
    nodes.thinned(most).centred_on(nodes)
}

/// `place` gives the row and the column of an output's point.
fn raster(
    model: &Model,
    columns: usize,
    rows: usize,
    place: impl Fn(usize, &[f64]) -> (usize, usize),
) -> Raster {
    let mut tallies = vec![Tally::default(); rows * columns];
    for (at, output) in model.data().outputs().iter().enumerate() {
        for (row, value) in output.values().iter().enumerate() {
            let (row, column) = place(at, output.point(row));
            let tally = &mut tallies[row * columns + column];
            tally.rows += 1;
            tally.blank += usize::from(value.is_nan());
        }
    }
    let cells = tallies.into_iter().map(Tally::shade).collect();
    Raster { columns, cells, palette: KEY.iter().map(|key| key.1).collect() }
}

#[test]
fn each_output_has_a_row_with_its_gaps_in_place() {
    let data = llgp::Dataset::builder()
        .output("a", &[0.0, 1.0, 2.0, 3.0], &[1.0, f64::NAN, 2.0, 4.0])
        .output("b", &[0.0, 2.0, 3.0], &[3.0, 1.0, f64::NAN]);
    let options = llgp::FitOptions::default().kernel("rbf".parse().unwrap()).max_steps(1);
    let figure = figure(&llgp::fit(&data.build().unwrap(), &options).unwrap()).unwrap();
    assert_eq!(figure.panels[0].raster.as_ref().unwrap().cells, [0, 4, 0, 3, 0, 3, 0, 0]);
}
