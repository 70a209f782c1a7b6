//! The catalogue of standard problems, and each problem against its published or exact values.

mod catalogue;
mod elements;
mod published;
mod spectral;

use std::ops::ControlFlow;

use wigner_integrators::problems::{self, StandardProblem};
use wigner_integrators::{Control, Settings, Status, System, integrate, registry, vector};

/// The state at the end time.
fn solve(problem: &StandardProblem, method: &str, control: Control) -> Vec<f64> {
    let (mut y, settings) = (problem.initial.clone(), Settings::new(problem.t_end, control));
    let (name, method) = (problem.name, registry::find(method).unwrap());
    let outcome = integrate(&*method, &*problem.system, &mut y, &settings, &mut |_| ControlFlow::Continue(()));
    assert_eq!(outcome.unwrap().status, Status::Ok, "{} on {name}", method.info().name);
    y
}

fn slope(system: &dyn System, t: f64, y: &[f64]) -> Vec<f64> {
    let mut out = vec![f64::NAN; y.len()];
    system.rhs(t, y, &mut out);
    out
}

fn relative_error(y: &[f64], reference: &[f64]) -> f64 {
    assert_eq!(y.len(), reference.len());
    vector::norm(&y.iter().zip(reference).map(|(y, exact)| y - exact).collect::<Vec<_>>()) / vector::norm(reference)
}

#[test]
fn no_slope_or_product_allocates() {
    for StandardProblem { name, system, initial, .. } in problems::all() {
        let mut out = slope(&*system, 0.0, &initial);
        let allocations = allocation_counter::measure(|| {
            system.rhs(0.0, &initial, &mut out);
            system.jacobian().into_iter().for_each(|jacobian| jacobian.apply(0.0, &initial, &initial, &mut out));
        });
        assert_eq!(allocations.count_total, 0, "{name}");
    }
}
