//! How the outputs' variance divides among the scales of a model's terms.

use llgp::{Factor, Family, Input, Kernel};

use super::Overview;

/// The noise, a term, or the terms of one form that each serve a single output.
pub(crate) struct Part {
    pub label: String,
    /// Of each channel's variance.
    pub shares: Vec<f64>,
}

impl Part {
    pub fn mean(&self) -> f64 {
        self.shares.iter().sum::<f64>() / self.shares.len() as f64
    }
}

impl Overview<'_> {
    /// What a length along the inputs is called.
    pub(crate) fn scale_name(&self) -> &'static str {
        if self.model.lmc().dimensions() == 1 { "time scale" } else { "scale" }
    }

    /// The noise, then the terms from short to long, then the cycles. Shares add up to one.
    pub(crate) fn parts(&self) -> Vec<Part> {
        let (terms, inputs) = (self.model.lmc().terms(), self.model.data().inputs());
        let mut order: Vec<usize> = (0..terms.len()).collect();
        let key = |&at: &usize| place(terms[at].kernel());
        order.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(a.cmp(b)));

        let lone = |at: usize| {
            let is_lone = terms[at].involved().len() == 1 && self.outputs.len() > 1;
            is_lone.then(|| terms[at].kernel().name())
        };
        let mut groups: Vec<(Option<String>, Vec<usize>)> = Vec::new();
        for at in order {
            let form = lone(at);
            match groups.iter_mut().find(|group| form.is_some() && group.0 == form) {
                Some(group) => group.1.push(at),
                None => groups.push((form, vec![at])),
            }
        }

        let channels = || 0..self.outputs.len();
        let noise = |d: usize| {
            let noise = self.noise_variance[d];
            noise / (self.model.lmc().variance(d) + noise).max(f64::MIN_POSITIVE)
        };
        let part = |(form, members): (Option<String>, Vec<usize>)| Part {
            label: match (form, &members[..]) {
                (Some(form), [_, _, ..]) => format!("each output's own {form}"),
                _ => format!(
                    "{} (term {})",
                    label(terms[members[0]].kernel(), inputs, self.model.time_of_network()),
                    members[0] + 1
                ),
            },
            shares: channels()
                .map(|d| members.iter().map(|&at| self.terms[at].share[d]).sum())
                .collect(),
        };
        let noise = Part { label: "noise".into(), shares: channels().map(noise).collect() };
        [noise].into_iter().chain(groups.into_iter().map(part)).collect()
    }
}

/// The least that some factors have of a length, along any input.
fn shortest<'a>(
    factors: impl Iterator<Item = &'a Factor>,
    length: fn(&Factor, usize) -> Option<f64>,
) -> Option<f64> {
    factors
        .flat_map(|factor| factor.axes().iter().filter_map(move |&axis| length(factor, axis)))
        .reduce(f64::min)
}

pub(crate) fn period(kernel: &Kernel) -> Option<f64> {
    shortest(kernel.factors().iter(), Factor::period)
}

/// The length over which a kernel fades, or its cycle drifts: zero for `white`, and perhaps infinite.
pub(crate) fn memory(kernel: &Kernel) -> f64 {
    if kernel.factors().iter().any(|factor| factor.family() == Family::White) {
        return 0.0;
    }
    let fading = kernel.factors().iter().filter(|factor| !factor.family().has_period());
    shortest(fading, Factor::lengthscale).unwrap_or(f64::INFINITY)
}

fn place(kernel: &Kernel) -> (Option<f64>, f64) {
    (period(kernel), memory(kernel))
}

/// `2h matern32`, or `1d cycle, detail 3h, drift 30d`. In a network, which has a `time`, how far it reaches follows.
fn label(kernel: &Kernel, inputs: &[Input], time: Option<usize>) -> String {
    let (of_place, factors): (Vec<&Factor>, Vec<_>) = kernel
        .factors()
        .iter()
        .partition(|factor| time.is_some_and(|time| !factor.axes().contains(&time)));
    let (cycles, others): (Vec<&Factor>, Vec<_>) =
        factors.into_iter().partition(|factor| factor.family().has_period());
    let lengths = |factor: &Factor, length: fn(&Factor, usize) -> Option<f64>| {
        let along = |&axis: &usize| Some(inputs[axis].unit.describe(length(factor, axis)?));
        let mut lengths: Vec<_> = factor.axes().iter().map(along).collect::<Option<_>>()?;
        if lengths.iter().all(|length| *length == lengths[0]) {
            lengths.truncate(1);
        }
        Some(lengths.join(" × "))
    };
    let mut words = Vec::new();
    for factor in &cycles {
        words.extend(lengths(factor, Factor::period).map(|period| format!("{period} cycle")));
        words.extend(lengths(factor, Factor::lengthscale).map(|length| format!("detail {length}")));
    }
    words.extend(others.iter().map(|factor| match lengths(factor, Factor::lengthscale) {
        Some(length) if cycles.is_empty() => format!("{length} {}", factor.family().name()),
        Some(length) => format!("drift {length}"),
        None => factor.family().name().into(),
    }));
    words.extend((words.is_empty()).then(|| "level".into()));
    words.extend(of_place.iter().map(|factor| {
        lengths(factor, Factor::lengthscale)
            .map_or("at each site".into(), |length| format!("over {length}"))
    }));
    words.join(", ")
}
