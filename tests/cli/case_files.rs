//! Case files as people write them.

use wigner_testbed::case::Case;
use wigner_testbed::model::{Potential, Relaxation};

use crate::harness::{Sandbox, assert_holds};

const RECINE: &str = include_str!("../../cases/recine.toml");

fn edited(from: &str, to: &str) -> String {
    assert!(RECINE.contains(from), "{from}");
    RECINE.replacen(from, to, 1)
}

#[test]
fn every_encoding_gives_the_same_case() {
    let utf16 =
        |mark: &str, bytes: fn(u16) -> [u8; 2]| format!("{mark}{RECINE}").encode_utf16().flat_map(bytes).collect();
    let files: [Vec<u8>; 6] = [
        format!("\u{feff}{RECINE}").into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        [b"# 30 \xc5, 0.1 \xb5m\x81\n", RECINE.as_bytes()].concat(),
        RECINE.replace('\n', "\r\n").into(),
        RECINE.replace('\n', "\r").into(),
    ];
    for file in files {
        assert_eq!(Case::parse("recine", file), Case::builtin("recine"));
    }
}

#[test]
fn every_spelling_gives_the_same_case() {
    let (start, end) = (RECINE.find("layers = [").unwrap(), RECINE.find("[grid]").unwrap());
    let layers = &RECINE[start + "layers = [".len()..end];
    let tables = layers.replace("]\n", "").replace("{", "[[device.layers]]\n").replace("},", "").replace(',', "\n");
    let spellings = [
        ("77.0", "77"),
        ("nz = 96", "nz = 96.0"),
        ("nz = 96", "NZ = \" 96 \""),
        ("2e18", "2_000_000_000_000_000_000"),
        ("2e18", "'2d18'"),
        ("[physics]", "[Physics]"),
        ("\"poisson\"", "'Poisson'"),
        ("77.0", "7700e−2"),
        ("77.0", ".77D2"),
        ("temperature_k", "Temperature-K"),
        (&RECINE[start..end], &tables),
    ];
    for (from, to) in spellings {
        assert_eq!(Case::parse("recine", edited(from, to)), Case::builtin("recine"), "{to}");
    }
}

#[test]
fn a_fault_is_named_with_its_file_and_line() {
    let faults: [(&str, &str, &[&str]); 18] = [
        ("\"poisson\"", "“poisson”", &["`“` (U+201C)", "plain quotes"]),
        ("nz = 96", "n\0z\0 = 96", &["save it as UTF-8"]),
        ("77.0", "77,5", &["line 7", "decimal point"]),
        ("41.5", "41,5", &["line 10", "decimal point"]),
        ("77.0", "\"77,5\"", &["line 7", "device.temperature_k", "decimal point"]),
        ("77.0", "nan", &["line 7", "device.temperature_k", "from 0.01 to 10000"]),
        ("77.0", "1e999", &["line 7", "device.temperature_k"]),
        ("77.0", "[77]", &["line 7", "a list"]),
        ("77.0", "true", &["line 7", "`true`"]),
        ("temperature_k", "temperature", &["line 7", "did you mean `temperature_k`"]),
        ("wall", "bias_v = 1\nwall", &["line 8", "did you mean `physics.bias_v`"]),
        ("nkz = 96\n", "", &["line 19", "grid.nkz is missing"]),
        ("nkz = 96", "nkz = 95", &["line 21", "grid.nkz", "even"]),
        ("nkz = 96", "nkz = 96\nNkz = 48", &["line 22", "given twice"]),
        ("nz = 96", "nz = -96", &["line 20", "from 1 to 8192"]),
        ("nz = 96", "nz = 96.5", &["line 20", "whole number"]),
        ("2e18", "0", &["line 10", "device.layers.1.donors_cm3", "lead must be doped"]),
        ("[run]", "[runs]", &["line 29", "did you mean `run`"]),
    ];
    let sandbox = Sandbox::new();
    for (from, to, parts) in faults {
        sandbox.write("mine.toml", edited(from, to));
        sandbox.fails("show mine.toml", 2, &[&["mine.toml, line"], parts].concat());
    }
}

