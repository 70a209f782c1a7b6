//! Properties of the kernels over seeded random devices and grids, on every instruction set of this processor.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use wigner_integrators::{Jacobian, Preconditioner, System, Vector, vector};

use super::fields::Fields;
use super::*;
use crate::diode::kernels::{Isa, Pass};

/// Together these take every butterfly in every place.
const NKZ: [usize; 16] = [2, 4, 6, 8, 10, 14, 16, 18, 22, 32, 36, 50, 72, 96, 98, 128];

struct Sample {
    device: Device,
    grid: Grid,
    physics: Physics,
    seed: u64,
}

fn samples() -> impl Iterator<Item = Sample> {
    (0..48).map(|seed| {
        let mut random = SmallRng::seed_from_u64(seed);
        let layers = (0..random.random_range(1..6)).map(|_| {
            Layer::new(random.random_range(3.0..12.0), random.random_range(-0.1..0.3), random.random_range(1e17..3e18))
        });
        let mut device = Device::gaas(layers.collect());
        device.temperature_k = random.random_range(4.0..400.0);
        device.wall = if random.random_bool(0.3) { Wall::Slab } else { Wall::Mesa };
        let nkz = NKZ[seed as usize % NKZ.len()];
        let grid =
            Grid::new(random.random_range(1..21), nkz, random.random_range(1..5), 2 * random.random_range(1..11));
        let potential = [Potential::Poisson, Potential::Barriers, Potential::Off][seed as usize % 5 % 3];
        let mut physics = Physics::new(potential, random.random_range(-0.3..0.3));
        physics.relaxation = random.random_bool(0.5).then_some(Relaxation::Time(90.0));
        let grid = Grid { stride: [1, 1, 2, 3, 7][random.random_range(0..5)], ..grid };
        physics.absorber_per_fs = [0.0, 0.7, 20.0][random.random_range(0..3)];
        // Each length of a transform meets both drifts.
        let galerkin = Grid { nz: grid.nz.next_multiple_of(2), drift: Drift::Galerkin, ..grid };
        Sample { device, grid: if (seed + seed / 16) % 2 == 1 { galerkin } else { grid }, physics, seed }
    })
}

impl Sample {
    fn on(&self, isa: Isa) -> Wigner {
        let system = Wigner::on(isa, &self.device, &self.grid, &self.physics).unwrap();
        let mut f0 = system.export(&self.state(&system, 9));
        f0.truncate(f0.len() / self.grid.nr);
        system.relaxing_to(&f0).unwrap()
    }

    /// The `fermi` start with noise.
    fn state(&self, system: &Wigner, stream: u64) -> Vector {
        let mut random = SmallRng::seed_from_u64(1000 * self.seed + stream);
        let fermi = system.export(&system.initial(Initial::Fermi));
        system.import(&fermi.iter().map(|f| f + system.scale() * random.random_range(-0.3..0.3)).collect::<Vec<_>>())
    }
}

fn for_each_system(check: impl Fn(&Sample, &Wigner)) {
    samples().for_each(|sample| Isa::available().into_iter().for_each(|isa| check(&sample, &sample.on(isa))));
}

fn written(system: &Wigner, write: impl FnOnce(&mut [f64])) -> Vector {
    let mut out = Vector::from_slice(&vec![f64::NAN; system.dimension()]);
    write(&mut out);
    let (layout, mut values, mut back) = (&system.equation.mesh.layout, vec![0.0; system.unknowns()], out.clone());
    layout.export(&out, None, &mut values);
    layout.import(&values, None, &mut back);
    assert!(back == out, "the padding is not zero, or a value is NaN");
    out
}

#[track_caller]
fn assert_close(sample: &Sample, found: &[f64], expected: &[f64], tolerance: f64) {
    let mut difference = found.to_vec();
    vector::update(&mut difference, 1.0, &[(-1.0, expected)]);
    let error = vector::norm(&difference) / vector::norm(expected).max(1e-300);
    assert!(error <= tolerance, "seed {}, {:?}: off by {error:e}", sample.seed, sample.grid);
}

#[test]
fn every_instruction_set_gives_the_same_right_hand_side() {
    for sample in samples() {
        let rates = Isa::available().into_iter().map(|isa| {
            let system = sample.on(isa);
            system.export(&written(&system, |out| system.rhs(0.0, &sample.state(&system, 0), out)))
        });
        rates.collect::<Vec<_>>().windows(2).for_each(|pair| assert_close(&sample, &pair[0], &pair[1], 1e-12));
    }
}

