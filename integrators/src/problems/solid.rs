//! Nonlinear heat flow in a closed cube, u′ = ∇·(k·(0.1 + u²)·∇u) + s(x, t) − u³, where k varies by a factor of 10⁴.
//!
//! It offers nothing but its right-hand side, as a user's large problem would.

use super::StandardProblem;
use crate::System;

/// The problem on `edge`³ cells.
pub fn problem(edge: usize) -> StandardProblem {
    let (width, strides) = (1.0 / edge as f64, [1, edge, edge * edge]);
    let centre = |cell: usize| strides.map(|stride| ((cell / stride % edge) as f64 + 0.5) * width);
    let bump = |cell: usize, sharpness: f64, peak: [f64; 3]| {
        (-sharpness * centre(cell).iter().zip(peak).map(|(x, peak)| (x - peak).powi(2)).sum::<f64>()).exp()
    };
    let conductance = |axis: usize, cell: usize| {
        let mut face = centre(cell);
        face[axis] += width / 2.0;
        let waves = (7.0 * face[0] + 1.0).sin() * (9.0 * face[1] + 2.0).sin() * (5.0 * face[2] + 0.5).sin();
        if cell / strides[axis] % edge + 1 < edge { 100.0_f64.powf(waves) / (width * width) } else { 0.0 }
    };
    let cells = 0..edge.pow(3);
    let system = Solid {
        strides,
        conductances: [0, 1, 2].map(|axis| cells.clone().map(|cell| conductance(axis, cell)).collect()),
        heating: cells.clone().map(|cell| 20.0 * bump(cell, 60.0, [0.7, 0.6, 0.5])).collect(),
    };
    StandardProblem::new(system, cells.map(|cell| 0.1 + 2.0 * bump(cell, 20.0, [0.3, 0.3, 0.4])).collect(), 1.0)
}

struct Solid {
    strides: [usize; 3],
    /// k/Δx² at each cell's next face along each axis, and 0 at the wall.
    conductances: [Vec<f64>; 3],
    heating: Vec<f64>,
}

impl System for Solid {
    fn dimension(&self) -> usize {
        self.heating.len()
    }

    fn rhs(&self, t: f64, u: &[f64], out: &mut [f64]) {
        // Kirchhoff's potential, whose gradient is (0.1 + u²)·∇u.
        let (power, potential) = (1.0 + 0.5 * (6.0 * t).sin(), |u: f64| u * (0.1 + u * u * (1.0 / 3.0)));
        crate::vector::map(out, [u, &self.heating], |_, [u, heating]| power * heating - u * u * u);
        for (&stride, conductances) in self.strides.iter().zip(&self.conductances) {
            let faces = u.len() - stride;
            let across = [&u[..faces], &u[stride..], &conductances[..faces]];
            for (first, sign) in [(0, 1.0), (stride, -1.0)] {
                crate::vector::map(&mut out[first..][..faces], across, move |sum, [near, far, conductance]| {
                    sum + sign * conductance * (potential(far) - potential(near))
                });
            }
        }
    }
}
