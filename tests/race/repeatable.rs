//! Several accuracies from one search, and races by work.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use wigner_testbed::api::{self, Context};
use wigner_testbed::integrators::{System, registry};
use wigner_testbed::{By, Problem, Race};

use crate::harness::{Row, SMALL, Sandbox, assert_holds};
use crate::{number, of_method};

/// The rows without the columns that a clock or the threads fill.
fn untimed(sandbox: &Sandbox, name: &str) -> Vec<Row> {
    let is_timed =
        |key: &str| key.ends_with("_s") && key != "projected_s" || ["system_share", "threads"].contains(&key);
    let mut rows = sandbox.rows(name);
    rows.iter_mut().for_each(|row| row.retain(|key, _| !is_timed(key)));
    rows
}

#[test]
fn each_accuracy_gets_the_ranking_of_a_race_of_its_own() {
    let sandbox = Sandbox::new();
    let race = "compare pleiades --method rk4,bs3,dp8,bdf --by work";
    let printed = sandbox.ok(&format!("{race} --accuracy 1e-6,1e-2,1e-6,1e-4 --out all"));
    let (ranking, runs) = (sandbox.rows("all/ranking.csv"), sandbox.rows("all/timings.csv"));
    assert_eq!(ranking.len(), 12);
    let mut separate_runs = 0;
    for (heat, accuracy) in ranking.chunks(4).zip([1e-2, 1e-4, 1e-6]) {
        assert_holds(&printed, &[&format!("At {accuracy:e}, {} wins", heat[0]["method"])]);
        sandbox.ok(&format!("{race} --accuracy {accuracy} --out one"));
        separate_runs += sandbox.rows("one/timings.csv").len();
        for alone in sandbox.rows("one/ranking.csv").iter().filter(|row| row["status"] == "ok") {
            let shared = of_method(heat, &alone["method"]);
            assert!(number(shared, "accuracy") == accuracy && number(shared, "error") <= accuracy);
            assert!(number(shared, "work") < 1.25 * number(alone, "work"), "{shared:?} against {alone:?}");
            assert!(number(shared, "reference_error") <= 1e-7);
        }
    }
    let finished: Vec<_> = runs.iter().filter(|run| run["status"] == "ok").collect();
    let settings: std::collections::BTreeSet<_> =
        finished.iter().map(|run| ["method", "tol", "dt_fs", "linear_solver"].map(|key| &run[key])).collect();
    assert_eq!(settings.len(), finished.len(), "a run was made twice");
    assert!(runs.len() < separate_runs, "{} of {separate_runs}", runs.len());
    assert_eq!(printed.matches("\n  wigner run pleiades").count(), 3);
}

#[test]
fn a_given_setting_is_run_once_for_all_accuracies() {
    let sandbox = Sandbox::new();
    sandbox.ok("compare forced --method rk4 --dt 0.25 --accuracy 1e-2,1e-8 --out o");
    let statuses: Vec<_> = sandbox.rows("o/ranking.csv").iter().map(|row| row["status"].clone()).collect();
    assert_eq!((statuses, sandbox.rows("o/timings.csv").len()), (vec!["ok".into(), "inaccurate".into()], 1));
    sandbox.fails("compare forced --accuracy 1e-3,1e-13", 2, &["--accuracy", "1e-13"]);
    sandbox.fails("compare forced --by wrk", 2, &["wrk", "work"]);
}

#[test]
fn a_race_by_work_repeats_on_any_threads_and_with_any_cache() {
    let diode = format!("recine {SMALL} --initial central --method rk4,imex3,bdf");
    for case in ["brusselator --set problem.n=12", "hires --accuracy 1e-3,1e-5", &diode] {
        let sandbox = Sandbox::new();
        let first = sandbox.ok(&format!("compare {case} --by work --threads 1 --out a"));
        let second = sandbox.ok(&format!("compare {case} --by work --threads 3 --out b"));
        assert_eq!(first, second);
        for table in ["ranking.csv", "timings.csv"] {
            assert_eq!(untimed(&sandbox, &format!("a/{table}")), untimed(&sandbox, &format!("b/{table}")), "{case}");
        }
        let ranking = sandbox.rows("a/ranking.csv");
        assert_eq!(number(&ranking[1], "times_best"), number(&ranking[1], "work") / number(&ranking[0], "work"));
    }
}

/// A chain of stiff decays, which sleeps in each of its first calls.
struct Sleepy(AtomicU64);

impl System for Sleepy {
    fn dimension(&self) -> usize {
        40
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        if self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1)).is_ok() {
            std::thread::sleep(Duration::from_micros(100));
        }
        for (i, out) in out.iter_mut().enumerate() {
            *out = 300.0 * (i.checked_sub(1).map_or(t.cos(), |before| y[before]) - y[i]);
        }
    }
}

#[test]
fn a_slow_clock_changes_nothing_in_a_race_by_work() {
    let runs = |slow_calls: u64| {
        let problem = Problem::new("sleepy", Sleepy(slow_calls.into()), 5.0).with_start("rest", &[0.0; 40]).unwrap();
        let mut race = Race::of(registry::select(&["rk4", "rock4", "bdf", "radau5"]).unwrap());
        (race.by, race.budget) = (By::Work, Some(Duration::from_millis(20)));
        let results = api::compare(&problem, &race, &Context::default()).unwrap().results;
        let runs =
            results.runs.iter().map(|run| (run.method.clone(), run.control(), run.linear_solver, run.work, run.error));
        (runs.collect::<Vec<_>>(), results.to_string())
    };
    assert_eq!(runs(0), runs(3000));
}

#[test]
fn a_race_by_work_gives_no_ranking_that_the_time_limit_has_cut() {
    let words = "compare forced --method rk4 --dt 5e-8 --budget 600 --by work --time-limit 0.3 --out o";
    Sandbox::new().fails(words, 1, &["time limit"]);
}
