//! The page of `wigner reproduce`.

mod claims;
mod paper;

pub use self::claims::Claim;
use super::field::{self, View};
use super::html::Page;
use super::plot::{Axis, Figure, Level, Panel, Series, Style};
use super::state;
use super::table::{TextTable, seconds, significant};
use crate::diode::case::Case;
use crate::diode::model::Initial;
use crate::diode::study::reproduce::{END_FS, Evolution, Findings, PAIRS, SHORT_FS, Scheme, Timed};
use crate::store::Files;

/// `report.html`, and the claims that it judges.
pub(crate) fn files(case: &Case, findings: &Findings, provenance: &str) -> (Files, Vec<Claim>) {
    let claims = claims::judge(findings);
    let mut page = Page::new("The cylindrical diode of Recine, Rosen and Cui, computed again");
    let grid = case.grid;
    page.paragraph(&format!(
        "This page repeats the experiments of {}. Every number marked as ours was measured in one run, on a grid of \
         {} × {} × {} × {} (z, kz, r, kr). The paper's formulas have misprints and gaps, and it gives no layer widths, \
         so the verdicts are about our reading of its model.",
        paper::CITATION,
        grid.nz,
        grid.nkz,
        grid.nr,
        grid.nkr
    ));
    caveat(case).inspect(|remark| page.paragraph(remark));
    page.heading("The paper's claims");
    page.table(&claims::table(&claims));
    page.paragraph("A distance is the norm of a difference of states over the norm of the leads' distribution.");
    timings(&mut page, findings);
    scaling(&mut page, findings);
    protocol(&mut page, findings);
    snapshots(&mut page, findings, "off", &findings.off);
    snapshots(&mut page, findings, "on", &findings.on);
    resolution(&mut page, case, &findings.on.1);
    page.provenance(provenance);
    (Files::default().text("report.html", page.html()), claims)
}

/// The claims as the terminal shows them.
pub(crate) fn text(case: &Case, claims: &[Claim]) -> String {
    let line = |claim: &Claim| format!("{}\n  {}: {}", claim.statement, claim.verdict, claim.measured);
    let remark = caveat(case).map(|remark| format!("{remark}\n"));
    remark.into_iter().chain(claims.iter().map(line)).collect::<Vec<_>>().join("\n")
}

fn caveat(case: &Case) -> Option<&'static str> {
    let remark = "This is not the paper's set-up: --set changed the case. Its verdicts do not speak of the paper.";
    Case::builtin("recine").is_ok_and(|paper| paper != *case).then_some(remark)
}

/// A time in the unit that suits it, up to days.
fn duration(time_s: f64) -> String {
    let units = [(86_400.0, "days"), (3600.0, "h"), (60.0, "min")];
    let unit = units.into_iter().find(|(unit_s, _)| time_s >= 2.0 * unit_s);
    unit.map_or_else(|| seconds(time_s), |(unit_s, name)| format!("{} {name}", significant(time_s / unit_s, 3)))
}

/// The paper's projection of a whole I-V curve from the time of one short run.
fn curve_s(short_run_s: f64) -> f64 {
    short_run_s * END_FS / SHORT_FS * paper::BIAS_POINTS
}

fn timings(page: &mut Page, findings: &Findings) {
    page.heading("The timing table");
    page.paragraph(
        "The paper's times are from a 2 GHz Pentium 4 or a slower machine, so a ratio measures the hardware as well as \
         the code. Its table heads the short times U ≠ 0 and the long ones U = 0. Its text says the opposite: the \
         potential takes the bulk of the time, and 200 fs with it take 1 min 40 s. This table follows the text. Where \
         the printed split, buot-jensen, diverges, its repair buot-jensen-2 is timed instead.",
    );
    let mut table = TextTable::new(["potential", "start", "fs", "paper", "ours", "paper / ours", "our method"]);
    let mut add = |potential: &str, start: Initial, ours: [Timed; 2], theirs: [f64; 2]| {
        for ((span_fs, ours), theirs) in [SHORT_FS, END_FS].into_iter().zip(ours).zip(theirs) {
            let times = [duration(theirs), duration(ours.wall_s), significant(theirs / ours.wall_s, 3)];
            let run = [potential.into(), start.name().into(), span_fs.to_string()];
            table.row(run.into_iter().chain(times).chain([ours.scheme.to_string()]));
        }
    };
    findings.table.iter().zip(paper::OFF_S).for_each(|(row, theirs)| add("off", row.start, row.off, theirs));
    findings.table.iter().zip(paper::ON_S).for_each(|(row, theirs)| add("on", row.start, row.on, theirs));
    page.table(&table);
}

