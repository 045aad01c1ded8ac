/// The cells that mark a gap: the usual ones, and the caller's, each with its value if it is a number.
#[derive(Clone, Debug, Default)]
pub(crate) struct Gaps(Vec<(String, Option<f64>)>);

impl Gaps {
    const USUAL: [&str; 8] = ["", "NA", "N/A", "NaN", "null", "-", ".", "#N/A"];
    const LONGEST: usize = 4;

    /// Those of the column of this name. A marker `COL=VALUE` counts in that column alone.
    pub fn of_column(markers: &[String], name: &str) -> Self {
        Self::new(markers, |column| column == "*" || column.to_lowercase() == name.to_lowercase())
    }

    /// Those of any column, for as long as the columns have no names.
    pub fn of_any(markers: &[String]) -> Self {
        Self::new(markers, |_| true)
    }

    fn new(markers: &[String], applies: impl Fn(&str) -> bool) -> Self {
        let own = markers.iter().filter_map(|marker| marker.rsplit_once('='));
        let own = own.filter(|(column, _)| applies(column.trim())).map(|(_, value)| value.trim());
        let all = markers.iter().map(String::as_str).chain(own);
        Self(all.map(|marker| (marker.into(), marker.parse().ok())).collect())
    }

    pub fn contains(&self, text: &str) -> bool {
        let marks = |(marker, number): &(String, Option<f64>)| {
            text == marker || number.is_some_and(|number| text.parse() == Ok(number))
        };
        let is_usual = || Self::USUAL.iter().any(|gap| gap.eq_ignore_ascii_case(text));
        text.len() <= Self::LONGEST && is_usual() || self.0.iter().any(marks)
    }

    /// Whether a cell is a gap with a flag, such as `: c`.
    pub fn contains_flagged(&self, text: &str) -> bool {
        crate::cell::unflagged(text).is_some_and(|bare| self.contains(bare))
    }
}
