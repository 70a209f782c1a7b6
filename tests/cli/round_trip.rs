//! Any valid case survives being written and read, to the last bit.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use wigner_testbed::case::Case;
use wigner_testbed::model::{Grid, Layer, Potential, Relaxation, Wall};

fn spread(random: &mut SmallRng, low: f64, high: f64) -> f64 {
    random.random_range(low.ln()..high.ln()).exp()
}

fn random_case(random: &mut SmallRng) -> Case {
    let mut case = Case::builtin("recine").unwrap();
    let device = &mut case.device;
    device.radius_nm = spread(random, 1.0, 1e6);
    device.effective_mass = spread(random, 0.01, 10.0);
    device.permittivity = spread(random, 11.0, 100.0);
    device.temperature_k = spread(random, 0.1, 1e3);
    device.wall = if random.random() { Wall::Mesa } else { Wall::Slab };
    device.layers = (0..random.random_range(1..20))
        .map(|_| Layer::new(spread(random, 0.01, 1e4), random.random_range(-2.0..2.0), spread(random, 1e7, 1e25)))
        .collect();

    let mut count = || random.random_range(1..500);
    case.grid = Grid::new(count(), 2 * count(), count(), 2 * count());

    let physics = &mut case.physics;
    physics.potential = [Potential::Off, Potential::Barriers, Potential::Poisson][random.random_range(0..3)];
    physics.bias_v = random.random_range(-1.0..1.0) * spread(random, 1e-30, 10.0);
    let time = Relaxation::Time(spread(random, 1.0, 1e6));
    physics.relaxation = [None, Some(time), Some(Relaxation::Material)][random.random_range(0..3)];
    if random.random() {
        physics.material.compensation = random.random_range(0.0..0.9);
        physics.material.optical_phonon_ev = spread(random, 0.01, 0.2);
    }

    case.run.t_end_fs = spread(random, 1e-9, 1e14);
    case.run.snapshots_fs = (0..random.random_range(0..4)).map(|_| spread(random, 1e-9, 1e14)).collect();
    case
}

#[test]
fn random_cases_come_back_exactly() {
    let mut random = SmallRng::seed_from_u64(1);
    for _ in 0..500 {
        let case = random_case(&mut random);
        assert_eq!(Case::parse(&case.name, case.to_toml()), Ok(case));
    }
}