fn scaling(page: &mut Page, findings: &Findings) {
    page.heading("Scaling over shells");
    page.paragraph(
        "200 fs from the zero start with the potential on, and Nr = Nkr. The paper projected its time at 16 shells from \
         38 s for each fs. A curve is 90 points of 2000 fs, projected on both sides.",
    );
    let header = ["shells", "unknowns", "paper", "ours", "paper / ours", "paper's curve", "our curve", "our method"];
    let mut table = TextTable::new(header);
    for (row, theirs) in findings.scaling.iter().zip(paper::SCALING_S) {
        let ours = row.timed.wall_s;
        table.row([
            row.shells.to_string(),
            row.unknowns.to_string(),
            duration(theirs),
            duration(ours),
            significant(theirs / ours, 3),
            duration(curve_s(theirs)),
            duration(curve_s(ours)),
            row.timed.scheme.to_string(),
        ]);
    }
    page.table(&table);
}

fn protocol(page: &mut Page, findings: &Findings) {
    page.heading("Settling without scattering, and then with it");
    page.paragraph(&format!(
        "Each start evolves for {END_FS} fs without scattering, which is then turned on with τ = {} fs. The paper \
         freezes a run's own state as the equilibrium of the scattering term. Here all three share one, the steady \
         state at zero bias, since otherwise each would follow other equations.",
        significant(findings.relaxation_fs, 3)
    ));
    if let Some(residual) = findings.equilibrium_residual {
        page.paragraph(&format!("The residual of that equilibrium is {} per fs.", significant(residual, 2)));
    }
    let panel = |title: &str, (scheme, evolution): &(Scheme, Evolution)| {
        let mut panel =
            Panel::new(format!("{title} ({scheme})"), Axis::linear("t, fs"), Axis::log("distance").between(1e-6, 10.0));
        for (pair, (a, b)) in PAIRS.into_iter().enumerate() {
            let label = format!("{} to {}", Initial::CANONICAL[a].name(), Initial::CANONICAL[b].name());
            let points = evolution.distances.iter().map(|now| (now.t_fs, now.between[pair]));
            panel.series.push(Series::new(
                label,
                [Style::nth(0), Style::nth(1).dashed(), Style::nth(2).dotted()][pair],
                points,
            ));
        }
        panel.levels.push(Level::target(claims::SAME_STATE, "the same state"));
        panel
    };
    let panels = vec![
        panel("Potential off", &findings.off),
        panel("Potential on", &findings.on),
        panel("Then scattering", &findings.scattered),
    ];
    let mut figure = Figure::new("The distance between the three starts", panels);
    figure.shared_axes = true;
    page.figure(&figure.svg(), &format!("The last two panels are one run up to {END_FS} fs."));
}

fn snapshots(page: &mut Page, findings: &Findings, potential: &str, (scheme, evolution): &(Scheme, Evolution)) {
    page.heading(&format!("The three starts with the potential {potential}"));
    let reason = if *scheme == Scheme::PRINTED { "as in the paper" } else { "because the printed split diverges" };
    page.paragraph(&format!(
        "Computed with {scheme}, {reason}. Each row shows the innermost shell at the smallest positive kr, on a colour \
         scale of its own."
    ));
    for (t_fs, states) in &evolution.snapshots {
        let row = |(start, exported): (&Initial, &Vec<f64>)| {
            (
                format!("{} at {t_fs} fs, potential {potential}", start.name()),
                state::distribution(&findings.system, exported),
            )
        };
        let rows: Vec<_> = Initial::CANONICAL.iter().zip(states).map(row).collect();
        page.figure(&field::svg(&rows, &[View::Surface, View::Contour]), &format!("The distribution at {t_fs} fs."));
    }
}

fn resolution(page: &mut Page, case: &Case, evolution: &Evolution) {
    let peak_ev = evolution.distances.iter().map(|now| now.peak_energy_ev).fold(0.0, f64::max);
    if peak_ev > case.kz_reach_ev() {
        let [peak, reach] = [peak_ev, case.kz_reach_ev()].map(|energy| significant(energy, 2));
        page.paragraph(&format!(
            "These starts drive the potential energy to {peak} eV in size, and the kz grid ends at {reach} eV. Electrons \
             that leave it at one end come back at the other, so the violent part of the evolution is the grid's and not \
             the device's."
        ));
    }
}
