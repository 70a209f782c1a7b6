//! Files of format 1, which every later version must open. Never regenerate them: add a folder for a new format.

use std::fs;
use std::path::Path;

use wigner_testbed::case::Case;
use wigner_testbed::model::Grid;
use wigner_testbed::store::{Checkpoint, read_npy, write_npy};

use crate::harness::{Sandbox, distance};

const SHAPE: [usize; 4] = [2, 10, 2, 6];

/// A sandbox with the files of this folder of fixtures in `old/`.
fn fixtures(folder: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("old")).unwrap();
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(folder)).unwrap();
    for entry in entries.map(Result::unwrap).filter(|entry| entry.path().is_file()) {
        fs::copy(entry.path(), sandbox.path("old").join(entry.file_name())).unwrap();
    }
    sandbox
}

fn format_1() -> Sandbox {
    fixtures("format-1")
}

/// From how far the stored energy lies below today's in the first cell, at 1 nm of 20.
fn built_in_ev() -> f64 {
    let old = format_1();
    old.ok("run old/case.toml --method rk4 --initial old/final.npy --set run.t_end_fs=0 --out new");
    20.0 * (old.column("old/profile.csv", "energy_ev")[0] - old.column("new/profile.csv", "energy_ev")[0])
}

#[test]
fn the_case_and_the_record_of_its_run_mean_what_they_meant() {
    let sandbox = format_1();
    let case = Case::load(sandbox.path("old/case.toml"), &[]).unwrap();
    assert_eq!((case.grid, case.physics.bias_v, case.device.length_nm()), (Grid::new(10, 6, 2, 2), 0.1, 20.0));
    assert_eq!((case.physics.relaxation, case.physics.material.compensation), (None, 0.25));
    assert_eq!(Case::load(sandbox.path("old/run.toml"), &[]).unwrap().to_toml(), case.to_toml());
}

#[test]
fn the_state_starts_a_run_that_measures_what_the_old_report_holds() {
    let sandbox = format_1();
    sandbox.ok("run old/case.toml --method rk4 --initial old/final.npy --set run.t_end_fs=0 --out new");
    for column in sandbox.rows("old/profile.csv")[0].keys() {
        let [new, old] = ["new", "old"].map(|folder| sandbox.column(&format!("{folder}/profile.csv"), column));
        if column == "energy_ev" {
            // The leads are unequal, and the stored energy lacks their built-in potential, which is linear in z.
            let z = sandbox.column("new/profile.csv", "z_nm");
            let slope = |i: usize| (new[i] - old[i]) / z[i];
            assert!(slope(0) > 1e-4 && (0..z.len()).all(|i| (slope(i) / slope(0) - 1.0).abs() < 1e-9));
        } else {
            assert!(distance(&new, &old) < 1e-10, "{column}");
        }
    }
}

#[test]
fn only_an_old_run_with_unequal_leads_is_told_that_the_model_was_corrected() {
    let sandbox = format_1();
    let told = |words: &str| sandbox.remarks(words).contains("the model was corrected");
    assert!(told("show old/run.toml") && told("run old/case.toml --resume --out old"));
    assert!(!told("show old/run.toml") && !told("run old/case.toml --resume --out old") && !told("show old/case.toml"));
    let equal = format_1().read("old/run.toml").replace("1e18", "2e18");
    sandbox.write("equal.toml", equal);
    assert!(!told("show equal.toml"));
}

#[test]
fn the_checkpoint_resumes_and_the_tables_keep_their_columns() {
    let sandbox = format_1();
    let tables = ["old/timings.csv", "old/series.csv", "old/steps.csv"];
    let (old_tables, old_state) =
        (tables.map(|table| sandbox.rows(table)), read_npy(&sandbox.path("old/final.npy"), &SHAPE));
    fs::remove_file(sandbox.path("old/final.npy")).unwrap();

    let case = sandbox.read("old/case.toml");
    let (_, saved): (toml::Value, _) = Checkpoint::new(&sandbox.path("old"), "run", &case).load().unwrap();
    write_npy(&sandbox.path("saved.npy"), &SHAPE, &saved).unwrap();
    let rest_of_run = |bias_v: f64| {
        let set = format!("run.t_end_fs=6.75,physics.bias_v={bias_v}");
        sandbox.ok(&format!("run old/case.toml --method rk4 --dt 0.25 --initial saved.npy --set {set} --out rest"));
        read_npy(&sandbox.path("rest/final.npy"), &SHAPE).unwrap()
    };
    // The old model is today's with the built-in potential taken from the bias.
    assert!(distance(&rest_of_run(0.1 - built_in_ev()), &old_state.unwrap()) < 1e-10);

    sandbox.ok("run old/case.toml --resume --out old");
    assert!(distance(&read_npy(&sandbox.path("old/final.npy"), &SHAPE).unwrap(), &rest_of_run(0.1)) < 1e-10);
    assert!(sandbox.rows("old/timings.csv")[0]["initial"].starts_with("zero, resumed"));
    for (table, old) in tables.into_iter().zip(old_tables) {
        let new = sandbox.rows(table);
        assert!(new.len() == old.len() && old[0].keys().all(|column| new[0].contains_key(column)), "{table}");
    }
}

