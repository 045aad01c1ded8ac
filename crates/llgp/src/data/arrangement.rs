//! How the rows relate through their inputs, where that is not simply by their lags.

use std::collections::HashMap;

use crate::space::{Point, point};
use crate::{Input, Unit};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Arrangement {
    #[default]
    Plain,
    /// The last input numbers independent groups. Kernels are of the others.
    Groups,
    /// One input is the time, and the other two are the places of stations that are read again and
    /// again. On the globe those are a longitude and a latitude, and kernels are of kilometres.
    Network { time: usize, is_on_globe: bool },
    /// A map whose kernels' axes are turned anticlockwise by this many degrees.
    Turned(f64),
}

/// What the rows of one group or one station share.
pub(crate) type Key = [u64; 2];

impl Arrangement {
    /// The axes of the kernels, for data with this many inputs.
    pub fn axes(self, inputs: usize) -> usize {
        inputs - usize::from(self == Self::Groups)
    }

    /// Whether the rows fall into *strands*, each of which is a series or a map of its own.
    pub fn has_strands(self) -> bool {
        matches!(self, Self::Groups | Self::Network { .. })
    }

    /// Where the solvers take a point to be.
    pub fn place(self, x: &[f64]) -> Point {
        let Self::Turned(degrees) = self else { return point(x) };
        let (sin, cos) = degrees.to_radians().sin_cos();
        [cos * x[0] + sin * x[1], cos * x[1] - sin * x[0], 0.0]
    }

    /// A point's strand, and its coordinates along that.
    pub fn split(self, x: &[f64]) -> (Key, &[f64]) {
        // Adding zero turns −0 into 0.
        let bits = |axis: usize| (x[axis] + 0.0).to_bits();
        match self {
            Self::Groups => ([bits(x.len() - 1), 0], &x[..x.len() - 1]),
            Self::Network { time, .. } => (others(time).map(bits), &x[time..=time]),
            _ => ([0; 2], x),
        }
    }

    /// The inputs that a strand runs along.
    pub fn along(self, inputs: &[Input]) -> &[Input] {
        match self {
            Self::Network { time, .. } => &inputs[time..=time],
            _ => &inputs[..self.axes(inputs.len())],
        }
    }

    /// The numbers of the points in each strand. Strands come in the order of their first points.
    pub fn strands<'a>(self, points: impl Iterator<Item = &'a [f64]>) -> Vec<(Key, Vec<usize>)> {
        let (mut strands, mut places) = (Vec::<(Key, Vec<usize>)>::new(), HashMap::new());
        let mut last = 0;
        for (at, key) in points.map(|x| self.split(x).0).enumerate() {
            if strands.get(last).is_none_or(|strand| strand.0 != key) {
                last = *places.entry(key).or_insert(strands.len());
                strands.extend((last == strands.len()).then(|| (key, Vec::new())));
            }
            strands[last].1.push(at);
        }
        strands
    }
}

/// The two axes of three that are not this one.
pub(crate) fn others(axis: usize) -> [usize; 2] {
    [usize::from(axis == 0), 2 - usize::from(axis == 2)]
}

/// Strands laid end to end along their first input, for the work that asks only which rows are near.
#[derive(Debug)]
pub(crate) struct Unrolled {
    arrangement: Arrangement,
    /// The range of each strand, and how far it is moved.
    strands: HashMap<Key, ((f64, f64), f64)>,
}

impl Unrolled {
    /// There is none unless there are strands. Times are moved by whole days.
    pub fn of<'a>(
        arrangement: Arrangement,
        inputs: &[Input],
        points: impl Iterator<Item = &'a [f64]>,
    ) -> Option<Self> {
        const DAY: f64 = 86_400.0;
        if !arrangement.has_strands() {
            return None;
        }
        let (mut strands, mut order, mut points) = (HashMap::new(), Vec::new(), points.peekable());
        let mut step = f64::INFINITY;
        while let Some((key, x)) = points.next().map(|x| arrangement.split(x)) {
            let (range, _) = strands.entry(key).or_insert_with(|| {
                order.push(key);
                ((x[0], x[0]), 0.0)
            });
            *range = (range.0.min(x[0]), range.1.max(x[0]));
            let next = points.peek().map(|next| (arrangement.split(next).1[0] - x[0]).abs());
            step = next.filter(|&next| next > 0.0).map_or(step, |next| step.min(next));
        }
        let (is_time, mut end) = (arrangement.along(inputs)[0].unit != Unit::Number, 0.0);
        for key in order {
            let ((low, high), shift) = strands.get_mut(&key)?;
            *shift = if is_time { DAY * ((end - *low) / DAY).ceil() } else { end - *low };
            end = *high + *shift + if step.is_finite() { step } else { 1.0 };
        }
        Some(Self { arrangement, strands })
    }

    /// A point beyond its strand is taken to its end. One that is in none has no place.
    pub fn place(&self, x: &[f64]) -> Option<Point> {
        let (key, along) = self.arrangement.split(x);
        let (&((low, high), shift), mut place) = (self.strands.get(&key)?, point(along));
        place[0] = place[0].clamp(low, high) + shift;
        Some(place)
    }

    /// The places of some of its own points, side by side.
    pub fn places(&self, points: &[f64], inputs: &[Input]) -> Vec<f64> {
        let axes = self.arrangement.along(inputs).len();
        let places = points.chunks(inputs.len()).filter_map(|x| self.place(x));
        places.flat_map(|place| place.into_iter().take(axes)).collect()
    }
}
