//! Cases on which the paper's discretisation misleads.

use crate::harness::{Sandbox, assert_holds};

pub fn with_fault(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let path = format!("{}/tests/fixtures/faults/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    sandbox.write("case.toml", std::fs::read(path).unwrap());
    sandbox
}

#[test]
fn unequal_leads_drive_no_current_at_zero_bias() {
    let sandbox = with_fault("unequal-leads");
    let current = |set: &str| {
        sandbox.ok(&format!("steady case.toml --grid case --out out {set}"));
        sandbox.column("out/steady.csv", "current_a_cm2")[0]
    };
    assert!((current("") + 615.0).abs() < 1.0);
    // A step in the band edge is the same kind of fault.
    assert!(current("--set device.layers.2.donors_cm3=2e18,device.layers.2.band_edge_ev=0.02").abs() < 1e4);
}

#[test]
fn a_backward_current_and_a_negative_density_draw_a_warning() {
    let sandbox = with_fault("backward-current");
    let remarks = sandbox.remarks("steady case.toml --grid case --out out");
    assert_holds(&remarks, &["warning: the current flows against the bias", "density is negative", "wigner converge"]);
    let remarks = sandbox.remarks("sweep case.toml --grid case --to 0.11 --step 0.01 --out iv");
    assert_holds(&remarks, &["2 of 2 points are not physical", "wigner converge"]);
    assert_holds(&sandbox.rows("iv/iv.csv")[0]["note"], &["against the bias"]);
}

#[test]
fn a_short_reach_draws_a_warning() {
    let remarks = with_fault("finer-is-worse").remarks("steady case.toml --grid case --out out");
    assert_holds(&remarks, &["the reach", "is too short", "wigner converge"]);
}

#[test]
fn lengths_in_other_units_draw_a_hint() {
    assert_holds(&with_fault("angstroms").remarks("show case.toml"), &["look like ångströms"]);
    let micrometres: Vec<_> = (1..=7).map(|layer| format!("device.layers.{layer}.thickness_nm=0.01")).collect();
    assert_holds(&Sandbox::new().remarks(&format!("show --set {}", micrometres.join(","))), &["micrometres"]);
}

#[test]
fn a_race_on_a_built_in_case_opens_with_no_warning() {
    let remarks = Sandbox::new().remarks("compare recine --method rk4 --initial zero --set run.t_end_fs=2");
    assert!(!remarks.lines().any(|line| line.starts_with("warning") && !line.contains("busy")), "{remarks}");
}
