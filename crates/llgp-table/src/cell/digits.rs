/// What the last digit of a number counts: 0.01 for `2.50`.
pub(crate) fn last_digit(cell: &str) -> f64 {
    cell.split_once(['.', ',']).map_or(1.0, |(_, rest)| 0.1f64.powi(digits(rest).0.len() as i32))
}

/// The digits that a text begins with, and the rest.
pub(super) fn digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

pub(crate) fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_digit())
}
