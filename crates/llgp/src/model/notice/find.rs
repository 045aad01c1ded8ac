//! The notices that a model, or one of its predictions, calls for.

use super::Notice;
use crate::data::Treatment;
use crate::model::{Model, screen};
use crate::plan::Layout;
use crate::posterior::Posterior;
use crate::{Method, Output, Scale};

/// The errors that a bank may have without a notice: of an sd as a share of it, and of a mean in sds.
const SD_ERROR: f64 = 0.04;
pub(super) const MEAN_ERROR: f64 = 0.05;

/// An output with fewer observations than this has a notice of it.
const VERY_FEW: usize = 10;

impl Notice {
    fn of_output((output, treatment): (&Output, &Treatment)) -> impl Iterator<Item = Self> {
        /// Fewer values than this can coincide by chance.
        const FEWEST: usize = 30;
        let mut values: Vec<f64> = output.observed().map(|row| output.values()[row]).collect();
        // A pile of over a quarter holds one of the quartiles.
        let piles = (1..4).filter(|_| output.observed().next().is_some()).map(|quarter| {
            let at = values.len() * quarter / 4;
            let value = *values.select_nth_unstable_by(at, f64::total_cmp).1;
            (values.iter().filter(|&&other| other == value).count(), value)
        });
        let (pile, value) = piles.max_by_key(|pile| pile.0).unwrap_or_default();
        let is_expected = treatment.scale == Scale::Counts
            || treatment
                .piles
                .iter()
                .zip([1.0, -1.0])
                .any(|(end, side)| end.is_some_and(|end| side * (end - value) > 0.0))
            || output.censored().any(|row| output.values()[row] == value);
        let (output, blank) =
            (output.name().to_owned(), 1.0 - values.len() as f64 / output.values().len() as f64);
        let share = pile as f64 / values.len() as f64;
        [
            (blank > 0.5).then(|| Self::MostlyBlank { output: output.clone(), share: blank }),
            (share == 1.0 && !is_expected)
                .then(|| Self::Constant { output: output.clone(), value }),
            (values.len() >= FEWEST && (0.3..1.0).contains(&share) && !is_expected)
                .then_some(Self::Piled { output, value, share }),
        ]
        .into_iter()
        .flatten()
    }

    /// How an output was taken, where that is not what was asked for, or not what would be expected.
    fn of_treatment(model: &Model, at: usize, treatment: &Treatment) -> impl Iterator<Item = Self> {
        let (outputs, (count, (lowest, highest))) = (model.data.outputs(), model.data.tally(at));
        let (own, (low, high)) = (&outputs[at], treatment.bounds(&outputs[at]));
        let output = || own.name().to_owned();
        let is_rooted = own.scale() == Scale::Counts && treatment.scale != Scale::Counts;
        let uncensored = |end: Option<f64>, value: f64, side: f64| {
            let end = end.filter(|_| !treatment.censors_piles && !is_rooted)?;
            let share =
                own.observations().filter(|y| side * (end - y) > 0.0).count() as f64 / count as f64;
            Some(Self::Uncensored { output: output(), value, share })
        };
        let is_wide = model.calibrated_on().is_some() && count < VERY_FEW && lowest < highest;
        [
            model.learned.gave_way.contains(&at).then(|| Self::GaveWay { output: output() }),
            treatment.twin.map(|twin| Self::Twin {
                output: output(),
                of: outputs[twin.of].name().into(),
                offset: twin.offset,
                slope: twin.slope,
            }),
            is_rooted.then(|| Self::CountsAsRoots { output: output() }),
            uncensored(treatment.piles[0], low, 1.0),
            uncensored(treatment.piles[1], high, -1.0),
            is_wide.then(|| Self::FewObservations { output: output(), count }),
        ]
        .into_iter()
        .flatten()
    }

    /// A warning of the predictions of an output that leave its observations far behind.
    pub(in crate::model) fn of_prediction(
        model: &Model,
        output: usize,
        (means, sds): (&[f64], &[f64]),
    ) -> Option<Self> {
        /// In ranges of the observations: the distance of a value from them, or a third of an sd.
        const FAR: f64 = 5.0;
        let channels = model.encoding.of_output(output);
        let range @ (low, high) = model.encoding.channels[channels.start].range;
        if channels.len() > 1
            || low == high
            || model.posterior.data.represented(channels.start) < VERY_FEW
        {
            return None;
        }
        let distance = |&(value, sd): &(f64, f64)| {
            (low - value).max(value - high).max(sd / 3.0) / (high - low)
        };
        let all = means.iter().copied().zip(sds.iter().copied());
        let wild = all.filter(|one| distance(one) > FAR);
        let worst = wild.clone().max_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        Some(Self::Implausible {
            output: model.data.outputs()[output].name().into(),
            count: wild.count(),
            worst,
            range,
        })
    }

    /// What the order of an output's values shows.
    fn of_order(output: &Output, inputs: usize) -> Option<Self> {
        let name = || output.name().to_owned();
        match screen::wrapping_turn(output) {
            Some(turn) => Some(Self::Wraps { output: name(), turn }),
            None => (inputs == 1 && screen::is_running_total(output))
                .then(|| Self::RunningTotal { output: name() }),
        }
    }
}

