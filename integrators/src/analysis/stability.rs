//! A method's stability, found by running it on y′ = λy.

use std::ops::ControlFlow;

use super::Complex;
use crate::{Control, Method, Outcome, Settings, Status, Stepping, System, integrate};

/// Steps grow by this factor in the search for the first unstable one.
const SCAN: f64 = 1.05;
/// The search ends at this step times the spectral radius.
const FURTHEST: f64 = 1e6;
/// No mode may grow by more than this in a step, however short the run.
const MOST_GROWTH: f64 = 1e-3;

/// y′ = λy for several λ at once, each as a real pair.
struct Modes(Vec<Complex>);

impl System for Modes {
    fn dimension(&self) -> usize {
        2 * self.0.len()
    }

    fn rhs(&self, _: f64, y: &[f64], out: &mut [f64]) {
        for ((&(re, im), [u, v]), out) in self.0.iter().zip(y.as_chunks().0).zip(out.as_chunks_mut().0) {
            *out = [re * u - im * v, im * u + re * v];
        }
    }
}

/// The longest stable step on a spectrum.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limit {
    /// The step.
    pub step: f64,
    /// The eigenvalue that grows first at a longer one.
    pub eigenvalue: Complex,
    /// The right-hand sides of such a step.
    pub rhs_per_step: u64,
}

/// The stability of one method.
#[derive(Clone, Copy)]
pub struct Stability<'a> {
    method: &'a dyn Method,
}

impl<'a> Stability<'a> {
    /// None unless the method is explicit, takes fixed steps and needs nothing but the right-hand side.
    pub fn of(method: &'a dyn Method) -> Option<Self> {
        let info = method.info();
        (info.explicit && !info.needs_parts && info.stepping != Stepping::VariableOrder).then_some(Self { method })
    }

    /// |R(hλ)| for each eigenvalue, or infinity if the step breaks down.
    ///
    /// All are stepped as one system, so a method that picks its stages from the spectral radius picks as it would
    /// on the problem that they come from.
    pub fn growth(&self, h: f64, eigenvalues: &[Complex]) -> Vec<f64> {
        match self.run(h, eigenvalues, 1) {
            Some((_, y)) => y.as_chunks().0.iter().map(|&[u, v]| f64::hypot(u, v)).collect(),
            None => vec![f64::INFINITY; eigenvalues.len()],
        }
    }

    /// The step up to which no mode more than doubles over a run of length `span`. None if there is no such limit.
    ///
    /// Growth that the equations themselves have is no instability, so a positive real part counts as zero.
    pub fn limit(&self, eigenvalues: &[Complex], span: f64) -> Option<Limit> {
        let decaying: Vec<_> = eigenvalues.iter().map(|&(re, im)| (re.min(0.0), im)).collect();
        let radius = decaying.iter().map(|(re, im)| re.hypot(*im)).fold(0.0, f64::max);
        if !radius.is_normal() {
            return None;
        }
        let unstable_mode = |h: f64| {
            let allowed = 1.0 + (h / span * std::f64::consts::LN_2).clamp(1e-12, MOST_GROWTH);
            let worst = self.growth(h, &decaying).into_iter().enumerate().rev().max_by(|a, b| a.1.total_cmp(&b.1))?;
            (worst.1 > allowed).then_some(worst.0)
        };
        let (mut stable, mut unstable) = (0.0, 0.1 / radius);
        while unstable_mode(unstable).is_none() {
            (stable, unstable) = (unstable, SCAN * unstable);
            if stable * radius > FURTHEST {
                return None;
            }
        }
        for _ in 0..100 {
            if unstable - stable < 1e-5 * unstable {
                break;
            }
            let middle = f64::midpoint(stable, unstable);
            if unstable_mode(middle).is_some() { unstable = middle } else { stable = middle }
        }
        // The first step also pays for the method's set-up.
        let evaluations = |steps| self.run(stable, &decaying, steps).map_or(0, |(outcome, _)| outcome.work.rhs_evals);
        let rhs_per_step = evaluations(2).saturating_sub(evaluations(1));
        Some(Limit { step: stable, eigenvalue: eigenvalues[unstable_mode(unstable)?], rhs_per_step })
    }

    /// Steps of length 1 on y′ = hλ·y, from y = 1.
    fn run(&self, h: f64, eigenvalues: &[Complex], steps: u32) -> Option<(Outcome, Vec<f64>)> {
        let modes = Modes(eigenvalues.iter().map(|&(re, im)| (h * re, h * im)).collect());
        let mut y = [1.0, 0.0].repeat(eigenvalues.len());
        let settings = Settings::new(f64::from(steps), Control::Step(1.0));
        let outcome = integrate(self.method, &modes, &mut y, &settings, &mut |_| ControlFlow::Continue(())).ok()?;
        (outcome.status == Status::Ok).then_some((outcome, y))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::Arnoldi;
    use crate::registry;

    #[test]
    fn rk4_has_its_textbook_intervals() {
        let rk4 = registry::find("rk4").unwrap();
        let limit = |eigenvalue| Stability::of(&*rk4).unwrap().limit(&[(-0.1, 0.0), eigenvalue], 1e9).unwrap();
        assert!((limit((-1.0, 0.0)).step - 2.785_293_6).abs() < 1e-4);
        assert!((limit((0.0, 2.0)).step - 2f64.sqrt()).abs() < 1e-4);
        assert_eq!((limit((0.0, 2.0)).eigenvalue, limit((0.0, 2.0)).rhs_per_step), ((0.0, 2.0), 4));
    }

    #[test]
    fn rock4_stretches_along_the_real_axis_only() {
        let rock4 = registry::find("rock4").unwrap();
        let limit = |eigenvalue| Stability::of(&*rock4).unwrap().limit(&[eigenvalue], 1e9).unwrap().step;
        assert!(limit((-1.0, 0.0)) > 8000.0);
        assert!((3.2..4.05).contains(&limit((0.0, 1.0))));
    }

    #[test]
    fn arnoldi_recovers_known_eigenvalues() {
        let modes = Modes(vec![(-3.0, 4.0), (-1.0, 0.0), (0.0, 0.5)]);
        let mut arnoldi = Arnoldi::new(&modes, 0.0, &[1.0; 6], &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]).unwrap();
        (0..10).try_for_each(|_| arnoldi.step()).unwrap();
        assert!(arnoldi.is_complete());
        let found = arnoldi.ritz_values().unwrap();
        for (re, im) in [(-3.0, 4.0), (-3.0, -4.0), (-1.0, 0.0), (0.0, 0.5), (0.0, -0.5)] {
            assert!(found.iter().any(|ritz| (ritz.value.0 - re).hypot(ritz.value.1 - im) < 1e-6), "{found:?}");
        }
    }
}
