//! The plain description of a system, as a case file gives it.

/// One layer of the stack.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Layer {
    /// Its thickness.
    pub thickness_nm: f64,
    /// Its conduction band edge.
    pub band_edge_ev: f64,
    /// Its ionized donors.
    pub donors_cm3: f64,
}

impl Layer {
    /// A layer with these values.
    pub const fn new(thickness_nm: f64, band_edge_ev: f64, donors_cm3: f64) -> Self {
        Self { thickness_nm, band_edge_ev, donors_cm3 }
    }
}

/// What lies beyond the outermost shell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wall {
    /// Nothing: electrons are reflected.
    Mesa,
    /// The same stack, in its zero-bias equilibrium.
    Slab,
}

/// A cylinder of layers.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Device {
    /// Its radius.
    pub radius_nm: f64,
    /// In units of the electron's mass.
    pub effective_mass: f64,
    /// The static relative permittivity.
    pub permittivity: f64,
    /// The temperature of the lattice and the leads.
    pub temperature_k: f64,
    /// What lies beyond it.
    pub wall: Wall,
    /// Emitter first.
    pub layers: Vec<Layer>,
}

impl Device {
    /// A GaAs mesa of radius 50 nm at 77 K with these layers.
    pub fn gaas(layers: Vec<Layer>) -> Self {
        Self {
            radius_nm: 50.0,
            effective_mass: 0.0667,
            permittivity: 12.9,
            temperature_k: 77.0,
            wall: Wall::Mesa,
            layers,
        }
    }

    /// The distance between the contacts.
    pub fn length_nm(&self) -> f64 {
        self.layers.iter().map(|layer| layer.thickness_nm).sum()
    }

    /// Where two layers meet that differ, and whether they do in their band edge.
    pub(crate) fn interfaces(&self) -> impl Iterator<Item = (f64, bool)> {
        let with_z = self.layers.windows(2).scan(0.0, |z, pair| {
            *z += pair[0].thickness_nm;
            Some((*z, pair[0].band_edge_ev != pair[1].band_edge_ev, pair[0].donors_cm3 != pair[1].donors_cm3))
        });
        with_z.filter(|&(_, in_edge, in_donors)| in_edge || in_donors).map(|(z, in_edge, _)| (z, in_edge))
    }

    /// From the first step of the band edge to the last, or else of the doping. None if it is uniform.
    pub(crate) fn active_region_nm(&self) -> Option<[f64; 2]> {
        let has_steps = self.interfaces().any(|(_, in_edge)| in_edge);
        let mut places = self.interfaces().filter(|&(_, in_edge)| in_edge == has_steps).map(|(z, _)| z);
        places.next().map(|first| [first, places.last().unwrap_or(first)])
    }
}

/// How the axial drift is discretised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Drift {
    /// The paper's second-order upwind differences.
    Upwind,
    /// Linear discontinuous Galerkin elements of two cells each, which need about a quarter of the cells. Nz is even.
    Galerkin,
}

/// The numbers of cells in phase space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Grid {
    /// Cells along the axis.
    pub nz: usize,
    /// Axial wave numbers; even.
    pub nkz: usize,
    /// Shells.
    pub nr: usize,
    /// Radial wave numbers; even.
    pub nkr: usize,
    /// The z cells from one offset at which U reads the potential to the next; at least 1.
    pub stride: usize,
    /// The scheme along z.
    pub drift: Drift,
}

impl Grid {
    /// Whether it is of the kind on which a mesa's current is converged. No published grid is, so the solvers are free to
    /// be tuned for it.
    pub(crate) fn is_one_galerkin_shell(&self) -> bool {
        (self.drift, self.nr, self.nkr) == (Drift::Galerkin, 1, 2)
    }

    /// A grid of this size, with a stride of 1 and the upwind drift.
    pub const fn new(nz: usize, nkz: usize, nr: usize, nkr: usize) -> Self {
        Self { nz, nkz, nr, nkr, stride: 1, drift: Drift::Upwind }
    }

    /// The shape (nr, nz, nkr, nkz) of a state in a file.
    pub const fn shape(&self) -> [usize; 4] {
        [self.nr, self.nz, self.nkr, self.nkz]
    }
}

