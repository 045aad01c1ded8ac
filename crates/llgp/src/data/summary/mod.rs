//! Observations that are reduced to what a grid can tell of them.

mod file;
mod reduced;

use std::sync::Arc;

use llgp_interp::{Compressor, Grid};

pub(super) use self::reduced::Reduced;
use super::geometry::range;
use super::part::Part;
use crate::mesh::{band, covering, covering_grid, memory_check};
use crate::{Error, Input, Output, Result};

/// The widest band of nodes that a compressed row may span. A fit's cost grows with its square.
const WIDEST_BAND: usize = 512;

/// All that a fit on one grid needs of any number of observations, in memory that the grid alone
/// sets: for each output, 25 numbers a cell with one input, 289 with two and 4225 with three.
///
/// Observations are added in batches, and summaries that were made apart can be merged, in any
/// order. Its likelihood is that of the observations themselves, interpolated on that grid.
///
/// ```
/// use llgp::{Dataset, FitOptions, Input, Summary, Unit};
///
/// let mut summary = Summary::new(&[Input::new("x", Unit::Number)], &[(0.0, 10.0)], &[50])?;
/// for batch in 0..10 {
///     let x: Vec<f64> = (0..1000).map(|i| f64::from(1000 * batch + i) / 1000.0).collect();
///     let y: Vec<f64> = x.iter().map(|x| x.sin() + 0.1 * (1e6 * x * x).sin()).collect();
///     summary.add(&Dataset::builder().output("y", &x, &y).build()?)?;
/// }
/// let model = summary.fit(&FitOptions::default().kernel("rbf".parse()?))?;
/// assert!((model.predict("y", &[5.0])?.mean()[0] - 5f64.sin()).abs() < 0.02);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    inputs: Vec<Input>,
    ranges: Vec<(f64, f64)>,
    cells: Vec<usize>,
    grid: Grid,
    /// The lowest and the highest coordinate so far, along each axis.
    extents: Vec<Option<(f64, f64)>>,
    outputs: Vec<Summarised>,
}

#[derive(Clone, Debug, PartialEq)]
struct Summarised {
    /// Its name, scale and bounds, without rows.
    outline: Output,
    /// Its lowest and its highest value so far.
    extent: Option<(f64, f64)>,
    /// One for each of its [`Part`]s.
    channels: Vec<Compressor>,
}

impl Summary {
    /// An empty summary on a grid that covers a range of each input, with this many cells; one
    /// number serves for all the inputs.
    pub fn new(inputs: &[Input], ranges: &[(f64, f64)], cells: &[usize]) -> Result<Self> {
        super::input::check_inputs(inputs)?;
        let is_range = |(low, high): &(f64, f64)| low < high && (high - low).is_finite();
        if ranges.len() != inputs.len() || !ranges.iter().all(is_range) {
            return Err(Error::Options(format!(
                "a summary needs a finite range, from low to high, for each input ({})",
                inputs.len()
            )));
        }
        let grid = covering_grid(cells, ranges, 1, covering)?;
        if band(&grid) > WIDEST_BAND {
            return Err(Error::Options(
                "the grid is too fine for a summary, which allows about 160 cells along the second \
                 of two inputs, and 9 along the second and the third of three"
                    .into(),
            ));
        }
        Ok(Self {
            inputs: inputs.to_vec(),
            ranges: ranges.to_vec(),
            cells: cells.iter().copied().cycle().take(inputs.len()).collect(),
            grid,
            extents: vec![None; inputs.len()],
            outputs: Vec::new(),
        })
    }

    /// The number of observations of all outputs together.
    pub fn observations(&self) -> usize {
        self.outputs.iter().fold(0, |sum, output| sum.saturating_add(output.channels[0].points()))
    }

