//! The files that describe one state of a device.

use super::field::{self, Cells, Field, View};
use super::plot::{Axis, Figure, Panel, Series, Style};
use super::table::significant;
use crate::problem::PhaseSpace;
use crate::store::{Files, Table};

/// The names of the files that describe a state.
pub(crate) const FILES: [&str; 4] = ["profile.csv", "distribution.svg", "bands.svg", "density.svg"];

const Z: &str = "z, nm";

/// `profile.csv`, `distribution.svg`, `bands.svg` and `density.svg` of the state `f`, with `title` over each plot.
pub(crate) fn files(title: &str, device: &dyn PhaseSpace, f: &[f64], exported: &[f64]) -> Files {
    let ([r, z, ..], [density, energy, current]) = (device.axes(), device.profiles(f));
    let cells = r.iter().flat_map(|&r| z.iter().map(move |&z| (r, z)));
    let rows = cells.enumerate().map(|(cell, (r, z))| [r, z, density[cell], energy[cell], current[cell]]);
    Files::default()
        .table("profile.csv", Table::new(&["r_nm", "z_nm", "density_cm3", "energy_ev", "current_a_cm2"], rows))
        .text("distribution.svg", distribution_plot(title, device, exported))
        .text("bands.svg", band_diagram(title, device, &energy, &density))
        .text("density.svg", density_map(title, device, &density))
}

/// f over (z, kz) in the innermost shell at the smallest positive kr, from a state in file order.
pub(crate) fn distribution(device: &dyn PhaseSpace, exported: &[f64]) -> Field {
    let axes @ [_, z, _, kz] = device.axes();
    let [_, nz, nkr, nkz] = axes.map(<[f64]>::len);
    let slice = exported.chunks_exact(nkr * nkz).take(nz).flat_map(|cell| &cell[nkr / 2 * nkz..][..nkz]);
    Field {
        label: "f",
        x: Cells::centred_on(Z, z),
        y: Cells::centred_on("kz, 1/nm", kz),
        values: slice.copied().collect(),
    }
}

/// That slice as a surface and as a contour map.
pub(crate) fn distribution_plot(title: &str, device: &dyn PhaseSpace, exported: &[f64]) -> String {
    let [r, _, kr, _] = device.axes();
    let [r, kr] = [r[0], kr[kr.len() / 2]].map(|value| significant(value, 3));
    let title = format!("{title}: the distribution at r = {r} nm and kr = {kr}/nm");
    field::svg(&[(title, distribution(device, exported))], &[View::Surface, View::Contour])
}

/// The potential energy over the density, in the innermost and the outermost shell.
fn band_diagram(title: &str, device: &dyn PhaseSpace, energy: &[f64], density: &[f64]) -> String {
    let [r, z, ..] = device.axes();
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

fn density_map(title: &str, device: &dyn PhaseSpace, density: &[f64]) -> String {
    let [r, z, ..] = device.axes();
    let field = Field {
        label: "1/cm³",
        x: Cells::centred_on(Z, z),
        y: Cells::centred_on("r, nm", r),
        values: (0..z.len()).flat_map(|cell| density[cell..].iter().step_by(z.len())).copied().collect(),
    };
    field::svg(&[(format!("{title}: the electron density"), field)], &[View::Contour])
}
