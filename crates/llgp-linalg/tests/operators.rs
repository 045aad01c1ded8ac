//! Every operator against the dense matrix of its definition.

use llgp_linalg::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

fn random(len: usize, seed: u64) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..len).map(|_| rng.random_range(-1.0..1.0)).collect()
}

fn dense(nrows: usize, ncols: usize, seed: u64) -> Dense {
    Dense::new(nrows, ncols, random(nrows * ncols, seed)).unwrap()
}

/// The coordinates of a point of a grid.
fn point(shape: &[usize], mut index: usize) -> Vec<isize> {
    let mut point = vec![0; shape.len()];
    for axis in (0..shape.len()).rev() {
        point[axis] = (index % shape[axis]) as isize;
        index /= shape[axis];
    }
    point
}

fn lag(shape: &[usize], i: usize, j: usize) -> Vec<isize> {
    point(shape, i).iter().zip(point(shape, j)).map(|(i, j)| i - j).collect()
}

fn place(shape: &[usize], point: impl Iterator<Item = isize>) -> usize {
    point.zip(shape).fold(0, |at, (i, len)| at * len + i as usize)
}

/// Holds products (of none, one and several vectors, on dirty memory) and entries to `entry`.
fn conforms(operator: &(impl Operator + Entries), entry: impl Fn(usize, usize) -> f64) {
    let (nrows, ncols) = (operator.nrows(), operator.ncols());
    let scratch = Scratch::new();
    for vectors in [0, 1, 3, 3] {
        let (x, mut y) = (random(vectors * ncols, 7), vec![f64::NAN; vectors * nrows]);
        scratch.fill(f64::NAN);
        operator.apply(&x, &mut y, &scratch);
        for (at, found) in y.iter().enumerate() {
            let (row, x) = (at % nrows, &x[at / nrows * ncols..]);
            let expected: f64 = (0..ncols).map(|column| entry(row, column) * x[column]).sum();
            let tolerance = 16.0 * f64::EPSILON * (ncols + 4) as f64;
            assert!((found - expected).abs() <= tolerance, "row {row}: {found} ≠ {expected}");
        }
    }
    let rows: Vec<usize> = (0..nrows).rev().collect();
    let columns: Vec<usize> = (0..ncols).step_by(2).collect();
    let mut found = vec![f64::NAN; rows.len() * columns.len()];
    operator.submatrix(&rows, &columns, &mut found);
    for (at, found) in found.iter().enumerate() {
        assert_eq!(*found, entry(rows[at % nrows], columns[at / nrows]));
    }
}

