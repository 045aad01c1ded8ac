use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

/// What may stand before or after every number of a column.
const SYMBOLS: [char; 5] = ['%', '$', '€', '£', '¥'];

/// The mark between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// `1,234.5`.
    Point,
    /// `1.234,5`.
    Comma,
}

/// A finite number.
#[derive(Debug, PartialEq)]
pub(crate) struct Number<'a> {
    /// Its digits as they were written, with a decimal point and no other marks.
    pub plain: Cow<'a, str>,
    pub symbol: Option<char>,
}

impl<'a> Number<'a> {
    pub fn parse(text: &'a str, decimal: Decimal) -> Option<Self> {
        let is_plain = |text: &str| text.parse().is_ok_and(f64::is_finite);
        if is_plain(text) && (decimal == Decimal::Point || !text.contains('.')) {
            return Some(Self { plain: text.into(), symbol: None });
        } else if text.len() > 100 || text.bytes().any(is_foreign) {
            return None;
        }
        // Wide digits and the narrow spaces become the ordinary ones; a raised digit is no digit.
        let ordinary = text
            .chars()
            .map(|c| if "²³¹".contains(c) { '^' } else { c })
            .nfkc()
            .map(|c| if "−–".contains(c) { '-' } else { c });
        let mut text: String = if text.is_ascii() { text.into() } else { ordinary.collect() };
        let symbol = text.find(SYMBOLS).map(|at| {
            (
                text[..at].contains(char::is_numeric),
                text.remove(at),
                text[at..].contains(char::is_numeric),
            )
        });
        if let Some((true, _, true)) = symbol {
            return None;
        }
        let (sign, digits) = signed(text.trim());
        let plain = format!("{sign}{}", ungrouped(digits.trim(), decimal)?);
        is_plain(&plain)
            .then(|| Self { plain: plain.into(), symbol: symbol.map(|symbol| symbol.1) })
    }
}

/// A value without the mark that qualifies it as estimated, provisional or suspect: `15.5*`, `5298 e`,
/// `12 (p)` or `0.02s`. A letter that could be a digit, a multiplier or a hemisphere is no such mark.
pub(crate) fn unflagged(text: &str) -> Option<&str> {
    let is_flags = |flags: &str| {
        (1..=3).contains(&flags.len()) && flags.chars().all(|flag| "bcdefinprsuzEP".contains(flag))
    };
    let bare = text.trim_end_matches(['*', '#', '†', '‡']);
    let value = match text.rsplit_once([' ', '(', '[']) {
        _ if bare.len() < text.len() => bare,
        Some((value, flags)) if is_flags(flags.trim_end_matches([')', ']'])) => value,
        _ => text.strip_suffix(['s', 'E', 'P', 'V'])?,
    };
    Some(value.trim_end()).filter(|value| !value.is_empty())
}

/// Whether no number has this byte, however it is written.
fn is_foreign(byte: u8) -> bool {
    byte.is_ascii_graphic() && !byte.is_ascii_digit() && !b"eE.,'+-()%$".contains(&byte)
}

/// Accountants write −5 as `(5)` or `5-`.
fn signed(text: &str) -> (&'static str, &str) {
    let bracketed = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
    match bracketed.or(text.strip_prefix('-')).or(text.strip_suffix('-')) {
        Some(digits) => ("-", digits),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    }
}

/// Takes out the marks between thousands, if they are where those belong.
fn ungrouped(digits: &str, decimal: Decimal) -> Option<String> {
    let (mark, other) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (whole, rest) = digits.split_at(digits.find([mark, 'e', 'E']).unwrap_or(digits.len()));
    let groups: Vec<&str> = whole
        .split(whole.chars().find(|c| [other, ' ', '\'', '’'].contains(c)).unwrap_or(other))
        .collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let is_whole = groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()))
        && (groups.len() == 1 || is_grouped);
    (is_whole && !rest.contains(other)).then(|| groups.concat() + &rest.replace(mark, "."))
}
