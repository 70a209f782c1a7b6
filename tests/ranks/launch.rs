//! Starts ranks in a sandbox.

use std::fs;
use std::ops::Deref;
use std::process::{Command, Output, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::harness::{BINARY, Sandbox, assert_holds, stderr};

/// Seven shells, which no number of ranks here divides. A shell is padded, and ends inside a chunk of the sums.
pub const SEVEN: &str = "--set grid.nz=27,grid.nkz=12,grid.nr=7,grid.nkr=4,run.t_end_fs=4";
pub const SHAPE: [usize; 4] = [7, 27, 4, 12];

/// The columns that depend on the clock, or on who did the work.
const INCIDENTAL: [&str; 8] =
    ["wall_s", "wall_median_s", "system_s", "system_share", "spread_s", "repeats", "threads", "ranks"];

/// A sandbox that has the cores to itself: ranks that must share them wait for each other at every step.
pub struct Cluster {
    sandbox: Sandbox,
    _turn: MutexGuard<'static, ()>,
}

impl Deref for Cluster {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.sandbox
    }
}

impl Cluster {
    pub fn new() -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        Self { _turn: TURN.lock().unwrap_or_else(PoisonError::into_inner), sandbox: Sandbox::new() }
    }

    /// `mpirun` with these words, in which `wigner` is the program.
    pub fn mpirun(&self, words: &str) -> Command {
        let mut command = self.program("mpirun");
        command.arg("--oversubscribe").envs(include!("loopback.in"));
        command.args(words.split_whitespace().map(|word| if word == "wigner" { BINARY } else { word }));
        command.stdin(Stdio::null());
        command
    }

    /// The output of a command that must succeed on so many ranks.
    #[track_caller]
    pub fn ok_on(&self, ranks: usize, words: &str) -> Output {
        let output = self.mpirun(&format!("-n {ranks} wigner {words}")).output().unwrap();
        assert!(output.status.success(), "`{words}` on {ranks} ranks: {}", stderr(&output));
        output
    }

    /// Checks for this exit status, and for one error that holds each of these parts among the launcher's own remarks.
    #[track_caller]
    pub fn refuses(&self, words: &str, status: i32, parts: &[&str]) {
        let output = self.mpirun(words).output().unwrap();
        let text = stderr(&output);
        let errors: Vec<_> = text.lines().filter(|line| line.starts_with("error: ")).collect();
        assert_eq!((output.status.code(), errors.len()), (Some(status), 1), "{text}");
        assert_holds(errors[0], parts);
    }

    /// Runs a command plainly and on each number of ranks, each with a cold cache, and compares all the files.
    #[track_caller]
    pub fn check_same_on(&self, counts: &[usize], words: &str) {
        self.forget();
        self.ok(&format!("{words} --out plain"));
        for &ranks in counts {
            self.forget();
            self.ok_on(ranks, &format!("{words} --out spread"));
            self.assert_same_files("spread", "plain", &format!("`{words}` on {ranks} ranks"));
        }
    }

    pub fn forget(&self) {
        let _ = fs::remove_dir_all(self.path("cache"));
    }

    #[track_caller]
    pub fn assert_same_files(&self, found: &str, expected: &str, context: &str) {
        // Whether a short run leaves a checkpoint depends on the clock.
        let names =
            |folder| self.names(folder).into_iter().filter(|name| name != "checkpoint.wigner").collect::<Vec<_>>();
        assert_eq!(names(found), names(expected), "{context}");
        let timed = |name: &String| {
            ["run.toml", "ranking.csv", "ranking.svg", "report.html"].contains(&&**name) || name.starts_with("work-")
        };
        for name in names(expected).into_iter().filter(|name| !timed(name)) {
            let [found, expected] = [found, expected].map(|folder| format!("{folder}/{name}"));
            let rows = |file: &str| {
                let mut rows = self.rows(file);
                rows.iter_mut().for_each(|row| row.retain(|column, _| !INCIDENTAL.contains(&column.as_str())));
                rows
            };
            let same = if name.ends_with(".csv") {
                rows(&found) == rows(&expected)
            } else {
                fs::read(self.path(&found)).unwrap() == fs::read(self.path(&expected)).unwrap()
            };
            assert!(same, "{name} differs: {context}");
        }
    }
}
