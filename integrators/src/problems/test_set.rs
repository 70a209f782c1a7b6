//! Five problems of the Test Set for IVP Solvers, by Mazzia and Magherini, with its reference solutions.

use super::StandardProblem;
use crate::system::{Bounds, Jacobian, System};

/// An autonomous system of N equations.
pub struct Small<const N: usize> {
    pub rhs: fn([f64; N]) -> [f64; N],
    pub jac_vec: fn([f64; N], [f64; N]) -> [f64; N],
    pub scale: f64,
    /// Whether they are concentrations, which are never negative.
    pub positive: bool,
    /// The weights of a sum that is conserved.
    pub conserved: Option<[f64; N]>,
}

impl<const N: usize> Small<N> {
    pub fn problem(self, start: [f64; N], t_end: f64, end: [f64; N]) -> StandardProblem {
        StandardProblem::new(self, start.into(), t_end).with_reference(end)
    }
}

fn array<const N: usize>(values: &[f64]) -> [f64; N] {
    std::array::from_fn(|i| values[i])
}

impl<const N: usize> System for Small<N> {
    fn dimension(&self) -> usize {
        N
    }

    fn rhs(&self, _: f64, y: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&(self.rhs)(array(y)));
    }

    fn scale(&self) -> f64 {
        self.scale
    }

    fn bounds(&self) -> Option<Bounds> {
        self.positive.then(|| Bounds::all(0.0, f64::INFINITY))
    }

    fn invariant(&self, index: usize, y: &[f64]) -> Option<f64> {
        self.conserved.filter(|_| index == 0).map(|weights| weights.iter().zip(y).map(|(weight, y)| weight * y).sum())
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        Some(self)
    }
}

impl<const N: usize> Jacobian for Small<N> {
    fn apply(&self, _: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&(self.jac_vec)(array(y), array(v)));
    }
}

pub fn hires() -> StandardProblem {
    /// The equations are linear in y, the inflow and the product y₆y₈.
    fn rates([y1, y2, y3, y4, y5, y6, y7, _]: [f64; 8], inflow: f64, product: f64) -> [f64; 8] {
        let binding = 280.0 * product;
        [
            -1.71 * y1 + 0.43 * y2 + 8.32 * y3 + inflow,
            1.71 * y1 - 8.75 * y2,
            -10.03 * y3 + 0.43 * y4 + 0.035 * y5,
            8.32 * y2 + 1.71 * y3 - 1.12 * y4,
            -1.745 * y5 + 0.43 * y6 + 0.43 * y7,
            -binding + 0.69 * y4 + 1.71 * y5 - 0.43 * y6 + 0.69 * y7,
            binding - 1.81 * y7,
            -binding + 1.81 * y7,
        ]
    }
    let system = Small {
        rhs: |y| rates(y, 0.0007, y[5] * y[7]),
        jac_vec: |y, v| rates(v, 0.0, y[5] * v[7] + v[5] * y[7]),
        scale: 1e-4,
        positive: true,
        conserved: Some([0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0]),
    };
    let end = [
        7.371312573325668e-4,
        1.442485726316185e-4,
        5.888729740967575e-5,
        1.175651343283149e-3,
        2.386356198831331e-3,
        6.238968252742796e-3,
        2.849998395185769e-3,
        2.850001604814231e-3,
    ];
    let start = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057];
    system.problem(start, 321.8122, end)
}

pub fn rober() -> StandardProblem {
    fn rates(y1: f64, y2_y3: f64, y2_y2: f64) -> [f64; 3] {
        let (slow, fast) = (0.04 * y1 - 1e4 * y2_y3, 3e7 * y2_y2);
        [-slow, slow - fast, fast]
    }
    let system = Small {
        rhs: |[y1, y2, y3]| rates(y1, y2 * y3, y2 * y2),
        jac_vec: |[_, y2, y3], [v1, v2, v3]| rates(v1, y2 * v3 + v2 * y3, 2.0 * y2 * v2),
        scale: 1e-8,
        positive: true,
        conserved: Some([1.0; 3]),
    };
    let end = [2.083340149701255e-8, 8.333360770334713e-14, 0.999999979166505];
    let problem = system.problem([1.0, 0.0, 0.0], 1e11, end);
    StandardProblem { fades: true, ..problem }
}

