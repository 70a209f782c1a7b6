//! f0, the steady state at zero bias without scattering, which scattering and the slab wall need.

use serde::{Deserialize, Serialize};
use wigner_integrators::{Preconditioning, Status, Vector};

use super::hold::Integrator;
use super::newton::{Approach, Newton};
use crate::diode::case::Case;
use crate::diode::model::{Device, Grid, Initial, MODEL_VERSION, Material, Physics, Wall, Wigner};
use crate::interrupt::Halt;
use crate::store::{Cache, Key};
use crate::{Error, Result, notice, ranks};

/// How long the paper lets the device settle before it freezes the state.
const SETTLING_FS: f64 = 2000.0;
/// What to try, in order, from a start that is far from f0 and from one that is near.
const FAR: [Approach; 2] = [Approach::PseudoTime, Approach::Direct];
const NEAR: [Approach; 2] = [Approach::Direct, Approach::PseudoTime];
/// From this Nkz on, it pays to find f0 on half as many kz first.
const FEWEST_TO_HALVE: usize = 128;

#[derive(Default, Serialize, Deserialize)]
struct EquilibriumKind {
    /// Whether Newton's method found it. If not, it is a frozen transient.
    steady: bool,
}

/// The system of a case. For scattering or a slab wall it finds the equilibrium f0, or takes it from the cache.
pub fn wigner_system(case: &Case) -> Result<Wigner> {
    system_near(case, None, Halt::default())
}

/// The same, starting the search for f0 from that of the device on another grid.
pub(super) fn system_near(case: &Case, other: Option<&Wigner>, halt: Halt) -> Result<Wigner> {
    let Case { device, grid, physics, .. } = case;
    if !Wigner::needs_equilibrium(device, physics) {
        return Wigner::new(device, grid, physics);
    }
    let (kind, f0) = ranks::on_lead(|| equilibrium(case, other, &Integrator { halt, ..Integrator::standard() }))?;
    let mut system = Wigner::with_equilibrium(device, grid, physics, &ranks::share(0, f0))?;
    system.has_frozen_equilibrium = ranks::any(ranks::is_lead() && !kind.steady);
    if let Some(residual) = system.equilibrium_residual().filter(|_| system.has_frozen_equilibrium) {
        notice::warn(format_args!(
            "Newton's method found no equilibrium on this grid, so f0 is the state after {SETTLING_FS} fs; its \
             residual is {residual:.1e} per fs"
        ));
    }
    Ok(system)
}

/// f0 is the same in every shell, so one shell of the same width, and so with the same kr, is enough.
fn equilibrium(case: &Case, other: Option<&Wigner>, integrator: &Integrator) -> Result<(EquilibriumKind, Vec<f64>)> {
    let Case { device, grid, physics, .. } = case;
    let shell = Device { radius_nm: device.radius_nm / grid.nr as f64, wall: Wall::Mesa, ..device.clone() };
    let shell_grid = Grid { nr: 1, ..*grid };
    let at_rest = Physics { bias_v: 0.0, relaxation: None, material: Material::default(), ..*physics };
    let key = Key::new("equilibrium").with("model", MODEL_VERSION).with("system", (&shell, shell_grid, at_rest));
    let cache = Cache::open();
    if let Some(found) = cache.get(&key) {
        return Ok(found);
    }
    Newton::check_memory(&shell_grid, Preconditioning::Auto, 2)?;
    let system = Wigner::new(&shell, &shell_grid, &at_rest)?;
    let guess = other.map(|other| system.regridded(other, &other.resting_state()));
    let solve = |start: &Vector, approaches| newton_from(&system, start, approaches, integrator.halt);
    if let Some(f0) = guess.map(|guess| solve(&guess, NEAR)).transpose()?.flatten() {
        // It is not cached, because its last digits depend on the guess.
        return Ok((EquilibriumKind { steady: true }, f0));
    }
    let (kind, f0) = match from_fewer_kz(&system, &shell, &at_rest, integrator.halt)? {
        Some(f0) => (EquilibriumKind { steady: true }, f0),
        None => find(&system, integrator, |start| solve(start, FAR))?,
    };
    cache.put(&key, &kind, &f0);
    Ok((kind, f0))
}

/// f0 by way of a grid with half the reach, from which it takes one set-up of the preconditioner in place of six.
fn from_fewer_kz(system: &Wigner, shell: &Device, at_rest: &Physics, halt: Halt) -> Result<Option<Vec<f64>>> {
    let grid = system.grid();
    if !grid.is_one_galerkin_shell() || grid.nkz < FEWEST_TO_HALVE {
        return Ok(None);
    }
    let coarse = Wigner::new(shell, &Grid { nkz: grid.nkz / 4 * 2, ..grid }, at_rest)?;
    let found = match from_fewer_kz(&coarse, shell, at_rest, halt)? {
        None => newton_from(&coarse, &coarse.initial(Initial::Fermi), FAR, halt)?,
        found => found,
    };
    found.map_or(Ok(None), |f0| newton_from(system, &system.regridded(&coarse, &coarse.import(&f0)), NEAR, halt))
}

/// The steady state that Newton's method reaches from `start`, in file order.
fn newton_from(system: &Wigner, start: &Vector, approaches: [Approach; 2], halt: Halt) -> Result<Option<Vec<f64>>> {
    let mut newton = Newton::new(system, Preconditioning::Auto, halt);
    for approach in approaches {
        let mut f = start.clone();
        if newton.solve(system, &mut f, approach)? {
            return Ok(Some(system.export(&f)));
        }
    }
    Ok(None)
}

/// Solves from the `fermi` start, and failing that from where the start has evolved to. Failing that too, it freezes it.
fn find(
    system: &Wigner,
    integrator: &Integrator,
    solve: impl Fn(&Vector) -> Result<Option<Vec<f64>>>,
) -> Result<(EquilibriumKind, Vec<f64>)> {
    let mut f = system.initial(Initial::Fermi);
    if let Some(f0) = solve(&f)? {
        return Ok((EquilibriumKind { steady: true }, f0));
    }
    if integrator.hold_once(integrator.control, system, &mut f, SETTLING_FS)?.status != Status::Ok {
        return Err(Error::Failed("found no equilibrium f0: the device does not settle; try a finer grid".into()));
    }
    let f0 = solve(&f)?;
    Ok((EquilibriumKind { steady: f0.is_some() }, f0.unwrap_or_else(|| system.export(&f))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_newton_the_evolved_state_is_frozen_and_has_a_residual() {
        let case = Case::load("recine", &["grid.nz=48", "grid.nkz=48", "grid.nr=1"]).unwrap();
        let system = wigner_system(&case).unwrap();
        let residual = |f0: &[f64]| {
            Wigner::with_equilibrium(&case.device, &case.grid, &case.physics, f0)
                .unwrap()
                .equilibrium_residual()
                .unwrap()
        };
        let frozen = find(&system, &Integrator::standard(), |_| Ok(None)).unwrap();
        let solved = find(&system, &Integrator::standard(), |f| newton_from(&system, f, FAR, Halt::default())).unwrap();
        assert!(!frozen.0.steady && solved.0.steady && residual(&solved.1) < 1e-12);
        let at_start = residual(&system.export(&system.initial(Initial::Fermi)));
        assert!((1e-9..0.1 * at_start).contains(&residual(&frozen.1)));
    }
}
