//! A problem that is stated with closures.

use wigner_testbed::api::{self, Context, ErrorMeasure, Solve};
use wigner_testbed::integrators::linear::Matrix;
use wigner_testbed::integrators::{Jacobian, System, problems, registry};
use wigner_testbed::{By, CallError, CallErrorKind, Equations, Error, Problem, Race};

use crate::harness::{assert_holds, distance};

fn solve(problem: &Problem, method: &str) -> wigner_testbed::Result<api::Solution> {
    let mut options = Solve::default();
    (options.integration.method, options.integration.tol) = (Some(method.into()), Some(1e-8));
    api::solve(problem, &options, &Context::default())
}

#[test]
fn the_same_equations_get_the_same_race_by_work() {
    let hires = problems::find("hires").unwrap();
    let (system, scale) = (&*Box::leak(hires.system), Problem::standard("hires").unwrap().system().scale());
    let stated = Equations::new("hires", [0.0, hires.t_end], &hires.initial, move |t, y, out| {
        system.rhs(t, y, out);
        Ok(())
    });
    let stated = stated.unwrap().scale(scale).unwrap().exact_end(&hires.reference.unwrap()).unwrap();
    let stated = stated.jac_vec(move |t, y, v, out| {
        system.jacobian().unwrap().apply(t, y, v, out);
        Ok(())
    });
    let ranking = |problem: Problem| {
        let mut race = Race::of(registry::select(&["bdf", "radau5", "rodas5p"]).unwrap());
        (race.by, race.measure) = (By::Work, wigner_testbed::Measure::Final);
        let report = api::compare(&problem, &race, &Context::default()).unwrap();
        let (_, table) = report.tables().find(|(name, _)| *name == "ranking.csv").unwrap();
        let column = |name: &str| table.columns.iter().position(|column| column == name).unwrap();
        table
            .rows
            .iter()
            .map(|row| ["method", "tol", "rhs_evals"].map(|name| row[column(name)].clone()))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        ranking(stated.error(ErrorMeasure::TestSet).build().unwrap()),
        ranking(Problem::standard("hires").unwrap())
    );
}

#[test]
fn an_error_of_a_closure_ends_the_run_that_cannot_avoid_it() {
    let ends_early = Equations::new("", [0.0, 1.0], &[1.0], |t, y, out| {
        out[0] = -y[0];
        if t > 0.5 { Err(CallError::new(CallErrorKind::Rejected, "the table has ended")) } else { Ok(()) }
    });
    let solution = solve(&ends_early.unwrap().build().unwrap(), "tsit5").unwrap();
    assert_holds(&solution.message.unwrap(), &["the table has ended at t = 0.5"]);
    assert!(distance(&solution.last, &[(-0.5_f64).exp()]) < 1e-6);
}

/// y′ = (y₂, −4·y₁), with a product that has lost its 4.
struct Spring;

impl System for Spring {
    fn dimension(&self) -> usize {
        2
    }

    fn rhs(&self, _: f64, y: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[y[1], -4.0 * y[0]]);
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        Some(self)
    }
}

impl Jacobian for Spring {
    fn apply(&self, _: f64, _: &[f64], v: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[v[1], -v[0]]);
    }
}

#[test]
fn a_wrong_jacobian_is_found_in_closures_and_in_a_system() {
    let problem = Problem::new("spring", Spring, 1.0).with_start("", &[1.0, 0.0]).unwrap();
    assert!(distance(&solve(&problem, "rodas5p").unwrap().last, &[2_f64.cos(), -2.0 * 2_f64.sin()]) < 1e-7);
    assert!(problem.system().jacobian().is_none());

    let stated = Equations::new("spring", [0.0, 1.0], &[1.0, 0.0], |t, y, out| {
        Spring.rhs(t, y, out);
        Ok(())
    });
    let transposed = stated.unwrap().jac(|_, _| Ok(Matrix::from_dense(2, &[0.0, -4.0, 1.0, 0.0])?));
    assert!(
        matches!(solve(&transposed.build().unwrap(), "bdf"), Err(Error::Input(cause)) if cause.contains("transpose"))
    );
}
