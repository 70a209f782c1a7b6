//! The incomplete LU, and what `auto` and GMRES do on large systems.

use wigner_integrators::linear::*;
use wigner_integrators::*;

use crate::problems;
use crate::support::*;

fn run_with(system: &Stated, method: &str, tolerance: f64, choice: Preconditioning) -> Run {
    let run =
        system.try_run(method, Control::Tolerance(tolerance), |settings| settings.preconditioning = choice).unwrap();
    assert_eq!((&run.0.status, run.0.preconditioner), (&Status::Ok, Some(choice)), "{method}");
    run
}

/// In the norm that a tolerance is in.
fn mean_distance(a: &[f64], b: &[f64]) -> f64 {
    (a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / a.len() as f64).sqrt()
}

/// x ↦ the ILU's answer for (σ·M − J)·x = M·b, and then the residual of that.
fn residual(jacobian: &Matrix, mass: Option<&Matrix>, shift: f64, b: &[f64]) -> f64 {
    let system =
        Stated { matrix: Some(Box::new(jacobian.clone())), mass: mass.cloned(), ..linear(b.to_vec(), 1.0, jacobian) };
    let (counted, mut x) = (Counted::new(&system), b.to_vec());
    let mut ilu = counted.preconditioner(Preconditioning::Ilu).unwrap().unwrap();
    ilu.setup(0.0, b, shift);
    ilu.solve(&mut x);
    let (mut left, mut product) = (vec![0.0; b.len()], vec![0.0; b.len()]);
    jacobian.apply(&x, &mut product);
    vector::update(&mut x, shift, &[(-1.0, b)]);
    mass.unwrap_or(&Matrix::diagonal(&vec![1.0; b.len()])).apply(&x, &mut left);
    distance(&left, &product)
}

#[test]
fn where_no_fill_is_dropped_the_incomplete_lu_is_exact() {
    let (n, b) = (60_usize, noise(60, 1));
    let band = (0..n).flat_map(|i| (i.saturating_sub(3)..n.min(i + 4)).map(move |j| (i, j)));
    let entries = band.zip(noise(7 * n, 2)).map(|((i, j), value)| (i, j, if i == j { value - 7.0 } else { value }));
    let (jacobian, mass) = (Matrix::from_triplets(n, entries).unwrap(), tridiagonal(n, [0.2, 1.0, 0.1]));
    for (mass, shift) in [(None, 0.0), (None, 3.0), (Some(&mass), 3.0)] {
        assert!(residual(&jacobian, mass, shift, &b) < 1e-6);
    }
}

#[test]
fn every_implicit_method_takes_it_and_then_needs_far_fewer_iterations() {
    let system = problems::plane(24);
    let (_, close) = system.run("radau5", 1e-9, LinearSolver::Sparse);
    for method in implicit().into_iter().filter(|&name| name != "cvode-adams") {
        let [(plain, _), (outcome, y)] =
            [Preconditioning::None, Preconditioning::Ilu].map(|choice| run_with(&system, method, 1e-4, choice));
        assert!(distance(&y, &close) < 5e-3, "{method}: {}", distance(&y, &close));
        assert!(3 * outcome.work.linear_iters < plain.work.linear_iters, "{method}: {outcome:?}, {plain:?}");
    }
}

#[test]
fn it_is_refused_for_a_dense_jacobian() {
    let system = stated(vec![1.0; 1200], 1.0, |_, y, out| out.fill(-y.iter().sum::<f64>()));
    let refusal =
        system.try_run("bdf", Control::Tolerance(1e-3), |settings| settings.preconditioning = Preconditioning::Ilu);
    assert!(matches!(refusal, Err(Error::Unsupported(cause)) if cause.contains("ilu") && cause.contains("dense")));
}

#[test]
fn its_runs_have_the_same_bits_on_any_number_of_threads() {
    let [one, two, three] = [1, 2, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| run_with(&Stated { t_end: 2e-3, ..problems::plane(390) }, "bdf", 1e-3, Preconditioning::Ilu))
    });
    assert!(one.0.work.linear_iters > 3 && one.1 == two.1 && one.1 == three.1, "{:?}", one.0);
}

