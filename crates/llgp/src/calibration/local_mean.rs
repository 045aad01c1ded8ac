use crate::space::Point;

/// The mean of the values near any point, drawn towards one where they are few.
///
/// Values are spread over the corners of their cell in a grid, which is then blurred and read by
/// interpolation. So the window is about a Gaussian, whose sd is one cell.
#[derive(Debug, Default)]
pub(crate) struct LocalMean {
    axes: Vec<Nodes>,
    /// The sum of the values and of their weights, around each node.
    pub sums: Vec<[f32; 2]>,
    /// How many values of one count beside them.
    prior: f64,
}

/// Along one axis: the first node, the step and the number of nodes.
pub(super) type Nodes = (f64, f64, usize);

/// Weights of the nodes at each distance, which reach this many nodes past the values.
const BLUR: [f32; 3] = [1.0, 2.0 / 3.0, 1.0 / 6.0];
/// The nodes of an axis, less its cells.
const SPARE: usize = 2 * BLUR.len() + 2;

/// The nodes that cut one range into this many cells, as far as they are needed to cover another.
pub(super) fn nodes((low, high): (f64, f64), cells: f64, covered: (f64, f64)) -> Nodes {
    let step = if high > low { (high - low) / cells.ceil().max(1.0) } else { 1.0 };
    let (first, last) = (((covered.0 - low) / step).floor(), ((covered.1 - low) / step).ceil());
    let cells =
        if covered == (low, high) && high > low { cells.ceil().max(1.0) } else { last - first };
    (low + (first - BLUR.len() as f64) * step, step, (cells as usize).saturating_add(SPARE))
}

impl LocalMean {
    /// One along a single range, from its [sums](Self::sums). With too few it is one everywhere.
    pub(super) fn of_sums(range: (f64, f64), prior: f64, sums: Vec<[f32; 2]>) -> Self {
        match sums.len().saturating_sub(SPARE) {
            0 => Self::default(),
            cells => Self { axes: vec![nodes(range, cells as f64, range)], sums, prior },
        }
    }

    /// The nodes must cover all the points.
    pub(super) fn new(
        axes: Vec<Nodes>,
        prior: f64,
        values: impl Iterator<Item = (Point, f64)>,
    ) -> Self {
        let mut sums = vec![[0.0; 2]; axes.iter().map(|axis| axis.2).product()];
        for (point, value) in values {
            for (node, weight) in corners(&axes, point) {
                sums[node] =
                    [sums[node][0] + (weight * value) as f32, sums[node][1] + weight as f32];
            }
        }
        // The margins are empty, so nothing crosses from the end of one line to the next.
        let mut stride = 1;
        for (_, _, nodes) in axes.iter().rev() {
            let blurred = |at: usize| {
                let near = (-2..=2isize).filter_map(|by| {
                    let sum = sums.get(at.checked_add_signed(by * stride)?)?;
                    Some(sum.map(|sum: f32| BLUR[by.unsigned_abs()] * sum))
                });
                near.fold([0.0; 2], |total, sum| [total[0] + sum[0], total[1] + sum[1]])
            };
            (sums, stride) = ((0..sums.len()).map(blurred).collect(), stride * *nodes as isize);
        }
        Self { axes, sums, prior }
    }

    pub fn at(&self, point: Point) -> f64 {
        let near = corners(&self.axes, point)
            .filter_map(|(node, weight)| Some((self.sums.get(node)?, weight)));
        let [sum, count] = near.fold([0.0; 2], |[sum, count], (of, weight)| {
            [sum + weight * f64::from(of[0]), count + weight * f64::from(of[1])]
        });
        if count > 0.0 { (sum + self.prior) / (count + self.prior) } else { 1.0 }
    }
}

/// The nodes around a point, with their weights. One outside the grid is moved to its edge.
fn corners(axes: &[Nodes], point: Point) -> impl Iterator<Item = (usize, f64)> {
    let mut places = [(0, 0.0); 3];
    for ((place, &(first, step, nodes)), x) in places.iter_mut().zip(axes).zip(point) {
        let at = ((x - first) / step).clamp(0.0, (nodes - 2) as f64);
        *place = (at as usize, at.fract());
    }
    (0..1usize << axes.len()).map(move |corner| {
        axes.iter().zip(places).enumerate().fold(
            (0, 1.0),
            |(node, weight), (at, (axis, (below, past)))| {
                let is_above = corner >> at & 1;
                (
                    node * axis.2 + below + is_above,
                    weight * if is_above == 1 { past } else { 1.0 - past },
                )
            },
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_follows_the_values_and_is_one_away_from_them() {
        let points =
            (0..100).flat_map(|i| (0..100).map(move |j| [f64::from(i), f64::from(j), 0.0]));
        let values = points.map(|point| (point, if point[1] < 50.0 { 3.0 } else { 0.5 }));
        let mean = LocalMean::new(vec![nodes((0.0, 99.0), 10.0, (0.0, 99.0)); 2], 1.0, values);
        assert!((mean.at([0.0, 0.0, 0.0]) - 3.0).abs() < 0.02);
        assert!((mean.at([40.0, 99.0, 0.0]) - 0.5).abs() < 0.02);
        assert!((mean.at([40.0, 49.5, 0.0]) - 1.75).abs() < 0.02);
        assert_eq!([mean.at([40.0, 1e9, 0.0]), mean.at([-1e9, 5.0, 0.0])], [1.0; 2]);
    }
}
