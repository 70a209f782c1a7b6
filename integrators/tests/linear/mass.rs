//! Regular and singular mass matrices.

use wigner_integrators::linear::*;
use wigner_integrators::*;

use crate::support::*;

fn dense<const N: usize>(rows: [[f64; N]; N]) -> Matrix {
    Matrix::from_dense(N, rows.as_flattened()).unwrap()
}

fn fit_for_constraints() -> Vec<&'static str> {
    methods(|info| info.takes_singular_mass)
}

#[test]
fn every_family_solves_the_heat_equation_in_finite_elements() {
    let (n, dx) = (20, 1.0 / 21.0);
    let (mode, cosine) = sine(n);
    let (mass, stiffness) =
        (tridiagonal(n, [1.0, 4.0, 1.0].map(|m| m * dx / 6.0)), tridiagonal(n, [1.0, -2.0, 1.0].map(|k| k / dx)));
    let exact = scaled((0.1 * 6.0 * (cosine - 1.0) / (dx * dx * (2.0 + cosine))).exp(), &mode);
    let system = Stated {
        mass: Some(mass.clone()),
        part: Some((stiffness.clone(), Some(mass))),
        ..linear(mode, 0.1, &stiffness)
    };
    // A diagonal stiff part is no longer diagonal under a mass matrix.
    for method in registry::all().iter().filter(|method| method.info().name != "etdrk4") {
        let Info { name, stepping, takes_linear_solver, .. } = method.info();
        let control = if stepping == Stepping::Fixed { Control::Step(2e-4) } else { Control::Tolerance(1e-7) };
        for solver in [LinearSolver::Auto, LinearSolver::Gmres].into_iter().take(1 + usize::from(takes_linear_solver)) {
            let (outcome, y) = system.try_run(name, control, |settings| settings.linear_solver = solver).unwrap();
            assert!(
                outcome.status == Status::Ok && distance(&y, &exact) < 2e-5,
                "{name} with {solver:?}: {}",
                distance(&y, &exact)
            );
            assert!(!takes_linear_solver || outcome.steps < 200, "{name} with {solver:?}: {outcome:?}");
            // The part is the whole system, so as a preconditioner it leaves GMRES little to do.
            assert!(outcome.work.linear_iters <= 30 * outcome.steps, "{name}: {outcome:?}");
        }
    }
}

/// u′ = −u·v + cos t + (2 + sin t)·v and 0 = v³ + v − w³ − w with w = u − 2, whose solution is u = 2 + sin t, v = sin t.
/// The equations are mixed by `left`, and the unknowns are such that (u, v) = `right`·y.
fn mixed(left: [[f64; 2]; 2], right: [[f64; 2]; 2], start: [f64; 2]) -> Stated {
    let mass = dense(left.map(|row| right[0].map(|entry| row[0] * entry)));
    let system = stated(start.into(), 2.0, move |t, y, out| {
        let [u, v] = right.map(|row| row[0] * y[0] + row[1] * y[1]);
        let sides = [-u * v + t.cos() + (2.0 + t.sin()) * v, v.powi(3) + v - (u - 2.0).powi(3) - (u - 2.0)];
        out.copy_from_slice(&left.map(|row| row[0] * sides[0] + row[1] * sides[1]));
    });
    Stated { mass: Some(mass), ..system }
}

const IDENTITY: [[f64; 2]; 2] = [[1.0, 0.0], [0.0, 1.0]];

