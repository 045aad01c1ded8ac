//! Random numbers that depend on a seed and a place, and not on the order of the work.

use std::array::from_fn;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rayon::prelude::*;

use crate::lanes::{PIECE, Row};

/// A seed for one use, by the output function of SplitMix64.
pub(crate) fn scramble(seed: u64, key: &[u64]) -> u64 {
    key.iter().fold(seed, |state, &part| {
        let z = state.wrapping_add(part.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ (z >> 31)
    })
}

/// Overwrites rows with independent normal numbers of this sd.
pub(crate) fn normals(rows: &mut [Row], sd: f32, seed: u64) {
    rows.par_chunks_mut(PIECE).enumerate().for_each(|(piece, rows)| {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(scramble(seed, &[piece as u64]));
        rows.fill_with(|| Row(from_fn(|_| rng.sample(StandardNormal))) * sd);
    });
}

/// The same with random signs, which are as good for second moments and far cheaper.
pub(crate) fn signs(rows: &mut [Row], sd: f32, seed: u64) {
    crate::lanes::each_row(rows, |at, row| {
        let bits = scramble(seed, &[at as u64]) as u32;
        *row = Row(from_fn(|lane| f32::from_bits(sd.to_bits() ^ (bits >> lane << 31))));
    });
}
