//! The coefficients of ROCK4 for each stage count, computed when they are first needed.
//!
//! The tests hold the real stability intervals to Abdulle's within 0.3%. The weights of the error estimate differ
//! somewhat from the original code's.

use std::sync::OnceLock;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat};

use super::embedded::{Form, Pair};
use super::polynomial::{Link, Polynomial, evaluate};

pub const FEWEST_STAGES: usize = 5;
pub const MOST_STAGES: usize = 152;

/// The real stability interval that the choice of the stage count relies on.
pub fn reach(stages: usize) -> f64 {
    0.353 * (stages * stages) as f64 - 3.0
}

/// The fewest stages whose [`reach`] passes h·ρ.
pub fn stages_for(h_rho: f64) -> usize {
    (((3.0 + h_rho) / 0.353).sqrt() as usize).saturating_add(1).clamp(FEWEST_STAGES, MOST_STAGES)
}

pub struct Coefficients {
    /// The recurrence of the first s − 4 stages.
    pub links: Vec<Link>,
    /// The four finishing stages, in each form.
    finishes: [Pair; 2],
}

impl Coefficients {
    pub fn of(stages: usize) -> &'static Self {
        static CACHE: [OnceLock<Coefficients>; MOST_STAGES + 1] = [const { OnceLock::new() }; MOST_STAGES + 1];
        CACHE[stages].get_or_init(|| {
            let polynomial = Polynomial::optimal(stages);
            let Finish { a2, a3, a4, b, error } = Finish::after(&polynomial);
            let finishes = [Form::Slopes, Form::Values].map(|form| Pair::new([&a2, &a3, &a4, &b], &error, form));
            Self { links: polynomial.links, finishes }
        })
    }

    pub fn finish(&self, form: Form) -> &Pair {
        &self.finishes[usize::from(form == Form::Values)]
    }
}

/// The elementary weights Σb, Σbc, Σbc², ΣbAc, Σbc³, Σbc·Ac, ΣbAc² and ΣbAAc of a Runge-Kutta result.
pub type Trees = [f64; 8];

pub const FOURTH_ORDER: Trees = [1.0, 1.0 / 2.0, 1.0 / 3.0, 1.0 / 6.0, 1.0 / 4.0, 1.0 / 8.0, 1.0 / 12.0, 1.0 / 24.0];

/// What the slope at a stage with these weights adds to those of a result.
pub fn slope_trees([c, ac, acc, aac, ..]: Trees) -> Trees {
    [1.0, c, c * c, ac, c * c * c, c * ac, acc, aac]
}

/// The weights of the last stage of the recurrence.
pub fn recurrence_trees(links: &[Link]) -> Trees {
    let step = |(last, before): (Trees, Trees), link: &Link| {
        let slope = slope_trees(last);
        (std::array::from_fn(|k| link.next(slope[k], last[k], before[k])), last)
    };
    links.iter().fold(([0.0; 8], [0.0; 8]), step).0
}

/// The tableau of the finishing stages.
pub struct Finish {
    pub a2: [f64; 1],
    pub a3: [f64; 2],
    pub a4: [f64; 3],
    pub b: [f64; 4],
    /// The third-order weights less b. The fifth is that of the slope at the new point.
    pub error: [f64; 5],
}

impl Finish {
    /// Solves the eight conditions for the whole step to have order 4, with c₃ = T/3 and c₄ = 2T/3 for T = Σb.
    pub fn after(polynomial: &Polynomial) -> Self {
        let [t1, t2, t3, t4, t5, t6, t7, t8] = remainder(recurrence_trees(&polynomial.links));
        let (c3, c4) = (t1 / 3.0, 2.0 * t1 / 3.0);
        // With uᵢ = bᵢ·(Ac)ᵢ, the conditions on ΣbAc and Σbc·Ac give u₃ and u₄. That on ΣbAAc is then linear in c₂.
        let u3 = (t6 - c4 * t4) / (c3 - c4);
        let u4 = t4 - u3;
        let c2 = (u3 * t7 * (c3 - c4) - t8 * (t5 - c4 * t3)) / (u3 * t4 * (c3 - c4) + t8 * (c4 * t2 - t3));
        let c = [0.0, c2, c3, c4];
        let b = solve(c.map(|c| [1.0, c, c * c, c * c * c]), [t1, t2, t3, t5]);
        let ac = [0.0, 0.0, u3 / b[2], u4 / b[3]];
        let a32 = ac[2] / c2;
        let a43 = t8 / (b[3] * ac[2]);
        let a42 = (ac[3] - a43 * c3) / c2;

        // The third-order results form a line, along which the stability polynomial is P·(w₄ + β·z⁴(quartic + t₈z)).
        // Its zero is put at −L, so that the estimate is as stable as the step.
        let [d1, d2, d3, d4] = solve([0, 1, 2, 3].map(|i| [1.0, c[i], c[i] * c[i], ac[i]]), [-1.0, -t1, -t1 * t1, -t2]);
        let (quartic, z) = (d4 * a43 * ac[2] + t4, -polynomial.interval);
        let beta = -evaluate(&polynomial.w4, z) / (z.powi(4) * (quartic + t8 * z));
        let error = [d1, d2, d3, d4, 1.0].map(|d| beta * d);
        Self { a2: [c2], a3: [c3 - a32, a32], a4: [c4 - a42 - a43, a42, a43], b, error }
    }
}

/// The weights that a method must have to reach order 4 after one with the weights p.
fn remainder(p: Trees) -> Trees {
    let [r1, r2, r3, r4, r5, r6, r7, r8]: Trees = std::array::from_fn(|k| FOURTH_ORDER[k] - p[k]);
    let [c, ac, acc, aac, ..] = p;
    let t1 = r1;
    let t2 = r2 - c * t1;
    let t3 = r3 - c * c * t1 - 2.0 * c * t2;
    let t4 = r4 - ac * t1 - c * t2;
    let t5 = r5 - c * c * c * t1 - 3.0 * c * c * t2 - 3.0 * c * t3;
    let t6 = r6 - c * ac * t1 - (c * c + ac) * t2 - c * (t3 + t4);
    let t7 = r7 - acc * t1 - c * c * t2 - 2.0 * c * t4;
    let t8 = r8 - aac * t1 - ac * t2 - c * t4;
    [t1, t2, t3, t4, t5, t6, t7, t8]
}

/// The weights with which the columns add up to `sum`.
fn solve(columns: [[f64; 4]; 4], sum: [f64; 4]) -> [f64; 4] {
    let weights = Mat::from_fn(4, 4, |i, j| columns[j][i]).full_piv_lu().solve(Col::from_fn(4, |i| sum[i]));
    std::array::from_fn(|i| weights[i])
}
