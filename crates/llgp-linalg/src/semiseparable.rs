use std::sync::Arc;

use crate::operator::each_vector;
use crate::vector::add_scaled;
use crate::{Entries, Error, Operator, Scratch};

/// The terms of a polynomial, and so the numbers that a recursion carries.
const ORDER: usize = 4;
/// An [`Extension`] keeps the state of the recursions once in this many points.
const STRIDE: usize = 16;
/// Smaller decays than this count as zero, since their products would be slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-40;

/// The sums Σ x·rᵏe⁻ʳ/k! over the points on one side, each at its scaled distance r.
type Moments = [f64; ORDER];

/// The symmetric matrix p(r)·e⁻ʳ, where r is the distance between two points of a line times a
/// rate, and p is a polynomial of degree at most three.
///
/// The points may be spaced in any way. A product is exact, and costs one recursion along them in
/// each direction: about 50 operations a point.
///
/// ```
/// use llgp_linalg::{Operator, Semiseparable};
///
/// let halving = Semiseparable::new([0.0, 1.0, 3.0].into(), 2f64.ln(), &[1.0])?;
/// assert!((halving.multiply(&[8.0, 0.0, 0.0])?[2] - 1.0).abs() < 1e-15);
/// # Ok::<(), llgp_linalg::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Semiseparable {
    points: Arc<[f64]>,
    rate: f64,
    /// The coefficient of each rᵏ/k!.
    weights: Moments,
    /// For each point, r and e⁻ʳ from the one before it.
    gaps: Arc<[(f64, f64)]>,
}

impl Semiseparable {
    /// The matrix on `points`, which must not decrease, for a positive rate and the coefficients of
    /// p from the constant up.
    pub fn new(points: Arc<[f64]>, rate: f64, polynomial: &[f64]) -> Result<Self, Error> {
        if !(points.is_sorted() && points.iter().all(|x| x.is_finite())) {
            return Err(Error::Domain("the points must be finite and in order"));
        } else if !(rate > 0.0 && rate.is_finite()) {
            return Err(Error::Domain("the rate must be positive and finite"));
        }
        let before = points.first().into_iter().chain(points.iter());
        let gaps = points.iter().zip(before).map(|(x, before)| gap(rate * (x - before))).collect();
        Self { points, rate, weights: [0.0; ORDER], gaps }.with_polynomial(polynomial)
    }

    /// The matrix with the same points and rate, whose memory it shares, and another polynomial.
    pub fn with_polynomial(&self, polynomial: &[f64]) -> Result<Self, Error> {
        if polynomial.len() > ORDER {
            return Err(Error::Domain("the polynomial's degree must be at most three"));
        }
        let weight = |k: usize| polynomial.get(k).map_or(0.0, |c| c * [1.0, 1.0, 2.0, 6.0][k]);
        Ok(Self { weights: std::array::from_fn(weight), ..self.clone() })
    }

    /// Prepares to evaluate the products with a block of vectors anywhere on the line.
    pub fn extend(&self, block: &[f64]) -> Result<Extension, Error> {
        let n = self.points.len();
        let (vectors, stretches) = (Error::count_vectors(block, n)?, n.div_ceil(STRIDE));
        let mut values = vec![0.0; block.len()];
        let mut states = vec![0.0; stretches * 2 * ORDER * vectors];
        for (vector, x) in block.chunks(n.max(1)).enumerate() {
            let mut keep = |at: usize, side: usize, moments: &Moments| {
                let slots =
                    states[(at / STRIDE * 2 + side) * ORDER * vectors + vector..].iter_mut();
                slots.step_by(vectors).zip(moments).for_each(|(slot, moment)| *slot = *moment);
            };
            let mut moments = [0.0; ORDER];
            for (at, (&x, &gap)) in x.iter().zip(&*self.gaps).enumerate() {
                values[at * vectors + vector] = x;
                moments = carried(moments, gap);
                moments[0] += x;
                if at % STRIDE == 0 {
                    keep(at, 0, &moments);
                }
            }
            moments = [0.0; ORDER];
            for (at, (&x, &gap)) in x.iter().zip(&*self.gaps).enumerate().rev() {
                moments[0] += x;
                if at % STRIDE == 0 {
                    keep(at, 1, &moments);
                }
                moments = carried(moments, gap);
            }
        }
        Ok(Extension { matrix: self.clone(), vectors, values, states })
    }

    #[inline(always)]
    fn weigh(&self, moments: &Moments) -> f64 {
        let [w, m] = [&self.weights, moments];
        (w[0] * m[0] + w[1] * m[1]) + (w[2] * m[2] + w[3] * m[3])
    }

    #[inline(always)]
    fn across(&self, gap: (f64, f64)) -> f64 {
        self.weigh(&powers(gap))
    }
}

