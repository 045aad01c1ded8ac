//! A table of some shape, with the truth of its blank cells.

use std::io::{self, BufWriter, Write};
use std::rc::Rc;

use anyhow::{Result, ensure};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

use super::shape::{Layout, Shape};
use super::signal::Signal;
use crate::bench::holdout::Sheet;

pub(super) struct Generated {
    shape: Shape,
    outputs: Vec<Series>,
}

struct Series {
    /// In order of their first coordinates.
    points: Rc<[[f64; 2]]>,
    values: Vec<f64>,
    is_blank: Vec<bool>,
}

impl Generated {
    pub fn of(shape: &Shape) -> Self {
        let random = &mut Random::seed_from_u64(!shape.seed);
        let span =
            if shape.is_map() { (shape.steps as f64).sqrt().ceil() } else { shape.steps as f64 };
        let (signal, mut outputs) = (Signal::new(shape, span, random), Vec::new());
        let (mut points, mut shared) = (Rc::<[_]>::from([]), Vec::new());
        for output in 0..shape.outputs {
            if output == 0 || shape.layout == Layout::Own {
                points = places(shape, span, random).into();
                shared = signal.shared(&points);
            }
            let (values, is_blank) =
                (signal.output(&points, &shared, random), blanks(shape, random));
            outputs.push(Series { points: points.clone(), values, is_blank });
        }
        Self { shape: *shape, outputs }
    }

    /// What `llgp` must be told to read it.
    pub fn options(&self) -> &'static [&'static str] {
        if self.shape.layout == Layout::Own { &["--by=name"] } else { &[] }
    }

    pub fn write(&self, out: impl Write) -> io::Result<()> {
        let mut out = BufWriter::new(out);
        let cell = |of: &Series, row: usize| {
            if of.is_blank[row] { String::new() } else { of.values[row].to_string() }
        };
        if self.shape.layout == Layout::Own {
            writeln!(out, "time,name,value")?;
            for (at, of) in self.outputs.iter().enumerate() {
                (0..self.shape.steps).try_for_each(|row| {
                    writeln!(out, "{},s{at},{}", time(of.points[row][0]), cell(of, row))
                })?;
            }
            return out.flush();
        }
        write!(out, "{}", if self.shape.is_map() { "x,y" } else { "time" })?;
        (0..self.outputs.len()).try_for_each(|at| write!(out, ",s{at}"))?;
        for (row, &[x, y]) in self.outputs[0].points.iter().enumerate() {
            write!(out, "\n{}", if self.shape.is_map() { format!("{x},{y}") } else { time(x) })?;
            self.outputs.iter().try_for_each(|of| write!(out, ",{}", cell(of, row)))?;
        }
        writeln!(out).and_then(|()| out.flush())
    }

    /// The error of what `llgp fill --interval` wrote, and the share of the truth within its intervals.
    pub fn score(&self, filled: &Sheet) -> Result<(f64, f64)> {
        let (mut fills, mut covered, mut count) = (Vec::new(), 0.0, 0.0);
        for (at, of) in self.outputs.iter().enumerate() {
            let (name, first) = if self.shape.layout == Layout::Own {
                ("value".into(), at * self.shape.steps)
            } else {
                (format!("s{at}"), 0)
            };
            let column =
                |suffix: &str| anyhow::Ok(&filled.column(&format!("{name}{suffix}"))?[first..]);
            let [fill, low, high] = [column("")?, column("_lo")?, column("_hi")?];
            for row in of.blank() {
                ensure!(fill[row].is_finite(), "`s{at}` is not filled in row {row}");
                (covered, count) = (
                    covered + f64::from((low[row]..=high[row]).contains(&of.values[row])),
                    count + 1.0,
                );
            }
            fills.push(fill);
        }
        Ok((self.error(|at, row| fills[at][row]), covered / count))
    }

    /// The error of straight lines, or on a map of inverse distance weighting.
    pub fn interpolation(&self) -> f64 {
        let known = |of: &Series| {
            Vec::from_iter(
                (0..of.values.len())
                    .filter(|&row| !of.is_blank[row])
                    .map(|row| (of.points[row], of.values[row])),
            )
        };
        let known = Vec::from_iter(self.outputs.iter().map(known));
        let fill = if self.shape.is_map() { inverse_distance } else { straight };
        self.error(|at, row| fill(&known[at], self.outputs[at].points[row]))
    }

    /// The root mean square at the blank cells, in sds of their outputs.
    fn error(&self, fill: impl Fn(usize, usize) -> f64) -> f64 {
        let (mut sum, mut count) = (0.0, 0.0);
        for (at, of) in self.outputs.iter().enumerate() {
            let mean = of.values.iter().sum::<f64>() / of.values.len() as f64;
            let variance = of.values.iter().map(|value| (value - mean).powi(2)).sum::<f64>()
                / of.values.len() as f64;
            of.blank().for_each(|row| {
                (sum, count) =
                    (sum + (fill(at, row) - of.values[row]).powi(2) / variance, count + 1.0)
            });
        }
        f64::sqrt(sum / count)
    }
}

