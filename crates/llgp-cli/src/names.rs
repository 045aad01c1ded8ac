//! The names that options give to outputs and columns.

use crate::failure::Failure;
use crate::text::listed;

/// In place of a name, it means every output.
pub const ALL: &str = "*";

pub fn same(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}

/// The places of the outputs that have a name, among the several that each may have. Case counts
/// only if some output has the name as it is written.
pub fn matching(name: &str, outputs: &[[&str; 2]]) -> Vec<usize> {
    let by = |is: &dyn Fn(&str) -> bool| {
        Vec::from_iter((0..outputs.len()).filter(|&at| outputs[at].iter().any(|own| is(own))))
    };
    let loosely = || by(&|own| name == ALL || same(own, name));
    Some(by(&|own| own == name)).filter(|exact| !exact.is_empty()).unwrap_or_else(loosely)
}

pub fn no_such_output(flag: &str, name: &str, outputs: &[[&str; 2]]) -> Failure {
    let known = Vec::from_iter(outputs.iter().map(|names| names[0].to_owned()));
    Failure::Usage(format!(
        "{flag}: there is no output `{name}`; the outputs are {}",
        listed(&known)
    ))
}

/// The parts of a list that was cut at every comma, put together again wherever that makes a name
/// that `is_known`.
pub fn rejoined(parts: &[String], is_known: impl Fn(&str) -> bool) -> Vec<String> {
    /// The most commas that a name is taken to have.
    const COMMAS: usize = 20;
    let (mut names, mut rest) = (Vec::new(), parts);
    while !rest.is_empty() {
        let len = (2..=rest.len().min(COMMAS + 1)).rfind(|&len| is_known(&rest[..len].join(",")));
        let (name, after) = rest.split_at(len.unwrap_or(1));
        names.push(name.join(","));
        rest = after;
    }
    names
}
