//! What a validation found, for people to read.

use std::io::{self, Write};

use llgp_report::printable;

use super::report::{Calibration, Report, Scores};
use crate::text::{count, number, write_aligned};

/// With more outputs than this, the text pools their scores and lists only the worst few.
const MOST_OUTPUTS: usize = 16;
const WORST_OUTPUTS: usize = 5;
const MOST_OUTLIERS: usize = 20;

impl Report<'_> {
    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let values = count(self.pooled.held_out, "value");
        let which = match self.scored_on {
            "test" => "of the test table",
            "sites" => "of stations that were left out whole",
            _ => "that were hidden like the table's own gaps",
        };
        writeln!(
            out,
            "Scores on {values} {which}.\nLower is better, but the 95% intervals should cover 95%.\n"
        )?;

        if self.outputs.len() > MOST_OUTPUTS {
            self.write_pooled(out)?;
        } else {
            write_scores(out, &self.outputs)?;
        }
        write_calibration(out, &self.pooled.calibration)?;

        writeln!(out, "\n{}", count(self.outliers.len(), "suspected outlier"))?;
        let (shown, rest) = self.outliers.split_at(MOST_OUTLIERS.min(self.outliers.len()));
        shown.iter().try_for_each(|outlier| writeln!(out, "  {}", printable(outlier)))?;
        if !rest.is_empty() {
            writeln!(out, "  and {} more, which --json lists", rest.len())?;
        }
        self.remarks.iter().try_for_each(|remark| writeln!(out, "\nwarning: {}", printable(remark)))
    }

    fn write_pooled(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut worst: Vec<_> =
            self.outputs.iter().filter(|output| output.model.smse.is_finite()).collect();
        worst.sort_by(|a, b| b.model.smse.total_cmp(&a.model.smse));
        worst.truncate(WORST_OUTPUTS);
        write_scores(out, [&self.pooled].into_iter().chain(worst))?;
        let wins = |of: &&Scores<'_>| of.model.mae < of.independent.mae.min(of.interpolation.mae);
        writeln!(
            out,
            "\nllgp has the lowest MAE on {} of {} outputs. Those where its SMSE is highest are \
             listed; --json has all.",
            self.outputs.iter().filter(wins).count(),
            self.outputs.len(),
        )
    }
}

fn write_scores<'a>(
    out: &mut dyn Write,
    outputs: impl IntoIterator<Item = &'a Scores<'a>>,
) -> io::Result<()> {
    let mut rows = Vec::new();
    for Scores { name, held_out, model, independent, interpolation, .. } in outputs {
        for (method, score) in
            [("llgp", model), ("independent GP", independent), ("interpolation", interpolation)]
        {
            let [name, values] = if method == "llgp" {
                [printable(name), held_out.to_string()]
            } else {
                Default::default()
            };
            let nlpd = score.nlpd.map_or(String::new(), |nlpd| format!("{nlpd:.2}"));
            let coverage = score.coverage.map_or(String::new(), percent);
            let [smse, mae, crps] = [score.smse, score.mae, score.crps].map(number);
            rows.push(vec![name, method.into(), values, smse, mae, crps, nlpd, coverage]);
        }
    }
    let header = ["output", "method", "values", "SMSE", "MAE", "CRPS", "NLPD", "covered"];
    write_aligned(out, &header, 2, rows)
}

fn write_calibration(out: &mut dyn Write, calibration: &Calibration) -> io::Result<()> {
    let Calibration { by_level, by_size } = calibration;
    let levels = Vec::from_iter(by_level.iter().map(|at| format!("{:.0}%", 100.0 * at.level)));
    let header = Vec::from_iter(["level"].into_iter().chain(levels.iter().map(String::as_str)));
    let covered = |shares: &[f64]| {
        vec![["covered".into()].into_iter().chain(shares.iter().copied().map(percent)).collect()]
    };
    writeln!(out, "\nllgp's intervals, over all outputs:")?;
    write_aligned(
        out,
        &header,
        1,
        covered(&Vec::from_iter(by_level.iter().map(|at| at.coverage))),
    )?;
    writeln!(out, "\nIts 95% intervals, by the size of the prediction within its output:")?;
    let header = ["fifth", "lowest", "second", "middle", "fourth", "highest"];
    write_aligned(out, &header, 1, covered(by_size))
}

/// A share of no values is blank.
fn percent(share: f64) -> String {
    if share.is_nan() { String::new() } else { format!("{:.1}%", 100.0 * share) }
}
