//! A second count of the work, kept inside the system.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use wigner_integrators::*;

use crate::support::*;

const RHS: usize = 0;
const JAC_VEC: usize = 1;
const APPLY: usize = 2;
const SOLVE: usize = 3;

struct SecondCount<'a, T: ?Sized> {
    counts: &'a [AtomicU64; 4],
    inner: Box<T>,
}

impl<T: ?Sized> SecondCount<'_, T> {
    fn see(&self, what: usize) {
        self.counts[what].fetch_add(1, Relaxed);
    }
}

impl System for SecondCount<'_, dyn System> {
    fn dimension(&self) -> usize {
        self.inner.dimension()
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.see(RHS);
        self.inner.rhs(t, y, out);
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        self.inner.jacobian().map(|_| self as _)
    }

    fn split(&self) -> Option<Box<dyn Split + '_>> {
        Some(Box::new(SecondCount { counts: self.counts, inner: self.inner.split()? }))
    }

    fn preconditioner(&self) -> Option<Box<dyn Preconditioner + '_>> {
        Some(Box::new(SecondCount { counts: self.counts, inner: Box::new(1.0) }))
    }
}

impl Jacobian for SecondCount<'_, dyn System> {
    fn apply(&self, t: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        self.see(JAC_VEC);
        self.inner.jacobian().unwrap().apply(t, y, v, out);
    }
}

/// Takes J for −I.
impl Preconditioner for SecondCount<'_, f64> {
    fn setup(&mut self, _: f64, _: &[f64], shift: f64) {
        *self.inner = shift;
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.see(SOLVE);
        vector::update(x, 1.0 / (*self.inner + 1.0), &[]);
    }
}

impl Split for SecondCount<'_, dyn Split + '_> {
    fn parts(&self) -> &[Part] {
        self.inner.parts()
    }

    fn freeze(&mut self, t: f64, y: &[f64]) {
        self.inner.freeze(t, y);
    }

    fn apply(&mut self, part: usize, x: &[f64], out: &mut [f64]) {
        self.see(APPLY);
        self.inner.apply(part, x, out);
    }

    fn add_source(&mut self, part: usize, factor: f64, out: &mut [f64]) {
        self.inner.add_source(part, factor, out);
    }

    fn solve(&mut self, part: usize, a: f64, x: &mut [f64]) {
        self.see(SOLVE);
        self.inner.solve(part, a, x);
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        self.see(RHS);
        self.inner.frozen_rhs(x, out);
    }

    fn spectral_bound(&self, part: usize) -> Option<f64> {
        self.inner.spectral_bound(part)
    }

    fn diagonal(&self) -> Option<&[f64]> {
        self.inner.diagonal()
    }
}

#[test]
fn counters_match_an_independent_count_with_every_preconditioner() {
    for entry in everyone() {
        let krylov = entry.method.info().takes_linear_solver;
        for &choice in Preconditioning::ALL {
            for system in [forced().system, Box::new(Decay::wide(4))] {
                let counts = Default::default();
                let second_count = SecondCount { counts: &counts, inner: system };
                let record = entry
                    .run_with(&second_count, &[1.0; 4], 4.0, |settings| settings.preconditioning = choice)
                    .unwrap();
                let Outcome { status, work, steps, rejected, wall, .. } = record.outcome;
                assert_eq!(status, Status::Ok, "{entry} with {choice:?}");
                let reported = [work.rhs_evals, work.jac_vecs, work.part_applies, work.part_solves];
                assert_eq!(reported, counts.each_ref().map(|count| count.load(Relaxed)), "{entry} with {choice:?}");
                assert_eq!((steps, rejected), (record.steps.len() as u64, record.rejections), "{entry}");
                assert!(work.system_time <= wall, "{entry}");
                let resolved = if choice == Preconditioning::Auto { Preconditioning::System } else { choice };
                assert_eq!(record.outcome.preconditioner, krylov.then_some(resolved), "{entry}");
                if krylov {
                    let is_the_systems = ![Preconditioning::None, Preconditioning::Ilu].contains(&choice);
                    assert_eq!(work.part_solves > 0, is_the_systems, "{entry} with {choice:?}");
                    // No solve is long enough here to restart, so each product is an iteration.
                    assert!(
                        work.linear_iters > 0
                            && ([0, work.linear_iters].contains(&work.jac_vecs) || work.jacobians > 0),
                        "{entry}: {work:?}"
                    );
                }
            }
        }
    }
}
