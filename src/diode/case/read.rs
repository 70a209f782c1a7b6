//! The keys of a case, and their ranges.

use std::ops::RangeInclusive;

use wigner_integrators::internal::document::names::same_name;
use wigner_integrators::internal::document::{Field, Node, Result, Schema, Section, Value};

use super::limits::{MAX_ABSORBER_PER_FS, MAX_AXIAL_POINTS, MAX_BIAS_V, MAX_LAYERS, MAX_RADIAL_POINTS};
use super::{Case, Run};
use crate::diode::model::{BiasAcross, Device, Drift, Grid, Layer, Material, Physics, Potential, Relaxation, Wall};
use crate::problem::limits::MAX_TIME;
use crate::problem::run_table;

const DEVICE: &[&str] = &["radius_nm", "effective_mass", "permittivity", "temperature_k", "wall", "layers"];
const LAYER: &[&str] = &["thickness_nm", "band_edge_ev", "donors_cm3"];
const GRID: &[&str] = &["nz", "nkz", "nr", "nkr", "stride", "drift"];
const PHYSICS: &[&str] = &["potential", "bias_v", "relaxation_time_fs", "absorber_per_fs", "bias_across"];

const SCHEMA: Schema = Schema {
    tables: &[
        ("device", DEVICE),
        ("device.layers.N", LAYER),
        ("grid", GRID),
        ("physics", PHYSICS),
        ("run", run_table::KEYS),
    ],
    missing: |key| format!("the table [{key}] is missing; `wigner show recine` prints a whole case"),
};

pub(super) const WALLS: &[(&str, Wall)] = &[("mesa", Wall::Mesa), ("slab", Wall::Slab)];
pub(super) const DRIFTS: &[(&str, Drift)] = &[("upwind", Drift::Upwind), ("galerkin", Drift::Galerkin)];
pub(super) const POTENTIALS: &[(&str, Potential)] =
    &[("off", Potential::Off), ("barriers", Potential::Barriers), ("poisson", Potential::Poisson)];
pub(super) const BIAS_ACROSS: &[(&str, BiasAcross)] =
    &[("device", BiasAcross::Device), ("inner-layers", BiasAcross::InnerLayers)];

