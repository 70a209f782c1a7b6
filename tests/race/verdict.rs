//! What a race opens and ends with.

use crate::harness::{SMALL, Sandbox, assert_holds};
use crate::{number, winning_command};

#[test]
fn the_verdict_comes_first_on_the_page_and_its_command_repeats_the_winning_run() {
    let sandbox = Sandbox::new();
    let printed =
        sandbox.ok(&format!("compare {SMALL} --initial central --method rk4,imex3,bdf,buot-jensen-2 --out o"));
    let (page, winner) = (sandbox.read("o/report.html"), &sandbox.rows("o/ranking.csv")[0]);
    assert_holds(
        printed.lines().nth_back(1).unwrap(),
        &[&format!("Verdict: {} wins", winner["method"]), "times as fast", "That lead is"],
    );
    let places = [winning_command(&printed), "<svg", "<input", "<table"].map(|part| page.find(part).unwrap());
    assert!(places.is_sorted() && page.contains("<title>bdf at tol") && !page.contains("src="), "{places:?}");

    sandbox.ok(&format!("{} --out r", winning_command(&printed)));
    let run = &sandbox.rows("r/timings.csv")[0];
    assert_eq!(
        ["steps", "rhs_evals"].map(|key| number(run, key)),
        ["steps", "rhs_evals"].map(|key| number(winner, key))
    );
}

#[test]
fn a_race_that_nobody_finishes_says_so() {
    assert_holds(&Sandbox::new().ok("compare rober --method rk4 --dt 1e9 --out o"), &["Verdict: No method reached"]);
}