#[inline(always)]
fn gap(r: f64) -> (f64, f64) {
    Some((r, (-r).exp())).filter(|gap| gap.1 > NEGLIGIBLE).unwrap_or_default()
}

/// The moments of a single point of weight one.
#[inline(always)]
fn powers((r, decay): (f64, f64)) -> Moments {
    [decay, decay * r, decay * (0.5 * r * r), decay * (r * r * r * (1.0 / 6.0))]
}

/// Moments as they are seen from across a gap.
#[inline(always)]
fn carried(m: Moments, gap: (f64, f64)) -> Moments {
    let p = powers(gap);
    // Over a long run of zeros the moments would fade into subnormal numbers.
    if m[0].abs() < 1e-200 && m[1].abs() < 1e-200 {
        return [0.0; ORDER];
    }
    [
        p[0] * m[0],
        p[1] * m[0] + p[0] * m[1],
        p[2] * m[0] + p[1] * m[1] + p[0] * m[2],
        p[3] * m[0] + p[2] * m[1] + p[1] * m[2] + p[0] * m[3],
    ]
}

impl Operator for Semiseparable {
    fn nrows(&self) -> usize {
        self.points.len()
    }

    fn ncols(&self) -> usize {
        self.points.len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64], _: &Scratch) {
        each_vector((x, self.ncols()), (y, self.nrows()), |x, y| {
            let mut moments = [0.0; ORDER];
            for ((y, x), &gap) in y.iter_mut().zip(x).zip(&*self.gaps) {
                moments = carried(moments, gap);
                moments[0] += x;
                *y = self.weigh(&moments);
            }
            moments = [0.0; ORDER];
            for ((y, x), &gap) in y.iter_mut().zip(x).zip(&*self.gaps).rev() {
                *y += self.weigh(&moments);
                moments[0] += x;
                moments = carried(moments, gap);
            }
        });
    }
}

impl Entries for Semiseparable {
    fn entry(&self, row: usize, column: usize) -> f64 {
        self.across(gap(self.rate * (self.points[row] - self.points[column]).abs()))
    }

    /// For indices in order, decays multiply, and one exponential serves a whole row.
    fn lower_submatrix(&self, indices: &[usize], out: &mut [f64]) {
        if !indices.is_sorted() {
            return self.submatrix(indices, indices, out);
        }
        let points: Vec<f64> = indices.iter().map(|&index| self.points[index]).collect();
        let decays: Vec<f64> =
            points.windows(2).map(|x| gap(self.rate * (x[1] - x[0])).1).collect();
        for (j, column) in out.chunks_exact_mut(indices.len().max(1)).enumerate() {
            let mut decay = 1.0;
            column[j..].fill(0.0);
            column[j] = self.weights[0];
            for ((out, x), step) in
                column[j + 1..].iter_mut().zip(&points[j + 1..]).zip(&decays[j..])
            {
                decay *= step;
                if decay < NEGLIGIBLE {
                    break;
                }
                *out = self.across((self.rate * (x - points[j]), decay));
            }
        }
    }
}

/// The functions Σⱼ p(r)·e⁻ʳ·vⱼ of a [`Semiseparable`] matrix and some vectors v, where r is
/// measured to point j from anywhere on the line.
#[derive(Clone, Debug)]
pub struct Extension {
    matrix: Semiseparable,
    vectors: usize,
    /// The entry of every vector, point by point.
    values: Vec<f64>,
    /// At the first point of each stretch: the moments of every vector up to it, and from it on.
    states: Vec<f64>,
}

impl Extension {
    /// Writes the function of each vector at `x`, at a cost that does not grow with the points but
    /// for a binary search. Panics unless `out` has a place for each vector.
    pub fn at(&self, x: f64, out: &mut [f64]) {
        let Self { matrix, vectors, .. } = self;
        let from = |at: usize| gap(matrix.rate * (x - matrix.points[at]).abs());
        let passed = matrix.points.partition_point(|&point| point <= x).div_ceil(STRIDE);
        let (left, right) =
            (passed.checked_sub(1).map(|stretch| stretch * STRIDE), passed * STRIDE);
        out.fill(0.0);
        for at in left.map_or(0, |left| left + 1)..right.min(matrix.points.len()) {
            add_scaled(out, matrix.across(from(at)), &self.values[at * vectors..][..*vectors]);
        }
        for (side, end) in [left, Some(right)].into_iter().enumerate() {
            let Some(at) = end.filter(|&at| at < matrix.points.len()) else { continue };
            let p = powers(from(at));
            let states = self.states[(at / STRIDE * 2 + side) * ORDER * vectors..].chunks(*vectors);
            for (k, state) in states.take(ORDER).enumerate() {
                add_scaled(out, (k..ORDER).map(|l| matrix.weights[l] * p[l - k]).sum(), state);
            }
        }
    }
}