#[test]
fn the_potential_term_is_the_sine_sum_for_every_length() {
    for mut sample in samples() {
        sample.physics.potential = Potential::Barriers;
        let system = sample.on(Isa::available()[0]);
        let (f, Grid { nz, nkz, nkr, .. }) = (sample.state(&system, 0), sample.grid);
        let (values, energy, leads) = (system.export(&f), system.energy_ev(&f), system.equation.bands.in_leads());
        let at = |i: isize| if i < 0 { leads[0] } else { energy[..nz].get(i as usize).copied().unwrap_or(leads[1]) };
        let (mut expected, stride) = (Vec::new(), sample.grid.stride as isize);
        let absorbed = |d: usize| -> f64 {
            let gamma = |s: usize| ((2.0 * s.min(nkz - s) as f64 / nkz as f64 - 0.6) / 0.4).max(0.0).powi(2);
            let sum: f64 =
                (0..nkz).map(|s| gamma(s) * (std::f64::consts::TAU * (s * d) as f64 / nkz as f64).cos()).sum();
            sample.physics.absorber_per_fs * sum / nkz as f64
        };
        let absorbed: Vec<_> = (0..nkz).map(absorbed).collect();
        for (row, values) in values.chunks_exact(nkz).enumerate() {
            let i = (row / nkr % nz) as isize;
            let wave = |s: isize, d: usize| (std::f64::consts::TAU * (s as usize * d) as f64 / nkz as f64).sin();
            let sum = |d: usize| {
                (1..nkz as isize / 2).map(|s| (at(i + stride * s) - at(i - stride * s)) * wave(s, d)).sum::<f64>()
            };
            let kernel: Vec<_> =
                (0..nkz).map(|d| -2.0 * sum(d) / (constants::HBAR * nkz as f64) - absorbed[d]).collect();
            expected.extend((0..nkz).map(|j| (0..nkz).map(|k| kernel[(j + nkz - k) % nkz] * values[k]).sum::<f64>()));
        }
        let mut split = system.split().unwrap();
        split.freeze(0.0, &f);
        let found = system.export(&written(&system, |out| split.apply(1, &f, out)));
        assert_close(&sample, &found, &expected, 1e-11);
    }
}

#[test]
fn the_parts_add_up_to_the_right_hand_side() {
    for_each_system(|sample, system| {
        let (f, mut split) = (sample.state(system, 0), system.split().unwrap());
        split.freeze(0.0, &f);
        let mut sum = Vector::zeros(f.len());
        for part in 0..split.parts().len() {
            vector::update(&mut sum, 1.0, &[(1.0, &written(system, |out| split.apply(part, &f, out)))]);
            split.add_source(part, 1.0, &mut sum);
        }
        let rate = written(system, |out| system.rhs(0.0, &f, out));
        assert_close(sample, &sum, &rate, 1e-12);
        assert_eq!(written(system, |out| split.frozen_rhs(&f, out)), rate);
        let mut exported = vec![f64::NAN; system.unknowns()];
        system.export_rhs_to(&f, &mut exported);
        assert_eq!(exported, system.export(&rate));
    });
}

#[test]
fn each_solve_undoes_its_part_and_no_part_exceeds_its_bound() {
    for_each_system(|sample, system| {
        let (x, mut split) = (sample.state(system, 1), system.split().unwrap());
        split.freeze(0.0, &sample.state(system, 0));
        for (part, a) in (0..3).flat_map(|part| [0.0, 0.4, 30.0].map(|a| (part, a))) {
            let mut right = written(system, |out| split.apply(part, &x, out));
            // Tr is not normal, so its bound holds for its eigenvalues alone. They have a test of their own.
            let bound = split.spectral_bound(part).unwrap();
            assert!(part == 2 || system.norm(&right) <= bound * system.norm(&x) * (1.0 + 1e-12));
            vector::update(&mut right, -a, &[(1.0, &x)]);
            split.solve(part, a, &mut right);
            assert_close(sample, &right, &x, 1e-11);
        }
    });
}

