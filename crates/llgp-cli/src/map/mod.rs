//! Predictions as a raster.

mod axis;
mod crs;
mod geotiff;

use llgp::{Input, Unit};

use self::axis::Axis;
pub use self::crs::Crs;
use crate::ladder::Every;
use crate::text::count;

/// Any rounded points lie on some lattice, so a map must have a query in one of so many pixels.
const SPARSEST: usize = 20;

/// The pixels that some queries lie in.
pub struct Map {
    east: Axis,
    north: Axis,
    /// That of each query, counted along the rows from the north-west.
    pixels: Vec<usize>,
    crs: Option<Crs>,
    names: [String; 2],
}

impl Map {
    /// The map of some `points`, or why they make none. A third input may be held at one value.
    ///
    /// With `windows`, which has one length or one for each input, the points are their starts.
    pub fn new(
        inputs: &[Input],
        points: &[f64],
        windows: &[Every],
        crs: Option<Crs>,
    ) -> Result<Self, String> {
        let along =
            |at: usize| Vec::from_iter(points.iter().skip(at).step_by(inputs.len()).copied());
        let varies = |&at: &usize| along(at).iter().any(|&value| value != points[at]);
        let mut sides: [usize; 2] = Vec::from_iter((0..inputs.len()).filter(varies))
            .try_into()
            .map_err(|sides: Vec<_>| {
                let hint = if sides.len() > 2 { "; give one the same --from and --to" } else { "" };
                format!(
                    "a map has two axes, and the queries vary along {}{hint}",
                    count(sides.len(), "input")
                )
            })?;
        if llgp_table::is_north_first(sides.map(|at| &*inputs[at].name)) {
            sides.reverse();
        }

        let axis = |at: usize| {
            let Input { name, unit, .. } = &inputs[at];
            let axis = match windows.get(at).or(windows.first()) {
                _ if *unit != Unit::Number => {
                    return Err(format!("`{name}` is a time, and no axis of a map"));
                }
                Some(Every::Length(length)) => Axis::starting_at(&along(at), length.value()),
                _ => Axis::centred_on(&along(at)),
            };
            axis.ok_or_else(|| {
                format!("the queries are not evenly spaced along `{name}`; use --every")
            })
        };
        let (east, north) = (axis(sides[0])?, axis(sides[1])?);
        if east.pixels.saturating_mul(north.pixels) / SPARSEST > points.len() / inputs.len() {
            return Err("the queries are scattered, and make no regular map; use --every".into());
        }
        let names = sides.map(|at| inputs[at].name.clone());
        if let Some(Crs { code }) = crs.filter(|crs| crs.is_geographic())
            && north.edges().iter().any(|edge| edge.abs() > 90.0 + north.step)
        {
            return Err(format!("EPSG:{code} is in degrees, and `{}` runs past a pole", names[1]));
        }
        let pixel = |point: &[f64]| {
            let row = north.pixels - 1 - north.pixel(point[sides[1]]);
            row * east.pixels + east.pixel(point[sides[0]])
        };
        Ok(Self {
            east,
            north,
            pixels: points.chunks(inputs.len()).map(pixel).collect(),
            crs,
            names,
        })
    }

    pub fn describe(&self) -> String {
        let ([east, north], width, height) = (&self.names, self.east.pixels, self.north.pixels);
        format!("{width} × {height} pixels, with `{east}` to the east and `{north}` to the north")
    }

    /// A GeoTIFF file with these bands, each a name and a value for each query.
    pub fn geotiff(&self, bands: &[(&str, &[f64])]) -> Result<Vec<u8>, String> {
        let layout = geotiff::Layout { east: self.east, north: self.north, crs: self.crs };
        let raster = |(_, values): &(&str, &[f64])| {
            let mut raster = vec![f64::NAN; self.east.pixels * self.north.pixels];
            self.pixels.iter().zip(*values).for_each(|(&pixel, &value)| raster[pixel] = value);
            raster
        };
        let names: Vec<_> = bands.iter().map(|band| band.0).collect();
        layout.file(&names, bands.iter().map(raster))
    }
}
