//! How often intervals held the values that they were of.

use llgp::Reliability;

use crate::Error;
use crate::draw::{Axis, DATA, Figure, GREY, Mark, Panel};

/// Two panels: the coverage of intervals against their level, and that of the 95% intervals in each
/// fifth of the values, by the size of the prediction.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct CalibrationPlot<'a>(&'a Reliability);

impl<'a> CalibrationPlot<'a> {
    /// The plot of what a [validation](llgp::Validation) or a [model](llgp::Model::reliability) found.
    pub fn of(reliability: &'a Reliability) -> Self {
        Self(reliability)
    }

    /// Draws an SVG document.
    pub fn svg(&self) -> Result<String, Error> {
        let found = format!("coverage of {} held-out values", self.0.count());
        let legend = vec![(found, DATA), ("nominal level".into(), GREY)];
        Figure { legend, ..Figure::new(2, 380, vec![self.by_level(), self.by_size()]) }.svg()
    }

    /// Draws a PNG file.
    #[cfg(feature = "png")]
    pub fn png(&self) -> Result<Vec<u8>, Error> {
        crate::draw::png::rasterise(&self.svg()?)
    }

    fn by_level(&self) -> Panel {
        let shares = self.0.by_level().into_iter().map(|(level, share)| (100.0 * level, share));
        Panel::new(
            "Intervals of each level".into(),
            Axis::numbers("level (%)", (0.0, 100.0), 10),
            coverage_from(0.0),
            marks([(0.0, 0.0), (100.0, 100.0)], shares),
        )
    }

    fn by_size(&self) -> Panel {
        let shares = self.0.by_size();
        let fifths = ["lowest", "second", "middle", "fourth", "highest"].map(String::from);
        let mut x = Axis::names(&fifths, fifths.len());
        x.label = "fifth of each output's predictions".into();
        // An axis that was always tight would make a point's difference look like a failure.
        let least = shares.into_iter().fold(0.8, f64::min);
        let marks =
            marks([(x.low, 95.0), (x.high, 95.0)], (0..).map(|at| f64::from(at) + 0.5).zip(shares));
        let title = "95% intervals, by the size of the predicted value";
        Panel::new(title.into(), x, coverage_from(100.0 * least), marks)
    }
}

/// Up to 100%, with room for a dot at either end.
fn coverage_from(least: f64) -> Axis {
    let margin = 0.025 * (100.0 - least);
    Axis::numbers("coverage (%)", (least - margin, 100.0 + margin), 6)
}

/// Some shares as percentages, over the line that they should lie on. One of no values is left out.
fn marks(ideal: [(f64, f64); 2], shares: impl Iterator<Item = (f64, f64)>) -> Vec<Mark> {
    let known = shares.filter(|(_, share)| !share.is_nan());
    let points = Vec::from_iter(known.map(|(x, share)| (x, 100.0 * share)));
    vec![
        Mark::Line(ideal.into(), GREY),
        Mark::Line(points.clone(), DATA),
        Mark::Dots(points, 3.5, DATA),
    ]
}
