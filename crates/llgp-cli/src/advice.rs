//! What the command line can do about a fault in a table. Following it must harm no other cell.

use llgp_table::{Doubt, Error, format_number};

/// Words for a measurement that was made, but is too small or too large to have a number.
const TRACES: [&str; 4] = ["t", "tr", "trace", "spur"];
const BELOW: [&str; 8] = ["low", "lo", "nd", "bdl", "bql", "blq", "lod", "loq"];
const ABOVE: [&str; 3] = ["high", "hi", "tntc"];
const QUALIFIED: [&str; 3] = ["calm", "nil", "dry"];

/// The end of the sentence that reports a fault.
pub fn remedy(error: &Error) -> String {
    let advice = match error {
        Error::In { cause, .. } => return remedy(cause),
        Error::Marker { value, .. } => marker(*value, [format_number(*value)]),
        Error::MarkerInSome { value, marked, .. } => marker(
            *value,
            marked.iter().map(|column| format!("{column}={}", format_number(*value))),
        ),
        Error::AmbiguousDates { text, .. } => {
            let has_year =
                text.split(|c: char| !c.is_ascii_digit()).any(|number| number.len() == 4);
            let third = if has_year { "" } else { ", or --date-format year-first" };
            format!("pass --date-format day-first or --date-format month-first{third}")
        }
        Error::SplitNumbers(_) => "if so, pass --decimal comma, and if not, --header 0".into(),
        Error::AmbiguousNumbers { .. } => "pass --decimal comma or --decimal point".into(),
        Error::UnownedErrors { .. } => "write --err OUTPUT=COL".into(),
        Error::UnownedRemarks { place, sign, candidates } => format!(
            "name the column after the one that it qualifies, as in `{}_flag`; or if it marks no limits, pass --na {}",
            candidates[0],
            quoted(&format!("{}={sign}", place.column))
        ),
        Error::RemarkedTwice { .. } => {
            "name each after the column that it qualifies, or remove one".into()
        }
        Error::Misfit { .. } => {
            "--header 0 reads the rows without names, and --header LINE with those of another line"
                .into()
        }
        Error::Across { .. } => "if so, pass --across, and if not, name the input with --x".into(),
        Error::Doubtful(doubt) => {
            format!(
                "{}, or --x {} if that is meant",
                other_inputs(doubt),
                quoted(&doubt.inputs.join(","))
            )
        }
        Error::Cell { expected, text, .. } => cell(expected, text).unwrap_or_default(),
        _ => String::new(),
    };
    if advice.is_empty() { advice } else { format!("; {advice}") }
}

/// The options under which the rows are told apart.
pub fn other_inputs(doubt: &Doubt) -> String {
    let within = doubt
        .within
        .iter()
        .map(|x| format!("--group {} --x {}", quoted(&doubt.inputs[0]), quoted(x)));
    let by = within.chain(doubt.by.iter().map(|by| format!("--by {}", quoted(by))));
    let inputs = doubt.candidates.iter().map(|names| format!("--x {}", quoted(&names.join(","))));
    match by.chain(inputs).collect::<Vec<_>>() {
        options if options.is_empty() => "name the input with --x".into(),
        options => format!("to tell the rows apart, pass {}", options.join(" or ")),
    }
}

/// What to do about a column whose names each have rows along the same inputs.
pub fn subjects(column: &str) -> String {
    format!("if they are independent, as patients are, pass --group {}", quoted(column))
}

fn marker(value: f64, markers: impl IntoIterator<Item = String>) -> String {
    let options: Vec<_> =
        markers.into_iter().map(|marker| format!("--na {}", quoted(&marker))).collect();
    format!(
        "pass {} if it is one, or --keep {} if it is data",
        options.join(" "),
        format_number(value)
    )
}

fn cell(expected: &str, text: &str) -> Option<String> {
    let is_value = matches!(expected, "a finite number" | "a finite number with a decimal comma");
    let read = |value: &str| format!("--read {}", always_quoted(&format!("{text}={value}")));
    let is_word = !text.contains(char::is_numeric) || text.starts_with('#');
    let word = text.to_lowercase().replace('.', "");
    match text {
        // It was cut short, so no option would match it.
        _ if text.is_empty() || text.ends_with('…') => None,
        _ if expected == "a number or a date"
            && text.contains(char::is_numeric)
            && text.contains(['-', '/', '.', ':', ' ']) =>
        {
            Some("if that is a date, --date-format says how it is written".into())
        }
        _ if expected == "a number or a date" => Some("name the input with --x".into()),
        _ if !is_value => None,
        _ if TRACES.contains(&&*word) => {
            Some(format!("if that is a trace, pass {}, or another small value", read("0.001")))
        }
        _ if text.starts_with(['<', '≤']) || BELOW.contains(&&*word) => {
            Some(format!("{} reads it as below that limit", read("<LIMIT")))
        }
        _ if text.starts_with(['>', '≥']) || ABOVE.contains(&&*word) => {
            Some(format!("{} reads it as above that limit", read(">LIMIT")))
        }
        _ if QUALIFIED.contains(&&*word) => {
            Some(format!("{} reads it as that number", read("VALUE")))
        }
        _ if is_word => Some(format!(
            "if that marks a gap, pass --na {}; if it stands for a number, {}",
            always_quoted(text),
            read("VALUE")
        )),
        _ => None,
    }
}

/// As one word of a shell's.
fn quoted(text: &str) -> String {
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "_-+.,=/:".contains(c));
    if is_plain { text.into() } else { always_quoted(text) }
}

fn always_quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}
