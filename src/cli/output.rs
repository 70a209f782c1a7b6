//! Standard output and progress bars. Nothing here panics on a closed pipe or a full disk.

use std::fmt::Arguments;
use std::io::{self, Write};
use std::sync::OnceLock;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use crate::study::Watch;
use crate::{Error, Result, host, ranks};

/// As `println!`. If standard output fails, the job goes on to write its files.
macro_rules! say {
    () => { say!("") };
    ($($argument:tt)*) => { $crate::cli::output::line(format_args!($($argument)*)) };
}

static FAILURE: OnceLock<io::Error> = OnceLock::new();

pub(super) fn line(text: Arguments) {
    match host::current() {
        Some(host) => host.say(&text.to_string()),
        None if ranks::is_lead() => keep_failure(writeln!(io::stdout(), "{text}")),
        None => {}
    }
}

/// Remembers the first failure to write. A reader that has left, as `head` does, is not one.
pub(super) fn keep_failure(written: io::Result<()>) {
    if let Err(cause) = written
        && cause.kind() != io::ErrorKind::BrokenPipe
    {
        FAILURE.get_or_init(|| cause);
    }
}

/// Fails if any output was lost.
pub(super) fn finish() -> Result<()> {
    keep_failure(io::stdout().flush());
    FAILURE.get().map_or(Ok(()), |cause| Err(Error::Failed(format!("cannot write to standard output: {cause}"))))
}

/// A colourless bar of this length on standard error, shown on a terminal only and cleared when it is dropped.
///
/// It is redrawn only when it is told something, so no thread of its own disturbs a timing.
pub(super) fn progress_bar(length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{elapsed:>4} [{bar:24}] {wide_msg}").expect("the template is valid");
    shown(ProgressBar::new(length).with_style(style.progress_chars("=> ")))
}

/// A host shows progress in its own way.
fn shown(bar: ProgressBar) -> ProgressBar {
    if !ranks::is_lead() {
        bar.set_draw_target(ProgressDrawTarget::hidden());
    }
    if let Some(host) = host::current() {
        bar.set_draw_target(ProgressDrawTarget::hidden());
        let bar = bar.downgrade();
        let share = |bar: &ProgressBar| {
            bar.length().filter(|&length| length > 1).map(|length| bar.position() as f64 / length as f64)
        };
        host.follow(Box::new(move || bar.upgrade().map(|bar| (share(&bar), bar.message()))));
    }
    bar.with_finish(ProgressFinish::AndClear)
}

/// Runs a study under a progress bar.
pub(super) fn watched<T>(study: impl FnOnce(Watch) -> T) -> T {
    const NOTCHES: f64 = 1000.0;
    let bar = progress_bar(NOTCHES as u64);
    let activity = |text: &str| bar.set_message(text.to_owned());
    study(Watch { activity: &activity, progress: &|share| bar.set_position((share * NOTCHES) as u64) })
}

/// A bar for work of unknown length that is not timed. A thread of its own keeps the clock running.
pub(super) fn spinner() -> ProgressBar {
    let style = ProgressStyle::with_template("{elapsed:>4} {wide_msg}").expect("the template is valid");
    let bar = shown(ProgressBar::new_spinner().with_style(style));
    bar.enable_steady_tick(std::time::Duration::from_secs(1));
    bar
}