/// As `nz × nkz × nr × nkr`.
impl std::fmt::Display for Grid {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} × {} × {} × {}", self.nz, self.nkz, self.nr, self.nkr)
    }
}

/// Which potential energy acts on the electrons.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Potential {
    /// None: U = 0.
    Off,
    /// The band edge and a linear drop of the bias: a linear problem.
    Barriers,
    /// Those and the electrons' own field.
    Poisson,
}

/// The stretch over which the bias falls when the potential is [`Potential::Barriers`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BiasAcross {
    /// From contact to contact.
    Device,
    /// From the end of the first layer to the start of the last, which both stay flat.
    InnerLayers,
}

impl BiasAcross {
    /// Poisson's equation places the drop by itself, and a single layer has no inside.
    pub(crate) fn suits(self, device: &Device, potential: Potential) -> bool {
        self == Self::Device || potential == Potential::Barriers && device.layers.len() > 1
    }
}

/// Where the relaxation time τ comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Relaxation {
    /// A given time in fs.
    Time(f64),
    /// The scattering mechanisms of [`Physics::material`], at the device's temperature and the emitter's doping.
    Material,
}

/// The constants behind [`Relaxation::Material`]. The defaults are those of GaAs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Material {
    /// The relative permittivity above the optical phonon's frequency. It must not exceed the static one.
    pub high_frequency_permittivity: f64,
    /// The energy of the longitudinal optical phonon.
    pub optical_phonon_ev: f64,
    /// The mass density.
    pub density_g_cm3: f64,
    /// The speed of longitudinal sound.
    pub sound_speed_m_s: f64,
    /// The acoustic deformation potential; may be 0.
    pub acoustic_deformation_ev: f64,
    /// The non-polar optical deformation potential; may be 0.
    pub optical_deformation_ev_nm: f64,
    /// The dimensionless electromechanical coupling K; may be 0.
    pub piezoelectric_coupling: f64,
    /// Ionized acceptors over ionized donors, from 0 up to but not including 1.
    pub compensation: f64,
}

impl Default for Material {
    fn default() -> Self {
        Self {
            high_frequency_permittivity: 10.89,
            optical_phonon_ev: 0.0354,
            density_g_cm3: 5.32,
            sound_speed_m_s: 5240.0,
            acoustic_deformation_ev: 7.0,
            optical_deformation_ev_nm: 0.0,
            piezoelectric_coupling: 0.052,
            compensation: 0.0,
        }
    }
}

/// The terms that act, and the bias.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Physics {
    /// The potential energy.
    pub potential: Potential,
    /// The collector's voltage over the emitter's.
    pub bias_v: f64,
    /// None for no scattering.
    pub relaxation: Option<Relaxation>,
    /// Used by [`Relaxation::Material`] alone.
    pub material: Material,
    /// The rate at which coherence is removed at the longest offset; 0 for no absorber.
    pub absorber_per_fs: f64,
    /// Where the bias falls.
    pub bias_across: BiasAcross,
}

impl Physics {
    /// This potential and bias, without scattering or an absorber.
    pub fn new(potential: Potential, bias_v: f64) -> Self {
        Self {
            potential,
            bias_v,
            relaxation: None,
            material: Material::default(),
            absorber_per_fs: 0.0,
            bias_across: BiasAcross::Device,
        }
    }
}

/// A named initial distribution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Initial {
    /// No electrons.
    Zero,
    /// The emitter's distribution with every kr slice scaled to hold the whole lead density.
    PseudoFermi,
    /// A Gaussian at the centre of phase space.
    Central,
    /// The emitter's distribution everywhere.
    Fermi,
}

impl Initial {
    /// Every start. The first three are the paper's.
    pub const ALL: &[Self] = &[Self::Zero, Self::PseudoFermi, Self::Central, Self::Fermi];
    /// The paper's three starts.
    pub const CANONICAL: &[Self] = &[Self::Zero, Self::PseudoFermi, Self::Central];

    /// The name in commands and reports.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Zero => "zero",
            Self::PseudoFermi => "pseudo-fermi",
            Self::Central => "central",
            Self::Fermi => "fermi",
        }
    }
}
