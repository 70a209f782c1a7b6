//! Races on problems of thousands of unknowns, and what a race projects.

use crate::harness::{Sandbox, assert_holds, stderr};
use crate::{number, of_method};

const SOLID: &str = "solid --set problem.n=22";

#[test]
fn a_large_race_finds_the_incomplete_lu_and_spends_little_on_the_rest() {
    let sandbox = Sandbox::new();
    let printed = sandbox.ok(&format!("compare {SOLID} --by work --out o"));
    let (ranking, runs) = (sandbox.rows("o/ranking.csv"), sandbox.rows("o/timings.csv"));
    let winner = &ranking[0];
    let [bdf, rock4] = ["bdf", "rock4"].map(|method| of_method(&ranking, method));
    assert!(bdf["preconditioner"] == "ilu" && number(bdf, "work") < number(rock4, "work"), "{printed}");
    assert!(number(winner, "reference_error") < 1e-4, "{printed}");
    let spent: f64 = runs.iter().map(|run| number(run, "work")).sum();
    assert!(spent < 70.0 * number(winner, "work"), "{spent}: {printed}");

    // Its error is true against a far tighter run of a method that solves nothing.
    sandbox.ok(&format!("{} --out w", crate::winning_command(&printed)));
    sandbox.ok(&format!("run {SOLID} --method rock4 --tol 1e-8 --out r"));
    let [y, truth] =
        ["w", "r"].map(|run| wigner_testbed::store::read_npy(&sandbox.path(run).join("final.npy"), &[10_648]).unwrap());
    let squares = |values: &mut dyn Iterator<Item = f64>| values.map(|value| value * value).sum::<f64>();
    let error =
        (squares(&mut y.iter().zip(&truth).map(|(y, truth)| y - truth)) / squares(&mut truth.iter().copied())).sqrt();
    assert!((error - number(winner, "error")).abs() < 1e-5, "{error}: {printed}");
}

#[test]
fn a_smaller_cube_does_not_spend_a_methods_budget_on_factorisations() {
    let sandbox = Sandbox::new();
    let printed = sandbox.ok("compare solid --set problem.n=16 --by work --out o");
    let ranking = sandbox.rows("o/ranking.csv");
    for row in ["bdf", "esdirk4"].map(|method| of_method(&ranking, method)) {
        assert!(row["status"] == "ok" && row["preconditioner"] == "ilu", "{printed}");
    }
}

#[test]
fn a_time_limit_says_how_far_the_reference_had_come() {
    let sandbox = Sandbox::new();
    let output = sandbox.command("compare solid --set problem.n=64 --time-limit 2 --out o").output().unwrap();
    assert_holds(&stderr(&output), &["the time limit ran out", "it had come to reference by", "at tol 1e-5"]);
}

#[test]
fn a_method_that_stability_holds_back_gets_a_lower_bound_and_no_projection() {
    let sandbox = Sandbox::new();
    sandbox.ok("compare rober --by work --out o");
    for row in ["rk4", "tsit5"].map(|method| of_method(&sandbox.rows("o/ranking.csv"), method).clone()) {
        assert!(row["projected_s"].is_empty() && number(&row, "least_s") > 0.0, "{row:?}");
        assert_holds(&row["reason"], &["would need more than"]);
    }
}