#[test]
fn the_fit_methods_solve_index_one_from_any_guess_and_the_others_are_refused() {
    assert!(["bdf", "radau5", "esdirk4", "tr-bdf2"].iter().all(|name| fit_for_constraints().contains(name)));
    let (sine, shear) = (2.0_f64.sin(), [[1.0, 0.3], [0.0, 1.0]]);
    for (system, exact, is_consistent) in [
        (mixed(IDENTITY, IDENTITY, [2.0, 0.0]), [2.0 + sine, sine], true),
        (mixed([[0.0, 1e-6], [1e-9, 0.0]], IDENTITY, [2.0, 30.0]), [2.0 + sine, sine], false),
        (mixed([[0.7, 1.0], [0.1, -2.0]], shear, [1.7, 1.0]), [2.0 + 0.7 * sine, sine], false),
    ] {
        for method in registry::all() {
            let Info { name, takes_singular_mass, .. } = method.info();
            if !takes_singular_mass {
                assert!(
                    supports(&*method, &system).unwrap_err().to_string().contains("singular mass matrix"),
                    "{name}"
                );
                continue;
            }
            for tolerance in [1e-4, 1e-8] {
                let (outcome, y) = system.run(name, tolerance, LinearSolver::Auto);
                let allowed = if method.info().order == Some(2) { tolerance.powf(0.6) } else { 50.0 * tolerance };
                assert!(distance(&y, &exact) < allowed, "{name} at {tolerance}: {y:?}");
                assert_eq!(outcome.remark.is_none(), is_consistent, "{name}");
            }
        }
    }
}

#[test]
fn one_step_methods_keep_their_order_at_index_one() {
    let system = mixed(IDENTITY, IDENTITY, [2.0, 0.0]);
    for method in fit_for_constraints() {
        let Some(order) = registry::find(method).unwrap().info().order else { continue };
        let [coarse, fine] =
            [0.2, 0.1].map(|h| (system.try_run(method, Control::Step(h), |_| ()).unwrap().1[1] - 2.0_f64.sin()).abs());
        assert!((coarse / fine).log2() > f64::from(order) - 0.7, "{method}: {coarse}, {fine}");
    }
}

#[test]
fn robertsons_kinetics_with_its_conserved_sum_as_a_constraint() {
    let published = problems::find("rober").unwrap();
    let system = stated(vec![1.0, 0.0, 0.0], published.t_end, |_, y, out| {
        let first = 1e4 * y[1] * y[2] - 0.04 * y[0];
        out.copy_from_slice(&[first, -first - 3e7 * y[1] * y[1], y[0] + y[1] + y[2] - 1.0]);
    });
    let system = Stated { mass: Some(Matrix::diagonal(&[1.0, 1.0, 0.0])), scale: 1e-6, ..system };
    for method in fit_for_constraints() {
        let (outcome, y) = system.run(method, 1e-6, LinearSolver::Auto);
        let digits = problems::correct_digits(&y, published.reference.as_ref().unwrap());
        assert!(digits > 2.0 && outcome.steps < 6000, "{method}: {digits} digits, {outcome:?}");
    }
}

#[test]
fn boundary_values_may_be_rows_of_zeros_in_a_large_mass_matrix() {
    // u = x²/2 + t solves the heat equation, in finite elements too.
    let (n, dx) = (2001, 1.0 / 2000.0);
    let exact = move |t: f64| (0..n).map(|i| 0.5 * (dx * i as f64).powi(2) + t).collect::<Vec<_>>();
    let mut system = stated(exact(0.0), 1.0, move |t, y, out| {
        (1..n - 1).for_each(|i| out[i] = (y[i - 1] - 2.0 * y[i] + y[i + 1]) / (dx * dx));
        (out[0], out[n - 1]) = (y[0] - t, y[n - 1] - t - 0.5);
    });
    let mass = tridiagonal(n, [1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0]);
    system.mass = Matrix::from_triplets(n, mass.triplets().filter(|entry| entry.0 % (n - 1) != 0)).ok();
    assert!(!system.structure().candidates().contains(&LinearSolver::Gmres));
    for method in fit_for_constraints() {
        assert!(distance(&system.run(method, 1e-6, LinearSolver::Auto).1, &exact(1.0)) < 1e-5, "{method}");
        let refusal =
            system.try_run(method, Control::Tolerance(1e-3), |settings| settings.linear_solver = LinearSolver::Gmres);
        assert!(matches!(refusal, Err(Error::Unsupported(cause)) if cause.contains("direct")), "{method}");
    }
}

