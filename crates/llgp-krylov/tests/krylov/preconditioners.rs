use faer::prelude::*;
use llgp_krylov::*;
use llgp_linalg::{Block, Bttb, Dense, Diagonal, Entries, Operator};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{block, exact_log_determinant, full, random, seeded, spread, with_spectrum};

/// Two channels that see one field, the second a step later: a table that is symmetric as a whole,
/// though its off-diagonal blocks are not.
fn delayed_channels(shape: &[usize], length: f64) -> Block<Bttb> {
    let block = |i: isize, j: isize| {
        let kernel = |lag: &[isize]| {
            let distance = (lag[0] + i - j).abs() + lag[1..].iter().map(|l| l.abs()).sum::<isize>();
            (-distance as f64 / length).exp() + 0.1 * f64::from(i == j && distance == 0)
        };
        Bttb::from_fn(shape, kernel).unwrap()
    };
    Block::new((0..2).map(|i| (0..2).map(|j| block(i, j)).collect()).collect()).unwrap()
}

/// Averages each block of `matrix` over all cyclic shifts of the grid.
fn nearest_circulant(matrix: &(impl Operator + Entries), shape: &[usize]) -> Mat<f64> {
    let points: usize = shape.iter().product();
    let shifted = |index: usize, by: usize| {
        let (mut moved, mut stride) = (index / points * points, 1);
        for len in shape.iter().rev() {
            moved += (index / stride + by / stride) % len * stride;
            stride *= len;
        }
        moved
    };
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
        (0..points).map(|by| matrix.entry(shifted(i, by), shifted(j, by))).sum::<f64>()
            / points as f64
    })
}

fn assert_inverse(inverse: &dyn Operator, matrix: &Mat<f64>) {
    let error = full(inverse) * matrix - Mat::<f64>::identity(matrix.nrows(), matrix.nrows());
    assert!(error.norm_max() < 1e-9, "{}", error.norm_max());
}

/// Groups of random rows, each given a random half of the earlier ones.
fn scattered_pattern(n: usize, size: usize, seed: u64) -> Pattern {
    let (keys, mut rows) = (random(n, seed), (0..n).collect::<Vec<_>>());
    rows.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
    let group = |(number, own): (usize, &[usize])| {
        let earlier = rows[..number * size].iter().copied();
        Group::new(own, &earlier.filter(|row| (row + number) % 2 == 0).collect::<Vec<_>>())
    };
    Pattern::new(rows.chunks(size).enumerate().map(group).collect()).unwrap()
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn chan_inverts_the_nearest_circulant(
        shape in prop_oneof![vec(1..40usize, 1), vec(1..7usize, 2), vec(1..4usize, 3)],
        length in 0.5..10.0,
    ) {
        let table = delayed_channels(&shape, length);
        assert_inverse(&Chan::of_blocks(&table)?, &nearest_circulant(&table, &shape));
        let single = &table.blocks()[0][0];
        assert_inverse(&Chan::new(single)?, &nearest_circulant(single, &shape));
    }

    #[test]
    fn a_full_pattern_gives_the_inverse(n in 1..70usize, size in 1..20usize, seed: u64) {
        let matrix = with_spectrum(&spread(n, 100.0), seed);
        assert_inverse(&InverseCholesky::new(&matrix, &Pattern::banded(n, size, n))?, &full(&matrix));
    }

    #[test]
    fn every_view_of_woodbury_is_of_one_matrix(
        n in 8..60usize, size in 1..12usize, rank in 0..6usize, seed: u64,
    ) {
        let signal = with_spectrum(&spread(n, 100.0), seed);
        let matrix = Dense::from_fn(n, n, |i, j| signal.entry(i, j) + f64::from(i == j));
        let (pattern, part) = (scattered_pattern(n, size, seed), LowRank::pivoted(&signal, &vec![1e-9; n], rank));
        let woodbury = Woodbury::new(&matrix, &pattern, part)?;
        let inverse = full(&woodbury);
        prop_assert_eq!(woodbury.rank(), rank);
        prop_assert!((woodbury.log_determinant() + exact_log_determinant(&inverse)).abs() < 1e-9);

        let unit = |len, offset| Dense::from_fn(len, n + rank, |i, j| f64::from(i + offset == j));
        let mut root = unit(n, 0).values().to_vec();
        woodbury.colour(&mut root, unit(rank, n).values())?;
        assert_inverse(&woodbury, &(block(&root, n) * block(&root, n).transpose()));

        let g = block(woodbury.correction(), n);
        let mut summed = -(g * g.transpose());
        for (number, group) in pattern.groups().iter().enumerate() {
            let (rows, len) = (group.indices(), group.indices().len());
            let mut share = vec![0.0; len * len];
            woodbury.sparse().share_of_inverse(number, &mut share);
            for (i, j) in (0..len * len).map(|at| (at / len, at % len)) {
                summed[(rows[i], rows[j])] += share[i.min(j) * len + i.max(j)];
            }
        }
        prop_assert!((summed - &inverse).norm_max() < 1e-12);

        let v = Dense::new(n, 5, random(5 * n, !seed))?;
        let expected = full(&v).transpose() * &inverse * full(&v);
        prop_assert!((full(&woodbury.gram(&v, 5)) - expected).norm_max() < 1e-11);
    }

    #[test]
    fn pivoting_finds_the_rank(n in 10..700usize, rank in 0..8usize, seed: u64) {
        let root = random(n * rank, seed);
        let outer = block(&root, n) * block(&root, n).transpose();
        let part = LowRank::pivoted(&Dense::from_fn(n, n, |i, j| outer[(i, j)]), &vec![1e-10; n], n);
        prop_assert_eq!((part.rank(), part.is_complete()), (rank, true));
        let z = block(part.factor(), n);
        prop_assert!((z * z.transpose() - outer).norm_max() < 1e-10);
    }
}

