//! Corrects a step's polynomial toward the one that meets the equations at its nodes.
//!
//! The interpolant of a stiff method loses its order in the stiff and the algebraic components, while the ends of its
//! steps do not. One Newton step on the collocation equations, with the method's own factors, mends that.

use super::piece::{StepPolynomial, room};
use crate::vector::{self, Vector};
use crate::{Counted, Error, Stepper, TakenStep};

/// The most of a correction that is left after it, by a mildly stiff mode or an old Jacobian, and the least.
const SLOWEST_RATE: f64 = 0.3;
const FASTEST_RATE: f64 = 0.03;

#[derive(Default)]
pub(super) struct Correction {
    defects: Vec<Vector>,
    solved: Vec<Vector>,
}

impl Correction {
    /// With the matrix D of slopes in θ, the defects are d = h·F(v) − M·D·v, and the correction solves (M·D − hJ)·e = d.
    /// With S = (M − γhJ)⁻¹ it is taken as e = S·(γ·d + (D⁻¹ − γ)·M·S·d), which is exact as hJ tends to 0 and to ∞.
    /// A method that has no S gets e = D⁻¹·M⁻¹·d. The end of the step stays where it is.
    ///
    /// Gives the sizes of the correction and of what it would have moved the end, in units of the tolerance.
    pub fn apply(
        &mut self,
        (system, tolerance): (&Counted, f64),
        (stepper, step): (&mut dyn Stepper, TakenStep),
        piece: &mut StepPolynomial,
        work: &mut [f64],
    ) -> Result<[f64; 2], Error> {
        let (grid, gamma) = (piece.grid(), stepper.shift());
        let [defects, solved] = [&mut self.defects, &mut self.solved].map(|set| room(set, grid.degree(), work.len()));
        for (i, (defect, solved)) in defects.iter_mut().zip(&mut *solved).enumerate() {
            match stepper.end_slope().filter(|_| i + 1 == grid.degree()) {
                Some(slope) => vector::copy(defect, slope),
                None => {
                    vector::combine(work, &[(1.0, &piece.changes()[i]), (1.0, step.y)]);
                    system.probe_nearby(step.t + grid.nodes[i + 1] * step.h, work, defect);
                }
            }
            piece.combine(grid.derivative.row(i).iter().copied(), work);
            add_mass(system, -1.0, work, step.h, defect);
            vector::copy(solved, defect);
            if gamma.is_some() { stepper.solve_shifted(step, solved)? } else { system.divide(solved) }
        }
        for (i, defect) in defects.iter_mut().enumerate() {
            let weight = |j: usize| grid.integral[(i, j)] - gamma.filter(|_| i == j).unwrap_or(0.0);
            let terms = solved.iter().enumerate().map(|(j, solved)| (weight(j), &solved[..]));
            let Some(gamma) = gamma else {
                vector::accumulate(defect, 0.0, terms);
                continue;
            };
            vector::accumulate(work, 0.0, terms);
            add_mass(system, 1.0, work, gamma, defect);
            stepper.solve_shifted(step, defect)?;
        }
        let [inner @ .., at_end] = defects else { unreachable!("a degree is at least 1") };
        let mut size = 0.0_f64;
        for ((theta, change), correction) in piece.inner().zip(inner) {
            vector::update(correction, 1.0, &[(-theta, at_end)]);
            vector::update(change, 1.0, &[(1.0, correction)]);
            size = size.hypot(system.error_norm(correction, step.y, step.next, tolerance));
        }
        Ok([size / ((grid.degree() - 1) as f64).sqrt(), system.error_norm(at_end, step.y, step.next, tolerance)])
    }

    /// About the share of the latest correction e that is still left. It grows with the stiff part of e, e − S·M·e.
    pub fn rate(&mut self, system: &Counted, (stepper, step): (&mut dyn Stepper, TakenStep), degree: usize) -> f64 {
        let (correction, stiff) = (&self.defects[degree / 2 - 1], &mut self.solved[0]);
        add_mass(system, 1.0, correction, 0.0, stiff);
        if stepper.shift().is_none() || stepper.solve_shifted(step, stiff).is_err() {
            return 1.0;
        }
        vector::update(stiff, -1.0, &[(1.0, correction)]);
        let [stiff, whole] = [&*stiff, correction].map(|v| system.error_norm(v, step.y, step.next, 1.0));
        (FASTEST_RATE + stiff / whole).min(SLOWEST_RATE)
    }
}

/// out ← `keep`·out + `factor`·M·x.
fn add_mass(system: &Counted, factor: f64, x: &[f64], keep: f64, out: &mut [f64]) {
    match system.mass() {
        Some(mass) => {
            vector::update(out, keep, &[]);
            mass.add_product(system, factor, x, out);
        }
        None => vector::update(out, keep, &[(factor, x)]),
    }
}
