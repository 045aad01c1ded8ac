//! Axes, and where their ticks go.

use std::ops::Range;

use jiff::civil::{Date, DateTime};
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;
use jiff::{Span, Timestamp};
use llgp::{Input, Unit};
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::printable;

/// Enough for a number and a label, in pixels.
const ROOM: u32 = 72;
const DAY: f64 = 86_400.0;
/// The steps between ticks that a clock suggests, in seconds; then those of the calendar, in months.
const SECONDS: [f64; 21] = [
    1.0,
    2.0,
    5.0,
    10.0,
    15.0,
    30.0,
    60.0,
    120.0,
    300.0,
    600.0,
    900.0,
    1800.0,
    3600.0,
    7200.0,
    10_800.0,
    21_600.0,
    43_200.0,
    DAY,
    2.0 * DAY,
    7.0 * DAY,
    14.0 * DAY,
];
const MONTHS: [i32; 13] = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 12_000];

/// A range with its ticks.
#[derive(Clone, Debug)]
pub struct Axis {
    pub label: String,
    pub low: f64,
    pub high: f64,
    pub(super) ticks: Vec<(f64, String)>,
    /// The pixels that it takes to the left of a panel.
    pub(super) room: u32,
}

impl Axis {
    /// With up to `most` round numbers.
    pub fn numbers(label: &str, (low, high): (f64, f64), most: u32) -> Self {
        let (low, high) = widened((low, high));
        let least = (high - low) / f64::from(most);
        let power = 10f64.powf(least.log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|digit| digit * power);
        let step = steps.into_iter().find(|&step| step >= least).unwrap_or(10.0 * power);
        let (decimals, largest) = (-step.log10().floor(), low.abs().max(high.abs()));
        let text = |value: f64| match (1e-4..1e7).contains(&largest) {
            true => format!("{value:.0$}", decimals.max(0.0) as usize),
            false => {
                format!("{value:.0$e}", (decimals + largest.log10().floor()).max(0.0) as usize)
            }
        };
        let ticks = multiples(low, high, step).map(|value| (value, text(value))).collect();
        Self { label: label.into(), low, high, ticks, room: ROOM }
    }

    /// Of the natural logarithms of positive values, which the ticks name as they are.
    pub fn logarithms((low, high): (f64, f64)) -> Self {
        let decades = (high / low).log10();
        let digits: &[f64] = if decades <= 3.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let powers = (low.log10().floor() as i32..=high.log10().floor() as i32)
            .step_by(1 + decades as usize / 8);
        let round = powers.flat_map(|power| digits.iter().map(move |at| at * 10f64.powi(power)));
        let ticks = round
            .filter(|value| (low..=high).contains(value))
            .map(|value| (value.ln(), Unit::Number.describe(value)))
            .collect();
        Self { label: String::new(), low: low.ln(), high: high.ln(), ticks, room: ROOM }
    }

    /// With a step of one for each name, of which up to `most` are written, from the last.
    pub fn names(names: &[String], most: usize) -> Self {
        const LONGEST: usize = 56;
        // Names often differ only at one end, so the middle gives way.
        let shortened = |name: &str| match name.chars().collect::<Vec<_>>() {
            all if all.len() > LONGEST => all[..LONGEST / 2]
                .iter()
                .chain(&['…'])
                .chain(&all[all.len() - LONGEST / 2..])
                .collect(),
            _ => name.to_owned(),
        };
        let written = names.iter().enumerate().rev().step_by(names.len().div_ceil(most));
        let ticks: Vec<_> =
            written.map(|(at, name)| (at as f64 + 0.5, printable(&shortened(name)))).collect();
        let widest = ticks.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0);
        let room = ROOM.max(20 + 7 * widest as u32);
        Self { label: String::new(), low: 0.0, high: names.len() as f64, ticks, room }
    }

    /// From the least of some values to the most, with a margin.
    pub fn around(label: &str, values: impl Iterator<Item = f64>, most: u32) -> Self {
        let (low, high) = extent(values);
        Self::numbers(label, (low - 0.05 * (high - low), high + 0.05 * (high - low)), most)
    }

    /// Along an input, with dates if it is a time.
    pub fn along(input: &Input, range: (f64, f64), most: u32) -> Self {
        let mut axis = Self::numbers(&input.name, range, most);
        if let Unit::Time { zone } = &input.unit {
            axis.label.extend(
                zone.as_deref().map(|zone| format!(" (UTC{})", zone.trim_start_matches('Z'))),
            );
            if let Some((first, ticks)) = dates(axis.low, axis.high, offset(zone.as_deref()), most)
            {
                axis.label += &first;
                axis.ticks = ticks;
            }
        }
        axis
    }

    /// Without any text that would reach over `margin` pixels past its end, if it is so many long.
    pub(super) fn trimmed(mut self, pixels: f64, margin: f64) -> Self {
        if let Some((value, text)) = self.ticks.last_mut() {
            let room = margin + pixels * (self.high - *value) / (self.high - self.low);
            if 3.5 * text.chars().count() as f64 > room {
                text.clear();
            }
        }
        self
    }

    /// Leaves out the ticks whose texts would collide, if it is so many pixels long, and makes room
    /// for long numbers.
    pub(super) fn fit(&mut self, pixels: f64, is_upright: bool) {
        let widest = self.ticks.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0);
        let room = if is_upright { 14.0 } else { 10.0 + 7.0 * widest as f64 };
        let (least, mut last) = (room / pixels * (self.high - self.low), f64::NEG_INFINITY);
        self.ticks.retain(|tick| {
            let has_room = tick.0 - last >= least;
            last = if has_room { tick.0 } else { last };
            has_room
        });
        if is_upright && widest > 6 {
            self.room = ROOM + 8;
        }
    }
}