fn constrained(start: &[f64], rhs: fn(f64, &[f64], &mut [f64])) -> Stated {
    let diagonal: Vec<f64> = (0..start.len()).map(|i| f64::from(i == 0)).collect();
    Stated { mass: Some(Matrix::diagonal(&diagonal)), ..stated(start.into(), 2.0, rhs) }
}

#[test]
fn an_algebraic_unknown_jumps_at_a_discontinuity() {
    let system = constrained(&[0.0, 0.0], |t, y, out| out.copy_from_slice(&[y[1], y[1] - f64::from(t > 0.5)]));
    let system = Stated { jumps: vec![0.5], ..system };
    for method in fit_for_constraints() {
        assert!(distance(&system.run(method, 1e-6, LinearSolver::Auto).1, &[1.5, 1.0]) < 1e-6, "{method}");
    }
}

#[test]
fn a_start_is_corrected_or_refused_with_the_equation_at_fault() {
    let cube = constrained(&[8.0, 0.0], |_, y, out| out.copy_from_slice(&[-y[0], y[1].powi(3) - y[0]]));
    let mut y = cube.start.clone();
    assert_eq!((consistent_start(&cube, 0.0, &mut y), consistent_start(&cube, 0.0, &mut y)), (Ok(true), Ok(false)));
    assert!(distance(&y, &[8.0, 2.0]) < 1e-11, "{y:?}");

    let no_root = constrained(&[1.0; 3], |_, y, out| out.copy_from_slice(&[-y[0], y[1] - y[0], y[2] * y[2] + 2.0]));
    let index_two = constrained(&[0.0, 1.0, 1.0], |t, y, out| out.copy_from_slice(&[y[1], y[0] - t.sin(), y[2] - 1.0]));
    let twice = constrained(&[1.0, 0.3, 0.7], |_, y, out| {
        out.copy_from_slice(&[-y[0], y[1] + y[2] - y[0], 0.3 * y[1] + 0.3 * y[2] - 0.3 * y[0]]);
    });
    for (system, equation, cause) in
        [(no_root, "equation 3", "consistent"), (index_two, "equation 2", "index"), (twice, "equation 3", "singular")]
    {
        let error = consistent_start(&system, 0.0, &mut system.start.clone()).unwrap_err();
        assert!(error.to_string().contains(equation) && error.to_string().contains(cause), "{error}");
        for method in fit_for_constraints() {
            let refusal = system.try_run(method, Control::Tolerance(1e-3), |_| ()).unwrap_err();
            assert!(refusal.to_string().contains(equation), "{method}: {refusal}");
        }
    }
}

#[test]
fn a_solution_that_ends_at_a_fold_is_never_ok() {
    // v = √(1 − t) has no continuation past t = 1.
    let system = constrained(&[1.0, 1.0], |_, y, out| out.copy_from_slice(&[-1.0, y[1] * y[1] - y[0]]));
    for method in fit_for_constraints() {
        let outcome = system.try_run(method, Control::Tolerance(1e-6), |_| ()).unwrap().0;
        assert!(outcome.status != Status::Ok && (outcome.t - 1.0).abs() < 1e-2, "{method}: {outcome:?}");
    }
}

#[test]
fn a_singular_matrix_at_a_fixed_step_is_named() {
    // The diagonal of esdirk4 is 1/4, so this step makes 1 − γJ vanish.
    let matrix = Matrix::diagonal(&[4.0; 20]);
    let system = Stated { matrix: Some(Box::new(matrix.clone())), ..linear(vec![1.0; 20], 1.0, &matrix) };
    for solver in DIRECT {
        let outcome =
            system.try_run("esdirk4", Control::Step(1.0), |settings| settings.linear_solver = solver).unwrap().0;
        assert!(
            matches!(&outcome.status, Status::Failed(cause) if cause.contains("singular")),
            "{solver:?}: {outcome:?}"
        );
    }
}