#[test]
fn a_sweep_of_an_earlier_model_starts_again_and_keeps_its_old_points_apart() {
    let sandbox = format_1();
    let old = sandbox.rows("old/iv.csv");
    fs::rename(sandbox.path("old/sweep-checkpoint.wigner"), sandbox.path("old/checkpoint.wigner")).unwrap();
    assert!(sandbox.remarks("sweep old/case.toml --resume --out old").contains("iv-earlier-model.csv"));
    let kept = sandbox.rows("old/iv-earlier-model.csv");
    assert!(kept.len() >= old.len() && old[0].iter().all(|(column, value)| kept[0][column] == *value));

    sandbox.ok("sweep old/case.toml --grid case --to 0.3 --step 0.002 --reverse --out new");
    let [resumed, new] = ["old", "new"].map(|folder| sandbox.column(&format!("{folder}/iv.csv"), "current_a_cm2"));
    assert!(resumed.len() == 202 && distance(&resumed, &new) < 1e-8);
    assert!((sandbox.column("old/iv-earlier-model.csv", "current_a_cm2")[0] / new[0] - 1.0).abs() > 1e-3);
}

#[test]
fn a_sweep_that_the_correction_does_not_affect_keeps_its_points() {
    let sandbox = format_1();
    let case = sandbox.read("old/case.toml");
    let bytes = fs::read(sandbox.path("old/sweep-checkpoint.wigner")).unwrap();
    let (progress, state): (toml::Value, _) = Checkpoint::new(Path::new(""), "sweep", &case).decode(&bytes).unwrap();
    // Saved like this, a checkpoint names no model, as in the first release.
    let equal_leads = case.replace("1e18", "2e18");
    Checkpoint::new(&sandbox.path("old"), "sweep", &equal_leads).save(&progress, &state).unwrap();
    sandbox.write("equal.toml", equal_leads);
    let first = sandbox.column("old/iv.csv", "current_a_cm2")[0];
    assert!(!sandbox.remarks("sweep equal.toml --resume --out old").contains("model"));
    let currents = sandbox.column("old/iv.csv", "current_a_cm2");
    assert!(currents.len() == 202 && currents[0] == first && !sandbox.path("old/iv-earlier-model.csv").exists());
}

#[test]
fn a_checkpoint_goes_on_with_its_own_tableau_and_the_method_file_repeats_the_run() {
    let sandbox = fixtures("format-1/tableau");
    sandbox.write("case.toml", format_1().read("old/case.toml"));
    let state = |folder: &str| read_npy(&sandbox.path(&format!("{folder}/final.npy")), &SHAPE).unwrap();
    let (expected, run) = (state("old"), "run case.toml --set run.t_end_fs=64");
    sandbox.ok(&format!("{run} --method old/method-imex4.toml --dt 0.125 --initial zero --out new"));
    assert!(distance(&state("new"), &expected) < 1e-10 && sandbox.path("new/method-imex4.toml").exists());

    ["old/final.npy", "old/method-imex4.toml"].iter().for_each(|file| fs::remove_file(sandbox.path(file)).unwrap());
    sandbox.ok(&format!("{run} --resume --out old"));
    assert!(distance(&state("old"), &expected) < 1e-10 && sandbox.rows("old/steps.csv").len() == 512);
}

#[test]
fn the_checkpoint_of_a_suite_keeps_its_rows_and_races_the_rest() {
    let sandbox = fixtures("format-1/suite");
    let old = sandbox.rows("old/suite.csv");
    fs::remove_file(sandbox.path("old/suite.csv")).unwrap();
    sandbox.ok("suite --resume --out old");
    let new = sandbox.rows("old/suite.csv");
    assert!(old.iter().zip(&new).all(|(old, new)| old.iter().all(|(column, value)| new[column] == *value)));
    assert!(new.len() > old.len() && new[old.len()..].iter().any(|row| row["method"] == "imex4"));
}
