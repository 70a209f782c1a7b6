//! The typed functions, and the one interface through which they see every problem.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use wigner_testbed::api::{self, Context, Named, Observer, Solve};
use wigner_testbed::integrators::{Jacobian, System, problems, registry};
use wigner_testbed::{Error, Problem, Race, Results};

use crate::harness::{SMALL, Sandbox, assert_holds};

#[test]
fn the_race_and_the_interface_never_name_the_diode() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut paths, mut files) = (vec![root.join("race"), root.join("problem")], 0);
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            continue;
        }
        // Every built-in problem has this key, whatever its unit of time.
        let text = std::fs::read_to_string(&path).unwrap().replace("run.t_end_fs", "");
        for word in ["diode", "Diode", "device", "Device", "Wigner", "_fs", "model::", "case::"] {
            assert!(!text.contains(word), "{} holds {word}", path.display());
        }
        files += 1;
    }
    assert!(files > 10);
}

/// What a user would write of a standard problem.
struct Own(Box<dyn System>);

impl System for Own {
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.0.rhs(t, y, out);
    }

    fn scale(&self) -> f64 {
        self.0.scale()
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        self.0.jacobian()
    }
}

#[test]
fn a_standard_problem_gets_the_same_search_when_it_is_entered_as_a_users_own() {
    let standard = problems::sized("brusselator", 12).unwrap();
    let own =
        Problem::new("mine", Own(standard.system), standard.t_end).with_start("start", &standard.initial).unwrap();
    let named = Named::load("brusselator", &["problem.n=12"]).unwrap();
    let search = |results: Results| {
        let mut runs: Vec<_> =
            results.runs.iter().map(|run| format!("{} {:?} {}", run.method, run.control(), run.status())).collect();
        runs.sort();
        runs
    };
    let mut race = Race::of(registry::select(&["dp5", "rock4", "rk4"]).unwrap());
    race.measure = wigner_testbed::Measure::Final;
    let of_named = search(api::compare(&named, &race, &Context::default()).unwrap().results);
    assert!(of_named.len() > 6);
    assert_eq!(search(api::compare(&own, &race, &Context::default()).unwrap().results), of_named);
}

#[test]
fn solve_ends_on_the_bits_of_run() {
    let sandbox = Sandbox::new();
    let diode = Named::load("recine", &["grid.nz=48", "grid.nkz=16", "run.t_end_fs=10"]).unwrap().with_starts("zero");
    for method in ["dp5", "rk4", "ark4", "bdf"] {
        sandbox.ok(&format!("run recine {SMALL} --initial zero --method {method} --out o"));
        let mut options = Solve::default();
        options.integration.method = Some(method.into());
        let solution = api::solve(&diode, &options, &Context::default()).unwrap();
        assert!(solution.last == sandbox.small_state("o/final.npy"), "{method}");
    }
}

#[test]
fn an_observer_can_cancel_a_race() {
    struct Impatient(AtomicUsize);
    impl Observer for Impatient {
        fn cancelled(&self) -> bool {
            self.0.fetch_add(1, Ordering::Relaxed) > 100
        }
    }
    let context = Context::default().observed_by(Arc::new(Impatient(0.into())));
    let raced = api::compare(&Named::load("hires", &[]).unwrap(), &Race::default(), &context);
    assert!(matches!(raced, Err(Error::Interrupted)));
}

#[test]
fn run_toml_holds_what_repeats_a_race() {
    let sandbox = Sandbox::new();
    sandbox.ok("compare brusselator --set problem.n=6 --method dp5,rock4 --accuracy 0.01 --budget 7 --out o");
    let record = sandbox.read("o/run.toml");
    assert_holds(&record, &["dp5", "rock4", "accuracy = 0.01", "budget", "n = 6"]);
    if cfg!(all(target_os = "linux", target_arch = "x86_64")) {
        assert_holds(&record, &["cpu_family", "cpu_model"]);
    }
    sandbox.ok("compare o/run.toml --method dp5 --out again");
    assert_eq!(sandbox.column("again/timings.csv", "unknowns")[0], sandbox.column("o/timings.csv", "unknowns")[0]);
}

#[test]
fn no_command_overwrites_a_file_that_it_reads() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run {SMALL} --initial zero --out o"));
    let [state, case] = ["o/final.npy", "o/run.toml"].map(|name| std::fs::read(sandbox.path(name)).unwrap());
    sandbox.ok("run o/run.toml --initial o/final.npy --out o");
    assert_eq!(std::fs::read(sandbox.path("o/final.npy")).unwrap(), state);
    assert_ne!(std::fs::read(sandbox.path("o/final-2.npy")).unwrap(), state);
    let kept = |name: &String| std::fs::read(sandbox.path(&format!("o/{name}"))).unwrap() == case;
    assert!(sandbox.names("o").iter().any(kept));
}

#[test]
fn a_comma_in_a_file_name_splits_no_list() {
    let sandbox = Sandbox::new();
    sandbox.write("rk(2,1).toml", "name = 'heun'\na = [[], [1]]\nb = [0.5, 0.5]\nb_embedded = [1, 0]");
    sandbox.ok("compare forced --method dp5,rk(2,1).toml --out o");
    assert_eq!(crate::of_method(&sandbox.rows("o/ranking.csv"), "heun")["status"], "ok");
}

#[test]
fn a_differential_algebraic_system_is_raced_by_the_methods_that_are_fit_for_it() {
    let sandbox = Sandbox::new();
    sandbox.ok("compare transamp --method radau5,rodas5p,dp5 --out o");
    let rows = sandbox.rows("o/ranking.csv");
    let status = |method| &*crate::of_method(&rows, method)["status"];
    assert_eq!(["radau5", "rodas5p", "dp5"].map(status), ["ok", "ok", "skipped"]);
    assert!(crate::number(&rows[0], "factorisations") > 0.0 && rows[0]["linear_solver"] != "gmres");
}

#[test]
fn the_order_of_a_rosenbrock_file_is_checked() {
    let sandbox = Sandbox::new();
    sandbox.ok("method rodas5p --out o");
    let file = sandbox.read("o/method.toml");
    sandbox.write("mine.toml", &file);
    assert_holds(&sandbox.ok("method mine.toml --out m"), &["of order 6 fails"]);
    sandbox.write("mine.toml", file.replace("order = 5", "order = 6"));
    sandbox.fails("method mine.toml --out m", 2, &["order"]);
}
