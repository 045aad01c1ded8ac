use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;

/// Okabe and Ito's colours, which the colour-blind can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(0, 0, 0),
];

/// Panels in rows.
#[derive(Debug)]
pub struct Figure {
    /// The last part of its file's name.
    pub name: &'static str,
    /// The panels in a row.
    pub columns: usize,
    /// The panels, row after row.
    pub panels: Vec<Panel>,
}

/// One pair of axes.
#[derive(Debug)]
pub struct Panel {
    /// What it shows.
    pub title: String,
    /// The horizontal axis.
    pub x: Scale,
    /// The vertical axis.
    pub y: Scale,
    /// What is drawn, each in its own colour, with its name for the legend.
    pub layers: Vec<(String, Layer)>,
}

/// An axis, with its label.
#[derive(Clone, Copy, Debug)]
pub enum Scale {
    /// A plain one.
    Linear(&'static str),
    /// A logarithmic one.
    Log(&'static str),
}

/// Something to draw.
#[derive(Debug)]
pub enum Layer {
    /// A line through the points.
    Line(Vec<(f64, f64)>),
    /// A dot at each point.
    Dots(Vec<(f64, f64)>),
    /// A line through points (x, y, half-width), with a band around it.
    Band(Vec<(f64, f64, f64)>),
}

impl Figure {
    /// The figure as a document.
    pub fn to_svg(&self) -> Result<String> {
        let (rows, mut svg) = (self.panels.len().div_ceil(self.columns), String::new());
        {
            let sheet =
                SVGBackend::with_string(&mut svg, (440 * self.columns as u32, 300 * rows as u32))
                    .into_drawing_area();
            sheet.fill(&WHITE)?;
            self.panels
                .iter()
                .zip(sheet.split_evenly((rows, self.columns)))
                .try_for_each(|(panel, area)| panel.draw(&area))?;
            sheet.present()?;
        }
        Ok(svg)
    }
}

impl Panel {
    fn draw(&self, area: &DrawingArea<SVGBackend<'_>, Shift>) -> Result<()> {
        let place = |&(x, y): &(f64, f64)| (self.x.place(x), self.y.place(y));
        let outlines: Vec<Vec<_>> = self
            .layers
            .iter()
            .map(|(_, layer)| layer.outline().iter().map(place).collect())
            .collect();
        let range = |along: fn(&(f64, f64)) -> f64, headroom: f64| {
            let values = outlines.iter().flatten().map(along).filter(|value| value.is_finite());
            let (low, high) =
                values.fold((f64::MAX, f64::MIN), |(low, high), x| (x.min(low), x.max(high)));
            let span = if high > low { high - low } else { 1.0 };
            low - 0.04 * span..high + headroom * span
        };
        let legend = if self.layers.len() > 1 { 0.1 * self.layers.len() as f64 } else { 0.04 };
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, ("sans-serif", 17))
            .margin(12)
            .x_label_area_size(38)
            .y_label_area_size(66)
            .build_cartesian_2d(range(|point| point.0, 0.04), range(|point| point.1, legend))?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style(("sans-serif", 14))
            .x_labels(6)
            .y_labels(6)
            .x_desc(self.x.label())
            .y_desc(self.y.label())
            .x_label_formatter(&|&x| self.x.tick(x))
            .y_label_formatter(&|&y| self.y.tick(y))
            .draw()?;

        for (((name, layer), outline), &colour) in
            self.layers.iter().zip(outlines).zip(COLOURS.iter().cycle())
        {
            let drawn = match layer {
                Layer::Line(_) => {
                    chart.draw_series(LineSeries::new(outline, colour.stroke_width(2)))?
                }
                Layer::Dots(_) => chart.draw_series(
                    outline.into_iter().map(|at| Circle::new(at, 1.5, colour.filled())),
                )?,
                Layer::Band(points) => {
                    chart.draw_series([Polygon::new(outline, colour.mix(0.2))])?;
                    let middle = points.iter().map(|&(x, y, _)| place(&(x, y)));
                    chart.draw_series(LineSeries::new(middle, colour.stroke_width(2)))?
                }
            };
            drawn.label(name).legend(move |(x, y)| Circle::new((x + 10, y), 4, colour.filled()));
        }
        if self.layers.len() > 1 {
            let mut legend = chart.configure_series_labels();
            legend
                .position(SeriesLabelPosition::UpperLeft)
                .label_font(("sans-serif", 13))
                .margin(2)
                .draw()?;
        }
        Ok(())
    }
}

impl Scale {
    fn label(self) -> &'static str {
        let (Self::Linear(label) | Self::Log(label)) = self;
        label
    }

    fn place(self, value: f64) -> f64 {
        if matches!(self, Self::Log(_)) { value.log10() } else { value }
    }

    fn tick(self, place: f64) -> String {
        let text = match self {
            Self::Linear(_) => format!("{place:.4e}"),
            Self::Log(_) => format!("{:.1e}", 10f64.powf(place)),
        };
        match text.parse::<f64>() {
            Ok(value) if value == 0.0 || (1e-3..1e6).contains(&value.abs()) => {
                (value + 0.0).to_string()
            }
            _ => text,
        }
    }
}

impl Layer {
    /// Its points; for a band, those along the top and then back along the bottom.
    fn outline(&self) -> Vec<(f64, f64)> {
        match self {
            Self::Line(points) | Self::Dots(points) => points.clone(),
            Self::Band(points) => {
                let bottom = points.iter().rev().map(|&(x, y, half)| (x, y - half));
                points.iter().map(|&(x, y, half)| (x, y + half)).chain(bottom).collect()
            }
        }
    }
}
