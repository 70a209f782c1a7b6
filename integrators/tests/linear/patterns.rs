//! Probing, and the mending of patterns.

use std::sync::Arc;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use wigner_integrators::linear::*;
use wigner_integrators::*;

use crate::problems;
use crate::support::*;

/// A system with exactly this pattern, all of whose entries vanish at its start.
fn products(pattern: &Pattern) -> Stated {
    let entries: Vec<_> = pattern.entries().collect();
    stated(vec![0.0; pattern.dimension()], 1.0, move |t, y, out| {
        out.fill(0.0);
        entries.iter().for_each(|&(i, j)| out[i] += t * y[i] * y[j]);
    })
}

/// A stencil on a periodic grid.
fn stencil(sides: [usize; 3], offsets: &[[isize; 3]]) -> Pattern {
    let (n, strides) = (sides.iter().product(), [1, sides[0], sides[0] * sides[1]]);
    let moved = move |i: usize, offset: &[isize; 3]| {
        let along = |k: usize| (i / strides[k] % sides[k] + sides[k]).wrapping_add_signed(offset[k]) % sides[k];
        (0..3).map(|k| along(k) * strides[k]).sum()
    };
    Pattern::from_entries(n, (0..n).flat_map(|i| offsets.iter().map(move |offset| (i, moved(i, offset))))).unwrap()
}

/// The offsets that are at most this many moves away, along so many axes.
fn diamond(axes: usize, moves: isize) -> Vec<[isize; 3]> {
    let cube = (0..125_isize).map(|k| [k % 5 - 2, k / 5 % 5 - 2, k / 25 - 2]);
    cube.filter(|offset| {
        offset[axes..].iter().all(|&k| k == 0) && offset.iter().map(|k| k.abs()).sum::<isize>() <= moves
    })
    .collect()
}

#[test]
fn a_stencil_is_found_exactly_in_under_500_calls() {
    for (sides, offsets) in [
        ([100_000, 1, 1], diamond(1, 1)),
        ([317, 317, 1], diamond(2, 2)),
        ([47, 47, 47], diamond(3, 1)),
        ([23, 29, 1], diamond(2, 1)),
        ([150, 1, 1], diamond(1, 2)),
        ([30, 1, 1], diamond(1, 1)),
    ] {
        let pattern = stencil(sides, &offsets);
        let structure =
            Structure::find(&products(&pattern), (0.0, 1.0), &vec![0.0; pattern.dimension()], 100 << 20).unwrap();
        assert!(structure.pattern() == Some(pattern), "{sides:?}: {structure:?}");
        assert!(
            structure.cost().calls < 500.min(20 + sides.iter().product::<usize>() as u64),
            "{sides:?}: {:?}",
            structure.cost()
        );
    }
}

#[test]
fn an_irregular_pattern_is_found_exactly_with_a_full_row_and_column() {
    for (seed, n, per_row) in [(1, 3000, 6), (2, 700, 25), (3, 300, 70), (4, 900, 2)] {
        let mut random = SmallRng::seed_from_u64(seed);
        let scattered = (0..n * per_row).map(|_| (random.random_range(0..n), random.random_range(0..n)));
        let arrow = (0..n).flat_map(|i| [(i, i), (i, 5), (if n < 1000 { 7 } else { i }, i)]);
        let pattern = Pattern::from_entries(n, scattered.chain(arrow)).unwrap();
        assert!(products(&pattern).structure().pattern() == Some(pattern), "seed {seed}");
    }
}

#[test]
fn probes_keep_within_the_bounds_and_survive_a_narrow_domain() {
    let (n, matrix) = (200, tridiagonal(200, [1.0, -2.0, 1.0]));
    let guarded = |allowed: fn(f64) -> bool, outside: fn() -> f64| {
        let matrix = matrix.clone();
        stated((0..n).map(|i| (i % 2) as f64).collect(), 1.0, move |_, y, out| {
            if y.iter().all(|&value| allowed(value)) { matrix.apply(y, out) } else { out.fill(outside()) }
        })
    };
    let bounded = Stated { bounds: Some(Bounds::all(0.0, 1.0)), ..guarded(|y| (0.0..=1.0).contains(&y), || f64::NAN) };
    let near = |y: f64| (y - y.round()).abs() < 1e-5;
    let panicking = guarded(near, || std::panic::resume_unwind(Box::new("outside")));
    for system in [bounded, guarded(near, || f64::NAN), panicking] {
        assert_eq!(system.structure().pattern().as_ref(), Some(matrix.pattern()));
    }
    let nowhere =
        stated(vec![1.0; 2000], 1.0, |_, y, out| out.fill(if y.iter().all(|&y| y == 1.0) { 0.0 } else { f64::NAN }));
    assert!(nowhere.structure().refusal().unwrap().contains("not finite"));
}

#[test]
fn a_stated_pattern_saves_the_probes_and_is_mended_if_it_lacks_entries() {
    let (system, _) = problems::front(300);
    let whole = tridiagonal(300, [1.0; 3]).pattern().clone();
    let structure = Stated { sparsity: Some(whole.clone()), ..system }.structure();
    assert!(structure.cost().calls < 8 && structure.pattern().as_ref() == Some(&whole));
    for lacks in [|i, j| i != j, |i, j| (i, j) == (100, 101)] {
        let sparsity = Pattern::from_entries(300, whole.entries().filter(|&(i, j)| !lacks(i, j))).ok();
        assert_eq!(Stated { sparsity, ..problems::front(300).0 }.structure().pattern().as_ref(), Some(&whole));
    }
}