fn shapes() -> impl Strategy<Value = Vec<usize>> {
    prop_oneof![vec(1..200usize, 1), vec(1..20usize, 2), vec(1..7usize, 3), vec(1..5usize, 4)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn semiseparable(n in 1..90usize, terms in 1..=4usize, log_rate in -3.0..7.0f64, seed: u64) {
        let mut points: Vec<f64> = random(n, seed).iter().map(|x| (40.0 * x).round().powi(3) / 64e3).collect();
        points.sort_by(f64::total_cmp);
        let (rate, polynomial) = (log_rate.exp(), random(terms, !seed));
        let kernel = |lag: f64| {
            let r = rate * lag.abs();
            polynomial.iter().rev().fold(0.0, |sum, c| sum * r + c) * (-r).exp()
        };
        let matrix = Semiseparable::new(points.clone().into(), rate, &polynomial)?;
        conforms(&matrix, |i, j| matrix.entry(i, j));

        let (indices, mut lower): (Vec<usize>, _) = ((0..n).collect(), vec![f64::NAN; n * n]);
        matrix.lower_submatrix(&indices, &mut lower);
        for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let expected = kernel(points[i] - points[j]);
            prop_assert!((matrix.entry(i, j) - expected).abs() + (lower[j * n + i] - expected).abs() < 1e-13);
        }

        let (block, mut found) = (random(2 * n, seed), [f64::NAN; 2]);
        let extension = matrix.extend(&block)?;
        for x in random(20, seed / 2).into_iter().chain([-1.5, 1.5]).chain(points.clone()) {
            extension.at(x, &mut found);
            for (found, v) in found.iter().zip(block.chunks(n)) {
                let expected: f64 = points.iter().zip(v).map(|(point, v)| kernel(x - point) * v).sum();
                prop_assert!((found - expected).abs() < 1e-12, "at {x}: {found} ≠ {expected}");
            }
        }
    }

    #[test]
    fn dense_and_diagonal(nrows in 0..70usize, ncols in 0..70usize, seed: u64) {
        let values = random(nrows * ncols, seed);
        conforms(&dense(nrows, ncols, seed), |i, j| values[j * nrows + i]);
        let diagonal = random(nrows, seed);
        conforms(&Diagonal::new(diagonal.clone()), |i, j| if i == j { diagonal[i] } else { 0.0 });
        conforms(&Identity(nrows), |i, j| f64::from(i == j));
    }

    #[test]
    fn sparse_and_its_transpose(rows in prop_oneof![
        vec(vec((0..30usize, -1.0..1.0), 0..20), 0..40),
        vec((0..8usize, vec(-1.0..1.0, 0..22)).prop_map(|(first, band)| (first..).zip(band).collect()), 0..40),
    ]) {
        let mut sparse = Sparse::new(30);
        for row in &rows {
            sparse.push_row(row.iter().copied()).unwrap();
        }
        let entry = |i: usize, j| rows[i].iter().filter(|e| e.0 == j).map(|e| e.1).sum::<f64>();
        conforms(&sparse, entry);

        let (x, mut y) = (random(2 * rows.len(), 1), vec![f64::NAN; 60]);
        sparse.apply_transpose(&x, &mut y);
        for (at, found) in y.iter().enumerate() {
            let x = &x[at / 30 * rows.len()..];
            let expected: f64 = (0..rows.len()).map(|i| entry(i, at % 30) * x[i]).sum();
            prop_assert!((found - expected).abs() < 1e-14);
        }
    }

    #[test]
    fn circulant(shape in shapes(), seed: u64) {
        let column = random(shape.iter().product(), seed);
        conforms(&Circulant::nested(&shape, &column).unwrap(), |i, j| {
            let lag = lag(&shape, i, j);
            column[place(&shape, lag.iter().zip(&shape).map(|(l, &n)| l.rem_euclid(n as isize)))]
        });
    }

    #[test]
    fn toeplitz(n in 1..300usize, seed: u64) {
        let (column, row) = (random(n, seed), random(n, !seed));
        let entry = |i: usize, j: usize| if i >= j { column[i - j] } else { row[j - i] };
        conforms(&Toeplitz::new(&column, &row).unwrap(), entry);
        conforms(&Toeplitz::symmetric(&column).unwrap(), |i, j| column[i.abs_diff(j)]);
    }

    #[test]
    fn bttb(shape in shapes(), seed: u64) {
        let phase = random(4, seed);
        let kernel = |lag: &[isize]| {
            lag.iter().zip(&phase).map(|(&l, p)| (l as f64 + p).powi(3)).sum::<f64>().sin()
        };
        let matrix = Bttb::from_fn(&shape, kernel).unwrap();
        conforms(&matrix, |i, j| kernel(&lag(&shape, i, j)));
        conforms(&matrix, |i, j| matrix.at_lag(&lag(&shape, i, j)));

        let column = random(shape.iter().product(), seed);
        for plan in [Fourier::padded(&shape), Fourier::periodic(&shape)] {
            conforms(&Bttb::even(&plan.unwrap(), &column).unwrap(), |i, j| {
                column[place(&shape, lag(&shape, i, j).iter().map(|l| l.abs()))]
            });
        }
    }

    #[test]
    fn sums_by_lag_come_from_the_cross_spectrum(shape in shapes(), seed: u64) {
        let (fourier, scratch) = (Fourier::padded(&shape).unwrap(), Scratch::new());
        let n = fourier.points();
        let (u, v) = (random(n, seed), random(n, !seed));
        let [u_hat, v_hat] = [&u, &v].map(|x| {
            let mut spectrum = vec![Complex::new(f64::NAN, 0.0); fourier.frequencies()];
            fourier.forward(x, &mut spectrum, &scratch);
            spectrum
        });
        let cross: Vec<f64> = u_hat.iter().zip(&v_hat).map(|(u, v)| (u.conj() * v).re).collect();
        let mut sums = vec![0.0; n];
        fourier.add_sums_by_lag(&cross, &mut sums, &scratch);
        for (i, j) in (0..n * n).map(|at| (at / n, at % n)) {
            sums[place(&shape, lag(&shape, i, j).iter().map(|l| l.abs()))] -= u[i] * v[j];
        }
        prop_assert!(sums.iter().all(|left| left.abs() < 1e-12));
    }

    #[test]
    fn kronecker(nrows in 1..7usize, ncols in 1..7usize, n in 1..30usize, seed: u64) {
        let (a, b) = (dense(nrows, ncols, seed), Toeplitz::symmetric(&random(n, !seed)).unwrap());
        conforms(&Kronecker::new(&a, &b), |i, j| a.entry(i / n, j / n) * b.entry(i % n, j % n));
        conforms(&Kronecker::new(&b, &a), |i, j| {
            b.entry(i / nrows, j / ncols) * a.entry(i % nrows, j % ncols)
        });
    }

    #[test]
    fn blocks(heights in vec(0..9usize, 1..5), widths in vec(0..9usize, 1..5), seed: u64) {
        let whole = dense(heights.iter().sum(), widths.iter().sum(), seed);
        let start = |sizes: &[usize], part: usize| sizes[..part].iter().sum::<usize>();
        let cut = |i: usize, j: usize| {
            let (top, left) = (start(&heights, i), start(&widths, j));
            Dense::from_fn(heights[i], widths[j], |r, c| whole.entry(top + r, left + c))
        };
        let table = (0..heights.len()).map(|i| (0..widths.len()).map(|j| cut(i, j)).collect());
        conforms(&Block::new(table.collect()).unwrap(), |i, j| whole.entry(i, j));

        let part = |sizes: &[usize], at| (0..).find(|&part| at < start(sizes, part + 1));
        let diagonal = (0..heights.len().min(widths.len())).map(|i| cut(i, i)).collect();
        conforms(&BlockDiagonal::new(diagonal), |i, j| {
            if part(&heights, i) == part(&widths, j) { whole.entry(i, j) } else { 0.0 }
        });
    }

    #[test]
    fn sum(nrows in 1..40usize, ncols in 1..40usize, terms in 1..4u64) {
        let terms: Vec<Dense> = (0..terms).map(|seed| dense(nrows, ncols, seed)).collect();
        let entry = |i, j| terms.iter().map(|term| term.entry(i, j)).sum();
        conforms(&Sum::new(terms.clone()).unwrap(), entry);
    }
}

