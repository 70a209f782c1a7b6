//! `wigner compare`.

use crate::harness::{SMALL, Sandbox, assert_holds, distance};
use crate::{number, of_method};

#[test]
fn the_ranking_rests_on_runs_that_reached_the_accuracy() {
    let sandbox = Sandbox::new();
    let printed = sandbox.ok(&format!("compare {SMALL} --method rk4,ROCK4,buot-jensen-2,bdf --budget 60 --out o"));
    assert_holds(&printed, &["zero", "pseudo-fermi", "central", "rock4", "in system", "Reference"]);
    let files = [
        "ranking.csv",
        "ranking.svg",
        "report.html",
        "run.toml",
        "timings.csv",
        "work-precision-rhs.svg",
        "work-precision-time.svg",
    ];
    assert_eq!(sandbox.names("o"), files);
    assert_eq!(sandbox.read("o/report.html").matches("<svg").count(), 9);

    let (runs, ranking) = (sandbox.rows("o/timings.csv"), sandbox.rows("o/ranking.csv"));
    assert_eq!(ranking.len(), 12);
    for standing in &ranking {
        let own = runs.iter().filter(|run| ["method", "initial"].iter().all(|&key| run[key] == standing[key]));
        let hits = own.filter(|run| run["status"] == "ok" && number(run, "error") <= 1e-3);
        assert_eq!(hits.map(|run| number(run, "wall_s")).reduce(f64::min), Some(number(standing, "wall_s")));
        assert!(number(standing, "reference_error") <= 1e-4);
    }
    for heat in ranking.chunks(4) {
        assert!(heat.is_sorted_by_key(|standing| number(standing, "wall_s")) && heat[0]["rank"] == "1");
    }
    for run in &runs {
        assert!(
            number(run, "system_s") <= number(run, "wall_s") && number(run, "wall_s") <= number(run, "wall_median_s")
        );
        assert_eq!(run["error"].is_empty(), run["status"] != "ok");
        assert_ne!(run["tol"].is_empty(), run["dt_fs"].is_empty());
        assert_eq!(run["linear_iters"].is_empty(), run["method"] != "bdf");
    }
}

#[test]
fn the_search_takes_a_stability_limited_method_just_under_its_limit() {
    let sandbox = Sandbox::new();
    sandbox.ok("compare brusselator --method rk4,tsit5,rock4 --budget 60 --repeat 1 --out o");
    // Which of two close runs is the faster is down to the clock, so this looks at the one of least work.
    let runs = sandbox.rows("o/timings.csv");
    let leanest = |method: &str| {
        let hits =
            runs.iter().filter(|run| run["method"] == method && run["status"] == "ok" && number(run, "error") <= 1e-3);
        hits.min_by_key(|run| number(run, "rhs_evals") as u64).unwrap()
    };
    // The diffusion reaches −8·0.1·48², and RK4's real interval is 2.785.
    let share = number(leanest("rk4"), "dt_fs") / (2.785 / (0.8 * 48.0 * 48.0));
    assert!((0.95..1.02).contains(&share), "{share}");
    let evaluations = |method| number(leanest(method), "rhs_evals");
    assert!(5.0 * evaluations("rock4") < evaluations("rk4").min(evaluations("tsit5")));
}

#[test]
fn given_settings_go_to_the_methods_that_take_them() {
    let sandbox = Sandbox::new();
    let settings = |flags: &str, method: &str| -> Vec<String> {
        sandbox.ok(&format!("compare forced --method rk4,rock4,ark4 {flags} --repeat 3 --out o"));
        let rows = sandbox.rows("o/timings.csv");
        assert!(rows.iter().all(|row| row["status"] != "ok" || row["repeats"] == "3"));
        rows.iter()
            .filter(|row| row["method"] == method)
            .map(|row| format!("{}/{}", row["tol"], row["dt_fs"]))
            .collect()
    };
    let both = "--tol 1e-3,1e-6 --dt 0.1";
    assert_eq!(settings(both, "rk4"), ["/0.1"]);
    assert_eq!(settings(both, "rock4"), ["0.001/", "1e-6/"]);
    assert_eq!(settings(both, "ark4"), ["/0.1"]);
    assert_eq!(settings("--tol 1e-6", "ark4"), ["1e-6/"]);
    assert!(settings("--tol 1e-6", "rk4").len() > 1);
    let searched = settings("", "ark4");
    assert!(searched.iter().any(|row| row.starts_with('/')) && searched.iter().any(|row| row.ends_with('/')));
}

