//! The observer of the program: a progress bar, warnings on standard error, and the signals.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use super::signals;
use crate::api::Observer;
use crate::{notice, ranks};

const NOTCHES: f64 = 1000.0;

#[derive(Default)]
pub(super) struct Terminal {
    bar: OnceLock<ProgressBar>,
    folder: OnceLock<PathBuf>,
    open_ended: AtomicBool,
}

impl Terminal {
    /// For work of unknown length that is not timed: a running clock on a terminal, and a line for each stage in a log.
    pub fn expect_open_end(&self) {
        self.open_ended.store(true, Ordering::Relaxed);
    }

    /// Clears the bar, and gives the folder of the results if the command got as far as having one.
    pub fn close(&self) -> Option<PathBuf> {
        self.bar.get().inspect(|bar| bar.finish_and_clear());
        self.folder.get().cloned()
    }

    /// It is colourless and shown on a terminal only. In timed work it has no thread of its own to disturb a timing.
    fn bar(&self) -> &ProgressBar {
        self.bar.get_or_init(|| {
            let open_ended = self.open_ended.load(Ordering::Relaxed);
            let template = if open_ended { "{elapsed:>4} {wide_msg}" } else { "{elapsed:>4} [{bar:24}] {wide_msg}" };
            let style = ProgressStyle::with_template(template).expect("the template is valid").progress_chars("=> ");
            let bar = ProgressBar::new(NOTCHES as u64).with_style(style).with_finish(ProgressFinish::AndClear);
            if !ranks::is_lead() {
                bar.set_draw_target(ProgressDrawTarget::hidden());
            } else if open_ended {
                bar.enable_steady_tick(Duration::from_secs(1));
            }
            bar
        })
    }
}

impl Observer for Terminal {
    fn activity(&self, text: &str) {
        if self.open_ended.load(Ordering::Relaxed) && !std::io::stderr().is_terminal() {
            notice::print(text);
        } else {
            self.bar().set_message(text.to_owned());
        }
    }

    fn progress(&self, share: f64) {
        self.bar().set_position((share * NOTCHES) as u64);
    }

    fn warning(&self, text: &str) {
        self.note(&format!("warning: {text}"));
    }

    fn note(&self, text: &str) {
        self.bar.get().map_or_else(|| notice::print(text), |bar| bar.suspend(|| notice::print(text)));
    }

    fn folder(&self, path: &Path) {
        self.folder.get_or_init(|| path.to_owned());
    }

    fn cancelled(&self) -> bool {
        signals::received()
    }
}
