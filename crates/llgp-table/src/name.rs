//! What the name of a column says of it.

/// The words of a name, in lower case and without its unit: `site` and `id` for `SiteID (state)`.
#[derive(Clone, Debug)]
pub(crate) struct Words(Vec<String>);

/// What a whole name, or its last word, is for a column that tells things apart.
const IDENTIFIERS: &str = "id ids uid code codigo stn stno sta stat station stationid site siteid \
    staid souid wban wbanno usaf wmo poc fips zip serial record recno source subject patient version vn";
/// Words that make an identifier only after one of [`NUMBERED`]. Alone, `NO` is a gas.
const NUMBERS: &str = "no nr num number index";
pub(crate) const NUMBERED: &str = "station stations stn site poste sample serial record logger device sensor \
    monitor well plot cast block tree plant channel unit group";
/// Words for a verdict on a measurement.
const VERDICTS: &str = "qc qa qn qf qcflag flag flags flg quality qual qualifier qualitaet kvalitet \
    status attributes validity";
/// Words for a column that says which numbers of another are limits, besides [`VERDICTS`].
const REMARKS: &str = "remark remarks rem rmk sign symbol prefix operator op modifier censor censored \
    censoring cen cens comment comments note notes bemerkung vorzeichen signe remarque teken";
/// Words for the measurement itself, whatever it is of.
const RESULTS: &str = "result results value val conc concentration wert messwert valeur resultat \
    valor waarde";
/// Further words that do not say what was measured, as in `remark_cd` and `result_va`.
const FILLERS: &str = "r p q f v cd code va measure";
/// Words for a column that gives the laboratory's limit in every row, whether or not it was reached.
const THRESHOLDS: &str = "limit lod loq mdl dl rl pql rpt detection";
/// Words for an axis other than time.
pub(crate) const AXES: &str = "depth height level altitude layer distance wavelength frequency age";
/// Words for what numbers the repeats of one measurement.
pub(crate) const REPLICATES: &str = "rep replicate repeat trial run sample dup";
pub(crate) const LATITUDES: &str = "lat latitude breite";
pub(crate) const LONGITUDES: &str = "lon long lng longitude laenge";
const PLACES: &str = "easting northing elevation elev altitude alt alti";

impl Words {
    pub fn of(name: &str) -> Self {
        let (mut words, mut last) = (Vec::<String>::new(), ' ');
        let bare = name.split(['(', '[']).find(|part| !part.is_empty()).unwrap_or("");
        for letter in bare.chars() {
            let goes_on = last.is_alphanumeric() && !(last.is_lowercase() && letter.is_uppercase());
            match words.last_mut() {
                _ if !letter.is_alphanumeric() => {}
                Some(word) if goes_on => word.extend(letter.to_lowercase()),
                _ => words.push(letter.to_lowercase().collect()),
            }
            last = letter;
        }
        Self(words)
    }

    /// Whether they run together into one of a list, which has spaces between its entries.
    pub fn are(&self, list: &str) -> bool {
        is_in(list, &self.0.concat())
    }

    pub fn include(&self, list: &str) -> bool {
        self.0.iter().any(|word| is_in(list, word))
    }

    pub fn start_with(&self, list: &str) -> bool {
        self.0.first().is_some_and(|word| is_in(list, word))
    }

    pub fn end_with(&self, list: &str) -> bool {
        self.0.last().is_some_and(|word| is_in(list, word))
    }

    pub fn name_an_identifier(&self) -> bool {
        self.are(IDENTIFIERS)
            || self.0.len() > 1 && self.end_with("id ids uid code cd fips zip")
            || self.start_with("id code")
            || self.include(NUMBERS) && self.include(NUMBERED)
    }

    /// Whether they name something that is numbered, or an axis that is not time.
    pub fn name_a_label(&self) -> bool {
        [NUMBERED, AXES, REPLICATES].iter().any(|list| self.include(list))
    }

    pub fn name_a_verdict(&self) -> bool {
        self.start_with(VERDICTS)
            || self.end_with(VERDICTS)
            || self.0.len() > 1 && self.end_with("source type")
    }

    pub fn name_a_remark(&self) -> bool {
        let is_remark = |word: &String| {
            let bare = word.trim_end_matches(|c: char| c.is_ascii_digit());
            is_in(REMARKS, bare) || is_in(VERDICTS, bare) || bare == "r"
        };
        self.0.iter().any(is_remark)
    }

    pub fn name_a_result(&self) -> bool {
        self.include(RESULTS) && self.subject().is_empty()
    }

    pub fn name_a_threshold(&self) -> bool {
        self.include(THRESHOLDS)
    }

    /// The words that say what was measured, which values and their remarks share: `lead` for both
    /// `lead_value` and `lead_flag`, and `00618` for both `p00618` and `r00618`.
    pub fn subject(&self) -> Vec<String> {
        let is_plain =
            |word: &str| [REMARKS, VERDICTS, RESULTS].iter().any(|list| is_in(list, word));
        let words = self.0.iter().map(|word| match word.strip_prefix(['p', 'r']) {
            Some(code) if code.parse::<u32>().is_ok() => code,
            _ => word,
        });
        let words: Vec<_> = words.filter(|word| !is_plain(word)).collect();
        // `P` is also phosphorus and `Q` a discharge, so a letter is the subject where nothing else is.
        let is_symbol = matches!(words[..], [word] if word.len() == 1);
        words
            .into_iter()
            .filter(|word| is_symbol || !is_in(FILLERS, word))
            .map(Into::into)
            .collect()
    }

    pub fn name_a_place(&self) -> bool {
        [LATITUDES, LONGITUDES, PLACES]
            .iter()
            .any(|list| self.start_with(list) || self.end_with(list))
    }
}

pub(crate) fn is_in(list: &str, word: &str) -> bool {
    list.split_ascii_whitespace().any(|entry| entry == word)
}
