//! Outputs along one input.

use llgp::{Limit, Output, Scale};

use super::{Plot, Strands, Subject, limits, times};
use crate::Error;
use crate::draw::{
    Axis, BAND, DATA, Figure, GAP, GREY, LIMIT, MEAN, Mark, Panel, WIDTH, extent, widened,
};

type Point = (f64, f64);

/// The horizontal extent of a panel.
#[derive(Clone, Copy)]
struct Frame {
    low: f64,
    high: f64,
    pixels: f64,
}

/// One output's line and band as numbers, for another library to draw.
#[derive(Clone, Debug)]
pub struct Curve {
    /// That of its output, and of any group or station.
    pub name: String,
    /// The times and the values of its rows.
    pub rows: [Vec<f64>; 2],
    /// Where it was predicted.
    pub times: Vec<f64>,
    /// Its mean or its median there.
    pub mean: Vec<f64>,
    /// The lower ends of its intervals. Those of an angle are not wrapped around the circle.
    pub lows: Vec<f64>,
    /// The upper ends.
    pub highs: Vec<f64>,
}

impl Curve {
    fn of(subject: &Subject<'_>, level: f64) -> Result<Self, Error> {
        let (mean, (mut lows, mut highs)) =
            (subject.prediction.mean(), subject.prediction.interval(level)?);
        if subject.scale == Some(Scale::Circular) {
            for ((mean, low), high) in mean.iter().zip(&mut lows).zip(&mut highs) {
                *low = mean - (mean - *low).rem_euclid(360.0);
                *high = mean + (*high - mean).rem_euclid(360.0);
            }
        }
        let (name, rows) = (subject.name.into(), Default::default());
        Ok(Self { name, rows, times: subject.points.clone(), mean: mean.to_vec(), lows, highs })
    }
}

pub(super) fn curves(plot: &Plot<'_>, strands: Option<&Strands>) -> Result<Vec<Curve>, Error> {
    let (low, high) = widened(strands.map_or(plot.ranges[0], |of| of.range));
    let curve = |subject: &Subject<'_>| {
        let rows = subject.data.map(|of| [of.points().to_vec(), of.values().to_vec()]);
        Ok(Curve { rows: rows.unwrap_or_default(), ..Curve::of(subject, plot.level)? })
    };
    subjects(plot, strands, Frame { low, high, pixels: f64::from(WIDTH) })?
        .iter()
        .map(curve)
        .collect()
}

pub(super) fn figure(plot: &Plot<'_>, strands: Option<&Strands>) -> Result<Figure, Error> {
    let columns = match strands.map_or(plot.focus.outputs.len(), |of| of.sources.len()) {
        ..=3 => 1,
        4..=6 if plot.term.is_none() => 1,
        _ => 2,
    };
    let axis = Axis::along(
        &plot.model.data().inputs()[0],
        strands.map_or(plot.ranges[0], |of| of.range),
        12 / columns,
    );
    let frame = Frame { low: axis.low, high: axis.high, pixels: f64::from(WIDTH / columns) };
    let subjects = subjects(plot, strands, frame)?;

    let is_mixed = subjects.iter().any(|subject| subject.is_median != subjects[0].is_median);
    let centre = subjects.first().map_or("mean", Subject::centre);
    let mut legend = vec![
        (if is_mixed { "mean or median" } else { centre }.into(), MEAN),
        (format!("{}% interval", (1e4 * plot.level).round() / 100.0), BAND),
    ];
    legend.extend(
        [("observed".into(), DATA), ("gap".into(), GAP), ("short gap".into(), GREY)]
            .into_iter()
            .filter(|_| plot.term.is_none() && plot.model.data().has_rows()),
    );
    legend.extend(limits::legend(&subjects));
    let mut panels: Vec<_> = subjects
        .iter()
        .map(|subject| panel(subject, plot.level, &axis, frame))
        .collect::<Result<_, _>>()?;
    for (panel, subject) in panels.iter_mut().zip(&subjects).filter(|_| is_mixed) {
        panel.title = format!("{}: {}", subject.name, subject.centre());
    }
    panels.iter_mut().rev().skip(columns as usize).for_each(|panel| panel.x.label.clear());
    let height = if subjects.len() == 1 && plot.term.is_none() { 380 } else { 220 };
    let notes = plot.note().into_iter().chain(strands.and_then(|of| of.note.clone()));
    Ok(Figure {
        columns: columns as usize,
        height,
        note: notes.reduce(|first, second| first + " " + &second),
        legend,
        panels,
    })
}