#[test]
fn overrides_reach_every_kind_of_key() {
    let flags = [
        "Grid.NZ = 48, grid.nkz=24",
        "physics.potential=Barriers",
        "physics.bias_v=-.25",
        "physics.relaxation_time_fs=material",
        "material.compensation=0.5",
        "device.layers.4.thickness_nm=7",
        "run.snapshots_fs=10, 50,run.t_end_fs=60",
    ];
    let case = Case::load("Recine", &flags).unwrap();
    assert_eq!((case.grid.nz, case.grid.nkz, case.physics.potential), (48, 24, Potential::Barriers));
    assert_eq!((case.physics.bias_v, case.physics.relaxation), (-0.25, Some(Relaxation::Material)));
    assert_eq!((case.physics.material.compensation, case.device.length_nm()), (0.5, 102.0));
    assert_eq!((case.run.t_end_fs, &case.run.snapshots_fs[..]), (60.0, &[10.0, 50.0][..]));
    assert_eq!(case.with(&["physics.relaxation_time_fs=none"]).unwrap().physics.relaxation, None);
}

#[test]
fn limits_are_refused_by_name() {
    let layer = "{thickness_nm=1,band_edge_ev=0,donors_cm3=1e18},";
    let refusals = [
        ("device.layers=[]".to_owned(), "1 to 10000 layers"),
        (format!("device.layers=[{}]", layer.repeat(10_001)), "holds 10001"),
        (format!("run.snapshots_fs=[{}]", "1,".repeat(10_001)), "at most 10000"),
        ("grid.nr=99999999999999999999999".to_owned(), "from 1 to 1024"),
        ("device.layers.0.thickness_nm=1".to_owned(), "1 to 7"),
    ];
    for (flag, cause) in refusals {
        assert_holds(&Case::load("recine", &[&flag]).unwrap_err().to_string(), &[cause]);
    }
    let sandbox = Sandbox::new();
    sandbox.write("big.toml", "#".repeat(5 << 20));
    sandbox.fails("show big.toml", 2, &["limit of 4 MiB"]);
}

#[test]
fn a_warning_names_its_cause_and_advises_no_single_key_of_the_grid() {
    let warnings = |name: &str, flag: &str| Case::load(name, &[flag]).unwrap().warnings().join("\n");
    assert_holds(&warnings("recine", "grid.nz=96"), &["not a whole number of cells (2.88)", "wigner converge"]);
    assert_holds(&warnings("recine", "grid.nz=200"), &["the reach", "too short", "wigner converge"]);
    assert!(!warnings("recine", "grid.nz=25").contains("grid.nz"));
    assert_eq!(warnings("recine", "grid.nz=200,grid.nkz=192"), "");
    assert_eq!(warnings("jensen-buot", "grid.nkz=144"), "");
    // ħ²kz²/2m reaches 0.3 eV at kz = 0.7247/nm, which is π/(2Δz) for 46.1 cells.
    assert_holds(&warnings("recine", "grid.nz=25"), &["thinner than one cell", "below the barrier"]);
    assert!(!warnings("recine", "grid.nz=47").contains("kz grid"));
    assert_holds(&warnings("recine-free", "grid.nz=20"), &["below the Fermi level"]);
    assert_holds(&warnings("jensen-buot", "device.layers.1.donors_cm3=2e24"), &["m⁻³", "2.00e18"]);
}

#[test]
fn show_gives_the_shares_of_scattering_and_stays_a_case() {
    let shown = Sandbox::new().ok("show recine --set physics.relaxation_time_fs=material");
    let shares: Vec<f64> =
        shown.lines().filter_map(|line| line.strip_prefix('#')?.split_once('%')?.0.trim().parse().ok()).collect();
    assert!(shares.len() == 5 && (shares.iter().sum::<f64>() - 100.0).abs() < 0.3, "{shown}");
    let number_after =
        |text: &str| shown.split_once(text).unwrap().1.split(' ').next().unwrap().parse::<f64>().unwrap();
    let mobility_si = 1.602_177e-19 * number_after("τ = ") * 1e-15 / (0.0667 * 9.109_384e-31);
    assert!((number_after("mobility is ") / (1e4 * mobility_si) - 1.0).abs() < 2e-3, "{shown}");
    assert_eq!(Case::parse("recine", shown), Case::load("recine", &["physics.relaxation_time_fs=material"]));
}
