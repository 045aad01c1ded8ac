use crate::args::Fit;
use crate::failure::Result;
use crate::files::Destination;
use crate::learn::learn;
use crate::source::Source;

pub fn run(args: &Fit) -> Result<()> {
    let (files, table) = (args.learning.data.files(), &args.learning.data.table);
    let (destination, source) =
        (Destination::new(Some(&args.output), &files)?, Source::read(&files, table)?);
    let bytes =
        learn(&source, source.dataset(&args.learning.outputs)?, &args.learning)?.to_bytes()?;
    destination.write(|out| out.write_all(&bytes))
}