/// They are predicted up to a few times a pixel.
fn subjects<'a>(
    plot: &'a Plot<'_>,
    strands: Option<&'a Strands>,
    Frame { low, high, pixels }: Frame,
) -> Result<Vec<Subject<'a>>, Error> {
    let most = pixels as usize * if plot.term.is_some() { 2 } else { 6 };
    plot.subjects(strands, |output| times::of(plot, output, (low, high), pixels, most))
}

fn panel(subject: &Subject<'_>, level: f64, axis: &Axis, frame: Frame) -> Result<Panel, Error> {
    let Curve { times, mean, lows, highs, .. } = Curve::of(subject, level)?;
    let [mean, lows, highs] =
        [mean, lows, highs].map(|values| Vec::from_iter(times.iter().copied().zip(values)));
    let is_angle = subject.scale == Some(Scale::Circular);

    let with_rows = subject.data.filter(|output| !output.values().is_empty());
    let gaps = with_rows.map(|output| gaps(output, frame)).unwrap_or_default();
    let shown = |side| with_rows.map(|of| observations(of, side, frame)).unwrap_or_default();
    let (observed, censored) = (shown(None), limits::SIDES.map(|side| shown(Some(side))));
    let y = match is_angle {
        true => {
            let is_signed = mean.iter().chain(&observed).any(|point| point.1 < 0.0);
            Axis::numbers("", if is_signed { (-180.0, 180.0) } else { (0.0, 360.0) }, 5)
        }
        false => {
            let all = [&lows, &highs, &mean, &observed].into_iter().chain(&censored).flatten();
            Axis::around("", all.map(|point| point.1), 6)
        }
    };
    // A gap too narrow to see is a tick on the axis.
    let shade = |&(from, to): &(f64, f64)| match to - from > 2.0 * frame.pixel() {
        true => Mark::Tile([(from, y.low), (to, y.high)], GAP),
        false => Mark::Tile(
            [(from, y.low), (to.max(from + frame.pixel()), y.low + 0.04 * (y.high - y.low))],
            GREY,
        ),
    };
    let mut marks: Vec<Mark> = gaps.iter().map(shade).collect();
    let edge = |points: &[Point], end: fn((f64, f64)) -> f64| {
        frame
            .columns(points)
            .map(|column| (column[0].0, end(extent(column.iter().map(|point| point.1)))))
            .collect::<Vec<_>>()
    };
    let (upper, lower) = (edge(&highs, |ends| ends.1), edge(&lows, |ends| ends.0));
    marks.push(Mark::Shape(upper.into_iter().chain(lower.into_iter().rev()).collect(), BAND));

    let wraps = |a: &Point, b: &Point| is_angle && (a.1 - b.1).abs() > 180.0;
    let line = mean.chunk_by(|a, b| !wraps(a, b)).map(|run| Mark::Line(frame.thinned(run), MEAN));
    let is_dense = observed.len() as f64 > frame.pixels;
    let data: Vec<Mark> = match is_dense && !is_angle {
        true => observed
            .chunk_by(|a, b| b.0 - a.0 < 2.0 * frame.pixel())
            .map(|run| {
                if run.len() > 1 {
                    Mark::Line(frame.thinned(run), DATA)
                } else {
                    Mark::Dots(run.to_vec(), 1.0, DATA)
                }
            })
            .collect(),
        false => vec![Mark::Dots(
            observed.iter().step_by(observed.len().div_ceil(3000).max(1)).copied().collect(),
            if is_dense { 1.0 } else { 1.7 },
            DATA,
        )],
    };
    // A mean that follows dense data closely would only hide it, and a smooth one would be hidden.
    let travel = |points: &[Point]| {
        frame.thinned(points).windows(2).map(|pair| (pair[1].1 - pair[0].1).abs()).sum::<f64>()
    };
    if is_dense && travel(&mean) < 0.05 * travel(&observed) {
        marks.extend(data.into_iter().chain(line))
    } else {
        marks.extend(line.chain(data))
    }
    let sides = limits::SIDES.into_iter().zip(&censored);
    marks.extend(sides.map(|(side, points)| triangles(side, points, frame)));
    Ok(Panel::new(subject.name.into(), axis.clone(), y, marks))
}

