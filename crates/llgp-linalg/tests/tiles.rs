//! The SIMD loops against plain ones, at every size that takes another tile, and on every
//! instruction set that the processor has.

use llgp_linalg::small::{Bands, Panel, Tiles};
use pulp::Simd;

/// Small whole numbers, so that every order of summation gives the same bits.
fn panel(rows: usize, columns: usize, seed: usize) -> Panel {
    let mut panel = Panel::zeros(rows, columns);
    for (i, j) in (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j))) {
        panel.row_mut(i)[j] = ((seed + 3 * i * i + 5 * j + i * j * j) % 11) as f64 - 5.0;
    }
    panel
}

/// Its padding must still be zero.
#[track_caller]
fn assert_entries(found: &Panel, columns: usize, expected: impl Fn(usize, usize) -> f64) {
    for (i, j) in (0..found.rows()).flat_map(|i| (0..found.stride()).map(move |j| (i, j))) {
        let expected = if j < columns { expected(i, j) } else { 0.0 };
        assert_eq!(found.row(i)[j], expected, "({i}, {j}) of {} × {columns}", found.rows());
    }
}

fn products(simd: impl Simd) {
    for (columns, inner) in
        (1..=97).step_by(4).flat_map(|columns| [0, 1, 7].map(|inner| (columns, inner)))
    {
        let x = panel(inner, columns, 1);
        for rows in 1..=9 {
            let (weights, before) = (panel(inner, rows, 2), panel(rows, columns, 3));
            let product = |i: usize, j: usize| {
                (0..inner).map(|k| weights.row(k)[i] * x.row(k)[j]).sum::<f64>()
            };
            let mut sum = before.clone();
            simd.add_product(&mut sum, -2.0, (weights.all(), weights.stride()), x.all());
            assert_entries(&sum, columns, |i, j| before.row(i)[j] - 2.0 * product(i, j));
        }

        let (weights, before) = (panel(1, inner, 4), panel(1, columns, 5));
        let mut row = before.clone();
        simd.add_combination(row.all_mut(), 3.0, &weights.all()[..inner], x.all());
        simd.add_scaled(row.all_mut(), -1.0, before.all());
        simd.scale(row.all_mut(), 2.0);
        assert_entries(&row, columns, |_, j| {
            6.0 * (0..inner).map(|k| weights.all()[k] * x.row(k)[j]).sum::<f64>()
        });
        let dot: f64 = row.all().iter().zip(before.all()).map(|(a, b)| a * b).sum();
        assert_eq!(simd.dot(row.all(), before.all()), dot);
    }
}

fn banded<const UPPER: bool>(simd: impl Simd) {
    for (order, count) in (1..=26).flat_map(|order| (1..=3).map(move |count| (order, count))) {
        let column = |i: usize, band: usize| {
            if UPPER { Some(i + band) } else { i.checked_sub(band) }.filter(|&j| j < order)
        };
        let mut bands = Bands::<UPPER>(panel(count, order, 6));
        for (i, band) in (0..order).flat_map(|i| (0..count).map(move |band| (i, band))) {
            bands.0.row_mut(band)[i] *= f64::from(column(i, band).is_some());
        }
        let times = |i: usize, x: &dyn Fn(usize) -> f64| -> f64 {
            (0..count).filter_map(|band| Some(bands.0.row(band)[i] * x(column(i, band)?))).sum()
        };
        for other in [1, 8, 19] {
            let (tall, wide) = (panel(order, other, 7), panel(other, order, 8));
            let (mut rows, mut columns) = (tall.clone(), wide.clone());
            simd.mix_rows(&mut rows, &bands);
            simd.mix_columns(&mut columns, &bands);
            assert_entries(&rows, other, |i, j| times(i, &|k| tall.row(k)[j]));
            assert_entries(&columns, order, |i, j| times(j, &|k| wide.row(i)[k]));
        }
    }
}

struct All;

impl pulp::WithSimd for All {
    type Output = ();

    fn with_simd<S: Simd>(self, simd: S) {
        products(simd);
        banded::<true>(simd);
        banded::<false>(simd);
    }
}

#[test]
fn tiles_give_the_plain_products() {
    pulp::Scalar::new().vectorize(All);
    pulp::Arch::new().dispatch(All);
    #[cfg(target_arch = "x86_64")]
    if let Some(narrower) = pulp::x86::V3::try_new() {
        Simd::vectorize(narrower, All);
    }
}
