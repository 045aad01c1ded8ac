use super::{Belief, Tail};

/// A list of beliefs, in a quarter of the memory if neighbours differ only in three numbers, as an
/// output's gaps do.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Beliefs {
    /// The place at which each run starts, and its first belief.
    runs: Vec<(usize, Belief)>,
    /// The centre, the spread and the tail of each.
    own: Vec<(f64, f64, Tail)>,
}

impl Beliefs {
    pub fn get(&self, at: usize) -> Belief {
        let ((centre, spread, tail), later) =
            (self.own[at], self.runs.partition_point(|run| run.0 <= at));
        Belief { centre, spread, tail, ..self.runs[later - 1].1 }
    }

    pub fn iter(&self) -> impl Iterator<Item = Belief> {
        (0..self.own.len()).map(|at| self.get(at))
    }
}

impl FromIterator<Belief> for Beliefs {
    fn from_iter<I: IntoIterator<Item = Belief>>(beliefs: I) -> Self {
        let beliefs = beliefs.into_iter();
        let mut all = Self { runs: Vec::new(), own: Vec::with_capacity(beliefs.size_hint().0) };
        for belief @ Belief { warp, centre, spread, tail, offset, kind } in beliefs {
            let is_alike =
                |(_, of): &(_, Belief)| (of.warp, of.offset, of.kind) == (warp, offset, kind);
            if !all.runs.last().is_some_and(is_alike) {
                all.runs.push((all.own.len(), belief));
            }
            all.own.push((centre, spread, tail));
        }
        all
    }
}