#[test]
fn preconditioners_save_most_iterations() {
    let matrix = delayed_channels(&[400], 30.0);
    let iterations = |system: System<'_>| {
        cg(&system, &random(800, 0), &Stopping::relative(1e-8)).unwrap().reports[0].iterations
    };
    let at_time = |t: usize| [t, 400 + t];
    let group = |first: usize| {
        let rows = |times: std::ops::Range<usize>| times.flat_map(at_time).collect::<Vec<_>>();
        Group::new(&rows(first..first + 10), &rows(first.saturating_sub(10)..first))
    };
    let pattern = Pattern::new((0..400).step_by(10).map(group).collect()).unwrap();
    let (chan, factor) = (Chan::of_blocks(&matrix), InverseCholesky::new(&matrix, &pattern));

    let plain = System::new(&matrix);
    assert!(4 * iterations(plain.preconditioned(&chan.unwrap())) < iterations(plain));
    assert!(10 * iterations(plain.preconditioned(&factor.unwrap())) < iterations(plain));
}

#[test]
fn bad_patterns_and_indefinite_matrices_are_errors() {
    let faulty_row = |groups: &[(&[usize], &[usize])]| match Pattern::new(
        groups.iter().map(|(own, given)| Group::new(own, given)).collect(),
    ) {
        Err(Error::Pattern { row, .. }) => row,
        other => panic!("{other:?}"),
    };
    assert_eq!(faulty_row(&[(&[0, 7], &[])]), 7);
    assert_eq!(faulty_row(&[(&[0], &[1]), (&[1], &[])]), 1);
    assert_eq!(faulty_row(&[(&[1], &[]), (&[1], &[])]), 1);
    assert_eq!(faulty_row(&[(&[0], &[]), (&[1], &[0, 0])]), 0);

    let saddle = InverseCholesky::new(&Diagonal::new(vec![1.0, -1.0]), &Pattern::banded(2, 1, 1));
    assert_eq!(saddle.unwrap_err(), Error::NotPositiveDefinite);
    let negative = Bttb::from_fn(&[4], |_| -1.0).unwrap();
    assert_eq!(Chan::new(&negative).unwrap_err(), Error::NotPositiveDefinite);
}

#[test]
fn entries_of_the_woodbury_inverse_can_be_read() {
    let matrix = crate::with_spectrum(&crate::spread(40, 100.0), 2);
    let shifted =
        llgp_linalg::Dense::from_fn(40, 40, |i, j| matrix.values()[40 * j + i] + f64::from(i == j));
    let part = LowRank::pivoted(&matrix, &[1e-9; 40], 3);
    let woodbury = Woodbury::new(&shifted, &Pattern::banded(40, 6, 5), part).unwrap();
    let (inverse, rows) = (crate::full(&woodbury), [31, 2, 3, 17, 20]);
    assert!(
        woodbury
            .diagonal()
            .iter()
            .enumerate()
            .all(|(i, found)| (found - inverse[(i, i)]).abs() < 1e-14)
    );
    for (at, found) in woodbury.principal_submatrix(&rows).values().iter().enumerate() {
        assert!((found - inverse[(rows[at % 5], rows[at / 5])]).abs() < 1e-14);
    }
}
