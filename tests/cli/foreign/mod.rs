//! Problems in shared libraries, which these tests build with the system's compilers.

mod faults;
mod numbers;
mod problem_files;
mod test_set;

use std::path::Path;

use wigner_testbed::store::read_npy;

use crate::harness::{Sandbox, stderr};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const LINEAR: &str = "tests/fixtures/libraries/linear.c";
/// Its lines 2 to 5 hold these keys.
const PLAIN: &str = "[problem]\nlibrary = \"linear.so\"\nrhs = \"slope\"\nt_span = [0, 1]\ninitial = [2, -1, 0]\n";

impl Sandbox {
    /// Builds a library from a source of the project.
    #[track_caller]
    fn build(&self, source: &str, flags: &[&str], library: &str) {
        let mut compiler = self.program(if source.ends_with(".c") { "cc" } else { "gfortran" });
        compiler.args(["-shared", "-fPIC", "-o", library]).args(flags).arg(Path::new(ROOT).join(source)).arg("-lm");
        let output = compiler.output().unwrap();
        assert!(output.status.success(), "{}", stderr(&output));
    }

    /// With `linear.so` and the problem file `p.toml`.
    fn with_linear() -> Self {
        let sandbox = Self::new();
        sandbox.build(LINEAR, &[], "linear.so");
        sandbox.write("p.toml", PLAIN);
        sandbox
    }

    /// The state of so many values at which `run` ends with these words.
    #[track_caller]
    fn end(&self, words: &str, size: usize) -> Vec<f64> {
        self.ok(&format!("run {words} --out out"));
        read_npy(&self.path("out/final.npy"), &[size]).unwrap()
    }

    /// A number in the one row of the latest `run`.
    #[track_caller]
    fn figure(&self, column: &str) -> f64 {
        self.column("out/timings.csv", column)[0]
    }
}

/// The solution of `linear.c`.
fn solution(t: f64) -> [f64; 3] {
    [(-t).exp() + (-3.0 * t).exp(), -(-3.0 * t).exp(), 0.0]
}
