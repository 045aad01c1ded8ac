//! Text for people to read.

use std::io::{self, Write};

use llgp_report::is_unprintable;
use serde::Serialize;

/// `1 row`, `2 rows`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// A number to four digits.
pub fn number(value: f64) -> String {
    llgp::Unit::Number.describe(value)
}

pub fn listed(items: &[String]) -> String {
    const MOST: usize = 15;
    match items.split_at_checked(MOST) {
        Some((shown, rest)) if !rest.is_empty() => {
            format!("{} and {} more", shown.join(", "), rest.len())
        }
        _ => items.join(", "),
    }
}

/// A table with its first `names` columns to the left and the others to the right.
pub fn write_aligned(
    out: &mut dyn Write,
    header: &[&str],
    names: usize,
    mut rows: Vec<Vec<String>>,
) -> io::Result<()> {
    rows.insert(0, header.iter().map(ToString::to_string).collect());
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..header.len()).map(width).collect();
    for row in &rows {
        let padded = |(at, (cell, &width)): (usize, (&String, &usize))| {
            if at < names { format!("  {cell:<width$}") } else { format!("  {cell:>width$}") }
        };
        let line: String = row.iter().zip(&widths).enumerate().map(padded).collect();
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}

/// JSON with an escape for all that is unprintable, and not only for what JSON itself forbids.
pub fn write_json(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    let json = serde_json::to_string_pretty(value)?;
    let mut written = 0;
    for (at, character) in json.char_indices() {
        if is_unprintable(character) && character != '\n' {
            write!(out, "{}\\u{:04x}", &json[written..at], u32::from(character))?;
            written = at + character.len_utf8();
        }
    }
    writeln!(out, "{}", &json[written..])
}
