//! Stiff systems that offer nothing but their right-hand sides.

use std::f64::consts::PI;

use crate::support::*;

/// Robertson's kinetics in 20 cells, at unequal rates.
pub fn cells() -> Stated {
    let speeds: Vec<f64> = (0..20).map(|cell| 10.0_f64.powf(f64::from(cell) / 9.5 - 1.0)).collect();
    let system = stated([1.0, 0.0, 0.0].repeat(20), 1e5, move |_, y, out| {
        for ((y, out), speed) in y.chunks(3).zip(out.chunks_mut(3)).zip(&speeds) {
            let (first, second) = (speed * (1e4 * y[1] * y[2] - 0.04 * y[0]), speed * 3e7 * y[1] * y[1]);
            out.copy_from_slice(&[first, -first - second, second]);
        }
    });
    Stated { scale: 1e-6, ..system }
}

/// Fisher's equation on a line, with the front of Ablowitz and Zeppetella as its solution.
pub fn front(n: usize) -> (Stated, Vec<f64>) {
    let dx = 60.0 / (n + 1) as f64;
    let exact =
        move |t: f64, i: usize| (1.0 + ((dx * i as f64 - 20.0) / 6.0_f64.sqrt() - 5.0 * t / 6.0).exp()).powi(-2);
    let system = stated((1..=n).map(|i| exact(0.0, i)).collect(), 8.0, move |t, y, out| {
        let slope = |left: f64, u: f64, right: f64| (left - 2.0 * u + right) * (1.0 / (dx * dx)) + u * (1.0 - u);
        out[1..].iter_mut().zip(y.windows(3)).for_each(|(out, y)| *out = slope(y[0], y[1], y[2]));
        (out[0], out[n - 1]) = (slope(exact(t, 0), y[0], y[1]), slope(y[n - 2], y[n - 1], exact(t, n + 1)));
    });
    (system, (1..=n).map(|i| exact(8.0, i)).collect())
}

/// The Brusselator on a line, with one field after the other.
pub fn two_fields(n: usize) -> Stated {
    let rate = 0.02 * ((n + 1) as f64).powi(2);
    let u = (1..=n).map(|i| 1.0 + (2.0 * PI * i as f64 / (n + 1) as f64).sin());
    stated(u.chain(vec![3.0; n]).collect(), 10.0, move |_, y, out| {
        let (u, v) = y.split_at(n);
        let bend = |w: &[f64], i: usize, edge: f64| {
            w.get(i.wrapping_sub(1)).unwrap_or(&edge) - 2.0 * w[i] + w.get(i + 1).unwrap_or(&edge)
        };
        for i in 0..n {
            let growth = u[i] * u[i] * v[i];
            out[i] = 1.0 + growth - 4.0 * u[i] + rate * bend(u, i, 1.0);
            out[n + i] = 3.0 * u[i] - growth + rate * bend(v, i, 3.0);
        }
    })
}

/// The Swift-Hohenberg equation, of fourth order, on a ring.
pub fn ring(n: usize) -> Stated {
    let dx = 8.0 * PI / n as f64;
    let start = (0..n).map(|i| 0.2 * (dx * i as f64).cos() + 0.3 * (0.75 * dx * i as f64).sin()).collect();
    let [second, fourth] = [dx.powi(-2), dx.powi(-4)];
    stated(start, 20.0, move |_, y, out| {
        let at = |i: usize| y[if i >= n { i - n } else { i }];
        for (i, out) in out.iter_mut().enumerate() {
            let (u, near, far) = (y[i], at(i + 1) + at(i + n - 1), at(i + 2) + at(i + n - 2));
            *out = -0.5 * u - u * u * u - 2.0 * second * (near - 2.0 * u) - fourth * (far - 4.0 * near + 6.0 * u);
        }
    })
}

/// Calls `visit` for each pair of neighbours on a square.
fn edges(side: usize, mut visit: impl FnMut(usize, usize)) {
    (0..side).for_each(|row| (row * side + 1..(row + 1) * side).for_each(|i| visit(i - 1, i)));
    (side..side * side).for_each(|i| visit(i - side, i));
}

/// Diffusion on a square, with a coefficient that grows with the value and along one side.
pub fn plane(side: usize) -> Stated {
    let place = move |i: usize| [i % side, i / side].map(|k| (k as f64 + 0.5) / side as f64);
    let start =
        (0..side * side).map(place).map(|[x, y]| 0.1 + 2.0 * (-40.0 * ((x - 0.3).powi(2) + (y - 0.6).powi(2))).exp());
    let rates: Vec<f64> = (0..side * side).map(|i| (side * side) as f64 * 0.02 * 1e3_f64.powf(place(i)[0])).collect();
    stated(start.collect(), 1.0, move |_, y, out| {
        out.iter_mut().zip(y).for_each(|(out, y)| *out = y * (1.0 - y));
        edges(side, |i, j| {
            let flux = rates[i] * (0.1 + y[i] * y[i] + y[j] * y[j]) * (y[j] - y[i]);
            (out[i], out[j]) = (out[i] + flux, out[j] - flux);
        });
    })
}

/// Robertson's kinetics on a square, with slow diffusion.
pub fn kinetics(side: usize) -> Stated {
    let start = (0..side * side)
        .flat_map(|i| [1.0 + 0.5 * (0.3 * (i % side) as f64).sin() * (0.2 * (i / side) as f64).cos(), 0.0, 0.0]);
    let system = stated(start.collect(), 100.0, move |_, y, out| {
        for (y, out) in y.chunks(3).zip(out.chunks_mut(3)) {
            let (first, second) = (1e4 * y[1] * y[2] - 0.04 * y[0], 3e7 * y[1] * y[1]);
            out.copy_from_slice(&[first, -first - second, second]);
        }
        edges(side, |i, j| {
            for (i, j) in (0..3).map(|k| (3 * i + k, 3 * j + k)) {
                let flux = 0.05 * (y[j] - y[i]);
                (out[i], out[j]) = (out[i] + flux, out[j] - flux);
            }
        });
    });
    Stated { scale: 1e-3, ..system }
}

/// Two species that drift, diffuse and consume each other at a thin front. `rate` is that of the reaction.
pub fn burning(side: usize, rate: f64) -> Stated {
    let (cells, width) = (side * side, side as f64);
    let excess = move |i: usize| {
        (10.0 * ((i % side) as f64 / width - 0.5 + 0.1 * (6.0 * (i / side) as f64 / width).sin())).tanh()
    };
    let start = [-1.0, 1.0].into_iter().flat_map(|sign| (0..cells).map(move |i| f64::max(sign * excess(i), 0.0)));
    let react = move |_: f64, y: &[f64], out: &mut [f64]| {
        (0..cells).for_each(|i| (out[i], out[cells + i]) = (-rate * y[i] * y[cells + i], -rate * y[i] * y[cells + i]));
    };
    let system = stated(start.collect(), 0.2, move |t, y, out| {
        react(t, y, out);
        for (y, out) in y.chunks(cells).zip(out.chunks_mut(cells)) {
            edges(side, |i, j| {
                let flux = 0.01 * width * width * (y[j] - y[i]) - 0.25 * width * (y[i] + y[j]);
                (out[i], out[j]) = (out[i] + flux, out[j] - flux);
            });
        }
    });
    Stated { nonlinear_part: Some(Box::new(stated(system.start.clone(), 0.2, react))), ..system }
}
