//! How a model takes its outputs: on which scales, and with what error bars.

use llgp::{Model, Scale};

use super::Overview;
use crate::focus::owners;
use crate::names::listed;

/// For each channel, the scale that its parameters are on, and any that the fit chose for it.
pub(super) fn scales(model: &Model) -> (Vec<&'static str>, Vec<Option<&'static str>>) {
    let (outputs, scales) = (model.data().outputs(), model.scales());
    let of_output = |at: usize| match (outputs[at].scale(), scales[at]) {
        (Scale::Linear, Scale::Linear) => ("linear", None),
        (Scale::Linear, chosen) => ("linear", Some(name(chosen))),
        // Counts may have fallen back on roots.
        (_, used) => (name(used), None),
    };
    owners(model).into_iter().map(of_output).unzip()
}

fn name(scale: Scale) -> &'static str {
    match scale {
        Scale::Log => "log",
        Scale::Sqrt => "sqrt",
        Scale::Counts => "counts",
        Scale::Circular => "circular",
        _ => "linear",
    }
}

impl Overview<'_> {
    /// What the marks on the [names](Self::name) of channels mean.
    pub(super) fn declared_scales(&self) -> Option<String> {
        let has = |scale| self.scale.contains(&scale);
        let (scales, marks) = match (has("log") || has("counts"), has("sqrt")) {
            (true, true) => ("log or the square-root", "log() or sqrt()"),
            (true, false) => ("log", "log()"),
            (false, true) => ("square-root", "sqrt()"),
            (false, false) => return None,
        };
        Some(format!("parameters are on the {scales} scale for the outputs marked {marks}"))
    }

    /// `` square roots for `a`, `b`, `c` and 9 more; logarithms for `d` ``.
    pub(super) fn chosen_scales(&self) -> Option<String> {
        let clause = |(scale, words): (&str, &str)| {
            let channels = self.outputs.iter().zip(&self.chosen_scale);
            let chosen = channels.filter(|(_, chosen)| **chosen == Some(scale));
            let names = Vec::from_iter(chosen.map(|(name, _)| *name));
            (!names.is_empty()).then(|| format!("{words} for {}", listed(&names)))
        };
        let clauses = [("sqrt", "square roots"), ("log", "logarithms")].into_iter();
        clauses.filter_map(clause).reduce(|first, second| first + "; " + &second)
    }

    /// There is nothing to say if no values could be hidden, since a notice says that.
    pub(super) fn calibration(&self) -> Option<String> {
        let hidden = self.calibrated_on.filter(|&hidden| hidden > 0)?;
        let has_others = self.scale.iter().any(|&scale| matches!(scale, "counts" | "circular"));
        let but = if has_others { ", but for those of counts and angles" } else { "" };
        Some(format!("calibrated on {hidden} hidden values{but}"))
    }
}
