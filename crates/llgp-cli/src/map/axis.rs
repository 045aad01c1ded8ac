//! The pixels along one side of a map.

/// How far a query may lie from the centre of its pixel, in pixels. Coordinates are often rounded.
const SLACK: f64 = 0.02;

#[derive(Clone, Copy, Debug)]
pub struct Axis {
    /// The least of the queries' coordinates.
    first: f64,
    pub step: f64,
    pub pixels: usize,
    /// How far into its pixel a query lies.
    within: f64,
}

impl Axis {
    /// Pixels that are centred on two or more `values`, if those are evenly spaced but for gaps.
    pub fn centred_on(values: &[f64]) -> Option<Self> {
        let mut values = values.to_vec();
        values.sort_by(f64::total_cmp);
        let span = values.last()? - values[0];
        values.dedup_by(|next, last| *next - *last <= 1e-9 * span);
        let gaps: Vec<_> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let least = gaps.iter().copied().reduce(f64::min)?;
        let steps: f64 = gaps.iter().map(|gap| (gap / least).round()).sum();
        Self { first: values[0], step: span / steps, pixels: steps as usize + 1, within: 0.5 }
            .holding(&values)
    }

    /// Pixels that are windows of this `length`, which start at `values`.
    pub fn starting_at(values: &[f64], length: f64) -> Option<Self> {
        let (first, last) = crate::ladder::extent(values.iter().copied());
        let pixels = (((last - first) / length).round() as usize).checked_add(1)?;
        Self { first, step: length, pixels, within: 0.0 }.holding(values)
    }

    pub fn pixel(&self, value: f64) -> usize {
        self.place(value).round() as usize
    }

    /// The outer edges of the first and the last pixel.
    pub fn edges(&self) -> [f64; 2] {
        [0.0, self.pixels as f64].map(|pixels| self.first + (pixels - self.within) * self.step)
    }

    fn place(&self, value: f64) -> f64 {
        (value - self.first) / self.step
    }

    fn holding(self, values: &[f64]) -> Option<Self> {
        let is_near = |&value: &f64| (self.place(value) - self.pixel(value) as f64).abs() <= SLACK;
        values.iter().all(is_near).then_some(self)
    }
}