#[test]
fn without_a_preconditioner_a_looser_tolerance_costs_less() {
    let system = problems::plane(48);
    let [loose, tight] = [1e-3, 1e-6].map(|tolerance| run_with(&system, "bdf", tolerance, Preconditioning::None));
    assert!(
        distance(&loose.1, &tight.1) < 1e-2 && 4 * loose.0.work.rhs_evals < 3 * tight.0.work.rhs_evals,
        "{:?}",
        [loose.0, tight.0]
    );
}

#[test]
fn a_loose_run_does_not_stall_on_negative_amounts_at_a_front() {
    let system = problems::burning(72, 1e5);
    let [loose, tight] = [1e-3, 1e-5].map(|tolerance| run_with(&system, "bdf", tolerance, Preconditioning::Ilu));
    assert!(
        distance(&loose.1, &tight.1) < 0.05 && loose.0.work.rhs_evals < tight.0.work.rhs_evals,
        "{:?}",
        [loose.0, tight.0]
    );
}

#[test]
fn rock4_does_not_blow_up_from_them() {
    let system = problems::burning(72, 1e5);
    let (_, close) = run_with(&system, "bdf", 1e-6, Preconditioning::Ilu);
    for tolerance in [1e-3, 1e-4] {
        let error = mean_distance(&system.run("rock4", tolerance, LinearSolver::Auto).1, &close);
        assert!(error < 10.0 * tolerance, "{error} at {tolerance}");
    }
}

#[test]
fn auto_moves_on_only_as_far_as_a_large_system_needs() {
    let taken = |system: Stated| {
        let (outcome, _) = system.run("bdf", 1e-4, LinearSolver::Auto);
        (outcome.linear_solver.unwrap(), outcome.preconditioner, outcome.work.jacobians > 0)
    };
    assert_eq!(taken(problems::burning(72, 1.0)), (LinearSolver::Gmres, Some(Preconditioning::None), false));
    assert_eq!(taken(problems::plane(100)), (LinearSolver::Gmres, Some(Preconditioning::Ilu), true));
    assert_eq!(taken(problems::front(20_000).0), (LinearSolver::Band, None, true));
}

#[test]
fn on_a_smaller_system_auto_takes_the_incomplete_lu_where_the_whole_one_fills_in() {
    let problem = wigner_integrators::problems::sized("solid", 12).unwrap();
    let cube = stated(problem.initial, 1.0, move |t, y, out| problem.system.rhs(t, y, out));
    let (_, close) = cube.run("radau5", 1e-7, LinearSolver::Sparse);
    for method in ["bdf", "radau5", "rodas5p", "esdirk4"] {
        let (outcome, y) = cube.run(method, 1e-4, LinearSolver::Auto);
        assert_eq!(outcome.preconditioner, Some(Preconditioning::Ilu), "{method}");
        assert!(mean_distance(&y, &close) < 1e-3, "{method}: {}", mean_distance(&y, &close));
    }
    assert_eq!(problems::plane(24).run("bdf", 1e-4, LinearSolver::Auto).0.linear_solver, Some(LinearSolver::Sparse));
}

#[test]
fn the_stabilised_methods_keep_up_with_a_radius_that_grows_in_a_few_cells() {
    let problem = wigner_integrators::problems::sized("solid", 24).unwrap();
    let system = stated(problem.initial, 1.0, move |t, y, out| problem.system.rhs(t, y, out));
    let (_, close) = run_with(&system, "bdf", 1e-7, Preconditioning::Ilu);
    let [second, fourth] = ["rkc", "rock4"].map(|method| {
        let (outcome, y) = system.run(method, 1e-3, LinearSolver::Auto);
        let error = mean_distance(&y, &close);
        assert!(error < 5e-3 && outcome.rejected < 8, "{method}: {error}, {outcome:?}");
        outcome.work.rhs_evals
    });
    assert!(second < fourth, "{second}, {fourth}");
}