#[test]
fn the_bound_on_the_radial_drift_is_just_above_its_eigenvalues() {
    for (nr, wall) in (1..=12).chain([16, 40]).flat_map(|nr| [(nr, Wall::Mesa), (nr, Wall::Slab)]) {
        let device = Device { wall, ..Device::gaas(vec![Layer::new(40.0, 0.0, 2e18)]) };
        let (grid, physics) = (Grid::new(1, 2, nr, 4), Physics::new(Potential::Off, 0.0));
        let system = Wigner::on(Isa::available()[0], &device, &grid, &physics).unwrap();
        let (mut split, size) = (system.split().unwrap(), system.unknowns());
        let mut column = |index: usize| {
            let unit = system.import(&(0..size).map(|row| f64::from(row == index)).collect::<Vec<_>>());
            system.export(&written(&system, |out| split.apply(2, &unit, out)))
        };
        let columns: Vec<_> = (0..size).map(&mut column).collect();
        let eigenvalues = faer::Mat::from_fn(size, size, |row, column| columns[column][row]).eigenvalues().unwrap();
        let share = eigenvalues.iter().map(|value| value.norm()).fold(0.0, f64::max) / split.spectral_bound(2).unwrap();
        let least = if wall == Wall::Mesa { 0.83 } else { 0.49 };
        assert!((least..1.0 + 1e-9).contains(&share), "{nr} shells, {wall:?}: {share}");
    }
}

#[test]
fn the_bound_on_the_axial_drift_is_the_largest_eigenvalue_of_its_symbol() {
    for drift in [Drift::Upwind, Drift::Galerkin] {
        let (device, nz) = (Device::gaas(vec![Layer::new(40.0, 0.0, 2e18)]), 8);
        let grid = Grid { drift, ..Grid::new(nz, 2, 1, 2) };
        let system = Wigner::on(Isa::available()[0], &device, &grid, &Physics::new(Potential::Off, 0.0)).unwrap();
        let mut split = system.split().unwrap();
        // The rightward response of the cells 2 to 5 to the cells 2 and 3.
        let responses = [2, 3].map(|cell| {
            let unit = system.import(&(0..4 * nz).map(|row| f64::from(row == 4 * cell + 1)).collect::<Vec<_>>());
            let rate = system.export(&written(&system, |out| split.apply(0, &unit, out)));
            [2, 3, 4, 5].map(|cell| rate[4 * cell + 1])
        });
        let largest = (0..=64).flat_map(|k| {
            let phase = faer::c64::cis(std::f64::consts::PI * f64::from(k) / 64.0);
            let symbol = faer::Mat::from_fn(2, 2, |to, from| phase * responses[from][2 + to] + responses[from][to]);
            symbol.eigenvalues().unwrap()
        });
        let share = largest.map(|value| value.norm()).fold(0.0, f64::max) / split.spectral_bound(0).unwrap();
        assert!((share - 1.0).abs() < 1e-12, "{drift:?}: {share}");
    }
}

#[test]
fn a_state_keeps_the_values_the_density_and_the_norm_of_f() {
    for_each_system(|sample, system| {
        let (mesh, Grid { nz, nkr, nkz, .. }) = (&system.equation.mesh, sample.grid);
        let values: Vec<_> = (0..system.unknowns()).map(|index| 1.0 + (index as f64).sin()).collect();
        let (f, mut start) = (system.import(&values), values.clone());
        assert_close(sample, &system.export(&f), &values, 1e-14);
        system.export_initial_to(Initial::Central, &mut start);
        assert!(start.iter().all(|&f| f >= 0.0) && system.import(&start) == system.initial(Initial::Central));
        let weight = |index: usize| mesh.weight[mesh.layout.pair_of(index / nkz % nkr)];
        let cells = values.chunks_exact(nkr * nkz);
        let density: Vec<f64> = cells.map(|cell| (0..).zip(cell).map(|(k, f)| 1e21 * weight(k) * f).sum()).collect();
        assert_close(sample, &system.density_cm3(&f), &density, 1e-13);
        let square = |(k, f): (usize, &f64)| mesh.r[k / (nz * nkr * nkz)] * mesh.kr[k / nkz % nkr].abs() * f * f;
        assert_close(sample, &[system.norm(&f)], &[(0..).zip(&values).map(square).sum::<f64>().sqrt()], 1e-13);
    });
}

