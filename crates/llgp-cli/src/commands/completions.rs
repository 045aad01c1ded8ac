use clap::CommandFactory;
use clap_complete::Shell;

use crate::args::Cli;
use crate::destination::Destination;
use crate::failure::Result;

pub fn run(shell: Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "llgp", &mut script);
    Destination::STANDARD_OUTPUT.write(|out| out.write_all(&script))
}