/// The key, the range and the place of each material constant.
pub(super) fn material_fields(material: &mut Material) -> [(&'static str, RangeInclusive<f64>, &mut f64); 8] {
    [
        ("high_frequency_permittivity", 1.0..=1e5, &mut material.high_frequency_permittivity),
        ("optical_phonon_ev", 1e-4..=1.0, &mut material.optical_phonon_ev),
        ("density_g_cm3", 0.01..=100.0, &mut material.density_g_cm3),
        ("sound_speed_m_s", 10.0..=1e6, &mut material.sound_speed_m_s),
        ("acoustic_deformation_ev", 0.0..=1e3, &mut material.acoustic_deformation_ev),
        ("optical_deformation_ev_nm", 0.0..=1e4, &mut material.optical_deformation_ev_nm),
        ("piezoelectric_coupling", 0.0..=1.0, &mut material.piezoelectric_coupling),
        ("compensation", 0.0..=0.999, &mut material.compensation),
    ]
}

/// Whether it has a table `[grid]` that is not empty.
pub(super) fn has_grid(document: &Node) -> bool {
    let Value::Table(tables) = &document.value else { return false };
    tables
        .iter()
        .any(|(name, node)| same_name(name, "grid") && !matches!(&node.value, Value::Table(keys) if keys.is_empty()))
}

/// A `run.toml` is a case too: the reader passes over its `[provenance]`.
///
/// Unless it had a grid before its overrides, they change one that resolves the device.
pub(super) fn case(name: &str, document: &Node, had_grid: bool) -> Result<Case> {
    let root = Field::root(document, &SCHEMA).table(&["device", "grid", "physics", "material", "run", "provenance"])?;
    let device = device(&root.required("device")?.table(DEVICE)?)?;
    let table = root.optional("grid").map(|field| field.table(GRID)).transpose()?;
    let (physics, (t_end_fs, snapshots_fs)) = (physics(&root, &device)?, run_table::read(&root)?);
    let run = Run { t_end_fs, snapshots_fs };
    let mut case = Case { name: name.to_owned(), device, grid: Grid::new(1, 2, 1, 2), physics, run };
    if !had_grid {
        case.grid = case.resolving_grid();
        if root.required("physics")?.table(PHYSICS)?.optional("absorber_per_fs").is_none() {
            case.physics.absorber_per_fs = case.needed_resolution().absorber_per_fs.min(MAX_ABSORBER_PER_FS);
        }
    }
    if let Some(table) = table {
        case.grid = grid(&table, case.grid, had_grid)?;
    }
    Ok(case)
}

fn device(table: &Section) -> Result<Device> {
    Ok(Device {
        radius_nm: table.required("radius_nm")?.number(0.1..=1e7)?,
        effective_mass: table.required("effective_mass")?.number(1e-3..=100.0)?,
        permittivity: table.required("permittivity")?.number(1.0..=1e5)?,
        temperature_k: table.required("temperature_k")?.number(0.01..=1e4)?,
        wall: table.required("wall")?.choice(WALLS)?,
        layers: layers(&table.required("layers")?)?,
    })
}

fn layers(field: &Field) -> Result<Vec<Layer>> {
    let items = field.list()?;
    let count = items.len();
    if !(1..=MAX_LAYERS).contains(&count) {
        return Err(field.error(format_args!("must hold 1 to {MAX_LAYERS} layers, but holds {count}")));
    }
    let layer = |(position, item): (usize, Field)| {
        let table = item.table(LAYER)?;
        let donors = table.required("donors_cm3")?;
        let donors_cm3 = if position == 0 || position == count - 1 {
            donors.number_or(1e6..=1e28, ", since a lead must be doped")?
        } else {
            donors.number(0.0..=1e28)?
        };
        Ok(Layer {
            thickness_nm: table.required("thickness_nm")?.number(1e-3..=1e6)?,
            band_edge_ev: table.required("band_edge_ev")?.number(-20.0..=20.0)?,
            donors_cm3,
        })
    };
    items.into_iter().enumerate().map(layer).collect()
}

/// The keys of the table over those of `base`. One that `is_whole` must give all four sizes.
fn grid(table: &Section, base: Grid, is_whole: bool) -> Result<Grid> {
    let count = |key: &str, otherwise: usize, most: usize, even: bool| {
        let field = if is_whole && key != "stride" { Some(table.required(key)?) } else { table.optional(key) };
        field.map_or(Ok(otherwise), |field| field.count(1 + usize::from(even)..=most, even))
    };
    let grid = Grid {
        nz: count("nz", base.nz, MAX_AXIAL_POINTS, false)?,
        nkz: count("nkz", base.nkz, MAX_AXIAL_POINTS, true)?,
        nr: count("nr", base.nr, MAX_RADIAL_POINTS, false)?,
        nkr: count("nkr", base.nkr, MAX_RADIAL_POINTS, true)?,
        stride: count("stride", base.stride, MAX_AXIAL_POINTS, false)?,
        drift: table.optional("drift").map_or(Ok(base.drift), |field| field.choice(DRIFTS))?,
    };
    if grid.drift == Drift::Galerkin && grid.nz % 2 == 1 {
        return Err(table.required("nz")?.must_be("even, since an element of the Galerkin drift is two cells"));
    }
    Ok(grid)
}

fn physics(root: &Section, device: &Device) -> Result<Physics> {
    let table = root.required("physics")?.table(PHYSICS)?;
    let mut physics = Physics::new(
        table.required("potential")?.choice(POTENTIALS)?,
        table.required("bias_v")?.number(-MAX_BIAS_V..=MAX_BIAS_V)?,
    );
    if let Some(field) = table.optional("absorber_per_fs") {
        physics.absorber_per_fs = field.number(0.0..=MAX_ABSORBER_PER_FS)?;
    }
    if let Some(field) = table.optional("bias_across") {
        physics.bias_across = field.choice(BIAS_ACROSS)?;
        if !physics.bias_across.suits(device, physics.potential) {
            return Err(
                field.error("is \"inner-layers\", which needs physics.potential = \"barriers\" and two layers or more")
            );
        }
    }
    if let Some(field) = root.optional("material") {
        physics.material = material(field)?;
    }
    if let Some(field) = table.optional("relaxation_time_fs") {
        physics.relaxation = relaxation(&field)?;
        let optical = physics.material.high_frequency_permittivity;
        if physics.relaxation == Some(Relaxation::Material) && optical > device.permittivity {
            return Err(field.error(format_args!(
                "is \"material\", so material.high_frequency_permittivity ({optical}) must be from 1 to \
                 device.permittivity ({})",
                device.permittivity
            )));
        }
    }
    Ok(physics)
}

fn relaxation(field: &Field) -> Result<Option<Relaxation>> {
    match field.text() {
        Some(word) if same_name(word, "material") => Ok(Some(Relaxation::Material)),
        Some(word) if same_name(word, "none") || same_name(word, "off") => Ok(None),
        _ => Ok(Some(Relaxation::Time(field.number_or(1e-3..=MAX_TIME, ", \"material\" or \"none\"")?))),
    }
}

fn material(field: Field) -> Result<Material> {
    let mut material = Material::default();
    let constants = material_fields(&mut material);
    let table = field.table(&constants.each_ref().map(|constant| constant.0))?;
    for (key, range, value) in constants {
        if let Some(field) = table.optional(key) {
            *value = field.number(range)?;
        }
    }
    Ok(material)
}
