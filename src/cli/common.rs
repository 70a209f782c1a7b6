//! The flags that every command takes, and the way from a command's report to the terminal.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use wigner_integrators::Method;

use super::parse;
use super::terminal::Terminal;
use crate::api::{Context, Named, Output, Report};
use crate::store::Checkpoint;
use crate::{Error, Result, notice};

#[derive(clap::Args)]
#[command(next_help_heading = "Options of every command")]
pub(super) struct Common {
    /// The folder for the results [default: a new one in wigner-out/]
    #[arg(long, global = true, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace files in --out that the command would otherwise refuse to touch
    #[arg(long, global = true)]
    pub force: bool,
    /// The number of threads [default: one for each core, shared among the ranks]
    #[arg(long, global = true, value_name = "N", value_parser = parse::threads, allow_negative_numbers = true)]
    pub threads: Option<usize>,
    /// Change a key of the case, such as grid.nr=8; may be repeated
    #[arg(long, global = true, value_name = "TABLE.KEY=VALUE")]
    pub set: Vec<String>,
}

/// One command on its way through the API.
pub(super) struct Call {
    pub context: Context,
    pub terminal: Arc<Terminal>,
    pub set: Vec<String>,
}

impl Call {
    pub fn new(common: Common, command_line: String) -> Self {
        let terminal = Arc::new(Terminal::default());
        let mut context = Context::default().observed_by(terminal.clone());
        context.output = common.out.map_or(Output::NewFolder, Output::Folder);
        context.force = common.force;
        (context.command, context.suggests_command) = (Some(command_line), true);
        Self { context, terminal, set: common.set }
    }

    pub fn overrides(&self) -> Vec<&str> {
        self.set.iter().map(String::as_str).collect()
    }

    /// For a command that has no case to change.
    pub fn refuse_overrides(&self, command: &str) -> Result<()> {
        if self.set.is_empty() {
            return Ok(());
        }
        Err(Error::Input(format!("`{command}` only reads stored results, so --set has nothing to change")))
    }

    /// CASE with `--set` applied, and with the starts of `--initial`.
    pub fn problem<'a>(&self, case: &Path, initial: impl IntoIterator<Item = &'a String>) -> Result<Named> {
        Ok(initial.into_iter().fold(Named::load(case, &self.overrides())?, |named, list| named.with_starts(list)))
    }

    /// The methods of `--method`, or else the problem's default field.
    pub fn methods(&mut self, words: &[String], problem: &Named) -> Result<Vec<Box<dyn Method>>> {
        let default = ["default".to_owned()];
        self.context.select(if words.is_empty() { &default } else { words }, Some(problem.into()))
    }

    /// Prints a report, and says where its files are. A shortfall becomes the error.
    pub fn print<T>(&self, outcome: Result<Report<T>>) -> Result<()> {
        let folder = self.terminal.close();
        if let (Err(Error::Interrupted), Some(folder)) = (&outcome, &folder) {
            notice::note(format_args!("What was finished is in {}", folder.display()));
            if Checkpoint::exists_in(folder) {
                notice::note("To go on, repeat the command with --resume");
            }
        }
        let report = outcome?;
        if !report.text.is_empty() {
            say!("{report}");
        }
        report.complete()?.folder.inspect(|folder| notice::note(format_args!("Results are in {}", folder.display())));
        Ok(())
    }
}