    /// See [`add`](Self::add).
    pub(super) fn add_outputs(&mut self, outputs: &[Output]) -> Result<()> {
        outputs.iter().try_for_each(|output| self.check(output))?;
        self.admit(outputs.iter())?;
        for output in outputs {
            let points: Vec<f64> =
                output.observed().flat_map(|row| output.point(row)).copied().collect();
            for (axis, extent) in self.extents.iter_mut().enumerate() {
                widen(extent, points.iter().skip(axis).step_by(self.inputs.len()).copied());
            }
            let own = self.outputs.iter_mut().find(|own| own.outline.name == output.name);
            let own = own.expect("it was admitted");
            widen(&mut own.extent, output.observed().map(|row| output.values[row]));
            for (channel, (part, _)) in own.channels.iter_mut().zip(Part::all(output.scale)) {
                channel.add(&points, &part.of(output).0)?;
            }
        }
        Ok(())
    }

    /// Takes in another summary of the same inputs, ranges and cells.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        if (&self.inputs, &self.ranges, &self.cells) != (&other.inputs, &other.ranges, &other.cells)
        {
            let problem = "summaries merge only if they have the same inputs, ranges and cells";
            return Err(Error::Options(problem.into()));
        }
        self.admit(other.outputs.iter().map(|output| &output.outline))?;
        let ends = |extent: Option<(f64, f64)>| extent.into_iter().flat_map(<[f64; 2]>::from);
        for (own, &theirs) in self.extents.iter_mut().zip(&other.extents) {
            widen(own, ends(theirs));
        }
        for own in &mut self.outputs {
            for theirs in other.outputs.iter().filter(|output| output.outline == own.outline) {
                widen(&mut own.extent, ends(theirs.extent));
                for (own, theirs) in own.channels.iter_mut().zip(&theirs.channels) {
                    own.merge(theirs)?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    /// Each output, without rows.
    pub(super) fn outlines(&self) -> Arc<[Output]> {
        self.outputs.iter().map(|output| output.outline.clone()).collect()
    }

    fn check(&self, output: &Output) -> Result<()> {
        if output.errors.iter().any(|&error| error != 0.0) {
            return Err(Error::NeedsRows("known errors"));
        } else if !output.limits.is_empty() {
            return Err(Error::NeedsRows("values that are only limits"));
        }
        for row in output.observed() {
            for ((&value, &(low, high)), input) in
                output.point(row).iter().zip(&self.ranges).zip(&self.inputs)
            {
                if !(low..=high).contains(&value) {
                    let (output, input) = (output.name.clone(), input.name.clone());
                    return Err(Error::OutOfRange { output, row, input, value, low, high });
                }
            }
        }
        Ok(())
    }

    /// Makes room for these outputs. Their order afterwards does not depend on what came first.
    fn admit<'a>(&mut self, outputs: impl Iterator<Item = &'a Output>) -> Result<()> {
        let (outlines, mut new): (Vec<_>, _) = (outputs.map(Output::outline).collect(), Vec::new());
        for outline in &outlines {
            match self.outputs.iter().find(|own| own.outline.name == outline.name) {
                None => new.push(outline.clone()),
                Some(own) if own.outline == *outline => {}
                Some(_) => {
                    let name = &outline.name;
                    let problem = format!("`{name}` had another scale or other bounds before");
                    return Err(Error::Options(problem));
                }
            }
        }
        memory_check(&self.grid.shape(), self.outputs.len() + new.len())?;
        let agrees = self.outputs.is_empty()
            || outlines.is_empty()
            || self.outputs.iter().map(|own| &own.outline).eq(&outlines);
        self.outputs.extend(new.into_iter().map(|outline| Summarised {
            channels: vec![Compressor::new(self.grid.clone()); Part::all(outline.scale).len()],
            extent: None,
            outline,
        }));
        if !agrees {
            self.outputs.sort_by(|a, b| a.outline.name.cmp(&b.outline.name));
        }
        Ok(())
    }
}

fn widen(extent: &mut Option<(f64, f64)>, numbers: impl Iterator<Item = f64>) {
    let mut all = extent.iter().flat_map(|&(low, high)| [low, high]).chain(numbers).peekable();
    *extent = all.peek().is_some().then(|| range(all));
}
