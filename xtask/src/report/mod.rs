//! The results of an experiment, as Markdown, JSON and SVG.

mod figure;
mod table;

use std::fmt::{self, Display};
use std::path::Path;

use anyhow::Result;
use serde::Serialize;

pub use self::figure::{Figure, Layer, Panel, Scale};
pub use self::table::{Cell, Table};

/// All that one experiment found.
#[derive(Debug, Default, Serialize)]
pub struct Report {
    /// What was run, in a sentence or two.
    pub about: String,
    /// The tables.
    pub tables: Vec<Table>,
    /// Whatever the runs warned of.
    pub notes: Vec<String>,
    /// The figures.
    #[serde(skip)]
    pub figures: Vec<Figure>,
}

impl Report {
    /// Writes `NAME.md`, `NAME.json` and a `NAME-….svg` for each figure.
    pub fn save(&self, folder: &Path, name: &str) -> Result<()> {
        let write = |file: &str, text: &str| {
            llgp::write_atomically(folder.join(file), |out| out.write_all(text.as_bytes()))
        };
        let mut page = format!("# {name}\n\n{self}");
        for figure in &self.figures {
            let file = format!("{name}-{}.svg", figure.name);
            write(&file, &figure.to_svg()?)?;
            page += &format!("\n![{}]({file})\n", figure.name);
        }
        write(&format!("{name}.md"), &page)?;
        Ok(write(&format!("{name}.json"), &serde_json::to_string_pretty(self)?)?)
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.about)?;
        self.tables.iter().try_for_each(|table| write!(f, "\n{table}"))?;
        writeln!(f)?;
        self.notes.iter().try_for_each(|note| writeln!(f, "- {note}"))
    }
}
