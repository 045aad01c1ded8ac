//! The one form in which a spec is written.

use std::fmt::{self, Display};

use super::parse::is_word;
use super::{FactorSpec, Rank, Setting, Sharing, Spec, TermSpec};

fn joined(items: impl IntoIterator<Item = impl ToString>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

fn argument(name: &str, setting: &Option<Setting>) -> Option<String> {
    setting.as_ref().map(|setting| format!("{name}={setting}"))
}

impl Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_bank() { f.write_str("bank") } else { f.write_str(&joined(&self.terms, " + ")) }
    }
}

/// The arguments of the whole term go with its last factor.
impl Display for TermSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lists: Vec<_> = self.factors.iter().map(FactorSpec::arguments).collect();
        if let Some(last) = lists.last_mut() {
            if let Sharing::Joint { rank, own } = self.sharing {
                let rank = match rank {
                    Rank::AtMost(rank) => format!("rank={rank}"),
                    Rank::Full => "rank=full".into(),
                };
                last.splice(..0, [rank].into_iter().chain((!own).then(|| "own=false".into())));
            }
            last.extend(argument("variance", &self.variance));
        }
        let call = |(factor, arguments): (&FactorSpec, Vec<String>)| match arguments.len() {
            0 => factor.family.name().to_owned(),
            _ => format!("{}({})", factor.family.name(), arguments.join(", ")),
        };
        let product = joined(self.factors.iter().zip(lists).map(call), " * ");
        if self.sharing == Sharing::Each {
            write!(f, "each({product})")
        } else {
            f.write_str(&product)
        }
    }
}

impl FactorSpec {
    fn arguments(&self) -> Vec<String> {
        let quoted = |name: &String| match name.chars().all(is_word) && !name.is_empty() {
            true => name.clone(),
            false => format!("\"{name}\""),
        };
        let arguments = [
            (!self.axes.is_empty())
                .then(|| format!("axes=[{}]", joined(self.axes.iter().map(quoted), ", "))),
            self.isotropic.then(|| "isotropic".into()),
            argument("lengthscale", &self.lengthscale),
            argument("period", &self.period),
            argument("alpha", &self.alpha),
        ];
        arguments.into_iter().flatten().collect()
    }
}

impl Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values = joined(&self.values, ", ");
        let values = if self.values.len() == 1 { values } else { format!("[{values}]") };
        match self.bounds {
            Some([low, high]) if self.values.is_empty() => write!(f, "{low}..{high}"),
            Some([low, high]) => write!(f, "{values} in {low}..{high}"),
            None if self.fixed => write!(f, "fixed({values})"),
            None => f.write_str(&values),
        }
    }
}
