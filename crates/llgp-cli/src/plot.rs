//! `--plot`.

use std::path::Path;

use llgp::Reliability;
use llgp_report::{CalibrationPlot, Plot};

use crate::args::{ErrorBars, Running};
use crate::destination::{Destination, Format};
use crate::failure::{Failure, Result};
use crate::{results, terminal};

pub struct PlotFile<'a> {
    destination: Destination<'a>,
    is_png: bool,
}

impl<'a> PlotFile<'a> {
    /// Refuses, before any long work, a path that cannot serve.
    pub fn new(path: &'a Path, results: &Destination<'_>, sources: &[&Path]) -> Result<Self> {
        let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_png = ending == "png";
        if !is_png && ending != "svg" {
            let problem = format!("--plot {}: the name must end in .svg or .png", path.display());
            return Err(Failure::Usage(problem));
        }
        let format = if is_png { Format::Png } else { Format::Svg };
        let destination = Destination::new(Some(path), format, sources)?;
        if destination.is_shared_with(results) {
            return Err(Failure::Usage("--plot and the results would go to the same file".into()));
        }
        Ok(Self { destination, is_png })
    }

    pub fn write(self, plot: Plot<'_>, bars: &ErrorBars, running: Running) -> Result<()> {
        terminal::working("plotting");
        let plot = plot.level(bars.interval.unwrap_or(0.95)).median(bars.median);
        let plot = plot.options(results::options(bars, running));
        let bytes = if self.is_png { plot.png()? } else { plot.svg()?.into_bytes() };
        self.destination.write(|out| out.write_all(&bytes))
    }

    pub fn write_calibration(self, reliability: &Reliability) -> Result<()> {
        let plot = CalibrationPlot::of(reliability);
        let bytes = if self.is_png { plot.png()? } else { plot.svg()?.into_bytes() };
        self.destination.write(|out| out.write_all(&bytes))
    }
}