#[test]
fn a_state_is_restored_exactly_from_its_own_coefficients_alone() {
    for sample in samples().filter(|sample| sample.grid.nkr > 2) {
        let system = sample.on(Isa::available()[0]);
        let [f, other] =
            [0, 1].map(|stream| written(&system, |out| system.rhs(0.0, &sample.state(&system, stream), out)));
        let (values, [own, foreign]) = (system.export(&f), [&f, &other].map(|f| system.coefficients(f).unwrap()));
        assert!(system.restored(&values, &[foreign.clone(), own]) == f);
        assert!(system.restored(&values, &[foreign, vec![1.0]]) == system.import(&values));
    }
}

#[test]
fn a_draft_takes_the_steps_of_peaceman_and_rachford() {
    for mut sample in samples() {
        sample.device.wall = Wall::Mesa;
        let (system, a) = (sample.on(Isa::available()[0]), 0.05);
        let (mut expected, mut split, mut currents) = (sample.state(&system, 0), system.split().unwrap(), Vec::new());
        for _ in 0..3 {
            split.freeze(0.0, &expected);
            let turn = written(&system, |out| split.apply(1, &expected, out));
            vector::update(&mut expected, 1.0, &[(a, &turn)]);
            for part in [0, 2] {
                let mut solved = expected.clone();
                split.add_source(part, a, &mut solved);
                split.solve(part, a, &mut solved);
                vector::update(&mut expected, -1.0, &[(2.0, &solved)]);
            }
            split.freeze(0.0, &expected);
            split.solve(1, a, &mut expected);
            currents.push(system.mean_current_a_cm2(&expected));
        }
        let mut f = sample.state(&system, 0);
        let mut draft = Draft::new(&system, 2.0 * a, &mut f);
        let found = [(); 3].map(|()| {
            draft.step();
            draft.current_a_cm2()
        });
        draft.finish();
        assert_close(&sample, &f, &expected, 1e-11);
        assert_close(&sample, &found, &currents, 1e-8);
    }
}

#[test]
fn the_jacobian_matches_central_differences() {
    for_each_system(|sample, system| {
        let (f, v) = (sample.state(system, 0), sample.state(system, 1));
        // F is quadratic, so a central difference is exact at any step.
        let [ahead, mut behind] = [0.5, -0.5].map(|step| {
            let moved = written(system, |out| vector::combine(out, &[(1.0, &f), (step, &v)]));
            written(system, |out| system.rhs(0.0, &moved, out))
        });
        vector::update(&mut behind, -1.0, &[(1.0, &ahead)]);
        assert_close(sample, &written(system, |out| system.apply(0.0, &f, &v, out)), &behind, 1e-11);
    });
}

#[test]
fn only_the_contacts_and_a_slab_wall_change_the_number_of_electrons() {
    for_each_system(|sample, system| {
        let (f, mut split) = (sample.state(system, 0), system.split().unwrap());
        split.freeze(0.0, &f);
        let magnitude = |f: &[f64]| {
            system.electrons(&system.import(&system.export(f).iter().map(|value| value.abs()).collect::<Vec<_>>()))
        };
        for part in if sample.device.wall == Wall::Mesa { 1..3 } else { 1..2 } {
            let rate = written(system, |out| split.apply(part, &f, out));
            assert!(system.electrons(&rate).abs() <= 1e-12 * magnitude(&rate), "seed {}, part {part}", sample.seed);
            // Tr and the absorber never raise the norm, and U alone keeps it.
            let moved =
                |step: f64| system.norm(&written(system, |out| vector::combine(out, &[(1.0, &f), (step, &rate)])));
            let growth = moved(1.0) / moved(-1.0) - 1.0;
            assert!(
                growth < 1e-12 && (part == 2 || system.equation.absorber_per_fs > 0.0 || growth > -1e-12),
                "seed {}, part {part}",
                sample.seed
            );
        }
        // S conserves them cell by cell.
        let mut rate = Vector::zeros(f.len());
        let (mut fields, operators) = (Fields::new(&system.equation), &system.equation.operators);
        fields.take(&system.equation, &f);
        let density = Some(&fields.density);
        Pass { density, affine: true, ..Pass::new(operators, &f) }.run(1.0, &[], &mut rate);
        let lost: Vec<_> = system.density_cm3(&f).iter().map(|n| n * operators.loss).collect();
        assert_close(sample, &system.density_cm3(&rate), &lost, 1e-11);
    });
}

