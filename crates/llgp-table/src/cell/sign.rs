//! The signs that make a number a limit.

/// The side of a limit on which a censored value lies. Whether it may equal the limit is not kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// It is less, as in `<0.5`.
    Below,
    /// It is greater, as in `>400`.
    Above,
}

const BELOW: [char; 5] = ['<', '≤', '≦', '⩽', '＜'];
const ABOVE: [char; 5] = ['>', '≥', '≧', '⩾', '＞'];

impl Side {
    /// That of the sign with which a text starts.
    pub(crate) fn of(text: &str) -> Option<Self> {
        match text.chars().next()? {
            sign if BELOW.contains(&sign) => Some(Self::Below),
            sign if ABOVE.contains(&sign) => Some(Self::Above),
            _ => None,
        }
    }
}

/// The sign with which a text starts, which is empty if there is none, and what follows it.
pub(crate) fn split_sign(text: &str) -> (&str, &str) {
    let Some(rest) = text.strip_prefix(BELOW).or(text.strip_prefix(ABOVE)) else {
        return ("", text);
    };
    let rest = rest.strip_prefix('=').unwrap_or(rest);
    (&text[..text.len() - rest.len()], rest.trim_start())
}

/// Whether a text is a sign and nothing else.
pub(crate) fn is_sign(text: &str) -> bool {
    Side::of(text).is_some() && split_sign(text).1.is_empty()
}

/// The side of a sign that has no number, but may have a code: `<`, `<LOD`, `< E` or `E<`.
pub(crate) fn coded_sign(text: &str) -> Option<Side> {
    const LONGEST: usize = 8;
    let is_code = |c: char| c.is_ascii_alphabetic() || " ,.".contains(c);
    let sign = (text.len() <= LONGEST).then(|| text.trim_matches(is_code))?;
    Side::of(sign).filter(|_| is_sign(sign))
}