/// The least and the most of the finite values.
pub fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let points = values.filter(|value| value.is_finite()).map(|value| (value, value));
    points.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default()
}

/// A value of an input, for people to read.
pub fn describe(input: &Input, value: f64) -> String {
    let Unit::Time { zone } = &input.unit else { return value.to_string() };
    let reading = reading(value, offset(zone.as_deref()));
    reading.map_or(value.to_string(), |reading| {
        reading.strftime("%F %T").to_string().trim_end_matches(" 00:00:00").into()
    })
}

/// The range, or if it is a single value, one around that.
pub fn widened((low, high): (f64, f64)) -> (f64, f64) {
    let has_width = high - low > 1e-12 * low.abs().max(1e-280);
    let margin = if has_width { 0.0 } else { (0.05 * low.abs()).clamp(0.5, 1e300) };
    (low - margin, high + margin)
}

fn multiples(low: f64, high: f64, step: f64) -> impl Iterator<Item = f64> {
    let first = (low / step).ceil();
    (0..100)
        .map(move |at| (first + f64::from(at)) * step + 0.0)
        .take_while(move |&value| value <= high)
}

fn offset(zone: Option<&str>) -> Offset {
    let parsed = |zone| Pieces::parse(&format!("2000-01-01T00:00{zone}")).ok()?.to_numeric_offset();
    zone.and_then(parsed).unwrap_or(Offset::UTC)
}

fn reading(seconds: f64, offset: Offset) -> Option<DateTime> {
    Timestamp::from_millisecond((1e3 * seconds).round() as i64)
        .ok()
        .map(|instant| offset.to_datetime(instant))
}

/// What the ticks leave unsaid, and the ticks.
fn dates(low: f64, high: f64, offset: Offset, most: u32) -> Option<(String, Vec<(f64, String)>)> {
    let (least, start, ahead) =
        ((high - low) / f64::from(most), reading(low, offset)?, f64::from(offset.seconds()));
    let Some(step) = SECONDS.into_iter().find(|&step| step >= least) else {
        let step = MONTHS.into_iter().find(|&months| f64::from(months) * 30.5 * DAY >= least)?;
        let first =
            Date::new(start.year() - start.year().rem_euclid((step / 12).max(1) as i16), 1, 1)
                .ok()?;
        let ticks = first.series(Span::new().months(step)).map_while(|date| {
            let seconds = offset.to_timestamp(date.into()).ok()?.as_second() as f64;
            (seconds <= high).then(|| {
                (seconds, date.strftime(if step < 12 { "%b %Y" } else { "%Y" }).to_string())
            })
        });
        return Some((String::new(), ticks.filter(|tick| tick.0 >= low).collect()));
    };
    // The fifth of January 1970 was a Monday.
    let origin = 4.0 * DAY - ahead;
    let tick = |value: f64| {
        let pattern = if value % DAY == 0.0 {
            "%-d %b"
        } else if step < 60.0 {
            "%T"
        } else {
            "%R"
        };
        Some((origin + value, reading(origin + value, offset)?.strftime(pattern).to_string()))
    };
    let ticks: Vec<_> = multiples(low - origin, high - origin, step).filter_map(tick).collect();
    // The year that is named is that of the ticks.
    let first = ticks.first().and_then(|tick| reading(tick.0, offset));
    let from = first.filter(|first| first.year() > start.year()).unwrap_or(start);
    Some((from.strftime(", from %-d %B %Y").to_string(), ticks))
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        first
            + (((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
                * f64::from(last - first))
            .round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let ticks = self.ticks.iter().map(|tick| tick.0);
        ticks.filter(|_| !hint.weight().allow_light_points()).collect()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        let tick = self.ticks.iter().find(|tick| tick.0 == *value);
        tick.map(|tick| tick.1.clone()).unwrap_or_default()
    }
}

#[test]
fn ticks_fall_on_round_numbers_and_on_the_calendar() {
    let texts =
        |axis: Axis| axis.ticks.into_iter().map(|tick| tick.1).collect::<Vec<_>>().join(", ");
    assert_eq!(texts(Axis::numbers("", (-0.12, 0.31), 5)), "-0.1, 0.0, 0.1, 0.2, 0.3");
    let (input, new_year) =
        (Input::new("t", Unit::Time { zone: Some("+01:00".into()) }), 1_704_063_600.0);
    let after =
        |days: f64| texts(Axis::along(&input, (new_year - 3600.0, new_year + days * DAY), 4));
    assert_eq!(
        [0.6, 20.0, 300.0, 2000.0].map(after),
        [
            "1 Jan, 06:00, 12:00",
            "1 Jan, 8 Jan, 15 Jan",
            "Jan 2024, Apr 2024, Jul 2024, Oct 2024",
            "2024, 2026, 2028"
        ]
    );
}

#[test]
fn texts_neither_collide_nor_run_off_the_page() {
    let texts = |axis: &Axis| Vec::from_iter(axis.ticks.iter().map(|tick| tick.1.clone()));
    let mut axis = Axis::numbers("", (100_000.0, 100_400.0), 4);
    assert_eq!(texts(&axis.clone().trimmed(400.0, 16.0))[3..], ["100300", ""]);
    axis.fit(120.0, false);
    assert_eq!(texts(&axis), ["100000", "100200", "100400"]);
}