impl Model {
    /// What the user should know of this model. A model read from a file has the same notices.
    pub fn notices(&self) -> Vec<Notice> {
        let mut notices = Vec::new();
        if !self.converged() {
            notices.push(Notice::NotConverged { steps: self.steps().len() });
        }
        let solves =
            self.steps().iter().fold(0usize, |sum, step| sum.saturating_add(step.short_solves));
        notices.extend((solves > 0).then_some(Notice::ShortSolves { solves }));
        let is_true = |notice: &Notice| match notice {
            // A model of given parameters treats such an output like any other.
            Notice::Constant { .. } => self.spec().is_some(),
            _ => true,
        };
        let with_rows = self.data.outputs().iter().filter(|_| self.data.has_rows());
        let treatments = self.encoding.treatments();
        notices
            .extend(with_rows.clone().zip(&treatments).flat_map(Notice::of_output).filter(is_true));
        notices.extend(
            treatments.iter().enumerate().flat_map(|(at, of)| Notice::of_treatment(self, at, of)),
        );
        let is_tried = |of: &Treatment| !matches!(of.scale, Scale::Circular | Scale::Counts);
        let is_untried = self.calibrated_on() == Some(0) && treatments.iter().any(is_tried);
        notices.extend(
            (is_untried && self.posterior.data.observations() > 0).then_some(Notice::Uncalibrated),
        );
        let has_limits = with_rows.clone().any(|output| !output.limits().is_empty());
        notices.extend(
            (has_limits && self.posterior.layout.is_budgeted()).then_some(Notice::RoughLimits),
        );
        let inputs = self.data.inputs().len();
        notices.extend(with_rows.filter_map(|output| Notice::of_order(output, inputs)));
        notices.extend(self.notices_of_blanks().chain(self.notices_of_drift()));
        notices.extend(self.notices_of_layout());
        notices
    }

    fn notices_of_blanks(&self) -> impl Iterator<Item = Notice> {
        let blanks = self.data.covariates().iter().zip(&self.learned.blanks).filter(|of| *of.1 > 0);
        blanks.map(|(of, &count)| Notice::BlankCovariate {
            name: of.name.clone(),
            count,
            is_category: of.labels.is_some(),
        })
    }

    fn notices_of_drift(&self) -> impl Iterator<Item = Notice> {
        self.encoding.drift.iter().flat_map(move |drift| {
            drift.regressors.iter().enumerate().filter_map(move |(at, regressor)| {
                let (name, _) = self.name_of(regressor.column)?;
                let channels = self.encoding.channels.iter().zip(&drift.designs);
                let lacking = channels
                    .filter(|(_, design)| !design.used.is_empty() && !design.used.contains(&at));
                let outputs = Vec::from_iter(lacking.map(|(channel, _)| channel.name.clone()));
                (!outputs.is_empty()).then(|| Notice::Collinear { name: name.into(), outputs })
            })
        })
    }

    /// What is to be said of this model, which is the `original` on other data.
    pub(in crate::model) fn notices_beside(&self, original: &Self) -> Vec<Notice> {
        /// In the original's sds.
        const UNFAMILIAR: f64 = 4.0;
        let name = |output: usize| self.data.outputs()[output].name().to_owned();
        let gave_way =
            self.learned.gave_way.iter().filter(|at| !original.learned.gave_way.contains(at));
        let unfamiliar = self.encoding.channels.iter().enumerate().filter_map(|(at, channel)| {
            let (values, known) = (self.posterior.data.values(at), self.posterior.data.known(at));
            let squares = values.iter().zip(known).map(|(y, known)| y * y / (1.0 + known));
            let sds = (squares.sum::<f64>() / values.len() as f64).sqrt();
            let is_first = self.encoding.of_output(channel.output).start == at;
            (is_first && sds > UNFAMILIAR)
                .then(|| Notice::Unfamiliar { output: name(channel.output), sds })
        });
        let gave_way = gave_way.map(|&at| Notice::GaveWay { output: name(at) });
        gave_way
            .chain(unfamiliar)
            .chain(self.notices_of_blanks())
            .chain(self.notices_of_layout())
            .collect()
    }

    fn notices_of_layout(&self) -> Vec<Notice> {
        let (Posterior { data, lmc, layout, .. }, mut notices) = (&self.posterior, Vec::new());
        let mesh = layout.mesh();
        let (axes, coarseness) = (mesh.axes(), mesh.coarseness(&data.at_least_noise(lmc)));
        for (at, ((axis, input), coarseness)) in
            axes.iter().zip(self.data.inputs().iter().cloned()).zip(coarseness).enumerate()
        {
            match layout.displacement(data, at) {
                Some(jitter) if jitter >= 0.005 => {
                    notices.push(Notice::Snapped { input, step: axis.step(), jitter })
                }
                None if coarseness > 1.0 => {
                    let cells = axis.nodes() - if self.method() == Method::Paper { 4 } else { 3 };
                    let needed = (cells as f64 * coarseness).ceil() as usize;
                    notices.push(Notice::CoarseGrid { input, cells, needed });
                }
                _ => {}
            }
        }
        let rough =
            self.learned.accuracy.filter(|found| found.sd > SD_ERROR || found.mean > MEAN_ERROR);
        notices.extend(rough.map(|found| Notice::Approximate { sd: found.sd, mean: found.mean }));
        notices.extend((*layout == Layout::Local).then_some(Notice::Local));
        notices.extend(mesh.interpolates_roughness(&self.lmc).then_some(Notice::RoughKernel));
        notices
    }
}
