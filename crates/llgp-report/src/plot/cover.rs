//! The cells that a map shows, and the point at which each is predicted.

use std::collections::HashSet;
use std::f64::consts::TAU;

use llgp::Output;

use super::times::distinct;
use super::{Cells, Ground, Plot};
use crate::draw::{extent, widened};

/// The side of a square that has as many cells as a surface, and as a lone output's lattice at most.
const SIDE: usize = 80;
const FINEST_SIDE: usize = 256;
/// A whole lattice with fewer nodes than this along a side would look too coarse.
const FEWEST_NODES: usize = 20;
/// So many blank rows are the places of a map, even if they are on no lattice.
const MANY_BLANKS: usize = 1000;

pub(super) struct Cover<'a> {
    pub ground: Ground<'a>,
    /// Across and up.
    pub cells: [Cells; 2],
    /// Where to predict.
    pub points: Vec<f64>,
    /// The point whose value each cell has unless it is clear, row after row from the bottom.
    pub sources: Vec<Option<usize>>,
    /// A third input, with its value if that is the same at all the points.
    pub slice: Option<(usize, Option<f64>)>,
}

/// Cells across and up, the places at which to predict, and each cell's among those.
type Layout = ([Cells; 2], Vec<Place>, Vec<Option<usize>>);

/// A point's inputs across and up the page, and any third.
type Place = [f64; 3];

impl<'a> Cover<'a> {
    pub fn of(plot: &Plot<'a>) -> Self {
        let inputs = plot.model.data().inputs();
        let asked = plot.asked.chunks_exact(inputs.len()).filter(|point| plot.holds(point));
        let varies = |&axis: &usize| {
            let (low, high) = extent(asked.clone().map(|point| point[axis]));
            low < high
        };
        let varying = Vec::from_iter((0..inputs.len()).filter(varies));
        let ground = Ground::new(inputs, varying[..].try_into().unwrap_or([0, 1]));
        let third = (0..inputs.len()).find(|axis| !ground.axes.contains(axis));
        let chooser = Chooser { plot, ground, third };

        let (cells, places, sources) = match ground.axes.iter().any(|axis| varying.contains(axis)) {
            true => chooser.of_asked(asked.map(|point| chooser.place(point)).collect()),
            false => chooser.of_data(),
        };
        let point = |place: &Place| {
            let mut point = [0.0; 3];
            let axes = ground.axes.into_iter().chain(third);
            axes.zip(place).for_each(|(axis, &value)| point[axis] = value);
            point.into_iter().take(inputs.len())
        };
        let (low, high) = extent(places.iter().map(|place| place[2]));
        let slice = third.map(|axis| (axis, (low == high).then_some(low)));
        Self { ground, cells, points: places.iter().flat_map(point).collect(), sources, slice }
    }

    /// The value of each cell, from those of the points. A clear one has NaN.
    pub fn spread(&self, values: &[f64]) -> Vec<f64> {
        self.sources.iter().map(|source| source.map_or(f64::NAN, |at| values[at])).collect()
    }
}

#[derive(Clone, Copy)]
struct Chooser<'a> {
    plot: &'a Plot<'a>,
    ground: Ground<'a>,
    third: Option<usize>,
}

