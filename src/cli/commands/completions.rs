//! `wigner completions`.

use clap::CommandFactory;

use crate::Result;
use crate::cli::Cli;

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wigner completions bash > ~/.local/share/bash-completion/completions/wigner")]
pub(in crate::cli) struct Args {
    /// The shell
    #[arg(ignore_case = true)]
    shell: clap_complete::Shell,
}

pub(super) fn run(args: Args) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "wigner", &mut script);
    say!("{}", String::from_utf8_lossy(&script).trim_end());
    Ok(())
}