#[test]
fn the_error_is_that_of_the_state_which_run_gives() {
    let sandbox = Sandbox::new();
    // With one shell and one |kr|, the model's norm is the Euclidean one.
    let case = "--set grid.nz=48,grid.nkz=16,grid.nr=1,run.t_end_fs=10 --initial central --method rk4";
    let state = |dt: &str| {
        sandbox.ok(&format!("run {case} --dt {dt} --out r"));
        wigner_testbed::store::read_npy(&sandbox.path("r/final.npy"), &[1, 48, 2, 16]).unwrap()
    };
    sandbox.ok(&format!("compare {case} --dt 0.05 --out o"));
    let ratio = sandbox.column("o/timings.csv", "error")[0] / distance(&state("0.05"), &state("0.005"));
    assert!((ratio - 1.0).abs() < 0.02, "{ratio}");
}

#[test]
fn losers_are_rows_and_the_race_goes_on() {
    let sandbox = Sandbox::new();
    let printed = sandbox.ok("compare rober --method rk4,tsit5,buot-jensen,bdf --dt 1e9 --budget 0.5 --out o");
    assert_holds(&printed, &["diverged", "over budget", "additive parts"]);
    let ranking = sandbox.rows("o/ranking.csv");
    for (method, status) in [("rk4", "diverged"), ("tsit5", "over-budget"), ("buot-jensen", "skipped"), ("bdf", "ok")] {
        assert_eq!(of_method(&ranking, method)["status"], status);
    }
    assert_holds(&sandbox.read("o/work-precision-time.svg"), &["diverged", "over budget"]);
}

#[test]
fn the_standard_problems_give_their_published_digits() {
    let sandbox = Sandbox::new();
    let stiff = if cfg!(feature = "sundials") { "bdf,cvode-bdf" } else { "bdf" };
    for (case, methods) in
        [("hires", stiff), ("rober", stiff), ("vdpol", stiff), ("orego", stiff), ("pleiades", "tsit5")]
    {
        sandbox.ok(&format!("compare {case} --method {methods} --tol 1e-9 --repeat 1 --out o"));
        let digits = sandbox.column("o/timings.csv", "correct_digits");
        assert!(digits.iter().all(|&digits| digits >= 5.0), "{case}: {digits:?}");
    }
}

#[test]
fn the_whole_ladder_goes_far_past_the_accuracy() {
    let sandbox = Sandbox::new();
    sandbox.ok("compare forced --method rk4,tsit5 --whole-ladder --budget 60 --out o");
    let rows = sandbox.rows("o/timings.csv");
    for method in ["rk4", "tsit5"] {
        let finished = || rows.iter().filter(|row| row["method"] == method && row["status"] == "ok");
        assert!(finished().count() >= 6 && finished().any(|row| number(row, "error") < 1e-7), "{method}");
    }
}

#[test]
fn bad_input_is_named_before_anything_is_written() {
    let sandbox = Sandbox::new();
    for (words, parts) in [
        ("compare --method rokc4", &["rokc4", "rock4"][..]),
        ("compare --initial centrl", &["centrl", "central"]),
        ("compare hires --initial zero", &["zero", "standard"]),
        ("compare --initial absent.npy", &["absent.npy"]),
        ("compare --accuracy 1e-13", &["--accuracy", "reference"]),
        ("compare --dt 1e-9", &["--dt", "steps"]),
        ("compare --repeat 0", &["--repeat"]),
        ("compare --set run.t_end_fs=0", &["t_end_fs"]),
        ("compare --set grid.nr=1024,grid.nkr=1024,grid.nz=4096", &["memory"]),
        ("spectrum --method bdf", &["bdf", "explicit"]),
        ("order --set grid.nkz=7", &["nkz"]),
    ] {
        sandbox.fails(&format!("{words} --out o"), 2, parts);
        assert!(!sandbox.path("o").exists(), "{words}");
    }
}

