//! Figures as data, and how they are drawn. Nothing here knows of models.

mod axis;
#[cfg(feature = "png")]
pub mod png;
mod raster;

use colorous::Gradient;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub use self::axis::{Axis, describe, extent, widened};
pub use self::raster::Raster;
use crate::Error;

/// Blue, vermilion and bluish green, which the colour-blind can tell apart.
pub const DATA: RGBColor = RGBColor(20, 82, 132);
pub const MEAN: RGBColor = RGBColor(213, 94, 0);
pub const LIMIT: RGBColor = RGBColor(0, 158, 115);
pub const BAND: RGBColor = RGBColor(245, 196, 156);
pub const GAP: RGBColor = RGBColor(236, 236, 232);
pub const GREY: RGBColor = RGBColor(110, 110, 110);
/// The width of a figure, in pixels.
pub const WIDTH: u32 = 1200;
/// Coordinates are whole numbers, so this many go to a pixel.
const FINE: u32 = 4;
/// The height of a note or a legend, in pixels.
const LINE: u32 = 26;
/// The pixels above a panel's axes, below them and to their right.
const ABOVE: u32 = 30;
const BELOW: u32 = 42;
const RIGHT: u32 = 16;
/// The width of a key with its text, and its least height.
const KEY: [u32; 2] = [104, 130];
/// The pixels at an end of a key that tell of values beyond it.
const TIP: u32 = 26;
const FONT: &str = "DejaVu Sans, Verdana, sans-serif";

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
/// The SVG of any rasters, which the backend cannot write and which go beneath all that it did.
type Drawn = Result<String, DrawingAreaErrorKind<std::io::Error>>;

pub struct Figure {
    pub columns: usize,
    /// The height of a row, in pixels.
    pub height: u32,
    /// A line above all else.
    pub note: Option<String>,
    pub legend: Vec<(String, RGBColor)>,
    pub panels: Vec<Panel>,
}

pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// What lies beneath the marks.
    pub raster: Option<Raster>,
    /// From the back to the front.
    pub marks: Vec<Mark>,
    pub key: Option<Key>,
    /// The pixels across and up between its axes, unless it takes all that it can.
    pub size: Option<[f64; 2]>,
}

/// What a panel's colours mean.
pub struct Key {
    pub axis: Axis,
    pub gradient: Gradient,
    /// What is said of any values below the axis, and of any above it.
    pub beyond: [Option<String>; 2],
}

pub enum Mark {
    Line(Vec<(f64, f64)>, RGBColor),
    /// With their radius in pixels.
    Dots(Vec<(f64, f64)>, f64, RGBColor),
    /// With the pixels from their middles up to their tips, so negative if they point down.
    Triangles(Vec<(f64, f64)>, f64, RGBColor),
    Shape(Vec<(f64, f64)>, RGBColor),
    /// Between two corners.
    Tile([(f64, f64); 2], RGBColor),
}

pub fn colour(gradient: Gradient, share: f64) -> RGBColor {
    let (red, green, blue) = gradient.eval_continuous(share).into_tuple();
    RGBColor(red, green, blue)
}

/// Text that XML can hold and a panel has room for. The backend escapes the rest.
fn printable(text: &str) -> String {
    crate::printable::printable(text).chars().take(90).collect()
}

fn font(pixels: u32) -> TextStyle<'static> {
    // The backend takes a size for the height of a line.
    (FONT, 1.24 * f64::from(FINE * pixels)).into_font().color(&RGBColor(40, 40, 40))
}

impl Figure {
    pub fn new(columns: usize, height: u32, panels: Vec<Panel>) -> Self {
        Self { columns, height, note: None, legend: Vec::new(), panels }
    }

    /// Of panels that all have this many pixels across and up.
    pub fn of_maps(columns: usize, size: [f64; 2], mut panels: Vec<Panel>) -> Self {
        let height = (size[1].ceil() as u32).max(KEY[1]);
        for panel in &mut panels {
            panel.size = Some(size);
            panel.x.fit(size[0], false);
            panel.y.fit(size[1], true);
            panel.key.iter_mut().for_each(|key| key.axis.fit(f64::from(height - 2 * TIP), true));
        }
        Self::new(columns, ABOVE + height + BELOW, panels)
    }

