//! Runs the binary in a scratch folder with a cache of its own.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use wigner_testbed::integrators::{Method, registry};
use wigner_testbed::store::read_npy;

pub const BINARY: &str = env!("CARGO_BIN_EXE_wigner");

/// A Recine diode on which a run takes milliseconds.
pub const SMALL: &str = "--set grid.nz=48,grid.nkz=16,run.t_end_fs=10";
pub const SMALL_SHAPE: [usize; 4] = [2, 48, 2, 16];

pub type Row = BTreeMap<String, String>;

pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::Builder::new().prefix("wigner tést ").tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env("WIGNER_CACHE_DIR", self.path("cache")).env("RAYON_NUM_THREADS", "1");
        command
    }

    /// `wigner` with these words, which are cut at spaces.
    pub fn command(&self, words: &str) -> Command {
        let mut command = self.program(BINARY);
        command.args(words.split_whitespace());
        command
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    pub fn ok(&self, words: &str) -> String {
        let output = self.command(words).output().unwrap();
        assert!(output.status.success(), "`{words}`: {}", stderr(&output));
        String::from_utf8(output.stdout).unwrap()
    }

    /// The standard error of a command that must succeed.
    #[track_caller]
    pub fn remarks(&self, words: &str) -> String {
        let output = self.command(words).output().unwrap();
        assert!(output.status.success(), "`{words}`: {}", stderr(&output));
        stderr(&output)
    }

    /// Checks for this exit status, and one line of error that holds each of these parts.
    #[track_caller]
    pub fn fails(&self, words: &str, status: i32, parts: &[&str]) {
        assert_error(&self.command(words).output().unwrap(), status, parts);
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in a folder, in order, without the list of our own files.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.retain(|name| name != ".wigner-files");
        names.sort();
        names
    }

    /// The rows of a CSV file, each of which must be whole.
    #[track_caller]
    pub fn rows(&self, name: &str) -> Vec<Row> {
        let text = self.read(name);
        assert!(text.ends_with('\n'), "{name} ends inside a row");
        csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
    }

    #[track_caller]
    pub fn column(&self, name: &str, column: &str) -> Vec<f64> {
        self.rows(name).iter().map(|row| row[column].parse().unwrap()).collect()
    }

    #[track_caller]
    pub fn small_state(&self, name: &str) -> Vec<f64> {
        read_npy(&self.path(name), &SMALL_SHAPE).unwrap()
    }

    /// What `run.toml` says of how the command ended.
    pub fn status(&self, folder: &str) -> String {
        let record: toml::Table = self.read(&format!("{folder}/run.toml")).parse().unwrap();
        record["provenance"]["status"].as_str().unwrap().to_owned()
    }
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[track_caller]
pub fn assert_error(output: &Output, status: i32, parts: &[&str]) {
    let text = stderr(output);
    assert_eq!(output.status.code(), Some(status), "{text}");
    let lines: Vec<_> =
        text.lines().filter(|line| !line.starts_with("warning: ") && !line.starts_with("grid ")).collect();
    assert!(lines.len() == 1 && lines[0].starts_with("error: "), "not one line of error: {text}");
    assert_holds(lines[0], parts);
}

#[track_caller]
pub fn assert_holds(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in: {text}");
    }
}

/// ‖a − b‖ / ‖b‖.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    (a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / b.iter().map(|b| b * b).sum::<f64>()).sqrt()
}

/// The methods that need a Jacobian matrix or a diagonal stiff part, neither of which the diode has.
pub const NOT_FOR_THE_DIODE: [&str; 3] = ["rodas5p", "ros23", "etdrk4"];

/// The built-in methods that run on the diode.
pub fn diode_methods() -> Vec<Box<dyn Method>> {
    registry::all().into_iter().filter(|method| !NOT_FOR_THE_DIODE.contains(&method.info().name)).collect()
}
