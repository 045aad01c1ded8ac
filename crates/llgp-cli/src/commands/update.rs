use std::time::Instant;

use llgp::{Error, UpdateOptions};

use crate::args::{OutputOptions, Update};
use crate::destination::{Destination, Format};
use crate::failure::{Failure, Result};
use crate::files;
use crate::learn::{self, warn_of_lost_errors};
use crate::source::Source;
use crate::terminal::say;
use crate::text::count;

pub fn run(args: &Update) -> Result<()> {
    // The new model holds all that the old one did, so it may take its place.
    let (paths, table) = (args.data.files(), &args.data.table);
    let destination = Destination::new(Some(&args.output), Format::Model, &args.data.sources())?;
    let destination = destination.take_turn(Some(&args.model))?;
    let model = files::read_model(&args.model)?;
    if !table.covariates.is_empty() {
        return Err(Failure::Usage(
            "the model names its own covariates, so --covariates is not for an update".into(),
        ));
    }
    let source = Source::read_more(&paths, table, model.data())?;
    let more = source.dataset(&OutputOptions::default())?;
    warn_of_lost_errors(&model, &more);

    let (options, started) = (
        UpdateOptions::default().refit(args.refit).runtime(args.running.runtime()),
        Instant::now(),
    );
    let updated = model.update(&more, &options).map_err(|error| match error {
        // Its row is counted among the old and the new together.
        Error::StrayInput { input, value, .. } => {
            let inputs = source.frame.inputs.iter().zip(source.shifts);
            let mut rows = inputs
                .filter_map(|(read, shift)| read.values.iter().position(|&x| x + shift == value));
            let line = rows.next().map(|row| format!("line {}: ", source.table.place(row, 0).line));
            let line = line.unwrap_or_default();
            source.unusable(format!("{line}`{input}` is far outside all the model's other rows"))
        }
        _ => source.explain(error),
    })?;

    let added = updated.data().observations() - model.data().observations();
    say(match more.observations() - added {
        0 => format!("added {}", count(added, "observation")),
        known => format!(
            "added {}; the model had the other {known} already",
            count(added, "observation")
        ),
    });
    if args.refit {
        learn::announce(&updated, started);
    }
    learn::warn(&updated.notices());
    let bytes = updated.to_bytes()?;
    destination.write(|out| out.write_all(&bytes))
}