#[cfg(unix)]
#[test]
fn an_interrupted_race_keeps_its_finished_rows() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("compare forced --method rk4 --dt 0.1,5e-8 --budget 600 --out o");
    let mut child = command.stderr(std::process::Stdio::null()).spawn().unwrap();
    let rows = || std::fs::read_to_string(sandbox.path("o/timings.csv")).map_or(0, |text| text.lines().count());
    while rows() < 2 {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert!(sandbox.program("sh").arg("-c").arg(format!("kill -INT {}", child.id())).status().unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(sandbox.column("o/timings.csv", "dt_fs"), [0.1]);
    assert_eq!(sandbox.names("o"), ["run.toml", "timings.csv", "timings.csv.incomplete"]);
    assert_eq!(sandbox.status("o"), "interrupted");
}

#[test]
fn each_preconditioner_is_tried_and_the_choice_is_recorded() {
    let sandbox = Sandbox::new();
    let tried = |flags: &str| {
        sandbox.ok(&format!("compare {SMALL} --initial central --method bdf,rk4 --repeat 1 {flags} --out o"));
        let mut names: Vec<_> = sandbox.rows("o/timings.csv").iter().map(|row| row["preconditioner"].clone()).collect();
        names.sort();
        names.dedup();
        (names, of_method(&sandbox.rows("o/ranking.csv"), "bdf")["preconditioner"].clone())
    };
    let (names, choice) = tried("");
    assert!(names == ["", "drift", "none", "split", "system"] && names[1..].contains(&choice), "{names:?}, {choice}");
    assert_eq!(tried("--preconditioner none"), (vec![String::new(), "none".into()], "none".into()));
}

#[cfg(feature = "sundials")]
#[test]
fn a_tight_tolerance_is_tried_although_looser_ones_were_over_budget() {
    let sandbox = Sandbox::new();
    sandbox.ok("compare vdpol --method cvode-adams --accuracy 1e-5 --out o");
    let row = &sandbox.rows("o/ranking.csv")[0];
    assert!(row["status"] == "ok" && number(row, "steps") < 2e4, "{row:?}");
}

#[test]
fn a_large_field_is_pruned_and_every_method_has_its_row() {
    let sandbox = Sandbox::new();
    assert_holds(&sandbox.ok("compare rober --method all --out o"), &["times the leader's cost"]);
    let ranking = sandbox.rows("o/ranking.csv");
    assert_eq!(ranking.len(), wigner_testbed::integrators::registry::all().len());
    assert!(ranking.iter().all(|row| row["status"] != "ok" || row["family"] == "implicit"));
    assert!(["bdf", "tr-bdf2", "esdirk4"].iter().all(|method| of_method(&ranking, method)["status"] == "ok"));
}

#[cfg(target_os = "linux")]
#[test]
fn load_is_reported_and_moves_no_status_or_budget() {
    let sandbox = Sandbox::new();
    let race = || {
        let output =
            sandbox.command(&format!("compare {SMALL} --initial central --repeat 1 --out o")).output().unwrap();
        let mut statuses: Vec<_> =
            sandbox.rows("o/ranking.csv").iter().map(|row| [row["method"].clone(), row["status"].clone()]).collect();
        statuses.sort();
        let budget = String::from_utf8_lossy(&output.stdout)
            .lines()
            .find_map(|line| Some(line.split_once("Budget")?.1.to_owned()));
        ((statuses, budget.unwrap()), crate::harness::stderr(&output))
    };
    let (quiet, done) = (race().0, std::sync::atomic::AtomicBool::new(false));
    let (loaded, remarks) = std::thread::scope(|scope| {
        for _ in 0..2 * std::thread::available_parallelism().unwrap().get() {
            scope.spawn(|| {
                while !done.load(std::sync::atomic::Ordering::Relaxed) {
                    std::hint::spin_loop()
                }
            });
        }
        let found = std::panic::catch_unwind(race);
        done.store(true, std::sync::atomic::Ordering::Relaxed);
        found.unwrap()
    });
    assert_eq!(loaded, quiet);
    assert_holds(&remarks, &["busy"]);
}
