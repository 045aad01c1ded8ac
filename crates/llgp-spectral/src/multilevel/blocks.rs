//! The block diagonal of one level. Q is stationary, so a block depends only on which outputs it
//! holds, and most blocks are shared.

use std::collections::HashMap;

use rayon::prelude::*;

use super::hats::Hat;
use super::inverse::{Energies, FREE, Inverse, Member, Multiplier};
use crate::Error;
use crate::lanes::{PIECE, Row};

/// A site's hats make one block if there are at most this many outputs, or if they are this share
/// of all, whose common mode no observation then holds. Otherwise each group has a block.
const FEW: usize = 48;
const NEARLY_ALL: f64 = 0.9;
const ONE_EACH: &str = "a vector has a row for each hat";

pub(super) struct Blocks {
    /// The hats in pieces that threads can own: how many each has, and the patterns of its blocks.
    pieces: Vec<(usize, Vec<u32>)>,
    patterns: Vec<Pattern>,
    /// The inverse of the energies of all the outputs, which large blocks share.
    shared: Vec<f32>,
}

struct Pattern {
    members: Vec<Member>,
    uses: usize,
    inverse: Inverse,
}

impl Blocks {
    /// A hat that `is_held_out` keeps its place in its block, and has no part in it.
    pub fn new(hats: &[Hat], outputs: usize, is_held_out: impl Fn(usize) -> bool) -> Self {
        let (mut pieces, mut patterns) = (Vec::<(usize, Vec<u32>)>::new(), Vec::<Pattern>::new());
        let (mut known, mut members) = (HashMap::<Vec<Member>, u32>::new(), Vec::new());
        let (mut first, mut last) = (0, 0);
        for site in hats.chunk_by(|a, b| a.site == b.site) {
            let is_whole = outputs <= FEW || site.len() as f64 >= NEARLY_ALL * outputs as f64;
            let are_stiff = site.iter().all(|hat| hat.is_stiff);
            for block in site.chunk_by(|a, b| !are_stiff && (is_whole || a.group == b.group)) {
                members.clear();
                members.extend((first..).zip(block).map(|(at, hat)| {
                    let exponent =
                        if hat.penalty > 0.0 { hat.penalty.log2().round() as i8 } else { FREE };
                    (hat.output, (!is_held_out(at)).then_some(exponent))
                }));
                if patterns.get(last as usize).is_none_or(|pattern| pattern.members != members) {
                    last = known.get(&members).copied().unwrap_or_else(|| {
                        let inverse = Inverse::Own(Vec::new());
                        patterns.push(Pattern { members: members.clone(), uses: 0, inverse });
                        known.insert(members.clone(), known.len() as u32);
                        known.len() as u32 - 1
                    });
                }
                patterns[last as usize].uses += 1;
                if let Some((hats, blocks)) = pieces.last_mut().filter(|piece| piece.0 < PIECE / 2)
                {
                    *hats += block.len();
                    blocks.push(last);
                } else {
                    pieces.push((block.len(), vec![last]));
                }
                first += block.len();
            }
        }
        Self { pieces, patterns, shared: Vec::new() }
    }

    /// Inverts the blocks of a D × D matrix of energies. Returns the log-determinant of them all.
    pub fn invert(&mut self, energies: &[f32]) -> Result<f64, Error> {
        let largest = self.patterns.iter().map(|pattern| pattern.members.len()).max();
        let energies = Energies::new(energies, largest.unwrap_or(0));
        self.shared = energies.shared();
        let of_pattern = |pattern: &mut Pattern| {
            let (inverse, log_determinant) = energies.invert(&pattern.members)?;
            pattern.inverse = inverse;
            Ok(pattern.uses as f64 * log_determinant)
        };
        let logarithms: Vec<f64> =
            self.patterns.par_iter_mut().map(of_pattern).collect::<Result<_, Error>>()?;
        Ok(logarithms.iter().sum())
    }

    /// Multiplies a vector by D⁻¹. Each piece of it goes to `start` before, and to `finish` after,
    /// with its place, while it is in the cache. Returns what that gives for each.
    pub fn solve<T: Send>(
        &self,
        mut vector: &mut [Row],
        start: impl Fn(usize, &mut [Row]) + Sync,
        finish: impl Fn(usize, &mut [Row]) -> T + Sync,
    ) -> Vec<T> {
        let (mut pieces, len) = (Vec::new(), vector.len());
        for (hats, blocks) in &self.pieces {
            let first = len - vector.len();
            pieces.push((first, vector.split_off_mut(..*hats).expect(ONE_EACH), blocks));
        }
        let of_piece = |(first, piece, blocks): (usize, &mut [Row], &Vec<u32>)| {
            start(first, piece);
            let (mut multiplier, mut rest) = (Multiplier::new(&self.shared), &mut *piece);
            for &block in blocks {
                let Pattern { members, inverse, .. } = &self.patterns[block as usize];
                let rows = rest.split_off_mut(..members.len()).expect(ONE_EACH);
                multiplier.multiply(inverse, members, rows);
            }
            multiplier.finish();
            finish(first, piece)
        };
        pieces.into_par_iter().map(of_piece).collect()
    }
}
