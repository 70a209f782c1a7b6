//! The larger problems of the Test Set for IVP Solvers against its reference solutions.

use wigner_integrators::Control;
use wigner_integrators::problems::{self, correct_digits};

use crate::{relative_error, solve};

fn digits(name: &str, method: &str, control: Control) -> f64 {
    let problem = problems::find(name).unwrap();
    assert!(problem.by_component);
    correct_digits(&solve(&problem, method, control), &problem.reference.unwrap())
}

#[test]
fn pollu_has_its_published_values() {
    let found = digits("pollu", "bdf", Control::Tolerance(1e-12));
    assert!(found > 8.0, "{found}");
}

#[test]
fn ringmod_has_its_published_values() {
    let found = digits("ringmod", "rodas5p", Control::Tolerance(1e-7));
    assert!(found > 5.5, "{found}");
}

#[test]
fn transamp_has_its_published_values() {
    let found = digits("transamp", "bdf", Control::Tolerance(1e-10));
    assert!(found > 6.5, "{found}");
}

#[test]
fn medakzo_has_its_published_values() {
    let problem = problems::find("medakzo").unwrap();
    let (y, reference) = (solve(&problem, "rock4", Control::Tolerance(1e-12)), problem.reference.unwrap());
    // What is left of u is a few thousand times smaller than v, so each is compared by itself.
    for field in 0..2 {
        let [y, reference] = [&y, &reference].map(|y| y[field..].iter().step_by(2).copied().collect::<Vec<_>>());
        let error = relative_error(&y, &reference);
        assert!(error < 1e-7, "field {field}: {error}");
    }
    assert!(!problem.by_component);
}

/// The defect that Newton's iteration leaves in an algebraic equation can fail every later error test.
#[test]
fn bdf_gets_through_transamp_at_every_tolerance() {
    for step in 0..80 {
        let tolerance = 10.0_f64.powf(-4.0 - f64::from(step) / 25.0);
        let found = digits("transamp", "bdf", Control::Tolerance(tolerance));
        assert!(found > -tolerance.log10() - 3.0, "{found} digits at {tolerance}");
    }
}
