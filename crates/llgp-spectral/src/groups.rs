//! Outputs in groups, such that those that depend most on one another are in the same one.

/// The group of each output, named by one of its members, given their D × D precision or covariance.
///
/// Pairs are joined in order of their correlation in it, as in Kruskal's algorithm, unless that
/// would make a group of more than `largest`.
pub(crate) fn groups(matrix: &[f32], largest: usize) -> Vec<u32> {
    let outputs = matrix.len().isqrt();
    let entry = |i: usize, j: usize| matrix[i * outputs + j];
    let strength = |i: usize, j: usize| entry(i, j).abs() / entry(i, i).sqrt() / entry(j, j).sqrt();
    let mut pairs: Vec<_> =
        (0..outputs).flat_map(|i| (0..i).map(move |j| (strength(i, j), i, j))).collect();
    pairs.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then((a.1, a.2).cmp(&(b.1, b.2))));

    let (mut groups, mut sizes): (Vec<u32>, _) = ((0..outputs as u32).collect(), vec![1; outputs]);
    for (_, i, j) in pairs {
        let (kept, gone) = (groups[i], groups[j]);
        if kept != gone && sizes[kept as usize] + sizes[gone as usize] <= largest {
            sizes[kept as usize] += sizes[gone as usize];
            groups.iter_mut().filter(|group| **group == gone).for_each(|group| *group = kept);
        }
    }
    groups
}

#[cfg(test)]
mod tests {
    #[test]
    fn interleaved_kinds_are_told_apart() {
        let entry = |i: usize, j: usize| {
            if i == j {
                1.0
            } else if i % 3 == j % 3 {
                -0.07
            } else {
                0.01
            }
        };
        let groups =
            super::groups(&Vec::from_iter((0..36 * 36).map(|at| entry(at / 36, at % 36))), 16);
        for (i, j) in (0..36).flat_map(|i| (0..36).map(move |j| (i, j))) {
            assert_eq!(groups[i] == groups[j], i % 3 == j % 3);
        }
    }
}