#[test]
fn bad_shapes_are_errors() {
    assert!(matches!(Dense::new(2, 3, vec![0.0; 5]), Err(Error::Mismatch { expected: 6, .. })));
    assert!(matches!(Toeplitz::new(&[1.0], &[1.0, 2.0]), Err(Error::Mismatch { .. })));
    assert!(matches!(Toeplitz::symmetric(&[]), Err(Error::Empty(_))));
    assert!(matches!(Circulant::nested(&[2, 2], &[1.0]), Err(Error::Mismatch { .. })));
    assert!(matches!(Fourier::padded(&[usize::MAX / 2, 3]), Err(Error::TooLarge(_))));
    assert!(matches!(Sum::new(vec![Identity(1), Identity(2)]), Err(Error::Mismatch { .. })));
    assert!(matches!(Block::new(vec![vec![Identity(1)], vec![]]), Err(Error::Mismatch { .. })));
    assert_eq!(Identity(2).multiply(&[0.0; 3]), Err(Error::Ragged { len: 2, found: 3 }));

    let mut sparse = Sparse::new(2);
    assert_eq!(sparse.push_row([(0, 1.0), (2, 1.0)]), Err(Error::OutOfRange { index: 2, len: 2 }));
    assert_eq!(sparse, Sparse::new(2));
}
