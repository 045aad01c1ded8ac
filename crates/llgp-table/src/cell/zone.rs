use jiff::tz::Offset;

/// Names of zones, by their minutes ahead of UTC. Where a name has several meanings, these are the
/// European and North American ones.
const ZONES: [(i32, &str); 24] = [
    (-600, "HST"),
    (-540, "AKST HDT"),
    (-480, "PST AKDT"),
    (-420, "MST PDT"),
    (-360, "CST MDT"),
    (-300, "EST CDT"),
    (-240, "AST EDT"),
    (-210, "NST"),
    (-180, "ADT BRT ART"),
    (-150, "NDT"),
    (0, "Z UT UTC GMT WET"),
    (60, "CET MEZ WEST BST WAT"),
    (120, "EET CEST MESZ SAST CAT"),
    (180, "EEST MSK EAT TRT"),
    (300, "PKT"),
    (420, "ICT WIB"),
    (480, "AWST HKT SGT PHT"),
    (540, "JST KST"),
    (570, "ACST"),
    (600, "AEST"),
    (630, "ACDT"),
    (660, "AEDT"),
    (720, "NZST"),
    (780, "NZDT"),
];

/// `CET`, `(CET)`, `+01`, `+0100`, `+01:00` or `UTC+1`.
pub(super) fn offset(zone: &str) -> Option<Offset> {
    let zone = zone.strip_prefix('(').and_then(|zone| zone.strip_suffix(')')).unwrap_or(zone);
    let (name, signed) = zone.split_at(zone.find(['+', '-']).unwrap_or(zone.len()));
    let has_name = |names: &str| names.split(' ').any(|own| own.eq_ignore_ascii_case(name.trim()));
    let named = || ZONES.iter().find(|zone| has_name(zone.1)).map(|zone| zone.0);
    let Some(sign) = signed.chars().next() else { return Offset::from_seconds(60 * named()?).ok() };
    let (hours, minutes) = match super::digits::digits(&signed[1..]) {
        (both, "") if both.len() == 4 => both.split_at(2),
        (hours, "") => (hours, "0"),
        (hours, rest) => (hours, rest.strip_prefix(':')?),
    };
    let (hours, minutes): (u8, u8) = (hours.parse().ok()?, minutes.parse().ok()?);
    let seconds =
        (3600 * i32::from(hours) + 60 * i32::from(minutes)) * if sign == '-' { -1 } else { 1 };
    Offset::from_seconds(seconds)
        .ok()
        .filter(|_| hours <= 18 && minutes < 60 && (name.is_empty() || named() == Some(0)))
}
