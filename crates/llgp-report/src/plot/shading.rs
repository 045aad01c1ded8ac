//! The range of values that a map's colours are spread over.

use llgp::Scale;

use crate::draw::{extent, widened};

/// The colours' range. Values beyond it have the colour of its nearer end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shading {
    /// The values of the first colour and of the last.
    pub range: (f64, f64),
    /// The least value if that is below the range, and the most if that is above it.
    pub beyond: [Option<f64>; 2],
    /// Whether equal steps of colour are equal ratios.
    pub is_logarithmic: bool,
    /// Whether the colours go once round a circle.
    pub is_angle: bool,
}

impl Shading {
    /// For the values of a map, among which NaN is a clear cell.
    ///
    /// Those that span over a factor of ten are shaded by ratios, if their output is on the log scale
    /// or if half of them would otherwise share the first few colours.
    pub(super) fn of(values: &[f64], scale: Option<Scale>) -> Self {
        let mut sorted = Vec::from_iter(values.iter().copied().filter(|value| value.is_finite()));
        sorted.sort_by(f64::total_cmp);
        let all @ (least, most) = extent(sorted.iter().copied());
        let plain =
            Self { range: widened(all), beyond: [None; 2], is_logarithmic: false, is_angle: false };
        if plain.range != all {
            return plain;
        }
        let (mut low, mut high) = bulk(&sorted).map(|at| sorted[at]).into();
        let is_skewed = sorted[sorted.len() / 2] - low < 0.1 * (high - low);
        let is_logarithmic = least > 0.0
            && if scale == Some(Scale::Log) {
                most > 10.0 * least
            } else {
                is_skewed && high > 10.0 * low
            };
        if is_logarithmic {
            let logarithms = Vec::from_iter(sorted.iter().map(|value| value.ln()));
            (low, high) = bulk(&logarithms).map(|at| sorted[at]).into();
        }
        // Over a short range ratios gain nothing, and their key would have few ticks.
        let is_logarithmic = is_logarithmic && high > 10.0 * low;
        let beyond = [(least < low).then_some(least), (most > high).then_some(most)];
        Self { range: (low, high), beyond, is_logarithmic, ..plain }
    }

    /// For angles in degrees.
    pub(super) fn of_angles(values: &[f64]) -> Self {
        let is_signed = values.iter().any(|&value| value < 0.0);
        let range = if is_signed { (-180.0, 180.0) } else { (0.0, 360.0) };
        Self { range, beyond: [None; 2], is_logarithmic: false, is_angle: true }
    }

    /// Suited to a part of its values: as high as they alone would go, and by ratios only if they would be.
    pub(super) fn reaching(self, part: Self) -> Self {
        let most = self.beyond[1].unwrap_or(self.range.1);
        let high = self.range.1.max(part.range.1).min(most);
        Self {
            range: (self.range.0, high),
            beyond: [self.beyond[0], (most > high).then_some(most)],
            is_logarithmic: self.is_logarithmic && part.is_logarithmic,
            ..self
        }
    }

    /// What a key says at each of its ends, if there are values beyond that.
    pub fn captions(&self) -> [Option<String>; 2] {
        let caption = |word: &str, value: f64| {
            // Enough digits to tell it from the range's end, however far that is from zero.
            let span = (self.range.1 - self.range.0).max((value - self.range.0).abs());
            let last = if self.is_logarithmic { value } else { span }.log10().floor() - 2.0;
            match (1e-4..1e7).contains(&value.abs()) || value == 0.0 {
                true => format!("{word} {value:.0$}", (-last).max(0.0) as usize),
                false => format!("{word} {value:.1e}"),
            }
        };
        [("down to", self.beyond[0]), ("up to", self.beyond[1])]
            .map(|(word, value)| value.map(|value| caption(word, value)))
    }
}

/// The places of the first and the last of some sorted values that are not extreme.
///
/// With w the span of the middle 80%, a tail that reaches over 1.5 w beyond those is cut at w. For
/// a normal law these are 5.1 and 3.8 sds. No tail loses more than a twentieth of the values.
fn bulk(sorted: &[f64]) -> [usize; 2] {
    let last = sorted.len() - 1;
    let (tenth, twentieth) = (sorted.len() / 10, sorted.len().div_ceil(20).min(sorted.len() / 10));
    let (low, high) = (sorted[tenth], sorted[last - tenth]);
    let width = high - low;
    let (mut from, mut to) = (0, last);
    if sorted[0] < low - 1.5 * width {
        from = sorted.partition_point(|&value| value < low - width).min(twentieth);
    }
    if sorted[last] > high + 1.5 * width {
        to = (sorted.partition_point(|&value| value <= high + width) - 1).max(last - twentieth);
    }
    // On level ground, the extremes are all that there is to see.
    let is_level = sorted[to] - sorted[from] <= 1e-9 * (sorted[last] - sorted[0]);
    if is_level { [0, last] } else { [from, to] }
}

#[test]
fn only_far_extremes_are_left_beyond_the_colours() {
    let ramp =
        |extra: &[f64]| Vec::from_iter((-50..=50).map(f64::from).chain(extra.iter().copied()));
    let shading = |values: &[f64]| Shading::of(values, Some(Scale::Linear));
    assert_eq!(shading(&ramp(&[f64::NAN, 120.0])).range, (-50.0, 120.0));
    let cut = shading(&ramp(&[-900.0, 5e3, 7e3]));
    assert_eq!(cut.range, (-50.0, 50.0));
    assert_eq!(cut.captions(), ["down to -900", "up to 7000"].map(|text| Some(text.into())));
    // A fifth of a map is no extreme, and neither is the one feature of a level map.
    assert_eq!(shading(&ramp(&[5e3; 25])).beyond, [None; 2]);
    assert_eq!(shading(&[&[0.0; 99][..], &[8.0]].concat()).range, (0.0, 8.0));
    assert_eq!(shading(&[3.0; 4]).range, (2.5, 3.5));

    let skewed = shading(&Vec::from_iter(ramp(&[]).iter().map(|x| (x / 10.0).exp())));
    assert!(skewed.is_logarithmic && skewed.beyond == [None; 2]);
}
