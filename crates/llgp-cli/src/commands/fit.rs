use crate::args::Fit;
use crate::failure::Result;
use crate::files::Destination;
use crate::learn;

pub fn run(args: &Fit) -> Result<()> {
    let destination = Destination::new(Some(&args.output), &[&args.data.path])?;
    let (_, frame) = learn::read(&args.data)?;
    let model = learn::fit(&learn::dataset(&frame)?, &args.model)?;
    destination.write(|out| out.write_all(&model.to_bytes()))
}
