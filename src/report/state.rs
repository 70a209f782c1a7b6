//! The files that describe one state of a device.

use super::field::{self, Cells, Field, View};
use super::plot::{Axis, Figure, Panel, Series, Style};
use super::table::significant;
use crate::diode::model::Wigner;
use crate::store::{Files, Table};

const Z: &str = "z, nm";

/// `profile.csv`, `distribution.svg`, `bands.svg` and `density.svg` of the state `f`, with `title` over each plot.
pub(crate) fn files(title: &str, system: &Wigner, f: &[f64], exported: &[f64]) -> Files {
    let (density, energy, current) = (system.density_cm3(f), system.energy_ev(f), system.current_a_cm2(f));
    let cells = system.r_nm().iter().flat_map(|&r| system.z_nm().iter().map(move |&z| (r, z)));
    let rows = cells.enumerate().map(|(cell, (r, z))| [r, z, density[cell], energy[cell], current[cell]]);
    Files::default()
        .table("profile.csv", Table::new(&["r_nm", "z_nm", "density_cm3", "energy_ev", "current_a_cm2"], rows))
        .text("distribution.svg", distribution_plot(title, system, exported))
        .text("bands.svg", band_diagram(title, system, &energy, &density))
        .text("density.svg", density_map(title, system, &density))
}

/// f over (z, kz) in the innermost shell at the smallest positive kr, from a state in file order.
pub(crate) fn distribution(system: &Wigner, exported: &[f64]) -> Field {
    let [_, nz, nkr, nkz] = system.grid().shape();
    let slice = exported.chunks_exact(nkr * nkz).take(nz).flat_map(|cell| &cell[nkr / 2 * nkz..][..nkz]);
    Field {
        label: "f",
        x: Cells::centred_on(Z, system.z_nm()),
        y: Cells::centred_on("kz, 1/nm", system.kz_per_nm()),
        values: slice.copied().collect(),
    }
}

/// That slice as a surface and as a contour map.
pub(crate) fn distribution_plot(title: &str, system: &Wigner, exported: &[f64]) -> String {
    let [r, kr] = [system.r_nm()[0], system.kr_per_nm()[system.grid().nkr / 2]].map(|value| significant(value, 3));
    let title = format!("{title}: the distribution at r = {r} nm and kr = {kr}/nm");
    field::svg(&[(title, distribution(system, exported))], &[View::Surface, View::Contour])
}

/// The potential energy over the density, in the innermost and the outermost shell.
fn band_diagram(title: &str, system: &Wigner, energy: &[f64], density: &[f64]) -> String {
    let (r, z) = (system.r_nm(), system.z_nm());
    let panel = |name: &str, unit: &str, values: &[f64]| {
        let series = |shell: usize, style| {
            let points = z.iter().copied().zip(values[shell * z.len()..].iter().copied());
            Series::new(format!("r = {} nm", significant(r[shell], 3)), style, points)
        };
        let mut panel = Panel::new(name, Axis::linear(Z), Axis::linear(unit)).with(series(0, Style::nth(0)));
        panel.series.extend((r.len() > 1).then(|| series(r.len() - 1, Style::nth(1).dashed())));
        panel
    };
    let panels =
        vec![panel("Conduction band edge", "energy, eV", energy), panel("Electrons", "density, 1/cm³", density)];
    Figure::new(title, panels).svg()
}

fn density_map(title: &str, system: &Wigner, density: &[f64]) -> String {
    let (r, z) = (system.r_nm(), system.z_nm());
    let field = Field {
        label: "1/cm³",
        x: Cells::centred_on(Z, z),
        y: Cells::centred_on("r, nm", r),
        values: (0..z.len()).flat_map(|cell| density[cell..].iter().step_by(z.len())).copied().collect(),
    };
    field::svg(&[(format!("{title}: the electron density"), field)], &[View::Contour])
}
