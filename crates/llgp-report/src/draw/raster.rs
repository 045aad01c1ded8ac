//! Many coloured cells in few bytes: one path for each colour, with a stroke for each run of it.

use std::fmt::Write;
use std::ops::Range;

use plotters::style::RGBColor;

use super::{Key, colour};

/// Equal cells that fill a panel.
pub struct Raster {
    pub columns: usize,
    /// Places in the palette, row after row from the bottom. A place past its end is left clear.
    pub cells: Vec<u8>,
    pub palette: Vec<RGBColor>,
}

impl Raster {
    /// Of values along a scale, in this many steps of colour. NaN is left clear.
    pub fn shaded(
        values: &[f64],
        columns: usize,
        Key { axis: scale, gradient, .. }: &Key,
        shades: u8,
    ) -> Self {
        let steps = f64::from(shades);
        let shade = |value: &f64| match (value - scale.low) / (scale.high - scale.low) {
            share if share.is_nan() => shades,
            share => ((share * steps) as u8).min(shades - 1),
        };
        let palette = (0..shades).map(|at| colour(*gradient, (f64::from(at) + 0.5) / steps));
        Self { columns, cells: values.iter().map(shade).collect(), palette: palette.collect() }
    }

    /// An SVG group that covers these coordinates of the sheet.
    pub(super) fn svg(&self, (across, down): (Range<i32>, Range<i32>)) -> String {
        // Each path, with the cell that its pen is at.
        let mut paths = vec![(String::new(), 0, 0); self.palette.len()];
        for (row, cells) in (0..).zip(self.cells.chunks(self.columns)) {
            let mut column = 0;
            for run in cells.chunk_by(u8::eq) {
                let end = column + run.len() as i64;
                if let Some((path, x, y)) = paths.get_mut(usize::from(run[0])) {
                    write!(path, "m{} {}h{}", column - *x, row - *y, run.len())
                        .expect("a string takes any text");
                    (*x, *y) = (end, row);
                }
                column = end;
            }
        }
        let width = across.len() as f64 / self.columns as f64;
        let height = down.len() as f64 / (self.cells.len() / self.columns) as f64;
        let paths = paths.iter().zip(&self.palette).filter(|(path, _)| !path.0.is_empty()).map(
            |((path, ..), RGBColor(red, green, blue))| {
                format!("<path stroke=\"#{red:02X}{green:02X}{blue:02X}\" d=\"{path}\"/>\n")
            },
        );
        // Smoothed edges would show as seams.
        format!(
            "<g transform=\"matrix({width:.5} 0 0 -{height:.5} {} {:.2})\" fill=\"none\" \
             stroke-width=\"1.02\" shape-rendering=\"crispEdges\">\n{}</g>\n",
            across.start,
            f64::from(down.end) - 0.5 * height,
            paths.collect::<String>(),
        )
    }
}

#[test]
fn runs_of_one_colour_are_strokes_from_the_bottom_left() {
    let palette = vec![RGBColor(0, 0, 0), RGBColor(255, 0, 0)];
    let svg = Raster { columns: 3, cells: vec![0, 0, 1, 9, 0, 1], palette }.svg((10..40, 0..8));
    assert!(svg.contains("matrix(10.00000 0 0 -4.00000 10 6.00)"), "{svg}");
    assert!(svg.contains(r##"#000000" d="m0 0h2m-1 1h1""##), "{svg}");
    assert!(svg.contains(r##"#FF0000" d="m2 0h1m-1 1h1""##), "{svg}");
}
