//! The relaxation time from the material, against published mobilities of GaAs.

use wigner_testbed::model::{
    Device, Layer, Material, Physics, Potential, Relaxation, relaxation_time_fs, scattering_rates,
};

fn gaas(temperature_k: f64, donors_cm3: f64) -> Device {
    let mut device = Device::gaas(vec![Layer::new(50.0, 0.0, donors_cm3)]);
    device.temperature_k = temperature_k;
    device
}

/// The fit of Sotoodeh, Khalid and Rezazadeh to measured mobilities (J. Appl. Phys. 87, 2890), in cm²/(V·s), with the
/// parameters that Solcore lists for GaAs.
fn published(temperature_k: f64, donors_cm3: f64) -> f64 {
    let t = temperature_k / 300.0;
    500.0 + (9400.0 * t.powf(-2.1) - 500.0) / (1.0 + (donors_cm3 / (6e16 * t.powi(3))).powf(0.394))
}

/// docs/model.md gives the range of these ratios. Only two of them miss a factor of two.
#[test]
fn the_mobility_stands_to_published_values_as_the_manual_says() {
    let mut physics = Physics::new(Potential::Poisson, 0.0);
    physics.relaxation = Some(Relaxation::Material);
    for (temperature_k, ratios) in [(77.0, [2.42, 1.76, 0.82, 0.49, 0.537]), (300.0, [1.054, 1.155, 1.353, 1.52, 1.51])]
    {
        for (donors_cm3, stated) in [1e14, 1e15, 1e16, 1e17, 2e18].into_iter().zip(ratios) {
            let device = gaas(temperature_k, donors_cm3);
            // e/m₀ is 1.75882 cm²/(V·s) for each fs.
            let mobility = 1.75882 * relaxation_time_fs(&device, &physics).unwrap() / device.effective_mass;
            let ratio = mobility / published(temperature_k, donors_cm3);
            let misses = temperature_k == 77.0 && [1e14, 1e17].contains(&donors_cm3);
            assert!((ratio / stated - 1.0).abs() < 0.01, "{temperature_k} K, {donors_cm3:e}: {ratio}");
            assert_eq!((0.5..2.0).contains(&ratio), !misses, "{temperature_k} K, {donors_cm3:e}: {ratio}");
        }
    }
}

#[test]
fn each_mechanism_follows_its_own_constant() {
    let mut base = Material::default();
    base.optical_deformation_ev_nm = 30.0;
    type Change = fn(&mut Material);
    let changes: [(Change, f64); 5] = [
        (|material| material.compensation = 0.5, 3.0),
        (|material| material.high_frequency_permittivity = 12.9, 0.0),
        (|material| material.piezoelectric_coupling *= 2.0, 4.0),
        (|material| material.acoustic_deformation_ev *= 2.0, 4.0),
        (|material| material.optical_deformation_ev_nm *= 2.0, 4.0),
    ];
    let device = gaas(300.0, 1e17);
    for (changed, (change, factor)) in changes.into_iter().enumerate() {
        let mut material = base;
        change(&mut material);
        let pairs = scattering_rates(&device, &material).into_iter().zip(scattering_rates(&device, &base));
        for (index, ((name, after), (_, before))) in pairs.enumerate() {
            assert!((after / before - if index == changed { factor } else { 1.0 }).abs() < 1e-9, "{name}");
        }
    }
}