/// Those that would only cover one another are left out.
fn triangles(side: Limit, points: &[Point], frame: Frame) -> Mark {
    const RADIUS: f64 = 4.0;
    let coarse = Frame { pixels: frame.pixels / RADIUS, ..frame };
    limits::mark(side, coarse.thinned(points), RADIUS, LIMIT)
}

/// Those in a frame that are censored on one side, or with `None` exact, in order.
fn observations(output: &Output, side: Option<Limit>, frame: Frame) -> Vec<Point> {
    frame.ordered(output, limits::rows(output, side))
}

/// The stretches that lack observations: those with blank rows, and those without rows that are
/// long enough to notice.
fn gaps(output: &Output, frame: Frame) -> Vec<(f64, f64)> {
    let rows = frame.ordered(output, 0..output.values().len());
    let mut steps: Vec<f64> = rows.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    steps.sort_by(f64::total_cmp);
    let usual = steps.get(steps.len() * 3 / 4).copied().unwrap_or(0.0);

    let (mut gaps, mut last, mut has_blank) = (Vec::<(f64, f64)>::new(), frame.low, false);
    for &(x, value) in rows.iter().chain(&[(frame.high, 0.0)]) {
        if value.is_nan() {
            has_blank = true;
            continue;
        }
        if has_blank && x > last || x - last > (4.0 * usual).max(4.0 * frame.pixel()) {
            match gaps.last_mut().filter(|gap| x - gap.0 < 2.0 * frame.pixel()) {
                Some(gap) => gap.1 = x,
                None => gaps.push((last, x)),
            }
        }
        (last, has_blank) = (x, false);
    }
    gaps
}

impl Frame {
    fn pixel(self) -> f64 {
        (self.high - self.low) / self.pixels
    }

    /// Those of some rows that lie in it, from left to right.
    fn ordered(self, output: &Output, rows: impl Iterator<Item = usize>) -> Vec<Point> {
        let all = rows.map(|row| (output.points()[row], output.values()[row]));
        let mut points = Vec::from_iter(all.filter(|row| (self.low..=self.high).contains(&row.0)));
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points
    }

    /// Points that are in order, by the column of pixels that they lie in.
    fn columns(self, points: &[Point]) -> impl Iterator<Item = &[Point]> {
        let column = move |point: &Point| ((point.0 - self.low) / self.pixel()).round();
        points.chunk_by(move |a, b| column(a) == column(b))
    }

    /// The lowest and the highest of each column, through which a line looks as it does through all.
    fn thinned(self, points: &[Point]) -> Vec<Point> {
        let ends = |column: &[Point]| {
            let [low, high] = [1.0, -1.0].map(|sign| {
                (0..column.len())
                    .min_by(|&a, &b| (sign * column[a].1).total_cmp(&(sign * column[b].1)))
                    .unwrap_or(0)
            });
            [column[low.min(high)], column[low.max(high)]].into_iter().take(if low == high {
                1
            } else {
                2
            })
        };
        self.columns(points).flat_map(ends).collect()
    }
}
