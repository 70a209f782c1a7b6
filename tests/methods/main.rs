//! The methods on the Wigner-Poisson system: their orders, and their errors against those of a NumPy implementation.

#[cfg(all(target_arch = "x86_64", target_os = "linux", not(debug_assertions)))]
mod inlining;

use std::ops::ControlFlow;

use wigner_testbed::case::Case;
use wigner_testbed::integrators::{
    Control, Settings, Status, Stepping, System, Vector, integrate, registry, supports, vector,
};
use wigner_testbed::model::{Initial, Physics, Wall, Wigner};

/// Where the system needs an equilibrium it gets the lead's distribution: an order does not depend on it.
fn recine(overrides: &[&str]) -> Wigner {
    let Case { device, grid, physics, .. } = Case::load("recine", overrides).unwrap();
    let (mut shell, mut shell_grid) = (device.clone(), grid);
    (shell.wall, shell.radius_nm, shell_grid.nr) = (Wall::Mesa, device.radius_nm / grid.nr as f64, 1);
    let at_rest = Wigner::new(&shell, &shell_grid, &Physics::new(physics.potential, 0.0)).unwrap();
    Wigner::with_equilibrium(&device, &grid, &physics, &at_rest.export(&at_rest.initial(Initial::Fermi))).unwrap()
}

/// The final state, or none if the run diverged.
fn run(method: &str, control: Control, system: &Wigner, start: Initial, t_end: f64) -> Option<Vector> {
    let (method, mut f) = (registry::find(method).unwrap(), system.initial(start));
    let outcome =
        integrate(&*method, system, &mut f, &Settings::new(t_end, control), &mut |_| ControlFlow::Continue(()));
    match outcome.unwrap().status {
        Status::Ok => Some(f),
        Status::Diverged => None,
        other => panic!("{} ended as {other:?}", method.info().name),
    }
}

fn relative_error(system: &Wigner, mut f: Vector, reference: &[f64]) -> f64 {
    vector::update(&mut f, 1.0, &[(-1.0, reference)]);
    system.norm(&f) / system.norm(reference)
}

/// Every method on a biased device of three shells, from the one start that differs from shell to shell.
fn check_every_method(physics: &[&str]) {
    let grid = ["grid.nz=24", "grid.nkz=16", "grid.nr=3", "grid.nkr=4", "device.radius_nm=15", "physics.bias_v=0.1"];
    let system = recine(&[&grid, physics].concat());
    let solve = |method, control| run(method, control, &system, Initial::Central, 16.0).unwrap();
    let reference = solve("dp8", Control::Step(0.05));
    let error = |method, control| relative_error(&system, solve(method, control), &reference);
    let methods = registry::all().into_iter().filter(|method| supports(&**method, &system).is_ok());
    for info in methods.map(|method| method.info()) {
        if let Some(order) = info.order {
            // The leading error terms of tsit5 and aim-and-shoot are small, so they dominate only at short steps.
            let step = match order {
                1 => 0.008,
                5 => 0.08,
                8 => 0.5,
                _ => 0.04,
            };
            let observed = (error(info.name, Control::Step(step)) / error(info.name, Control::Step(step / 2.0))).log2();
            // That of dp8 is so small that the next one dominates down to rounding.
            let excess = if order == 8 { 1.1 } else { 0.3 };
            assert!((-0.3..excess).contains(&(observed - f64::from(order))), "{} has the order {observed}", info.name);
        }
        if info.stepping != Stepping::Fixed {
            let found = error(info.name, Control::Tolerance(1e-8));
            assert!(found < 1e-5, "{} has the error {found}", info.name);
        }
    }
}

#[test]
fn orders_are_nominal_on_several_shells() {
    check_every_method(&[]);
}

#[test]
fn orders_are_nominal_with_scattering_and_the_slab_wall() {
    check_every_method(&["physics.relaxation_time_fs=30", "device.wall=slab"]);
}

#[test]
fn orders_are_nominal_with_a_stride_the_absorber_and_unequal_leads() {
    check_every_method(&[
        "grid.nz=49",
        "grid.stride=2",
        "physics.absorber_per_fs=2",
        "device.layers.7.donors_cm3=5e17",
    ]);
}

const RUNS: [(&str, f64); 7] = [
    ("buot-jensen", 1.0),
    ("buot-jensen", 0.25),
    ("buot-jensen-2", 1.0),
    ("buot-jensen-2", 0.25),
    ("rk4", 0.25),
    ("ark4", 2.0),
    ("ark4", 0.5),
];
const DIVERGES: f64 = f64::INFINITY;

/// The errors of [`RUNS`] at 200 fs, on one shell of the 96 × 96 device. `scripts/oracle/methods.py` gives two digits.
fn check_errors(potential: &str, start: Initial, expected: [f64; 7]) {
    let system = recine(&["grid.nr=1", &format!("physics.potential={potential}")]);
    let reference = run("tsit5", Control::Step(0.08), &system, start, 200.0).unwrap();
    for ((method, step), expected) in RUNS.into_iter().zip(expected) {
        let result = run(method, Control::Step(step), &system, start, 200.0);
        let found = result.map_or(DIVERGES, |f| relative_error(&system, f, &reference));

        let agrees = if expected == DIVERGES { found > 1e3 } else { (found / expected - 1.0).abs() < 0.06 };
        assert!(agrees, "{method} at {step} fs has the error {found:e}, not {expected:e}");
    }
}

#[test]
fn errors_under_the_barriers_alone() {
    check_errors("barriers", Initial::Zero, [6.6e-2, 1.8e-2, 2.1e-3, 1.3e-4, 1.0e-8, 3.6e-5, 2.4e-7]);
}

#[test]
fn errors_from_the_zero_start() {
    check_errors("poisson", Initial::Zero, [DIVERGES, DIVERGES, 3.3e-2, 2.4e-3, 2.0e-5, DIVERGES, 2.5e-5]);
}

#[test]
fn errors_from_the_pseudo_fermi_start() {
    check_errors("poisson", Initial::PseudoFermi, [DIVERGES, DIVERGES, 1.0e-1, 1.1e-2, 1.1e-4, DIVERGES, 1.4e-4]);
}

#[test]
fn errors_from_the_central_start() {
    check_errors("poisson", Initial::Central, [DIVERGES, 3.4e-1, 1.4e-1, 9.0e-3, 4.6e-6, DIVERGES, 2.6e-5]);
}
