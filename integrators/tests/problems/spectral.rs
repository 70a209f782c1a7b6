//! The problems in Fourier modes, against their differential equations.

use std::f64::consts::TAU;

use faer::c64;
use wigner_integrators::{Control, problems};

use crate::{relative_error, slope, solve};

fn complex(y: &[f64]) -> Vec<c64> {
    y.chunks(2).map(|pair| c64::new(pair[0], pair[1])).collect()
}

#[test]
fn kuramoto_is_the_convolution_of_its_modes_without_aliases() {
    for n in [32, 37, 48, 85] {
        let y: Vec<f64> = (0..2 * n).map(|k| ((k * k + 1) as f64).sin()).collect();
        let (modes, last) = (complex(&y), n as isize);
        let mode = |m: isize| match m.unsigned_abs().checked_sub(1).and_then(|index| modes.get(index)) {
            Some(c) if m < 0 => c.conj(),
            other => other.copied().unwrap_or_default(),
        };
        let change = |m: isize| {
            let u_ux: c64 = (-last..=last).map(|j| mode(m - j) * mode(j) * c64::new(0.0, j as f64 / 16.0)).sum();
            let k = m as f64 / 16.0;
            mode(m) * (k.powi(2) - k.powi(4)) - u_ux
        };
        let expected: Vec<f64> = (1..=last).map(change).flat_map(|c| [c.re, c.im]).collect();
        let error = relative_error(&slope(&*problems::sized("kuramoto", n).unwrap().system, 0.0, &y), &expected);
        assert!(error < 1e-14, "{error} at n = {n}");
    }
}

#[test]
fn kuramoto_ends_before_chaos_hides_its_solution() {
    let mut problem = problems::find("kuramoto").unwrap();
    let end = solve(&problem, "ark4", Control::Step(0.05));
    problem.initial.iter_mut().take(64).zip(1..).for_each(|(y, k)| *y += 1e-12 * f64::from(k * k).sin());
    let moved = relative_error(&solve(&problem, "ark4", Control::Step(0.05)), &end);
    assert!((1e-12..1e-8).contains(&moved), "{moved}");
}

#[test]
fn schroedinger_carries_its_soliton_half_a_period() {
    for n in [320, 405, 512] {
        let problem = problems::sized("schroedinger", n).unwrap();
        let (y, reference) = (solve(&problem, "ark5", Control::Step(2e-3)), problem.reference.unwrap());
        let error = relative_error(&y, &reference);
        assert!(error < 1e-9, "{error} at n = {n}");
        for x in [17.5, 20.0, 21.0] {
            let wave = |m: usize| c64::cis(TAU * x / 40.0 * (((m + n / 2) % n) as f64 - (n / 2) as f64));
            let u: c64 = complex(&reference).iter().enumerate().map(|(m, c)| c * wave(m)).sum();
            assert!((u - c64::cis(x) / (x - 20.0).cosh()).norm() < 1e-13, "{u} at x = {x}");
        }
    }
    assert!(problems::sized("schroedinger", 64).unwrap().reference.is_none());
}

#[test]
fn the_diagonals_are_the_stiff_parts() {
    for (name, is_complex) in [("kuramoto", false), ("schroedinger", true)] {
        let system = problems::sized(name, 32).unwrap().system;
        let mut split = system.split().unwrap();
        let (ones, mut image) = ([1.0, if is_complex { 0.0 } else { 1.0 }].repeat(32), vec![f64::NAN; 64]);
        split.apply(0, &ones, &mut image);
        assert_eq!(split.diagonal(), (!is_complex).then_some(&image[..]));
        assert_eq!(split.complex_diagonal(), is_complex.then_some(&image[..]));
    }
}
