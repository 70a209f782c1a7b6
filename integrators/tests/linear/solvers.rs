//! Each factorisation against the equations that it solves, and the choice among them.

use std::sync::Arc;

use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use wigner_integrators::linear::*;
use wigner_integrators::*;

use crate::problems;
use crate::support::*;

/// A band with random holes, in a random order for odd seeds.
fn random_matrix(seed: u64) -> Matrix {
    let mut random = SmallRng::seed_from_u64(seed);
    let (n, lower, upper) = (random.random_range(1..90_usize), random.random_range(0..12), random.random_range(0..12));
    let mut order: Vec<usize> = (0..n).collect();
    if seed % 2 == 1 {
        order.shuffle(&mut random);
    }
    let band = (0..n).flat_map(|i| (i.saturating_sub(lower)..n.min(i + upper + 1)).map(move |j| (i, j)));
    let kept = band.zip(noise(n * 24, seed)).filter(|_| random.random_bool(0.8));
    Matrix::from_triplets(n, kept.map(|((i, j), value)| (order[i], order[j], value))).unwrap()
}

#[test]
fn a_part_solves_with_either_sign_and_more_factors_than_it_keeps() {
    for seed in 0..200 {
        let matrix = random_matrix(seed);
        let (n, mut part) = (matrix.dimension(), MatrixPart::new(matrix, None).unwrap());
        for a in [0.1, -0.1, 0.0, 0.3, 0.1, 0.7, -0.2, 0.1] {
            let (b, mut image) = (noise(n, seed), vec![0.0; n]);
            let mut x = b.clone();
            part.solve(a, &mut x);
            part.apply(&x, &mut image);
            vector::update(&mut image, -a, &[(1.0, &x)]);
            assert!(distance(&image, &b) < 1e-11 * vector::max_abs(&x), "seed {seed}, a = {a}");
        }
    }
    let (mut part, mut x) = (MatrixPart::new(Matrix::diagonal(&[1.0, 2.0]), None).unwrap(), [1.0; 2]);
    part.solve(0.5, &mut x);
    assert!(x.iter().all(|value| value.is_nan()));
}

/// A zero on the diagonal calls for faer's factorisation, and the fill of a cube for its supernodal kind.
#[test]
fn a_part_on_a_cube_is_solved_too() {
    let (side, n) = (12, 12 * 12 * 12);
    let pairs = [1, side, side * side].into_iter().flat_map(|stride| {
        (0..n).filter(move |i| i / stride % side > 0).flat_map(move |i| [(i, i - stride), (i - stride, i)])
    });
    let entries = pairs.zip(noise(6 * n, 1)).map(|((i, j), value)| (i, j, value)).chain([(0, 0, 2.5)]);
    let mut part = MatrixPart::new(Matrix::from_triplets(n, entries).unwrap(), None).unwrap();
    let (b, mut x, mut image) = (noise(n, 2), noise(n, 2), vec![0.0; n]);
    part.solve(0.4, &mut x);
    part.apply(&x, &mut image);
    vector::update(&mut image, -0.4, &[(1.0, &x)]);
    assert!(distance(&image, &b) < 1e-11);
}

/// With exact factors, Newton's first correction solves a linear system's stages, and the second only confirms it.
#[test]
fn real_and_complex_factors_are_exact_with_and_without_row_exchanges() {
    for seed in 0..200 {
        let matrix = random_matrix(seed);
        let n = matrix.dimension();
        // The same equations with each pair of rows exchanged, so that the diagonal is no place for pivots.
        let row = |i: usize| if seed % 4 < 2 || i ^ 1 == n { i } else { i ^ 1 };
        let exchanged = Matrix::from_triplets(n, matrix.triplets().map(|(i, j, value)| (row(i), j, value))).unwrap();
        let mass = Matrix::from_triplets(n, (0..n).map(|i| (row(i), i, 1.0))).unwrap();
        let system = Stated {
            matrix: Some(Box::new(exchanged.clone())),
            mass: Some(mass),
            ..linear(noise(n, seed), 0.1, &exchanged)
        };
        let (_, exact) = linear(noise(n, seed), 0.1, &matrix).run("dp8", 1e-12, LinearSolver::Auto);
        for solver in DIRECT {
            let (outcome, y) =
                system.try_run("radau5", Control::Step(0.1), |settings| settings.linear_solver = solver).unwrap();
            let Work { jacobians, factorisations, matrix_solves, .. } = outcome.work;
            assert_eq!((outcome.linear_solver, jacobians, factorisations), (Some(solver), 1, 2), "seed {seed}");
            assert!(matrix_solves <= 4 && distance(&y, &exact) < 1e-6, "seed {seed} with {solver:?}: {outcome:?}");
        }
    }
}