impl Series {
    fn blank(&self) -> impl Iterator<Item = usize> {
        (0..self.values.len()).filter(|&row| self.is_blank[row])
    }
}

fn places(shape: &Shape, span: f64, random: &mut Random) -> Vec<[f64; 2]> {
    let (mut seconds, side) = (0, span as usize);
    let place = |row: usize| match shape.layout {
        Layout::Lattice => [row as f64, 0.0],
        Layout::Irregular | Layout::Own => {
            seconds += random.random_range(60..7140u64);
            [seconds as f64 / 3600.0, 0.0]
        }
        Layout::Scattered => [(); 2].map(|()| (1e4 * span * random.random::<f64>()).round() / 1e4),
        Layout::Raster => [(row / side) as f64, (row % side) as f64],
    };
    let mut points = Vec::from_iter((0..shape.steps).map(place));
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    points
}

/// About half of them are single cells, and the others are in stretches of up to two days.
fn blanks(shape: &Shape, random: &mut Random) -> Vec<bool> {
    let (mut is_blank, longest) = (vec![false; shape.steps], (shape.steps / 10).min(48));
    let mut left = ((shape.blank * shape.steps as f64).round() as usize).max(1);
    while left > 0 {
        let length = if random.random_range(0..longest / 2) == 0 {
            random.random_range(1..=longest)
        } else {
            1
        };
        for cell in
            is_blank.iter_mut().skip(random.random_range(0..shape.steps)).take(length.min(left))
        {
            left -= usize::from(!std::mem::replace(cell, true));
        }
    }
    is_blank
}

/// So many hours after the start of Monday, 1 January 2001.
fn time(hours: f64) -> String {
    let seconds = (3600.0 * hours).round() as u64;
    let (mut days, mut year, mut month) = (seconds / 86_400, 2001, 0);
    loop {
        let length =
            [31, 28 + u64::from(year % 4 == 0), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month];
        if days < length {
            let [hour, minute, second] = [seconds / 3600 % 24, seconds / 60 % 60, seconds % 60];
            return format!(
                "{year}-{:02}-{:02}T{hour:02}:{minute:02}:{second:02}",
                month + 1,
                days + 1
            );
        }
        (days, year, month) = (days - length, year + month / 11, (month + 1) % 12);
    }
}

type Known = ([f64; 2], f64);

/// It is level past the ends.
fn straight(known: &[Known], [x, _]: [f64; 2]) -> f64 {
    let next = known.partition_point(|of| of.0[0] < x);
    let [([from, _], low), ([to, _], high)] =
        [next.saturating_sub(1), next.min(known.len() - 1)].map(|at| known[at]);
    if from == to { low } else { low + (high - low) * (x - from) / (to - from) }
}

/// By the squared distances of the nearest six, which are sought in a strip that widens until it has them.
fn inverse_distance(known: &[Known], [x, y]: [f64; 2]) -> f64 {
    const NEAREST: usize = 6;
    let mut reach = 2.0;
    loop {
        let [from, to] =
            [x - reach, x + reach].map(|edge| known.partition_point(|of| of.0[0] < edge));
        let all = known[from..to]
            .iter()
            .map(|(at, value)| ((at[0] - x).powi(2) + (at[1] - y).powi(2) + 1e-12, value));
        let mut near = Vec::from_iter(all.filter(|of| of.0 < reach * reach));
        if near.len() >= NEAREST.min(known.len()) {
            near.sort_by(|a, b| a.0.total_cmp(&b.0));
            near.truncate(NEAREST);
            return near.iter().map(|(squared, value)| *value / squared).sum::<f64>()
                / near.iter().map(|of| of.0.recip()).sum::<f64>();
        }
        reach *= 2.0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_follow_the_calendar() {
        assert_eq!(time(0.5), "2001-01-01T00:30:00");
        assert_eq!(time(24.0 * (3.0 * 365.0 + 59.0) + 23.0), "2004-02-29T23:00:00");
    }

    #[test]
    fn the_baselines_are_lines_and_weighted_means() {
        let known = [([0.0, 0.0], 1.0), ([1.0, 2.0], 5.0), ([4.0, 0.0], 11.0)];
        assert_eq!([-1.0, 2.0, 9.0].map(|x| straight(&known, [x, 0.0])), [1.0, 7.0, 11.0]);
        let expected = (1.0 + 5.0 / 4.0 + 11.0 / 9.0) / (1.0 + 1.0 / 4.0 + 1.0 / 9.0);
        assert!((inverse_distance(&known, [1.0, 0.0]) - expected).abs() < 1e-9);
    }

    #[test]
    fn a_table_has_its_shape_and_hides_its_truth() {
        for shape in (0..8).map(|number| Shape::drawn(1, number, 3000)) {
            let mut text = Vec::new();
            Generated::of(&shape).write(&mut text).unwrap();
            let cells =
                std::str::from_utf8(&text).unwrap().lines().flat_map(|line| line.split(','));
            let share = cells.filter(|cell| cell.is_empty()).count() as f64 / shape.cells() as f64;
            assert!((share - shape.blank).abs() <= 1.0 / shape.steps as f64, "{shape}: {share}");
        }
    }
}
