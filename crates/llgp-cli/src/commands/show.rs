use llgp_report::Overview;

use crate::args::Show;
use crate::destination::Destination;
use crate::failure::Result;
use crate::files;

pub fn run(args: &Show) -> Result<()> {
    let destination = Destination::new(args.output.as_deref(), &[&args.model])?;
    let model = files::read_model(&args.model)?;
    let overview = Overview::of(&model);
    destination.write(|out| match args.json {
        true => writeln!(out, "{}", serde_json::to_string_pretty(&overview)?),
        false => write!(out, "{overview}"),
    })
}