#[test]
fn every_method_finds_a_decaying_mode_with_every_solver_in_either_direction() {
    let (n, rate) = (40, 500.0);
    let (mode, cosine) = sine(n);
    let exact = scaled((rate * (2.0 * cosine - 2.0) * 0.5).exp(), &mode);
    for (direction, is_given) in [(1.0, false), (-1.0, false), (-1.0, true)] {
        let matrix = tridiagonal(n, [1.0, -2.0, 1.0].map(|entry| direction * rate * entry));
        let system = Stated {
            matrix: is_given.then(|| Box::new(matrix.clone()) as _),
            ..linear(mode.clone(), direction * 0.5, &matrix)
        };
        for method in implicit() {
            for &solver in LinearSolver::ALL {
                let adjust = |settings: &mut Settings| (settings.linear_solver, settings.backward) = (solver, true);
                let (outcome, y) = system.try_run(method, Control::Tolerance(1e-6), adjust).unwrap();
                let taken = if solver == LinearSolver::Auto { LinearSolver::Band } else { solver };
                assert_eq!(
                    (&outcome.status, outcome.linear_solver, &outcome.remark),
                    (&Status::Ok, Some(taken), &None),
                    "{method}"
                );
                assert!(distance(&y, &exact) < 1e-4 && outcome.steps < 300, "{method} with {solver:?}: {outcome:?}");
                let (work, is_direct) = (outcome.work, taken != LinearSolver::Gmres);
                let counts =
                    [work.jacobians, work.factorisations, work.matrix_solves, work.matrix_cost.as_nanos() as u64];
                assert!(counts.iter().all(|&count| (count > 0) == is_direct), "{method} with {solver:?}: {work:?}");
                assert_eq!(
                    (work.linear_iters == 0, outcome.preconditioner.is_none()),
                    (is_direct, is_direct),
                    "{method}"
                );
                assert!(work.jacobians <= 1 || !is_given, "{method} asked again for a constant Jacobian");
            }
        }
    }
}

#[test]
fn a_named_preconditioner_means_gmres_and_an_explicit_method_takes_no_solver() {
    let system = problems::front(50).0;
    let named = |settings: &mut Settings| settings.preconditioning = Preconditioning::None;
    assert_eq!(
        system.try_run("bdf", Control::Tolerance(1e-3), named).unwrap().0.linear_solver,
        Some(LinearSolver::Gmres)
    );
    assert_eq!(system.run("tsit5", 1e-3, LinearSolver::Band).0.linear_solver, None);
    assert!(LinearSolver::ALL.iter().all(|&solver| LinearSolver::from_name(solver.name()) == Some(solver)));
}

#[test]
fn reordering_narrows_a_ring_and_fields_that_follow_each_other() {
    for (system, diagonals) in [(problems::ring(512), 11), (problems::two_fields(500), 5)] {
        let structure = system.structure();
        assert!(structure.describe().contains(&format!("band of {diagonals} diagonals")), "{structure:?}");
        assert_eq!(
            (structure.candidates()[0], structure.candidates().pop()),
            (LinearSolver::Band, Some(LinearSolver::Gmres))
        );
    }
}

#[test]
fn a_dense_or_too_large_jacobian_gets_gmres_and_the_reason() {
    let dense = stated(noise(1500, 1), 1.0, |_, y, out| {
        let mean = y.iter().sum::<f64>() / y.len() as f64;
        out.iter_mut().zip(y).for_each(|(out, y)| *out = mean - y);
    });
    let structure = dense.structure();
    assert!(structure.cost().calls <= 5 && structure.refusal().unwrap().contains("dense"));
    assert_eq!((structure.candidates(), structure.pattern()), (vec![LinearSolver::Gmres], None));
    let (outcome, y) = dense.run("bdf", 1e-6, LinearSolver::Auto);
    assert!(outcome.linear_solver == Some(LinearSolver::Gmres) && outcome.remark.unwrap().contains("dense"));
    let mean = dense.start.iter().sum::<f64>() / 1500.0;
    assert!(y.iter().zip(&dense.start).all(|(y, start)| (y - mean - (start - mean) / 1.0_f64.exp()).abs() < 1e-4));

    let (plane, limit) = (problems::plane(30), 500_000);
    let structure = Arc::new(Structure::find(&plane, (0.0, 1.0), &plane.start, limit).unwrap());
    assert!(structure.refusal().unwrap().contains("memory") && structure.bytes(LinearSolver::Sparse) > limit);
    for solver in DIRECT {
        let adjust = |settings: &mut Settings| {
            (settings.structure, settings.linear_solver, settings.t_end) = (Some(structure.clone()), solver, 1e-4);
        };
        let outcome = plane.try_run("bdf", Control::Tolerance(1e-3), adjust).unwrap().0;
        assert!(outcome.status == Status::Ok && outcome.remark.unwrap().contains("memory"));
    }
}

#[test]
fn matrices_without_meaning_are_refused() {
    assert!(Matrix::from_triplets(2, [(0, 2, 1.0)]).is_err() && Matrix::from_dense(2, &[1.0; 3]).is_err());
    assert_eq!(Matrix::from_triplets(2, [(1, 0, 1.0), (1, 0, 2.0)]), Matrix::from_dense(2, &[0.0, 0.0, 3.0, 0.0]));
    for n in [3, 30] {
        let (system, wrong) = (|| problems::front(n).0, Matrix::diagonal(&[1.0; 2]));
        for (system, cause) in [
            (Stated { mass: Some(wrong.clone()), ..system() }, "mass matrix is 2 × 2"),
            (Stated { mass: Some(Matrix::diagonal(&vec![f64::NAN; n])), ..system() }, "NaN"),
            (Stated { sparsity: Some(wrong.pattern().clone()), ..system() }, "pattern is 2 × 2"),
            (Stated { matrix: Some(Box::new(wrong.clone())), ..system() }, "Jacobian is 2 × 2"),
        ] {
            for method in implicit() {
                let error = system.try_run(method, Control::Tolerance(1e-3), |_| ()).unwrap_err();
                assert!(matches!(&error, Error::Input(text) if text.contains(cause)), "{method}: {error}");
            }
        }
    }
}
