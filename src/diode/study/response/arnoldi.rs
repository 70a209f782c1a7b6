//! Arnoldi's process on (σ − J)⁻¹, which brings the slow modes of the Jacobian to the outside of the spectrum.
//!
//! The shift is real, so that Newton's preconditioner serves as it is. A complex shift would cost four times as much in
//! each step, and would look at one band of frequencies only.

use faer::Mat;
use wigner_integrators::krylov::Gmres;
use wigner_integrators::{Jacobian, Preconditioner, System, Vector, vector};

use crate::diode::case::limits::check_memory;
use crate::diode::model::Wigner;
use crate::{Error, Result, interrupt};

/// σ in 1/fs for the modes of a diode, which turn at a few THz. A mode converges fastest when its size is about σ.
pub const DIODE_SHIFT: f64 = 0.015;
const RESTART: usize = 40;
const MOST_ITERATIONS: usize = 400;
/// A new direction that is this much smaller than the solution it came from is rounding.
const BREAKDOWN: f64 = 1e-12;

/// (σ − J)⁻¹·Vₘ = Vₘ₊₁·H.
pub struct ShiftedArnoldi<'a> {
    system: &'a Wigner,
    f: &'a [f64],
    shift: f64,
    preconditioner: Box<dyn Preconditioner + 'a>,
    gmres: Gmres,
    pub basis: Vec<Vector>,
    /// The columns of H, each one longer than the last.
    columns: Vec<Vec<f64>>,
}

impl<'a> ShiftedArnoldi<'a> {
    /// At the state `f`, from a `start` that is not 0, unless the memory would not hold so many steps.
    pub fn new(system: &'a Wigner, f: &'a [f64], shift: f64, start: &[f64], most_steps: usize) -> Result<Self> {
        check_memory(&system.grid(), most_steps + RESTART + 8, true)?;
        let mut preconditioner = system.preconditioner().expect("a diode has its own preconditioner");
        preconditioner.setup(0.0, f, shift);
        let mut first = Vector::zeros(f.len());
        vector::combine(&mut first, &[(1.0 / vector::norm(start), start)]);
        let gmres = Gmres::new(f.len(), RESTART);
        Ok(Self { system, f, shift, preconditioner, gmres, basis: vec![first], columns: Vec::new() })
    }

    pub fn steps(&self) -> usize {
        self.columns.len()
    }

    /// Whether the basis spans all that the start can reach.
    pub fn is_complete(&self) -> bool {
        self.basis.len() == self.columns.len()
    }

    /// Takes so many steps, or fewer if that completes it, with each solve to this relative residual.
    pub fn advance(&mut self, steps: usize, tolerance: f64) -> Result<()> {
        for _ in 0..steps {
            interrupt::check()?;
            let Some(last) = self.basis.get(self.columns.len()) else { break };
            let mut solution = Vector::zeros(last.len());
            let apply = |v: &[f64], out: &mut [f64]| {
                self.system.apply(0.0, self.f, v, out);
                vector::update(out, -1.0, &[(self.shift, v)]);
            };
            let precondition = |v: &mut [f64]| self.preconditioner.solve(v);
            let solved = self.gmres.solve(apply, precondition, last, &mut solution, tolerance, MOST_ITERATIONS);
            if !solved.converged {
                return Err(Error::Failed("a shifted solve did not converge".into()));
            }
            let (size, mut column) = (vector::norm(&solution), vec![0.0; self.basis.len()]);
            for _ in 0..2 {
                let terms: Vec<_> = self.basis.iter().map(|v| (-vector::dot(v, &solution), &v[..])).collect();
                vector::update(&mut solution, 1.0, &terms);
                column.iter_mut().zip(&terms).for_each(|(entry, (overlap, _))| *entry -= overlap);
            }
            let remainder = vector::norm(&solution);
            self.columns.push([column, vec![remainder]].concat());
            if remainder > BREAKDOWN * size {
                vector::update(&mut solution, 1.0 / remainder, &[]);
                self.basis.push(solution);
            }
        }
        Ok(())
    }

    /// The square part of H, and the one entry below it.
    pub fn hessenberg(&self) -> (Mat<f64>, f64) {
        let m = self.steps();
        (Mat::from_fn(m, m, |i, j| self.columns[j].get(i).copied().unwrap_or(0.0)), self.columns[m - 1][m])
    }
}
