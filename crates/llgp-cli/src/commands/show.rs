use llgp_report::Overview;

use crate::args::Show;
use crate::destination::{Destination, Format};
use crate::failure::Result;
use crate::files;
use crate::text::write_json;

pub fn run(args: &Show) -> Result<()> {
    let format = Format::json_or_text(args.json);
    let destination = Destination::new(args.output.as_deref(), format, &[&args.model])?;
    let model = files::read_model(&args.model)?;
    let overview = Overview::of(&model);
    destination.write(|out| match args.json {
        true => write_json(out, &overview),
        false => write!(out, "{overview}"),
    })
}
