use crate::args::Report;
use crate::destination::{Destination, Format};
use crate::failure::Result;
use crate::files;
use crate::terminal;

pub fn run(args: &Report) -> Result<()> {
    let (destination, model) = (
        Destination::new(args.output.as_deref(), Format::Html, &[&args.model])?,
        files::read_model(&args.model)?,
    );
    terminal::working("drawing");
    let title = files::name(args.model.file_name().map_or(&args.model, AsRef::as_ref));
    let page = llgp_report::page(&model, &title, &args.running.runtime())?;
    destination.write(|out| writeln!(out, "{page}"))
}
