//! Two times in one cell.

use super::{Written, is_date, is_time_of_day};

/// What parts a start from its end. A bare hyphen comes last, since it may also begin a zone.
const MARKS: [&str; 6] = [" - ", "–", " to ", "--", "/", "-"];

/// The start and the end of `14.05.2031 00:00 - 14.05.2031 01:00`, `2031-05-14T00:00/01:00` or
/// `00:00-01:00`.
pub(crate) fn ends(text: &str) -> Option<(&str, &str)> {
    let is_time = |text: &str| text.contains(':') && is_time_of_day(text);
    let is_interval = |&(start, end): &(&str, &str)| match Written::parse(start) {
        Some(written) if is_date(start) => is_date(end) || written.has_time() && is_time(end),
        _ => is_time(start) && is_time(end),
    };
    let text = Some(text).filter(|text| (9..80).contains(&text.len()))?;
    let splits = MARKS.iter().flat_map(|mark| text.match_indices(mark));
    splits.map(|(at, mark)| (text[..at].trim(), text[at + mark.len()..].trim())).find(is_interval)
}
