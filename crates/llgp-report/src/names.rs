//! Lists of names that stay short however many there are.

/// A list gives up to this many names, and counts the rest.
pub(crate) const FEW: usize = 3;

/// `` `a`, `b`, `c` and 2 more ``.
pub(crate) fn listed(names: &[&str]) -> String {
    let (shown, rest) = names.split_at(FEW.min(names.len()));
    let shown = Vec::from_iter(shown.iter().map(|name| format!("`{name}`"))).join(", ");
    if rest.is_empty() { shown } else { format!("{shown} and {} more", rest.len()) }
}