/// The first unknown is a clock. When it passes 1, stiff diffusion sets in among the others.
fn switched(n: usize) -> (Stated, impl Fn(&[f64]) -> Matrix + Sync + Clone) {
    let matrix = move |y: &[f64]| {
        let rate = 1e4 * (y[0] - 1.0).max(0.0).powi(3);
        let inner = tridiagonal(n, [rate, -2.0 * rate, rate]);
        Matrix::from_triplets(n + 1, inner.triplets().filter(|_| rate > 0.0).map(|(i, j, value)| (i + 1, j + 1, value)))
            .unwrap()
    };
    let system = stated([vec![0.0], sine(n).0].concat(), 2.0, move |_, y, out| {
        matrix(y).apply(y, out);
        out[0] = 1.0;
    });
    (system, matrix)
}

#[test]
fn entries_that_switch_on_during_a_run_are_noticed() {
    /// The exact Jacobian of [`switched`].
    struct Growing<F>(F);
    impl<F: Fn(&[f64]) -> Matrix + Sync> JacobianMatrix for Growing<F> {
        fn matrix(&self, _: f64, y: &[f64]) -> Matrix {
            let (matrix, mut slope) = (self.0(y), y.to_vec());
            matrix.apply(y, &mut slope);
            let by_clock = (1..y.len()).filter(|_| y[0] > 1.0).map(|i| (i, 0, 3.0 * slope[i] / (y[0] - 1.0)));
            Matrix::from_triplets(y.len(), matrix.triplets().chain(by_clock)).unwrap()
        }
    }
    let (n, (mode, cosine)) = (120, sine(120));
    let exact = scaled((2500.0 * (2.0 * cosine - 2.0)).exp(), &mode);
    for method in implicit() {
        for is_given in [false, true] {
            let (system, matrix) = switched(n);
            let system = Stated { matrix: is_given.then(|| Box::new(Growing(matrix)) as _), ..system };
            let structure = Arc::new(system.structure());
            assert_eq!(structure.pattern().unwrap().count(), n + 1);
            let adjust =
                |settings: &mut Settings| (settings.structure, settings.max_step) = (Some(structure.clone()), 0.1);
            let (outcome, y) = system.try_run(method, Control::Tolerance(1e-6), adjust).unwrap();
            assert!(outcome.status == Status::Ok && outcome.steps < 1000, "{method}: {outcome:?}");
            assert!(distance(&y[1..], &exact) < 2e-4, "{method}: {}", distance(&y[1..], &exact));
            assert!((4 * n - 1..6 * n).contains(&structure.pattern().unwrap().count()), "{method}: {structure:?}");
        }
    }
}

#[test]
fn a_run_goes_on_with_gmres_if_its_jacobian_turns_dense() {
    // The first unknown is a clock. From 1 on, the others are drawn to their mean.
    let system = stated([vec![0.0], noise(1500, 3)].concat(), 2.0, |_, y, out| {
        let (rate, mean) = (4.0 * (y[0] - 1.0).max(0.0).powi(3), y[1..].iter().sum::<f64>() / 1500.0);
        out.iter_mut().zip(y).for_each(|(out, y)| *out = rate * (mean - y) - y);
        out[0] = 1.0;
    });
    let mean = system.start.iter().sum::<f64>() / 1500.0;
    let exact: Vec<f64> =
        system.start[1..].iter().map(|y| (mean + (y - mean) / 1.0_f64.exp()) / 2.0_f64.exp()).collect();
    for method in implicit() {
        let (outcome, y) =
            system.try_run(method, Control::Tolerance(1e-7), |settings| settings.max_step = 0.01).unwrap();
        assert!(outcome.status == Status::Ok && distance(&y[1..], &exact) < 1e-4, "{method}: {outcome:?}");
        assert_eq!(outcome.linear_solver, Some(LinearSolver::Gmres), "{method}");
        assert!(outcome.remark.unwrap().contains("dense"), "{method}");
    }
}

#[test]
fn kinks_do_not_set_off_probe_after_probe() {
    // Burgers's equation with Godunov's flux, whose plateaus sit on the kinks of its maxima.
    let system =
        stated((0..400).map(|i| if (100..200).contains(&i) { 1.0 } else { -0.5 }).collect(), 60.0, |_, y, out| {
            let flux = |left: f64, right: f64| {
                0.5 * left.max(0.0).powi(2).max(right.min(0.0).powi(2)) - (right - left).abs().min(0.1) * (right - left)
            };
            (0..400).for_each(|i| out[i] = flux(y[(i + 399) % 400], y[i]) - flux(y[i], y[(i + 1) % 400]));
        });
    for method in ["bdf", "radau5"] {
        let (outcome, y) = system.run(method, 1e-5, LinearSolver::Auto);
        assert!((y.iter().sum::<f64>() + 50.0).abs() < 1e-3, "{method}");
        assert!(outcome.work.rhs_evals < 600 + 20 * (outcome.steps + outcome.rejected), "{method}: {outcome:?}");
    }
}
