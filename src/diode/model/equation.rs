//! The terms of one device on one grid.

use wigner_integrators::Vector;

use super::leads::Lead;
use super::material::relaxation_time_fs;
use super::mesh::Mesh;
use super::spec::{Device, Drift, Grid, Layer, Physics, Potential, Wall};
use super::terms::energy::{Bands, Ramp};
use super::terms::poisson::Poisson;
use super::terms::{axial, potential, radial, scattering};
use crate::diode::kernels::{Bessel, Edges, Isa, Layout, Moment, Operators, sum_over_kr};
use crate::{Error, Result};

pub struct Equation {
    pub mesh: Mesh,
    pub potential: Potential,
    /// 0 while the potential is off.
    pub absorber_per_fs: f64,
    pub emitter: Lead,
    /// The weight of the first ring in the density. The other rings have none.
    pub ring_weight: f64,
    pub density: Moment,
    pub bands: Bands,
    pub poisson: Poisson,
    /// Tz, Tr, U and S. The loss is 1/τ, or 0 without scattering.
    pub operators: Operators,
}

impl Equation {
    /// Without f0.
    pub fn new(isa: Isa, device: &Device, grid: &Grid, physics: &Physics) -> Result<Self> {
        check(device, grid, physics)?;
        let mesh = Mesh::new(device, *grid, isa);
        let [emitter, collector] = [0, device.layers.len() - 1]
            .map(|end| Lead::neutral(&mesh, device.temperature_k, device.layers[end].donors_cm3));
        let absorber_per_fs = if physics.potential == Potential::Off { 0.0 } else { physics.absorber_per_fs };
        let basis = Bessel::new(mesh.abs_kr(), mesh.dkr, &emitter.occupancy);
        let ring_weight = basis.first_ring_weight(&mesh.weight);
        Ok(Self {
            potential: physics.potential,
            absorber_per_fs,
            density: Moment::new(&mesh.layout, vec![ring_weight; grid.nkz]),
            bands: Bands::new(&mesh, [&emitter, &collector], Ramp::new(device, physics.bias_across), physics.bias_v),
            poisson: Poisson::new(&mesh, device.permittivity)?,
            operators: Operators {
                layout: mesh.layout,
                axial: axial::drift(&mesh, &basis, &emitter, &collector),
                radial: radial::drift(&mesh, &basis, device.wall),
                edges: Edges::new(&mesh.layout),
                filter: potential::term(&mesh, &basis.radii, absorber_per_fs),
                loss: relaxation_time_fs(device, physics).map_or(0.0, f64::recip),
                gain: None,
                open_wall: device.wall == Wall::Slab,
                basis,
            },
            emitter,
            ring_weight,
            mesh,
        })
    }

    /// The state whose f is given at each [shell, z, kr, kz] of the whole device.
    pub fn state_from(&self, f: impl Fn([usize; 4]) -> f64) -> Vector {
        self.mesh.layout.state_from(&self.operators.basis, f)
    }

    /// Σ w·g(kz)·f over kr and kz.
    pub fn moment(&self, g: impl Fn(f64) -> f64) -> Moment {
        Moment::new(&self.mesh.layout, self.mesh.kz.iter().map(|&kz| self.ring_weight * g(kz)).collect())
    }

    /// Σ w·f over kr of one shell, as [z][kz].
    pub fn sum_over_kr(&self, shell: &[f64]) -> Vec<f64> {
        let mut rows = vec![0.0; self.mesh.grid.nz * self.mesh.grid.nkz];
        sum_over_kr(&self.mesh.layout, self.ring_weight, shell, 0, &mut rows);
        rows
    }

    /// Gives S and the slab wall their f0, a state that is the same in every shell.
    pub fn relax_to(&mut self, f0: &[f64]) {
        let layout = &self.mesh.layout;
        let (shell, n0) = (Vector::from_slice(&f0[..layout.shell_len()]), self.density.of(layout, f0).to_vec());
        self.operators.gain = Some(scattering::gain(&self.mesh, &self.operators.basis, &self.emitter, shell, &n0));
    }
}

/// Refuses a description that no system can be built from. Case files are held to narrower ranges before this.
fn check(device: &Device, grid: &Grid, physics: &Physics) -> Result<()> {
    let positive = |value: f64| value > 0.0 && value.is_finite();
    let even = |count: usize| count > 0 && count.is_multiple_of(2);
    let sound = |layer: &Layer| {
        positive(layer.thickness_nm)
            && layer.band_edge_ev.is_finite()
            && (0.0..f64::INFINITY).contains(&layer.donors_cm3)
    };
    let doped = |layer: Option<&Layer>| layer.is_some_and(|layer| layer.donors_cm3 > 0.0);
    let scalars = [device.radius_nm, device.effective_mass, device.permittivity, device.temperature_k];
    let rules: [(&dyn Fn() -> bool, &str); 12] = [
        (&|| grid.nz > 0 && grid.nr > 0, "nz and nr must be at least 1"),
        (&|| even(grid.nkz) && even(grid.nkr), "nkz and nkr must be even and at least 2"),
        (&|| grid.drift == Drift::Upwind || even(grid.nz), "the Galerkin drift needs an even nz"),
        (&|| Layout::state_bytes(grid.shape()).is_some_and(|bytes| bytes < 1 << 48), "the grid is too large"),
        (&|| scalars.into_iter().all(positive), "the radius, mass, permittivity and temperature must be positive"),
        (&|| device.layers.iter().all(sound), "a layer needs a positive thickness, a finite band edge and donors ≥ 0"),
        (&|| doped(device.layers.first()) && doped(device.layers.last()), "the first and last layers must be doped"),
        (&|| physics.bias_v.is_finite(), "the bias must be finite"),
        (&|| relaxation_time_fs(device, physics).is_none_or(positive), "the relaxation time must be positive"),
        (&|| (1..=u32::MAX as usize).contains(&grid.stride), "the stride must be from 1 to 2³² − 1"),
        (&|| (0.0..f64::INFINITY).contains(&physics.absorber_per_fs), "the absorber must be finite and not negative"),
        (
            &|| physics.bias_across.suits(device, physics.potential),
            "a bias across the inner layers needs the potential `barriers` and two layers or more",
        ),
    ];
    match rules.iter().find(|(holds, _)| !holds()) {
        Some((_, rule)) => Err(Error::Input((*rule).into())),
        None => Ok(()),
    }
}