impl Chooser<'_> {
    fn place(self, point: &[f64]) -> Place {
        let [across, up] = self.ground.axes;
        [point[across], point[up], self.third.map_or(0.0, |axis| point[axis])]
    }

    fn ranges(self) -> [(f64, f64); 2] {
        self.ground.axes.map(|axis| widened(self.plot.ranges[axis]))
    }

    /// Only these places. Of several layers that is the middle one, but places that each have a third
    /// input of their own, such as the height of the ground, keep it.
    fn of_asked(self, mut places: Vec<Place>) -> Layout {
        if self.third.is_some() && 2 * sites(&places) <= places.len() {
            let level = middle_level(&places);
            places.retain(|place| place[2] == level);
        }
        match lattice(&places) {
            Some(nodes) => self.blocks(nodes, &places),
            None => self.discs(&places),
        }
    }

    /// The cells of a raster that have rows, or else a surface that reaches as far as the rows do.
    fn of_data(self) -> Layout {
        let (plot, outputs) = (self.plot, self.plot.model.data().outputs());
        let mut tables = Vec::from_iter(outputs.iter().map(Output::points));
        tables.dedup();
        let points = tables.iter().flat_map(|points| points.chunks_exact(plot.ranges.len()));
        let mut rows = Vec::from_iter(points.map(|point| self.place(point)));
        let level = self.level(&rows);
        if rows.is_empty() || self.ground.axes.iter().any(|&axis| plot.is_given[axis]) {
            return self.surface(level, None);
        }
        rows.iter_mut().for_each(|row| row[2] = level);
        let nodes = lattice(&rows);
        if let Some(nodes) = nodes {
            let is_whole = sites(&rows) >= nodes[0].count.saturating_mul(nodes[1].count);
            if !is_whole || nodes.iter().all(|nodes| nodes.count >= FEWEST_NODES) {
                return self.blocks(nodes, &rows);
            }
        }
        // A table of scattered samples asks for a map by having a blank row for each of its cells.
        let blanks = |output: &Output| {
            let all = 0..output.values().len();
            let blank = all.filter(|&row| output.values()[row].is_nan());
            let places = Vec::from_iter(blank.map(|row| self.place(output.point(row))));
            let is_most = self.third.is_none() && 2 * places.len() > output.values().len();
            (is_most && (places.len() >= MANY_BLANKS || lattice(&places).is_some()))
                .then_some(places)
        };
        match outputs.iter().filter_map(blanks).max_by_key(Vec::len) {
            Some(places) if nodes.is_none() => self.of_asked(places),
            _ => self.surface(level, Some(&rows)),
        }
    }

    /// The middle of the third input, moved to a layer of the rows or of the model's lattice.
    fn level(self, rows: &[Place]) -> f64 {
        let Some(axis) = self.third else { return 0.0 };
        let range @ (low, high) = self.plot.ranges[axis];
        let (middle, levels) = (low.midpoint(high), distinct(rows.iter().map(|row| row[2])));
        let are_layers = 2 * levels.len() <= rows.len();
        let layers = levels.into_iter().filter(|level| are_layers && (low..=high).contains(level));
        let node = Cells::nodes(self.plot.model, axis, range).map(|of| of.at(of.nearest(middle)));
        nearest(layers, middle).or(node).unwrap_or(middle)
    }

    /// How many cells across and up make about `total` that are square on the page.
    fn counts(self, total: usize) -> [usize; 2] {
        let [width, height] = self.ground.shape(self.ranges()).pixels;
        [width / height, height / width].map(|ratio| (total as f64 * ratio).sqrt().round() as usize)
    }

    /// Every so many nodes, if they are too many. The outputs share one budget of cells, and a term
    /// has a quarter of it.
    fn thinned(self, nodes: [Cells; 2]) -> [Cells; 2] {
        const LONGEST: usize = 1000;
        let shares = self.plot.focus.outputs.len() * if self.plot.term.is_some() { 4 } else { 1 };
        let budget = (FINEST_SIDE.pow(2) / shares).max(SIDE.pow(2));
        let [across, up] = self.counts(budget);
        // What one side cannot use goes to the other.
        let most = [across.max(budget / nodes[1].count), up.max(budget / nodes[0].count)];
        [0, 1].map(|at| nodes[at].thinned(most[at].min(LONGEST)))
    }

    /// A cell for each node of a lattice that has a place, or for each block of nodes that has one.
    fn blocks(self, nodes: [Cells; 2], places: &[Place]) -> Layout {
        let thinned = self.thinned(nodes);
        let cells = [0, 1].map(|at| thinned[at].centred_on(nodes[at]));
        let (places, sources) = one_in_each(cells, places);
        (cells, places, sources)
    }

    /// A disc around each place. Where discs overlap, a cell goes to the nearest.
    fn discs(self, places: &[Place]) -> Layout {
        /// In cells.
        const RADIUS: usize = 4;
        let (counts, ranges) = (self.counts(FINEST_SIDE.pow(2)), self.ranges());
        let cells = [0, 1].map(|at| Cells::even(ranges[at], counts[at]).padded(RADIUS + 1));
        let coarse = [0, 1].map(|at| Cells::even(ranges[at], counts[at] / 3));
        let places = one_in_each(coarse, places).0;
        let mut nearest = vec![(RADIUS as f64, None); cells[0].count * cells[1].count];
        for (source, place) in places.iter().enumerate() {
            let [columns, rows] = [0, 1].map(|at| {
                let middle = cells[at].nearest(place[at]);
                middle.saturating_sub(RADIUS)..cells[at].count.min(middle + RADIUS + 1)
            });
            for (row, column) in rows.flat_map(|row| columns.clone().map(move |at| (row, at))) {
                let (distance, best) = (
                    offset(cells, [column, row], place),
                    &mut nearest[row * cells[0].count + column],
                );
                if distance < best.0 {
                    *best = (distance, Some(source));
                }
            }
        }
        (cells, places, nearest.into_iter().map(|best| best.1).collect())
    }

    /// The whole of the plot's ranges, or the part of them that is in the convex hull of some rows.
    fn surface(self, level: f64, rows: Option<&[Place]>) -> Layout {
        /// In cells.
        const MARGIN: usize = 2;
        let (counts, ranges) = (self.counts(SIDE.pow(2)), self.ranges());
        let nodes = |at: usize| {
            let nodes = Cells::nodes(self.plot.model, self.ground.axes[at], ranges[at]);
            nodes.filter(|nodes| nodes.count >= FEWEST_NODES)
        };
        let margin = if rows.is_some() { MARGIN } else { 0 };
        let cells = match [0, 1].map(nodes) {
            [Some(across), Some(up)] => self.thinned([across, up]),
            _ => [0, 1].map(|at| Cells::even(ranges[at], counts[at]).padded(margin)),
        };
        // The hull is bounded by how far the rows reach in each of many directions.
        let along = |(sin, cos): (f64, f64), place: &Place| {
            cos * cells[0].position(place[0]) + sin * cells[1].position(place[1])
        };
        let directions = (0..64).map(|at| (f64::from(at) * TAU / 64.0).sin_cos());
        let bounds = Vec::from_iter(directions.filter_map(|direction @ (sin, cos)| {
            let reach = extent(rows?.iter().map(|row| along(direction, row))).1;
            // A square margin leaves a rectangle its corners.
            Some((direction, reach + MARGIN as f64 * (sin.abs() + cos.abs())))
        }));
        let mut places = Vec::new();
        let source = |cell: usize| {
            let place =
                [cells[0].at(cell % cells[0].count), cells[1].at(cell / cells[0].count), level];
            let is_inside = bounds.iter().all(|&(to, reach)| along(to, &place) <= reach);
            is_inside.then(|| {
                places.push(place);
                places.len() - 1
            })
        };
        let sources = (0..cells[0].count * cells[1].count).map(source).collect();
        (cells, places, sources)
    }
}

