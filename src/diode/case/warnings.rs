//! Cases that are valid, but probably not what their author meant.
//!
//! No warning advises one key of the grid: a finer Δz alone shortens the reach, and can make the current far worse.

use super::Case;
use super::resolution::wave_number;
use crate::diode::model::constants::KB;
use crate::diode::model::{Device, Layer, Potential, fermi_level_ev};
use crate::text::brief;

/// The end of every message about a grid.
pub(crate) const REMEDY: &str = "`wigner converge` finds a grid on which the current converges";

/// The version of the model that added the built-in potential.
const BUILT_IN_POTENTIAL_SINCE: u32 = 2;

/// A face this close to a cell's edge, in cells, lies on it.
const ON_EDGE: f64 = 0.01;
/// Cells below this share of the needed spacing are so fine that a face may lie anywhere in one.
const FINE_CELLS: f64 = 0.36;
/// A reach below this share of the needed one is too short.
const SHORT_REACH: f64 = 0.65;
/// Semiconductors hold fewer donors than this in a cm³, and a usual doping in m⁻³ is more.
const MOST_DONORS_CM3: f64 = 1e21;
/// No diode's barriers are all this thick, and also damp an electron by more than exp(−OPAQUE).
const THICK_NM: f64 = 10.0;
const OPAQUE: f64 = 20.0;

/// A stretch whose band edge is above that on both its sides.
struct Barrier {
    faces: [f64; 2],
    height_ev: f64,
}

impl Barrier {
    fn thickness(&self) -> f64 {
        self.faces[1] - self.faces[0]
    }
}

impl Case {
    /// What looks wrong with this case, each in a line that says what to do.
    pub fn warnings(&self) -> Vec<String> {
        let barriers = self.acting_barriers();
        let grid = [barrier_cells(self, &barriers), kz_range(self), short_reach(self)];
        let grid = grid.into_iter().flatten().map(|fault| format!("{fault}; {REMEDY}"));
        self.unit_warnings().into_iter().chain(grid).collect()
    }

    /// Those about the device alone. The others are about the current, which does not matter to a race.
    pub(crate) fn unit_warnings(&self) -> Vec<String> {
        [doping_unit(&self.device), length_unit(self)].into_iter().flatten().collect()
    }

    /// A line to print beside a current, if the grid is of the paper's kind.
    pub(crate) fn describe_convergence(&self) -> Option<String> {
        (self.physics.absorber_per_fs == 0.0 && !self.acting_barriers().is_empty())
            .then(|| format!("With no absorber, a current can be several times the diode's; {REMEDY}."))
    }

    /// Says so if the model has changed for this case since a file was stored with `stored_model`.
    pub(crate) fn correction_since(&self, stored_model: u32) -> Option<String> {
        let lead = |layer: Option<&Layer>| layer.map(|layer| (layer.band_edge_ev, layer.donors_cm3));
        let unequal = lead(self.device.layers.first()) != lead(self.device.layers.last());
        (stored_model < BUILT_IN_POTENTIAL_SINCE && unequal && self.physics.potential != Potential::Off).then(|| {
            "was stored before the model was corrected: its unequal leads now have a built-in potential, so new \
             results differ from the stored ones"
                .to_owned()
        })
    }

    fn acting_barriers(&self) -> Vec<Barrier> {
        if self.physics.potential == Potential::Off { Vec::new() } else { barriers(&self.device) }
    }
}

fn barriers(device: &Device) -> Vec<Barrier> {
    let mut z = 0.0;
    let stretches: Vec<(f64, [f64; 2])> = (device.layers.chunk_by(|a, b| a.band_edge_ev == b.band_edge_ev))
        .map(|layers| {
            let start = z;
            z += layers.iter().map(|layer| layer.thickness_nm).sum::<f64>();
            (layers[0].band_edge_ev, [start, z])
        })
        .collect();
    let raised = stretches
        .windows(3)
        .map(|three| Barrier { faces: three[1].1, height_ev: three[1].0 - three[0].0.max(three[2].0) });
    raised.filter(|barrier| barrier.height_ev > 0.0).collect()
}

