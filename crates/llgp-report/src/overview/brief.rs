//! The tables that stand for a large model, in place of one for each term.

use std::fmt;

use super::Overview;
use super::scales::Part;
use super::text::{Rows, percent};
use crate::draw::extent;
use crate::focus::{Focus, MOST_TERMS};

const PAIRS: usize = 5;

impl Overview<'_> {
    /// Each part's share of the variance: its mean over the channels, its least and its most.
    pub(crate) fn variance_by_scale(&self) -> Rows {
        let columns = if self.outputs.len() > 1 { 4 } else { 2 };
        let row = |part: Part| {
            let (least, most) = extent(part.shares.iter().copied());
            let shares = [part.mean(), least, most].map(percent);
            [part.label].into_iter().chain(shares).take(columns).collect()
        };
        let header = [self.scale_name(), "of variance", "least", "most"];
        Rows {
            header: header.into_iter().take(columns).map(String::from).collect(),
            rows: self.parts().into_iter().map(row).collect(),
        }
    }

    /// The correlations of the channels at one point, noise included, row after row. A channel
    /// that never varies has none with any other.
    pub(crate) fn correlations(&self) -> Vec<Vec<f64>> {
        let channels = || 0..self.outputs.len();
        let covariance =
            |i: usize, j: usize| self.terms.iter().map(|term| term.b[i][j]).sum::<f64>();
        let sds: Vec<_> =
            channels().map(|d| (covariance(d, d) + self.noise_variance[d]).sqrt()).collect();
        let correlation = |i: usize, j: usize| match covariance(i, j) / (sds[i] * sds[j]) {
            _ if i == j => 1.0,
            r if r.is_finite() => r.clamp(-1.0, 1.0),
            _ => 0.0,
        };
        channels().map(|i| channels().map(|j| correlation(i, j)).collect()).collect()
    }

    fn closest_pairs(&self) -> Rows {
        let r = self.correlations();
        let mut pairs: Vec<_> = (0..r.len()).flat_map(|j| (0..j).map(move |i| (i, j))).collect();
        pairs.sort_by(|a, b| r[b.0][b.1].abs().total_cmp(&r[a.0][a.1].abs()));
        let row = |&(i, j): &(usize, usize)| {
            vec![format!("{}, {}", self.name(i), self.name(j)), format!("{:.3}", r[i][j])]
        };
        Rows {
            header: ["most correlated", "r"].map(String::from).into(),
            rows: pairs.iter().take(PAIRS).map(row).collect(),
        }
    }

    pub(super) fn write_briefly(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (focus, over) = (Focus::of(self.model), self.outputs.len() > 1);
        writeln!(f)?;
        focus.rule.iter().try_for_each(|rule| writeln!(f, "{rule}:"))?;
        write!(f, "{}", self.levels(focus.channels.iter().copied()))?;
        self.coefficients_of(&focus.channels)
            .into_iter()
            .try_for_each(|rows| write!(f, "\n{rows}"))?;
        if self.terms.len() <= MOST_TERMS {
            writeln!(f)?;
            for (term, place) in self.terms.iter().zip(1..) {
                writeln!(f, "term {place}: {}", self.describe(term))?;
            }
        }
        let mean = if over { ", as a mean over the outputs" } else { "" };
        write!(f, "\nvariance by {}{mean}:\n{}", self.scale_name(), self.variance_by_scale())?;
        if over {
            write!(f, "\n{}", self.closest_pairs())?;
        }
        writeln!(f, "\n`llgp show --json` has every output and term, and `llgp report` draws them.")
    }
}