/// The lattice whose cells some places are. Any rounded coordinates lie on some lattice, so nearly
/// all must have a neighbour on it along each side.
fn lattice(places: &[Place]) -> Option<[Cells; 2]> {
    let along = |at: usize| Cells::through(&distinct(places.iter().map(|place| place[at])));
    let nodes = [along(0)?, along(1)?];
    let taken: HashSet<_> = places.iter().map(|place| cell(nodes, place)).collect();
    let is_joined = |at: usize| {
        let has_neighbour = |node: &&[usize; 2]| {
            [node[at].wrapping_sub(1), node[at] + 1].into_iter().any(|next| {
                taken.contains(&if at == 0 { [next, node[1]] } else { [node[0], next] })
            })
        };
        10 * taken.iter().filter(has_neighbour).count() >= 9 * taken.len()
    };
    (is_joined(0) && is_joined(1)).then_some(nodes)
}

/// Of the places in each cell the one nearest to its middle, and which of those each cell has.
fn one_in_each(cells: [Cells; 2], places: &[Place]) -> (Vec<Place>, Vec<Option<usize>>) {
    let (mut chosen, mut sources) = (Vec::new(), vec![None; cells[0].count * cells[1].count]);
    for place in places {
        let at @ [column, row] = cell(cells, place);
        let source = *sources[row * cells[0].count + column].get_or_insert(chosen.len());
        if source == chosen.len() {
            chosen.push(*place);
        } else if offset(cells, at, place) < offset(cells, at, &chosen[source]) - 1e-3 {
            chosen[source] = *place;
        }
    }
    (chosen, sources)
}

fn cell(cells: [Cells; 2], place: &Place) -> [usize; 2] {
    [0, 1].map(|at| cells[at].nearest(place[at]))
}

/// How many cells a place is from the middle of one.
fn offset(cells: [Cells; 2], cell: [usize; 2], place: &Place) -> f64 {
    let [across, up] = [0, 1].map(|at| cells[at].position(place[at]) - cell[at] as f64);
    across.hypot(up)
}

/// How many differ on the page.
fn sites(places: &[Place]) -> usize {
    places
        .iter()
        .map(|place| [place[0].to_bits(), place[1].to_bits()])
        .collect::<HashSet<_>>()
        .len()
}

/// The third input of the layer that is nearest to their middle.
fn middle_level(places: &[Place]) -> f64 {
    let levels = || places.iter().map(|place| place[2]);
    let (low, high) = extent(levels());
    nearest(levels(), low.midpoint(high)).unwrap_or(low)
}

fn nearest(values: impl Iterator<Item = f64>, to: f64) -> Option<f64> {
    values.min_by(|a, b| (a - to).abs().total_cmp(&(b - to).abs()))
}
