//! The block diagonal of one level. Q is stationary, so a block depends only on which outputs it
//! holds, and most blocks are shared.

use std::collections::HashMap;

use rayon::prelude::*;

use super::hats::Hat;
use crate::Error;
use crate::dense::invert;
use crate::lanes::{PIECE, Row, multiply_rows};

/// A site's hats make one block if there are at most this many outputs, or if they are this share
/// of all, whose common mode no observation then holds. Otherwise each group has a block.
const FEW: usize = 48;
const NEARLY_ALL: f64 = 0.9;

/// An output of a block, with its penalty as a power of two. One that is held out has none.
type Member = (u32, Option<i8>);

pub(super) struct Blocks {
    /// The hats in pieces that threads can own: how many each has, and the patterns of its blocks.
    pieces: Vec<(usize, Vec<u32>)>,
    patterns: Vec<Pattern>,
}

struct Pattern {
    members: Vec<Member>,
    uses: usize,
    inverse: Vec<f32>,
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
                        if hat.penalty > 0.0 { hat.penalty.log2().round() as i8 } else { i8::MIN };
                    (hat.output, (!is_held_out(at)).then_some(exponent))
                }));
                if patterns.get(last as usize).is_none_or(|pattern| pattern.members != members) {
                    last = known.get(&members).copied().unwrap_or_else(|| {
                        let new =
                            Pattern { members: members.clone(), uses: 0, inverse: Vec::new() };
                        patterns.push(new);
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
        Self { pieces, patterns }
    }

    /// Inverts the blocks of a D × D matrix of energies. Returns the log-determinant of them all.
    pub fn invert(&mut self, energies: &[f32]) -> Result<f64, Error> {
        let outputs = energies.len().isqrt();
        let of_pattern = |Pattern { members, uses, inverse }: &mut Pattern| {
            let size = members.len();
            let entry = |i: usize, j: usize| match (members[i], members[j]) {
                ((a, Some(exponent)), (b, Some(_))) => {
                    let penalty =
                        if i == j && exponent > i8::MIN { f64::from(exponent).exp2() } else { 0.0 };
                    f64::from(energies[b as usize * outputs + a as usize]) + penalty
                }
                _ => f64::from(i == j),
            };
            inverse.resize(size * size, 0.0);
            let log_determinant = invert(size, entry, inverse)?;
            for (at, _) in members.iter().enumerate().filter(|(_, member)| member.1.is_none()) {
                inverse[at * (size + 1)] = 0.0;
            }
            Ok(*uses as f64 * log_determinant)
        };
        let logarithms: Vec<f64> =
            self.patterns.par_iter_mut().map(of_pattern).collect::<Result<_, Error>>()?;
        Ok(logarithms.iter().sum())
    }

    /// z = D⁻¹r. Each piece of z then goes to `finish`, with its place, while it is in the cache.
    pub fn solve(&self, r: &[Row], mut z: &mut [Row], finish: impl Fn(usize, &mut [Row]) + Sync) {
        let (mut pieces, len) = (Vec::new(), z.len());
        for (hats, blocks) in &self.pieces {
            let first = len - z.len();
            let own = z.split_off_mut(..*hats).expect("z has a row for each hat");
            pieces.push((first, own, blocks));
        }
        pieces.into_par_iter().for_each(|(first, z, blocks)| {
            let (r, mut at) = (&r[first..], 0);
            for Pattern { members, inverse, .. } in
                blocks.iter().map(|&block| &self.patterns[block as usize])
            {
                match members.len() {
                    1 => z[at] = r[at] * inverse[0],
                    size => multiply_rows(inverse, &r[at..][..size], &mut z[at..][..size]),
                }
                at += members.len();
            }
            finish(first, z);
        });
    }
}
