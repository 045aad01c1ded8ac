use std::time::Instant;

use llgp::Model;

use crate::args::Fit;
use crate::destination::{Destination, Format};
use crate::failure::Result;
use crate::learn;
use crate::source::{Source, summarise};

pub fn run(args: &Fit) -> Result<()> {
    let destination =
        Destination::new(Some(&args.output), Format::Model, &args.learning.data.sources())?;
    let model = if args.range.is_empty() { of_rows(args) } else { of_summary(args) }?;
    crate::terminal::working("saving");
    let bytes = model.to_bytes()?;
    destination.take_turn(None)?.write(|out| out.write_all(&bytes))
}

fn of_rows(Fit { learning, .. }: &Fit) -> Result<Model> {
    let source = Source::read(&learning.data.files(), &learning.data.table)?;
    Ok(learn::learn(&source, source.dataset(&learning.outputs)?, learning)?.0)
}

fn of_summary(Fit { learning, range, .. }: &Fit) -> Result<Model> {
    let options = learn::options(&learning.model)?;
    let (summary, started) = (summarise(learning, range)?, Instant::now());
    let model = summary.fit(&options)?;
    learn::announce(&model, started);
    learn::warn(&model.notices());
    Ok(model)
}