#[test]
fn fermi_is_a_fixed_point_without_a_potential() {
    for Sample { mut device, grid, .. } in samples() {
        device.wall = Wall::Mesa;
        device.layers.push(device.layers[0]);
        let system = Wigner::new(&device, &grid, &Physics::new(Potential::Off, 0.0)).unwrap();
        let fermi = system.initial(Initial::Fermi);
        let fastest =
            terms::axial::spectral_bound(&system.equation.mesh) + system.equation.operators.radial.largest_row_sum();
        assert!(
            system.norm(&written(&system, |out| system.rhs(0.0, &fermi, out))) < 1e-15 * fastest * system.norm(&fermi)
        );
        let donors = device.layers[0].donors_cm3;
        assert!(system.density_cm3(&fermi).iter().all(|n| (n / donors - 1.0).abs() < 1e-10));
    }
}

/// The preconditioner's solve of (shift − J(f))·x.
fn solved_back(system: &Wigner, preconditioner: &mut dyn Preconditioner, [f, x]: [&[f64]; 2], shift: f64) -> Vector {
    preconditioner.setup(0.0, f, shift);
    let mut right = written(system, |out| system.apply(0.0, f, x, out));
    vector::update(&mut right, -1.0, &[(shift, x)]);
    preconditioner.solve(&mut right);
    right
}

#[test]
fn the_banded_preconditioner_is_exact_where_the_shells_are_alike() {
    for mut sample in samples() {
        sample.device.wall = Wall::Mesa;
        if sample.seed % 3 == 0 {
            (sample.grid.nr, sample.grid.nkr) = (1, 2);
        }
        let system = Wigner::on(Isa::available()[0], &sample.device, &sample.grid, &sample.physics).unwrap();
        let Grid { nz, nkr, nkz, .. } = sample.grid;
        let alike = |stream: u64| {
            let values = system.export(&sample.state(&system, stream));
            system
                .equation
                .state_from(|[_, i, l, j]| values[(i * nkr + system.equation.mesh.layout.pair_of(l)) * nkz + j])
        };
        let (f, x, f0) = (alike(0), alike(1), system.export(&alike(2)));
        let system = system.relaxing_to(&f0[..nz * nkr * nkz]).unwrap();
        let mut preconditioner = system.preconditioner().unwrap();
        let rounding = if sample.grid.is_one_galerkin_shell() { 1e-4 } else { 1e-8 };
        for shift in [0.01, 2.0] {
            assert_close(&sample, &solved_back(&system, &mut *preconditioner, [&f, &x], shift), &x, rounding);
        }
    }
}

#[test]
fn the_banded_preconditioner_solves_the_exchange_of_a_slab_exactly() {
    for mut sample in samples() {
        // Without Poisson's response and the gain, all that is left beside Tr is the same in every shell.
        (sample.device.wall, sample.physics.relaxation) = (Wall::Slab, None);
        sample.physics.potential = [Potential::Barriers, Potential::Off][sample.seed as usize % 2];
        sample.grid.nr = [1, 2, 3, 4, 7][sample.seed as usize % 5];
        let system = Wigner::on(Isa::available()[0], &sample.device, &sample.grid, &sample.physics).unwrap();
        let (f, x, shift) = (sample.state(&system, 0), sample.state(&system, 1), 1e-3);
        assert_close(&sample, &solved_back(&system, &mut *system.preconditioner().unwrap(), [&f, &x], shift), &x, 1e-8);
    }
}

#[test]
fn pseudo_fermi_fills_slices_that_underflow() {
    let mut device = Device::gaas(vec![Layer::new(40.0, 0.0, 2e18)]);
    (device.temperature_k, device.radius_nm) = (4.0, 10.0);
    let system = Wigner::new(&device, &Grid::new(8, 24, 8, 16), &Physics::new(Potential::Off, 0.0)).unwrap();
    assert!(system.equation.emitter.occupancy.chunks_exact(8).all(|row| row[7] == 0.0));
    let density = system.density_cm3(&system.initial(Initial::PseudoFermi));
    assert!(density.iter().all(|n| (n / (16.0 * 2e18) - 1.0).abs() < 1e-10));
}
