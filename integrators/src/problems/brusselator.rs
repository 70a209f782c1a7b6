//! The Brusselator with diffusion on the periodic unit square:
//! u′ = 1 + u²v − 4.4u + αΔu and v′ = 3.4u − u²v + αΔv. The state is all u, then all v.

use std::f64::consts::{PI, TAU};

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, Par};

use super::StandardProblem;
use crate::system::{Jacobian, Part, Role, Split, System};

const PARTS: [Part; 2] = [Part::new("diffusion", Role::Stiff), Part::new("reaction", Role::Local)];

/// The problem on a grid of `side` × `side` cells, at least 3 × 3.
pub fn problem(side: usize) -> StandardProblem {
    let cells = side * side;
    let bump = |index: usize| index as f64 / side as f64 * (1.0 - index as f64 / side as f64).powf(1.5);
    let u = (0..cells).map(|cell| 22.0 * bump(cell / side));
    let v = (0..cells).map(|cell| 27.0 * bump(cell % side));
    StandardProblem::new(Brusselator { side, coupling: 0.1 * cells as f64 }, u.chain(v).collect(), 2.0)
}

#[derive(Clone, Copy)]
struct Brusselator {
    side: usize,
    /// α/Δx², with α = 0.1.
    coupling: f64,
}

impl Brusselator {
    /// Writes αΔx to `out`, by five points.
    fn diffuse(self, x: &[f64], out: &mut [f64]) {
        let Self { side, coupling } = self;
        let (cells, last_row) = (side * side, side * (side - 1));
        let stencil =
            |[above, below, left, right, centre]: [f64; 5]| coupling * (above + below + left + right - 4.0 * centre);
        for (field, out) in x.chunks_exact(cells).zip(out.chunks_exact_mut(cells)) {
            // Each band of rows is one long loop, which vectorises, and is wrong only at the two ends of each row.
            for (start, len, above, below) in
                [(0, side, last_row, side), (side, last_row - side, 0, 2 * side), (last_row, side, last_row - side, 0)]
            {
                let [above, below, rows] = [above, below, start].map(|first| &field[first..][..len]);
                let out = &mut out[start..][..len];
                for j in 1..len - 1 {
                    out[j] = stencil([above[j], below[j], rows[j - 1], rows[j + 1], rows[j]]);
                }
                for first in (0..len).step_by(side) {
                    let last = first + side - 1;
                    out[first] = stencil([above[first], below[first], rows[last], rows[first + 1], rows[first]]);
                    out[last] = stencil([above[last], below[last], rows[last - 1], rows[first], rows[last]]);
                }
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
    assert!(inputs.iter().all(|x| x.len() == out.len()), "vectors differ in length");
    let cells = out.len() / 2;
    let (u, v) = out[..2 * cells].split_at_mut(cells);
    let inputs: [_; N] = std::array::from_fn(|k| [&inputs[k][..cells], &inputs[k][cells..][..cells]]);
    for cell in 0..cells {
        let pairs = std::array::from_fn(|k| [inputs[k][0][cell], inputs[k][1][cell]]);
        [u[cell], v[cell]] = rule([u[cell], v[cell]], pairs);
    }
}

fn plus(a: [f64; 2], factor: f64, b: [f64; 2]) -> [f64; 2] {
    [a[0] + factor * b[0], a[1] + factor * b[1]]
}

impl System for Brusselator {
    fn dimension(&self) -> usize {
        2 * self.side * self.side
    }

    fn rhs(&self, _: f64, y: &[f64], out: &mut [f64]) {
        self.diffuse(y, out);
        for_each_cell(out, [y], |sum, [y]| plus(sum, 1.0, reaction(y)));
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        Some(self)
    }

    fn split(&self) -> Option<Box<dyn Split + '_>> {
        let Self { side, coupling } = *self;
        let cas = |angle: f64| (angle.cos() + angle.sin()) / (side as f64).sqrt();
        Some(Box::new(Parts {
            system: *self,
            frozen: vec![0.0; self.dimension()],
            hartley: Mat::from_fn(side, side, |i, j| cas(TAU * (i * j % side) as f64 / side as f64)),
            decay: (0..side).map(|k| 4.0 * coupling * (PI * k as f64 / side as f64).sin().powi(2)).collect(),
            half_done: Mat::zeros(side, side),
        }))
    }
}

impl Jacobian for Brusselator {
    fn apply(&self, _: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        self.diffuse(v, out);
        for_each_cell(out, [y, v], |sum, [y, v]| plus(sum, 1.0, response(y, v)));
    }
}

/// The diffusion, and the reaction linearised at the frozen state.
struct Parts {
    system: Brusselator,
    frozen: Vec<f64>,
    /// The Hartley transform is its own inverse, and makes periodic diffusion diagonal.
    hartley: Mat<f64>,
    /// The decay rate of each wave number in one direction.
    decay: Vec<f64>,
    half_done: Mat<f64>,
}

impl Parts {
    fn transform(&mut self, field: &mut [f64]) {
        let field = MatMut::from_column_major_slice_mut(field, self.system.side, self.system.side);
        matmul(&mut self.half_done, Accum::Replace, &self.hartley, &field, 1.0, Par::Seq);
        matmul(field, Accum::Replace, &self.half_done, &self.hartley, 1.0, Par::Seq);
    }

    fn solve_diffusion(&mut self, a: f64, field: &mut [f64]) {
        self.transform(field);
        for (row, row_decay) in field.chunks_exact_mut(self.system.side).zip(&self.decay) {
            for (value, decay) in row.iter_mut().zip(&self.decay) {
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
            Role::Stiff => self.system.diffuse(x, out),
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
            return x.chunks_exact_mut(self.system.side.pow(2)).for_each(|field| self.solve_diffusion(a, field));
        }
        for_each_cell(x, [&self.frozen], |[u, v], [y]| {
            let [[uu, vu], [uv, vv]] = [[1.0, 0.0], [0.0, 1.0]].map(|unit| plus(unit, -a, response(y, unit)));
            let inverse = 1.0 / (uu * vv - uv * vu);
            [(vv * u - uv * v) * inverse, (uu * v - vu * u) * inverse]
        });
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        self.system.diffuse(x, out);
        let linearised = |y, x| plus(reaction(y), 1.0, response(y, plus(x, -1.0, y)));
        for_each_cell(out, [&self.frozen, x], |sum, [y, x]| plus(sum, 1.0, linearised(y, x)));
    }

    fn spectral_bound(&self, part: usize) -> Option<f64> {
        let (u, v) = self.frozen.split_at(self.system.side.pow(2));
        let row_sums = u.iter().zip(v).map(|(u, v)| 4.4 + (2.0 * u * v).abs() + u * u);
        Some(if PARTS[part].role == Role::Stiff { 8.0 * self.system.coupling } else { row_sums.fold(0.0, f64::max) })
    }
}
