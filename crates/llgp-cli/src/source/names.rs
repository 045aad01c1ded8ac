//! Lists of names, in which a name may itself hold commas.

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
