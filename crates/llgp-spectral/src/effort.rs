//! How much work a posterior is worth.

#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    pub grade: Grade,
    /// How many times more outputs share the budgets.
    pub company: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Grade {
    /// As many draws as the gaps ask for, and tighter tolerances where those cost little.
    Full,
    /// One batch, at the tolerances that are needed and on a third of the budget.
    Rough,
    /// The same, but right only on the whole: a few means, and those near the ends, may be off.
    Scores,
}

impl Effort {
    pub fn is_rough(&self) -> bool {
        self.grade != Grade::Full
    }
}
