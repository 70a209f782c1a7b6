//! A case as TOML. `{:?}` prints the shortest digits that read back as the same number.

use super::Case;
use super::read::{BIAS_ACROSS, DRIFTS, POTENTIALS, WALLS, material_fields};
use crate::diode::model::{BiasAcross, Device, Drift, Grid, Layer, Material, Physics, Relaxation};

/// Everything that defines the ODE system: all tables but `[run]`.
pub(super) fn system(case: &Case) -> String {
    let Grid { nz, nkz, nr, nkr, stride, drift } = case.grid;
    let mut grid = format!("[grid]\nnz = {nz}\nnkz = {nkz}\nnr = {nr}\nnkr = {nkr}\n");
    if stride != 1 {
        grid += &format!("stride = {stride}\n");
    }
    if drift != Drift::Upwind {
        grid += &format!("drift = \"{}\"\n", name_of(&drift, DRIFTS));
    }
    format!("{}\n{grid}\n{}", device(&case.device), physics(&case.physics))
}

fn device(device: &Device) -> String {
    let Device { radius_nm, effective_mass, permittivity, temperature_k, wall, layers } = device;
    let row = |Layer { thickness_nm, band_edge_ev, donors_cm3 }: &Layer| {
        format!(
            "  {{ thickness_nm = {thickness_nm:?}, band_edge_ev = {band_edge_ev:?}, donors_cm3 = {donors_cm3:?} }},\n"
        )
    };
    format!(
        "[device]\nradius_nm = {radius_nm:?}\neffective_mass = {effective_mass:?}\npermittivity = {permittivity:?}\n\
         temperature_k = {temperature_k:?}\nwall = \"{}\"\nlayers = [\n{}]\n",
        name_of(wall, WALLS),
        layers.iter().map(row).collect::<String>()
    )
}

fn physics(physics: &Physics) -> String {
    let Physics { potential, bias_v, relaxation, mut material, absorber_per_fs, bias_across } = *physics;
    let mut text = format!("[physics]\npotential = \"{}\"\nbias_v = {bias_v:?}\n", name_of(&potential, POTENTIALS));
    match relaxation {
        Some(Relaxation::Time(tau)) => text += &format!("relaxation_time_fs = {tau:?}\n"),
        Some(Relaxation::Material) => text += "relaxation_time_fs = \"material\"\n",
        None => {}
    }
    if absorber_per_fs != 0.0 {
        text += &format!("absorber_per_fs = {absorber_per_fs:?}\n");
    }
    if bias_across != BiasAcross::Device {
        text += &format!("bias_across = \"{}\"\n", name_of(&bias_across, BIAS_ACROSS));
    }
    if relaxation == Some(Relaxation::Material) || material != Material::default() {
        text += "\n[material]\n";
        text.extend(material_fields(&mut material).map(|(key, _, value)| format!("{key} = {value:?}\n")));
    }
    text
}

fn name_of<T: PartialEq>(value: &T, names: &[(&'static str, T)]) -> &'static str {
    names.iter().find(|(_, named)| named == value).expect("every variant has a name").0
}
