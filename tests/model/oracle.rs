//! Agreement with the NumPy oracle, on the fixtures that scripts/oracle/fixtures.py writes.

use std::ops::ControlFlow;
use std::path::Path;

use wigner_testbed::case::Case;
use wigner_testbed::integrators::{Control, Settings, System, Vector, integrate, registry};
use wigner_testbed::model::{Initial, Wigner};
use wigner_testbed::store::read_npy;

#[track_caller]
fn assert_agrees(what: &str, found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len(), "{what}");
    let largest = expected.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() <= 1e-10 * largest, "{what}: {found:e} is not {expected:e}");
    }
}

fn check(name: &str) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/oracle").join(name);
    let case = Case::load(folder.join("case.toml"), &[]).unwrap();
    let read = |file: &str, shape: &[usize]| read_npy(&folder.join(file), shape).unwrap();
    let [nr, nz, nkr, nkz] = case.grid.shape();
    let f0 = read("f0.npy", &[nz, nkr, nkz]);
    let system = Wigner::with_equilibrium(&case.device, &case.grid, &case.physics, &f0).unwrap();
    let states = read("states.npy", &[6, nr, nz, nkr, nkz]);
    let states: Vec<_> = states.chunks(system.unknowns()).collect();

    let mut f = system.import(states[0]);
    assert_agrees("the state itself", &system.export(&f), states[0]);
    let mut rate = Vector::zeros(f.len());
    system.rhs(0.0, &f, &mut rate);
    assert_agrees("right-hand side", &system.export(&rate), states[1]);

    let fields = read("fields.npy", &[3, nr, nz]);
    let found = [system.density_cm3(&f), system.energy_ev(&f), system.current_a_cm2(&f)];
    for ((what, found), expected) in ["density", "energy", "current"].iter().zip(found).zip(fields.chunks(nr * nz)) {
        assert_agrees(what, &found, expected);
    }
    let scalars = read("scalars.npy", &[2]);
    assert_agrees("norm", &[system.norm(&f)], &scalars[..1]);
    assert_agrees("mean current", &[system.mean_current_a_cm2(&f)], &scalars[1..]);
    for (start, expected) in [Initial::PseudoFermi, Initial::Central, Initial::Fermi].into_iter().zip(&states[3..]) {
        assert_agrees(start.name(), &system.export(&system.initial(start)), expected);
    }

    let settings = Settings::new(case.run.t_end_fs, Control::Step(0.25));
    integrate(&*registry::find("rk4").unwrap(), &system, &mut f, &settings, &mut |_| ControlFlow::Continue(()))
        .unwrap();
    assert_agrees("trajectory", &system.export(&f), states[2]);
}

#[test]
fn every_potential_agrees() {
    ["poisson", "barriers", "off", "one-shell"].into_iter().for_each(check);
}

#[test]
fn scattering_and_the_slab_wall_agree() {
    ["scattering", "slab", "many-kr"].into_iter().for_each(check);
}

#[test]
fn strides_the_absorber_and_the_bias_across_the_inner_layers_agree() {
    ["stride", "inner-layers", "long-stride", "absorber-off"].into_iter().for_each(check);
}

#[test]
fn the_galerkin_drift_agrees() {
    ["galerkin", "galerkin-shells", "galerkin-slab"].into_iter().for_each(check);
}
