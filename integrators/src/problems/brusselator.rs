//! The Brusselator with diffusion on the periodic unit square:
//! u′ = 1 + u²v − 4.4u + αΔu and v′ = 3.4u − u²v + αΔv. The state is all u, then all v.

use std::f64::consts::{PI, TAU};

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, Par};

use super::StandardProblem;
use crate::system::{Jacobian, Part, Role, Split, System};

const SIDE: usize = 48;
const CELLS: usize = SIDE * SIDE;
/// α/Δx², with α = 0.1.
const COUPLING: f64 = 0.1 * CELLS as f64;
const PARTS: [Part; 2] = [Part::new("diffusion", Role::Stiff), Part::new("reaction", Role::Local)];

pub fn problem() -> StandardProblem {
    let bump = |index: usize| index as f64 / SIDE as f64 * (1.0 - index as f64 / SIDE as f64).powf(1.5);
    let u = (0..CELLS).map(|cell| 22.0 * bump(cell / SIDE));
    let v = (0..CELLS).map(|cell| 27.0 * bump(cell % SIDE));
    StandardProblem {
        name: "brusselator",
        summary: "reaction and diffusion on a 48 × 48 grid: 4608 equations, with additive parts",
        system: Box::new(Brusselator),
        initial: u.chain(v).collect(),
        t_end: 2.0,
        reference: None,
        fades: false,
    }
}

/// Writes αΔx to `out`, by five points.
fn diffuse(x: &[f64], out: &mut [f64]) {
    for (field, out) in x.chunks_exact(CELLS).zip(out.chunks_exact_mut(CELLS)) {
        let rows = field.as_chunks::<SIDE>().0;
        for (i, out) in out.as_chunks_mut::<SIDE>().0.iter_mut().enumerate() {
            let (above, row, below) = (&rows[(i + SIDE - 1) % SIDE], &rows[i], &rows[(i + 1) % SIDE]);
            let mut wrapped = [row[SIDE - 1]; SIDE + 2];
            wrapped[1..=SIDE].copy_from_slice(row);
            wrapped[SIDE + 1] = row[0];
            for j in 0..SIDE {
                out[j] = COUPLING * (above[j] + below[j] + wrapped[j] + wrapped[j + 2] - 4.0 * row[j]);
            }
        }
    }
}

fn reaction([u, v]: [f64; 2]) -> [f64; 2] {
    [1.0 + u * u * v - 4.4 * u, 3.4 * u - u * u * v]
}

/// The reaction's Jacobian at (u, v), times (du, dv).
fn response([u, v]: [f64; 2], [du, dv]: [f64; 2]) -> [f64; 2] {
    let change = 2.0 * u * v * du + u * u * dv;
    [change - 4.4 * du, 3.4 * du - change]
}

/// Replaces each cell's pair in `out` with `rule`(that pair, the cell's pair in each input).
fn for_each_cell<const N: usize>(
    out: &mut [f64],
    inputs: [&[f64]; N],
    rule: impl Fn([f64; 2], [[f64; 2]; N]) -> [f64; 2],
) {
    assert!(out.len() == 2 * CELLS && inputs.iter().all(|x| x.len() == 2 * CELLS), "vectors differ in length");
    for cell in 0..CELLS {
        let pairs = std::array::from_fn(|k| [inputs[k][cell], inputs[k][CELLS + cell]]);
        [out[cell], out[CELLS + cell]] = rule([out[cell], out[CELLS + cell]], pairs);
    }
}

fn plus(a: [f64; 2], factor: f64, b: [f64; 2]) -> [f64; 2] {
    [a[0] + factor * b[0], a[1] + factor * b[1]]
}

struct Brusselator;

impl System for Brusselator {
    fn dimension(&self) -> usize {
        2 * CELLS
    }

    fn rhs(&self, _: f64, y: &[f64], out: &mut [f64]) {
        diffuse(y, out);
        for_each_cell(out, [y], |sum, [y]| plus(sum, 1.0, reaction(y)));
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        Some(self)
    }

