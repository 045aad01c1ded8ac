//! An order of the outputs in which their groups lie side by side.

/// The leaves of the average-linkage tree of a symmetric matrix of similarities. Two clusters join
/// at whichever of their ends are most alike.
///
/// It follows a chain of nearest neighbours until two are each other's, which takes O(n²) in all.
pub(super) fn order(similarity: &[Vec<f64>]) -> Vec<usize> {
    let count = similarity.len();
    let (mut linkage, mut chain) = (similarity.to_vec(), Vec::new());
    let mut clusters: Vec<Vec<usize>> = (0..count).map(|leaf| vec![leaf]).collect();
    let mut open: Vec<usize> = (0..count).collect();
    while open.len() > 1 {
        let a = chain.pop().unwrap_or(open[0]);
        // Of equals the last wins, and it must be the link before, or the chain could circle.
        let others = open.iter().rev().chain(chain.last()).filter(|&&other| other != a);
        let b = *others
            .max_by(|&&i, &&j| linkage[a][i].total_cmp(&linkage[a][j]))
            .expect("two clusters are open");
        if chain.pop_if(|before| *before == b).is_none() {
            chain.extend([a, b]);
            continue;
        }

        let (kept, gone) = (a.min(b), a.max(b));
        open.retain(|&other| other != gone);
        let weight = clusters[gone].len() as f64 / (clusters[a].len() + clusters[b].len()) as f64;
        for &other in &open {
            let mean =
                linkage[kept][other] + weight * (linkage[gone][other] - linkage[kept][other]);
            (linkage[kept][other], linkage[other][kept]) = (mean, mean);
        }
        let second = std::mem::take(&mut clusters[gone]);
        join(&mut clusters[kept], second, similarity);
    }
    open.first().map_or(Vec::new(), |&root| clusters.swap_remove(root))
}

fn join(first: &mut Vec<usize>, mut second: Vec<usize>, similarity: &[Vec<f64>]) {
    let ends = |leaves: &[usize]| [leaves[0], leaves[leaves.len() - 1]];
    let ([head, tail], [start, end]) = (ends(first), ends(&second));
    let best = |leaf: usize| similarity[leaf][start].max(similarity[leaf][end]);
    if best(head) > best(tail) {
        first.reverse();
    }
    let [_, seam] = ends(first);
    if similarity[seam][end] > similarity[seam][start] {
        second.reverse();
    }
    first.extend(second);
}

#[cfg(test)]
mod tests {
    use super::order;

    fn ordered(count: usize, similarity: impl Fn(usize, usize) -> f64) -> Vec<usize> {
        let row = |i| (0..count).map(|j| similarity(i, j)).collect();
        order(&(0..count).map(row).collect::<Vec<_>>())
    }

    #[test]
    fn groups_that_were_dealt_out_come_together() {
        let order = ordered(40, |i, j| if i % 4 == j % 4 { 0.8 } else { 0.1 });
        assert_eq!((order.len(), order.chunk_by(|a, b| a % 4 == b % 4).count()), (40, 4));
    }

    #[test]
    fn points_on_a_line_come_in_its_order() {
        let place = |i: usize| (i * 7 % 23) as f64;
        let order = ordered(23, |i, j| -(place(i) - place(j)).abs());
        assert!(order.windows(2).all(|two| (place(two[0]) - place(two[1])).abs() == 1.0));
    }

    #[test]
    fn ties_keep_the_given_order() {
        assert_eq!(ordered(5, |_, _| 0.0), [0, 1, 2, 3, 4]);
    }
}
