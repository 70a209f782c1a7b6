//! From the words of the command line to a [`Cli`], or to an error of one line.

use std::ffi::OsString;

use clap::error::ErrorKind;
use clap::{CommandFactory, FromArgMatches};

use super::Cli;
use crate::text::find_name;
use crate::{Error, Result, flags, ranks};

/// The parsed command, or `None` when the words asked for the help or the version, which is then printed.
pub(super) fn parse(words: impl Iterator<Item = OsString>) -> Result<Option<Cli>> {
    let grammar = Cli::command().mut_subcommands(|command| command.mut_args(allow_negative_values));
    let mut words = join_lists(words);
    bring_command_forward(&mut words, &grammar)?;
    let print = |error: &clap::Error| if ranks::is_lead() { error.print() } else { Ok(()) };
    match grammar.try_get_matches_from(words).and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(cli) => Ok(Some(cli)),
        Err(error) if !error.use_stderr() => {
            super::output::keep_failure(print(&error));
            Ok(None)
        }
        Err(error) if error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => {
            let _ = print(&error); // The error below says what matters.
            Err(Error::Input("name a command".into()))
        }
        Err(error) => Err(flags::refusal(&error)),
    }
}

/// In `--to -1e-3`, the second word is a value.
fn allow_negative_values(argument: clap::Arg) -> clap::Arg {
    let is_number = argument.get_value_parser().type_id() == std::any::TypeId::of::<f64>();
    if is_number {
        argument.allow_hyphen_values(true)
    } else {
        let takes_values = argument.get_action().takes_values();
        argument.allow_negative_numbers(takes_values)
    }
}

/// The shell cuts `--method rk4, rock4` in two at the space.
fn join_lists(words: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut joined: Vec<OsString> = Vec::new();
    for word in words {
        let next = word.as_encoded_bytes();
        let continues = |last: &[u8]| next.starts_with(b",") || last.ends_with(b",") && !next.starts_with(b"--");
        match joined.last_mut() {
            Some(last) if continues(last.as_encoded_bytes()) => last.push(word),
            _ => joined.push(word),
        }
    }
    joined
}

/// Of a `--set` before the command and one after it, clap would silently keep only the second.
fn bring_command_forward(words: &mut [OsString], grammar: &clap::Command) -> Result<()> {
    let mut position = 1;
    while let Some(word) = words.get(position).map(|word| word.to_string_lossy().into_owned()) {
        if !word.starts_with('-') {
            let commands: Vec<&str> = grammar.get_subcommands().map(clap::Command::get_name).chain(["help"]).collect();
            words[position] = commands[find_name("command", &word, &commands)?].into();
            words[1..=position].rotate_right(1);
            break;
        }
        let name = word.trim_start_matches('-').split('=').next();
        let Some(flag) = grammar.get_arguments().find(|argument| argument.get_long() == name) else { break };
        position += if word.contains('=') || !flag.get_action().takes_values() { 1 } else { 2 };
    }
    Ok(())
}