fn doping_unit(device: &Device) -> Option<String> {
    let donors = device.layers.iter().map(|layer| layer.donors_cm3).find(|&donors| donors > MOST_DONORS_CM3)?;
    Some(format!("donors_cm3 = {donors:e} looks like a doping in m⁻³; in cm⁻³ that is {:.2e}", donors / 1e6))
}

fn length_unit(case @ Case { device, .. }: &Case) -> Option<String> {
    let (length, barriers) = (device.length_nm(), barriers(device));
    if length < 2.0 {
        let (length, meant) = (rounded(length), rounded(1e3 * length));
        return Some(format!(
            "the device is {length} nm long: the lengths look like micrometres; in nm that is {meant}"
        ));
    }
    let opaque = |barrier: &Barrier| {
        barrier.thickness() >= THICK_NM && 2.0 * wave_number(device, barrier.height_ev) * barrier.thickness() > OPAQUE
    };
    // Without a barrier to judge by, it is the grid that would suit a tenth of the length.
    let (needed, resolved) = (needed_energy(case).0, case.kz_reach_ev());
    let evidence = match barriers.iter().map(Barrier::thickness).reduce(f64::min) {
        Some(thinnest) if barriers.iter().all(opaque) => {
            format!("hardly an electron crosses a {} nm barrier", rounded(thinnest))
        }
        None if length >= 300.0 && resolved < needed && 100.0 * resolved > needed => {
            format!("the device is {} nm long, and its grid suits a tenth of that", rounded(length))
        }
        _ => return None,
    };
    Some(format!("{evidence}: the lengths look like ångströms (angstroms, Å); if so, divide each thickness_nm by 10"))
}

fn barrier_cells(case: &Case, barriers: &[Barrier]) -> Option<String> {
    let cell = case.device.length_nm() / case.grid.nz as f64;
    let whole = |nm: f64| (nm / cell - (nm / cell).round()).abs() <= ON_EDGE;
    let fine = cell <= FINE_CELLS * case.needed_resolution().spacing_nm;
    let fits = |barrier: &&Barrier| {
        (fine || barrier.faces.into_iter().all(whole)) && barrier.thickness() / cell > 1.0 - 2.0 * ON_EDGE
    };
    let thickness = barriers.iter().filter(|barrier| !fits(barrier)).map(Barrier::thickness).reduce(f64::min)?;
    let fault = match thickness / cell {
        cells if cells < 1.0 - ON_EDGE => format!("is thinner than one cell ({cells:.2})"),
        _ if whole(thickness) => "starts inside a cell".to_owned(),
        cells => format!("is not a whole number of cells ({cells:.2})"),
    };
    Some(format!("a {} nm barrier {fault}, which shifts the current", rounded(thickness)))
}

/// The kinetic energy that the kz grid must hold, and what sets it.
fn needed_energy(Case { device, physics, .. }: &Case) -> (f64, &'static str) {
    let edges = || device.layers.iter().map(|layer| layer.band_edge_ev);
    let lower_lead = edges().take(1).chain(edges().next_back()).fold(f64::MAX, f64::min);
    let barrier = if physics.potential == Potential::Off { 0.0 } else { edges().fold(f64::MIN, f64::max) - lower_lead };
    let fermi = fermi_level_ev(device).max(0.0) + 3.0 * KB * device.temperature_k;
    if barrier > fermi { (barrier, "the barrier") } else { (fermi, "the Fermi level plus 3kT") }
}

fn kz_range(case: &Case) -> Option<String> {
    let ((needed, what), resolved) = (needed_energy(case), case.kz_reach_ev());
    (resolved < needed).then(|| {
        let [resolved, needed] = [resolved, needed].map(rounded);
        format!("the kz grid ends at {resolved} eV, below {what} at {needed} eV, because stride·Δz is too long")
    })
}

fn short_reach(case: &Case) -> Option<String> {
    let (reach, needed) = (case.resolution().reach_nm, case.needed_resolution().reach_nm);
    (case.physics.potential != Potential::Off && reach < SHORT_REACH * needed).then(|| {
        format!(
            "the reach, stride·Δz·nkz/2, is too short: {} nm where this device needs about {needed:.0}, so the current \
             can be several times off, and more cells alone make that worse",
            rounded(reach)
        )
    })
}

fn rounded(value: f64) -> String {
    brief(format!("{value:.3e}").parse().unwrap_or(value))
}
