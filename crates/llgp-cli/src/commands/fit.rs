use crate::args::{Data, Fit};
use crate::failure::Result;
use crate::files::Destination;
use crate::learn::learn;
use crate::source::Source;

pub fn run(args: &Fit) -> Result<()> {
    let Data { path, table } = &args.learning.data;
    let (destination, source) =
        (Destination::new(Some(&args.output), &[path])?, Source::read(path, table)?);
    let bytes =
        learn(&source, source.dataset(&args.learning.outputs)?, &args.learning)?.to_bytes()?;
    destination.write(|out| out.write_all(&bytes))
}