    pub fn svg(&self) -> Result<String, Error> {
        let rows = self.panels.len().div_ceil(self.columns).max(1);
        let top = LINE * (u32::from(self.note.is_some()) + u32::from(!self.legend.is_empty()));
        let (mut svg, height) = (String::new(), top + self.height * rows as u32);
        let size = (FINE * WIDTH, FINE * height);
        let rasters = self
            .draw(&SVGBackend::with_string(&mut svg, size).into_drawing_area(), top, rows)
            .map_err(Error::drawing)?;
        let size = |fine: u32| format!(r#"width="{}" height="{}""#, fine * WIDTH, fine * height);
        let ground = format!(">\n<rect {} fill=\"#FFFFFF\"/>\n{rasters}", size(FINE));
        // The backend spells out defaults, which are half of each dot.
        Ok(svg
            .replacen(&size(FINE), &size(1), 1)
            .replacen('>', &ground, 1)
            .replace(r#" opacity="1""#, "")
            .replace(r#" stroke="none" stroke-width="1""#, ""))
    }

    fn draw(&self, sheet: &Area<'_>, top: u32, rows: usize) -> Drawn {
        let ((head, body), fine, mut left) = (sheet.split_vertically(FINE * top), FINE as i32, 72);
        if let Some(note) = &self.note {
            head.draw_text(
                &crate::printable::printable(note),
                &font(13),
                (fine * left, fine * 10),
            )?;
        }
        let line = top as i32 - LINE as i32;
        for (name, colour) in &self.legend {
            let corners =
                [(fine * left, fine * (line + 10)), (fine * (left + 14), fine * (line + 22))];
            let style = if *colour == WHITE { GREY.stroke_width(FINE) } else { colour.filled() };
            head.draw(&Rectangle::new(corners, style))?;
            head.draw_text(name, &font(12), (fine * (left + 20), fine * (line + 11)))?;
            left += 48 + 7 * name.chars().count() as i32;
        }
        let panels = self.panels.iter().zip(body.split_evenly((rows, self.columns)));
        let rasters = panels.map(|(panel, area)| panel.draw(&area)).collect::<Drawn>()?;
        sheet.present()?;
        Ok(rasters)
    }
}

impl Panel {
    pub fn new(title: String, x: Axis, y: Axis, marks: Vec<Mark>) -> Self {
        Self { title, x, y, raster: None, marks, key: None, size: None }
    }

    pub fn of_cells(title: String, x: Axis, y: Axis, raster: Raster) -> Self {
        Self { raster: Some(raster), ..Self::new(title, x, y, Vec::new()) }
    }

    fn draw(&self, area: &Area<'_>) -> Drawn {
        let corner = ((self.y.room * FINE) as i32, 10 * FINE as i32);
        area.draw_text(&printable(&self.title), &font(14), corner)?;
        let (width, height) = area.dim_in_pixel();
        let fine =
            |pixels: f64, margins: u32| (pixels * f64::from(FINE)).round() as u32 + margins * FINE;
        let size = match self.size {
            Some([across, up]) => (fine(across, self.y.room + RIGHT), fine(up, ABOVE + BELOW)),
            None => (width - self.key.as_ref().map_or(0, |_| KEY[0] * FINE), height),
        };
        if let Some(key) = &self.key {
            key.draw(&area.clone().shrink((size.0, 0), (KEY[0] * FINE, height)))?;
        }
        self.draw_marks(&area.clone().shrink((0, 0), size))
    }

    fn draw_marks(&self, area: &Area<'_>) -> Drawn {
        let mut builder = ChartBuilder::on(area);
        builder.margin_top(ABOVE * FINE).margin_right(RIGHT * FINE);
        builder.x_label_area_size(BELOW * FINE).y_label_area_size(self.y.room * FINE);
        let width = (area.dim_in_pixel().0 / FINE).saturating_sub(self.y.room + RIGHT);
        let margin = RIGHT + if self.key.is_some() { KEY[0] } else { 0 };
        let x = self.x.clone().trimmed(width.into(), margin.into());
        let mut chart = builder.build_cartesian_2d(x, self.y.clone())?;
        let plot = chart.plotting_area();
        for mark in &self.marks {
            match mark {
                Mark::Line(points, colour) => {
                    plot.draw(&PathElement::new(points.clone(), colour.stroke_width(5 * FINE / 4)))?
                }
                Mark::Shape(points, colour) => plot.draw(&Polygon::new(points.clone(), colour))?,
                Mark::Tile(corners, colour) => {
                    plot.draw(&Rectangle::new(*corners, colour.filled()))?
                }
                Mark::Dots(points, radius, colour) => {
                    points.iter().try_for_each(|&point| {
                        plot.draw(&Circle::new(point, radius * f64::from(FINE), colour.filled()))
                    })?;
                }
                Mark::Triangles(points, rise, colour) => {
                    let pixels = |share: f64| (share * rise * f64::from(FINE)).round() as i32;
                    let corners = [(0.0, -1.0), (0.87, 0.5), (-0.87, 0.5)]
                        .map(|(right, down)| (pixels(right), pixels(down)));
                    points.iter().try_for_each(|&point| {
                        plot.draw(&(EmptyElement::at(point) + Polygon::new(corners, colour)))
                    })?;
                }
            }
        }
        let raster = self.raster.as_ref().map(|raster| raster.svg(plot.get_pixel_range()));
        let mut mesh = chart.configure_mesh();
        if raster.is_some() {
            mesh.disable_mesh();
        }
        mesh.bold_line_style(BLACK.mix(0.07).stroke_width(FINE));
        mesh.axis_style(GREY.stroke_width(FINE)).set_all_tick_mark_size(4 * FINE);
        mesh.x_desc(printable(&self.x.label)).y_desc(printable(&self.y.label));
        mesh.label_style(font(11)).draw()?;
        Ok(raster.unwrap_or_default())
    }
}

impl Key {
    /// A bar with its ticks on the right. An end that values lie beyond is pointed, and has its text.
    fn draw(&self, area: &Area<'_>) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        const STRIPES: i32 = 64;
        let fine = |pixels: u32| (pixels * FINE) as i32;
        let [below, above] = [0, 1].map(|end| if self.beyond[end].is_some() { TIP } else { 0 });
        let (bottom, top) =
            (area.dim_in_pixel().1 as i32 - fine(BELOW + below), fine(ABOVE + above));
        let (left, right) = (fine(4), fine(20));
        for stripe in 0..STRIPES {
            let corners = [(left, top), (right, bottom + (top - bottom) * stripe / STRIPES)];
            let share = (f64::from(stripe) + 0.5) / f64::from(STRIPES);
            area.draw(&Rectangle::new(corners, colour(self.gradient, share).filled()))?;
        }
        let text = font(11).pos(Pos::new(HPos::Left, VPos::Center));
        for (value, name) in &self.axis.ticks {
            let level = self.axis.map(value, (bottom, top));
            let tick = [(right, level), (right + fine(4), level)];
            area.draw(&PathElement::new(tick, GREY.stroke_width(FINE)))?;
            area.draw_text(name, &text, (right + fine(7), level))?;
        }
        for (caption, (end, outwards, share)) in
            self.beyond.iter().zip([(bottom, 1, 0.0), (top, -1, 1.0)])
        {
            let Some(caption) = caption else { continue };
            let tip =
                [(left, end), (right, end), (left.midpoint(right), end + outwards * fine(12))];
            area.draw(&Polygon::new(tip, colour(self.gradient, share)))?;
            area.draw_text(caption, &text, (left, end + outwards * fine(21)))?;
        }
        Ok(())
    }
}
