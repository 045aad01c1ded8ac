//! Notices as people read them: what many outputs have in common is said once.

use std::fmt;

use llgp::{Input, Notice};

use crate::draw::extent;

/// Up to this many notices of a kind keep a sentence each, and a sentence for more names this many.
const FEW: usize = 3;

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
        let text = if alike.len() > FEW {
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
}

/// A notice about one output.
struct Case<'a> {
    kind: Kind<'a>,
    output: &'a str,
    /// Its percentage or its ratio, if it has one.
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
            _ => return None,
        };
        Some(Self { kind, output, size, value })
    }
}

/// Of more than a few cases of one kind.
fn sentence(cases: &[&Case<'_>]) -> String {
    let names: Vec<_> = cases[..FEW].iter().map(|case| format!("`{}`", case.output)).collect();
    let outputs =
        format!("{} outputs ({} and {} more)", cases.len(), names.join(", "), cases.len() - FEW);
    let sizes = |decimals: usize, unit: &str| {
        let ends: [f64; 2] = extent(cases.iter().map(|case| case.size)).into();
        let [least, most] = ends.map(|end| format!("{end:.decimals$}{unit}"));
        if least == most { least } else { format!("{least} to {most}") }
    };
    let value = match extent(cases.iter().map(|case| case.value)) {
        (least, most) if least == most => least.to_string(),
        (least, most) => format!("one value, between {least} and {most}"),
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
    }
}
