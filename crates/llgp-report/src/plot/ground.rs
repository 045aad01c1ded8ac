//! Which way up a map goes, and its shape on the page.

use llgp::{Input, Unit};

const LONGITUDES: &str = "lon long lng longitude laenge";
const LATITUDES: &str = "lat latitude breite";
const EAST: &str = "x east easting col column rechtswert xloc xlocation xcoord xcoordinate coordx \
    utmx utme utmeasting";
const NORTH: &str = "y north northing row hochwert yloc ylocation ycoord ycoordinate coordy \
    utmy utmn utmnorthing";
/// The most that one side of a map is longer than the other. A thinner one would show nothing.
const THINNEST: f64 = 30.0;
/// Inputs whose names say nothing are taken to share a unit if their spans are within this factor.
const ALIKE: f64 = 5.0;
/// The pixels across a map, with two in a row and with one.
const HALF: f64 = 400.0;
const WHOLE: f64 = 1000.0;

/// The two inputs of a map.
#[derive(Clone, Copy)]
pub(crate) struct Ground<'a> {
    /// Their places among the model's: the one that runs across the page, and the one that runs up.
    pub axes: [usize; 2],
    inputs: [&'a Input; 2],
}

/// The room that a map takes.
pub(crate) struct Shape {
    /// Its width and its height, in pixels.
    pub pixels: [f64; 2],
    /// How many go side by side.
    pub columns: usize,
    /// Says so, if a map of the ground is too thin for equal scales.
    pub note: Option<String>,
}

impl<'a> Ground<'a> {
    /// Latitude comes first by custom, but runs up. Time runs across.
    pub fn new(inputs: &'a [Input], mut axes: [usize; 2]) -> Self {
        let upwardness = |input: &Input| match input.unit {
            Unit::Number => {
                i8::from(is_named(input, &[LATITUDES, NORTH]))
                    - i8::from(is_named(input, &[LONGITUDES, EAST]))
            }
            _ => -2,
        };
        if upwardness(&inputs[axes[0]]) > upwardness(&inputs[axes[1]]) {
            axes.reverse();
        }
        Self { axes, inputs: axes.map(|axis| &inputs[axis]) }
    }

    /// Of the map that has these ranges across and up.
    pub fn shape(self, ranges: [(f64, f64); 2]) -> Shape {
        let wanted = self.proportion(ranges).filter(|ratio| ratio.is_normal()).unwrap_or(1.0);
        let ratio = wanted.clamp(1.0 / THINNEST, THINNEST);
        let stretch = (ratio / wanted).max(wanted / ratio);
        let note = (ratio != wanted).then(|| {
            let name = &self.inputs[usize::from(ratio > wanted)].name;
            format!("Too thin for equal scales: {name} is stretched {stretch:.1} times.")
        });
        let (columns, widest) = if ratio < 0.3 { (1, WHOLE) } else { (2, HALF) };
        let height = (widest * ratio).min((120.0 * ratio).clamp(480.0, 900.0));
        Shape { pixels: [height / ratio, height], columns, note }
    }

    /// The height over the width at equal scales, unless the inputs' units seem to be unrelated.
    fn proportion(self, [across, up]: [(f64, f64); 2]) -> Option<f64> {
        let ([x, y], ratio) = (self.inputs, (up.1 - up.0) / (across.1 - across.0));
        let latitude = up.0.midpoint(up.1);
        if x.unit != Unit::Number || y.unit != Unit::Number {
            None
        } else if is_named(x, &[LONGITUDES]) && is_named(y, &[LATITUDES]) && latitude.abs() < 90.0 {
            // A degree of longitude is cos(latitude) times as long as one of latitude.
            Some(ratio / latitude.to_radians().cos())
        } else {
            let are_coordinates =
                is_named(x, &[LONGITUDES, EAST]) && is_named(y, &[LATITUDES, NORTH]);
            (are_coordinates || (1.0 / ALIKE..=ALIKE).contains(&ratio)).then_some(ratio)
        }
    }
}

/// Whether some list has one of the words of an input's name, or all of them run together.
fn is_named(input: &Input, lists: &[&str]) -> bool {
    let (mut spaced, mut last) = (String::new(), ' ');
    for letter in input.name.chars().take_while(|letter| !"([".contains(*letter)) {
        if !letter.is_alphabetic() || last.is_lowercase() && letter.is_uppercase() {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase().filter(|letter| letter.is_alphabetic()));
        last = letter;
    }
    let whole = spaced.replace(' ', "");
    let mut names = lists.iter().flat_map(|list| list.split(' '));
    names.any(|name| name == whole || spaced.split(' ').any(|word| word == name))
}

#[test]
fn names_decide_which_input_runs_up() {
    for (names, axes) in [
        (["lat", "lon"], [1, 0]),
        (["SITE_LATITUDE", "SITE_LONGITUDE"], [1, 0]),
        (["decimalLatitude", "decimalLongitude"], [1, 0]),
        (["Northing (m)", "Easting (m)"], [1, 0]),
        (["UTM_N", "UTM_E"], [1, 0]),
        (["x", "y"], [0, 1]),
        (["lateral", "depth"], [0, 1]),
    ] {
        let inputs = names.map(|name| Input::new(name, Unit::Number));
        assert_eq!(Ground::new(&inputs, [0, 1]).axes, axes, "{names:?}");
    }
}
