//! Notices as people read them: what many outputs have in common is said once.

use std::fmt;

use llgp::{Input, Notice};

use crate::draw::extent;
use crate::names::{FEW, listed};

/// One sentence of a [`digest`], which it displays as.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remark {
    text: String,
    is_warning: bool,
}

impl Remark {
    /// Whether its notices [cast doubt on the results](Notice::is_warning).
    pub fn is_warning(&self) -> bool {
        self.is_warning
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// The notices in their order, but that where more than three outputs have one of the same kind,
/// a sentence with their count, their range and the first names takes the place of them all.
pub fn digest(notices: &[Notice]) -> Vec<Remark> {
    let cases: Vec<_> = notices.iter().map(Case::of).collect();
    let (mut remarks, mut said) = (Vec::new(), Vec::new());
    for (notice, case) in notices.iter().zip(&cases) {
        let kind = case.as_ref().map(|case| case.kind);
        if said.contains(&kind) {
            continue;
        }
        let alike: Vec<_> = cases.iter().flatten().filter(|case| Some(case.kind) == kind).collect();
        let text = if outputs(&alike).len() > FEW {
            said.push(kind);
            sentence(&alike)
        } else {
            notice.to_string()
        };
        remarks.push(Remark { text, is_warning: notice.is_warning() });
    }
    remarks
}

#[derive(Clone, Copy, PartialEq)]
enum Kind<'a> {
    Constant,
    MostlyBlank,
    Piled,
    Wraps,
    RunningTotal,
    /// What it changes along decides the remedy, so each is a kind of its own.
    ChangingSpread(Option<&'a Input>),
    Uncensored,
    FewObservations,
    Twin,
    CountsAsRoots,
    GaveWay,
    Unfamiliar,
    Implausible,
}

/// A notice about one output.
struct Case<'a> {
    kind: Kind<'a>,
    output: &'a str,
    /// Its percentage, its ratio or its count, if it has one.
    size: f64,
    /// The value that the output keeps to, if it does.
    value: f64,
}

impl<'a> Case<'a> {
    fn of(notice: &'a Notice) -> Option<Self> {
        let (kind, output, size, value) = match notice {
            Notice::Constant { output, value, .. } => (Kind::Constant, output, f64::NAN, *value),
            Notice::MostlyBlank { output, share, .. } => {
                (Kind::MostlyBlank, output, 100.0 * share, f64::NAN)
            }
            Notice::Piled { output, value, share, .. } => {
                (Kind::Piled, output, 100.0 * share, *value)
            }
            Notice::Wraps { output, .. } => (Kind::Wraps, output, f64::NAN, f64::NAN),
            Notice::RunningTotal { output, .. } => (Kind::RunningTotal, output, f64::NAN, f64::NAN),
            Notice::ChangingSpread { output, along, ratio, .. } => {
                (Kind::ChangingSpread(along.as_ref()), output, *ratio, f64::NAN)
            }
            Notice::Uncensored { output, value, share, .. } => {
                (Kind::Uncensored, output, 100.0 * share, *value)
            }
            Notice::FewObservations { output, count, .. } => {
                (Kind::FewObservations, output, *count as f64, f64::NAN)
            }
            Notice::Twin { output, .. } => (Kind::Twin, output, f64::NAN, f64::NAN),
            Notice::CountsAsRoots { output, .. } => {
                (Kind::CountsAsRoots, output, f64::NAN, f64::NAN)
            }
            Notice::GaveWay { output, .. } => (Kind::GaveWay, output, f64::NAN, f64::NAN),
            Notice::Unfamiliar { output, sds, .. } => (Kind::Unfamiliar, output, *sds, f64::NAN),
            Notice::Implausible { output, count, .. } => {
                (Kind::Implausible, output, *count as f64, f64::NAN)
            }
            _ => return None,
        };
        Some(Self { kind, output, size, value })
    }
}

/// The outputs that some cases are about. One with a pile at each of its bounds has two cases.
fn outputs<'a>(cases: &[&Case<'a>]) -> Vec<&'a str> {
    cases.chunk_by(|a, b| a.output == b.output).map(|same| same[0].output).collect()
}

/// Of the cases of one kind in more than a few outputs.
fn sentence(cases: &[&Case<'_>]) -> String {
    let names = outputs(cases);
    let outputs = format!("{} outputs ({})", names.len(), listed(&names));
    let sizes = |decimals: usize, unit: &str| {
        let ends: [f64; 2] = extent(cases.iter().map(|case| case.size)).into();
        let [least, most] = ends.map(|end| format!("{end:.decimals$}{unit}"));
        if least == most { least } else { format!("{least} to {most}") }
    };
    let (value, bound) = match extent(cases.iter().map(|case| case.value)) {
        (least, most) if least == most => (least.to_string(), format!("its bound of {least}")),
        (least, most) => (format!("one value, between {least} and {most}"), "a bound".into()),
    };
    match cases[0].kind {
        Kind::Constant => format!(
            "each of {outputs} is always {value}, so it is predicted as that with an sd of zero"
        ),
        Kind::MostlyBlank => format!(
            "{outputs} are {} blank; if they are recorded only when high or low, what fills them \
             is biased",
            sizes(0, "%"),
        ),
        Kind::Piled => format!(
            "{} of each of {outputs} is exactly {value}, which a Gaussian process describes badly, \
             so their error bars are rough",
            sizes(0, "%"),
        ),
        Kind::Wraps => format!(
            "{outputs} wrap around as angles do, so what fills them near there is wrong unless they \
             are declared circular"
        ),
        Kind::RunningTotal => format!(
            "{outputs} look like running totals, but what fills them may fall; clip each fill to the \
             readings on either side of its gap, or fill the increments and scale them to the rise \
             across it"
        ),
        Kind::ChangingSpread(along) => format!(
            "the spread of the residuals of {outputs} changes {} {}, so their error bars are too \
             narrow in places and too wide in others",
            sizes(1, "-fold"),
            along.map_or("with their level".into(), |input| format!("along `{}`", input.name)),
        ),
        Kind::Uncensored => format!(
            "{} of each of {outputs} is at {bound}; it is fitted as it stands, since to fit it \
             as censored takes a smaller table, without twins",
            sizes(0, "%"),
        ),
        Kind::FewObservations => format!(
            "{outputs} have only {} observations each, which say little of their spread, so their \
             error bars are wide",
            sizes(0, ""),
        ),
        Kind::Twin => format!(
            "{outputs} are twins: each is always another output in other units, so the two are \
             modelled as one"
        ),
        Kind::CountsAsRoots => format!(
            "the counts of {outputs} are modelled by their square roots, since a Poisson \
             likelihood takes a smaller table, with rows and without limits"
        ),
        Kind::GaveWay => format!(
            "{outputs} were taken never to be negative, but newer values are, so they are modelled \
             as they are and may be filled below zero"
        ),
        Kind::Unfamiliar => format!(
            "{outputs} are typically {} sds from the means that the model learned, and long gaps \
             are drawn towards those; check their units, or fit again",
            sizes(0, ""),
        ),
        Kind::Implausible => format!(
            "{} of the predictions of each of {outputs} are far outside its observations; the \
             model should not be trusted so far from its data",
            sizes(0, ""),
        ),
    }
}