pub fn vdpol() -> StandardProblem {
    const MU: f64 = 1000.0;
    let system = Small {
        rhs: |[x, speed]| [speed, MU * (1.0 - x * x) * speed - x],
        jac_vec: |[x, speed], [dx, dspeed]| [dspeed, MU * (1.0 - x * x) * dspeed - (2.0 * MU * x * speed + 1.0) * dx],
        scale: 1e-3,
        positive: false,
        conserved: None,
    };
    let end = [1.706167732170469, -8.928097010248125e-4];
    system.problem([2.0, 0.0], 2000.0, end)
}

pub fn orego() -> StandardProblem {
    fn rates([y1, y2, y3]: [f64; 3], y1_y1: f64, y1_y2: f64) -> [f64; 3] {
        [77.27 * (y2 + y1 - y1_y2 - 8.375e-6 * y1_y1), (y3 - y2 - y1_y2) / 77.27, 0.161 * (y1 - y3)]
    }
    let system = Small {
        rhs: |y| rates(y, y[0] * y[0], y[0] * y[1]),
        jac_vec: |y, v| rates(v, 2.0 * y[0] * v[0], y[0] * v[1] + v[0] * y[1]),
        scale: 1.0,
        positive: true,
        conserved: None,
    };
    let end = [1.000814870318523, 1228.178521549917, 132.0554942846706];
    system.problem([1.0, 2.0, 3.0], 360.0, end)
}

const STARS: usize = 7;

/// The state is all x, all y, all x′ and all y′. Star j has the mass j + 1, and `pull(i, j)` is its pull for unit mass.
fn motion(state: [f64; 4 * STARS], pull: impl Fn(usize, usize) -> [f64; 2]) -> [f64; 4 * STARS] {
    let mut out = [0.0; 4 * STARS];
    out[..2 * STARS].copy_from_slice(&state[2 * STARS..]);
    for i in 0..STARS {
        for j in 0..i {
            for (axis, pull) in pull(i, j).into_iter().enumerate() {
                out[(2 + axis) * STARS + i] += (j + 1) as f64 * pull;
                out[(2 + axis) * STARS + j] -= (i + 1) as f64 * pull;
            }
        }
    }
    out
}

fn separation(state: &[f64], i: usize, j: usize) -> [f64; 2] {
    [state[j] - state[i], state[STARS + j] - state[STARS + i]]
}

pub fn pleiades() -> StandardProblem {
    let system = Small {
        rhs: |state| {
            motion(state, |i, j| {
                let [x, y] = separation(&state, i, j);
                let square = x * x + y * y;
                [x, y].map(|d| d / (square * square.sqrt()))
            })
        },
        jac_vec: |state, v| {
            motion(v, |i, j| {
                let ([x, y], [dx, dy]) = (separation(&state, i, j), separation(&v, i, j));
                let square = x * x + y * y;
                let stretch = 3.0 * (x * dx + y * dy) / square;
                [dx - stretch * x, dy - stretch * y].map(|d| d / (square * square.sqrt()))
            })
        },
        scale: 1.0,
        positive: false,
        conserved: None,
    };
    #[rustfmt::skip]
    let start = [
        3.0, 3.0, -1.0, -3.0, 2.0, -2.0, 2.0,
        3.0, -3.0, 2.0, 0.0, 0.0, -4.0, 4.0,
        0.0, 0.0, 0.0, 0.0, 0.0, 1.75, -1.5,
        0.0, 0.0, 0.0, -1.25, 1.0, 0.0, 0.0,
    ];
    #[rustfmt::skip]
    let end = [
        0.3706139143970502, 3.237284092057233, -3.222559032418324, 0.659709145577531,
        0.3425581707156584, 1.562172101400631, -0.7003092922212495,
        -3.943437585517392, -3.27138097397255, 5.225081843456543, -2.59061243497747,
        1.198213693392275, -0.2429682344935824, 1.09144924042898,
        3.417003806314313, 1.354584501625501, -2.590065597810775, 2.025053734714242,
        -1.155815100160448, -0.8072988170223021, 0.595239635420871,
        -3.74124496123401, 0.377345968575063, 0.9386858869551073, 0.3667922227200571,
        -0.347404635380849, 2.344915448180937, -1.947020434263292,
    ];
    StandardProblem { counted: 2 * STARS, ..system.problem(start, 3.0, end) }
}