    fn split(&self) -> Option<Box<dyn Split + '_>> {
        let cas = |angle: f64| (angle.cos() + angle.sin()) / (SIDE as f64).sqrt();
        Some(Box::new(Parts {
            frozen: vec![0.0; 2 * CELLS],
            hartley: Mat::from_fn(SIDE, SIDE, |i, j| cas(TAU * (i * j % SIDE) as f64 / SIDE as f64)),
            decay: std::array::from_fn(|k| 4.0 * COUPLING * (PI * k as f64 / SIDE as f64).sin().powi(2)),
            half_done: Mat::zeros(SIDE, SIDE),
        }))
    }
}

impl Jacobian for Brusselator {
    fn apply(&self, _: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        diffuse(v, out);
        for_each_cell(out, [y, v], |sum, [y, v]| plus(sum, 1.0, response(y, v)));
    }
}

/// The diffusion, and the reaction linearised at the frozen state.
struct Parts {
    frozen: Vec<f64>,
    /// The Hartley transform is its own inverse, and makes periodic diffusion diagonal.
    hartley: Mat<f64>,
    /// The decay rate of each wave number in one direction.
    decay: [f64; SIDE],
    half_done: Mat<f64>,
}

impl Parts {
    fn transform(&mut self, field: &mut [f64]) {
        let field = MatMut::from_column_major_slice_mut(field, SIDE, SIDE);
        matmul(&mut self.half_done, Accum::Replace, &self.hartley, &field, 1.0, Par::Seq);
        matmul(field, Accum::Replace, &self.half_done, &self.hartley, 1.0, Par::Seq);
    }

    fn solve_diffusion(&mut self, a: f64, field: &mut [f64]) {
        self.transform(field);
        for (row, row_decay) in field.chunks_exact_mut(SIDE).zip(self.decay) {
            for (value, decay) in row.iter_mut().zip(self.decay) {
                *value /= 1.0 + a * (row_decay + decay);
            }
        }
        self.transform(field);
    }
}

impl Split for Parts {
    fn parts(&self) -> &[Part] {
        &PARTS
    }

    fn freeze(&mut self, _: f64, y: &[f64]) {
        self.frozen.copy_from_slice(y);
    }

    fn apply(&mut self, part: usize, x: &[f64], out: &mut [f64]) {
        match PARTS[part].role {
            Role::Stiff => diffuse(x, out),
            _ => for_each_cell(out, [&self.frozen, x], |_, [y, x]| response(y, x)),
        }
    }

    fn add_source(&mut self, part: usize, factor: f64, out: &mut [f64]) {
        if PARTS[part].role == Role::Local {
            for_each_cell(out, [&self.frozen], |sum, [y]| plus(sum, factor, plus(reaction(y), -1.0, response(y, y))));
        }
    }

    fn solve(&mut self, part: usize, a: f64, x: &mut [f64]) {
        if PARTS[part].role == Role::Stiff {
            return x.chunks_exact_mut(CELLS).for_each(|field| self.solve_diffusion(a, field));
        }
        for_each_cell(x, [&self.frozen], |[u, v], [y]| {
            let [[uu, vu], [uv, vv]] = [[1.0, 0.0], [0.0, 1.0]].map(|unit| plus(unit, -a, response(y, unit)));
            let inverse = 1.0 / (uu * vv - uv * vu);
            [(vv * u - uv * v) * inverse, (uu * v - vu * u) * inverse]
        });
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        diffuse(x, out);
        let linearised = |y, x| plus(reaction(y), 1.0, response(y, plus(x, -1.0, y)));
        for_each_cell(out, [&self.frozen, x], |sum, [y, x]| plus(sum, 1.0, linearised(y, x)));
    }

    fn spectral_bound(&self, part: usize) -> Option<f64> {
        let (u, v) = self.frozen.split_at(CELLS);
        let row_sums = u.iter().zip(v).map(|(u, v)| 4.4 + (2.0 * u * v).abs() + u * u);
        Some(if PARTS[part].role == Role::Stiff { 8.0 * COUPLING } else { row_sums.fold(0.0, f64::max) })
    }
}
