//! `.npy` starts as NumPy saves them.

use wigner_testbed::store::decode_npy;

use crate::harness::{SMALL, Sandbox, assert_holds};

fn npy(descr: &str, fortran_order: &str, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header = format!("{{'descr': '{descr}', 'fortran_order': {fortran_order}, 'shape': {shape}, }}");
    [&b"\x93NUMPY\x01\x00\x76\x00"[..], format!("{header:<117}\n").as_bytes()]
        .concat()
        .into_iter()
        .chain(data)
        .collect()
}

#[test]
fn every_layout_gives_the_same_values() {
    let c_order: Vec<f64> = (0..12).map(f64::from).collect();
    let fortran_order = [0.0, 6.0, 2.0, 8.0, 4.0, 10.0, 1.0, 7.0, 3.0, 9.0, 5.0, 11.0];
    let shape = "(2, 3, 2)";
    let files = [
        npy("<f8", "False", shape, c_order.iter().flat_map(|value| value.to_le_bytes())),
        npy(">f8", "False", shape, c_order.iter().flat_map(|value| value.to_be_bytes())),
        npy("<f4", "False", shape, c_order.iter().flat_map(|&value| (value as f32).to_le_bytes())),
        npy("<i8", "False", shape, (0..12).flat_map(i64::to_le_bytes)),
        npy("<f8", "True", shape, fortran_order.into_iter().flat_map(f64::to_le_bytes)),
        npy(">f4", "True", shape, fortran_order.into_iter().flat_map(|value| (value as f32).to_be_bytes())),
    ];
    for file in files {
        assert_eq!(decode_npy(&file[..], &[2, 3, 2]), Ok(c_order.clone()));
    }
}

#[test]
fn a_bad_state_is_refused_with_its_cause() {
    let values = |last: f64| [0.0, 0.0, 0.0, 0.0, 0.0, last].into_iter().flat_map(f64::to_le_bytes);
    let good = npy("<f8", "False", "(2, 3)", values(1.0));
    let refusals = [
        (npy("<f8", "False", "(2, 3)", values(f64::NAN)), "NaN at the index (1, 2)"),
        (npy("<f8", "False", "(2, 3)", values(f64::INFINITY)), "inf at the index (1, 2)"),
        (npy("<f8", "False", "(6,)", values(1.0)), "the shape (6,), but the case needs (2, 3)"),
        (npy("<c8", "False", "(2, 3)", values(1.0)), "is complex"),
        (npy("|O", "False", "(2, 3)", values(1.0)), "save it as float64"),
        (npy("<f8", "False", "(99999999999, 99999999999)", []), "header"),
        (good[..good.len() - 1].to_vec(), "truncated"),
        (good[..40].to_vec(), "truncated"),
        (b"PK\x03\x04 and more".to_vec(), ".npz"),
        (Vec::new(), "not a .npy file"),
    ];
    for (file, cause) in refusals {
        assert_holds(&decode_npy(&file[..], &[2, 3]).unwrap_err(), &[cause]);
    }
}

#[test]
fn a_wrong_shape_is_found_before_anything_is_written() {
    let sandbox = Sandbox::new();
    sandbox.write("start.npy", npy("<f8", "False", "(48, 16)", [0; 48 * 16 * 8]));
    let words = format!("run {SMALL} --method rk4 --initial start.npy --out out");
    sandbox.fails(&words, 2, &["start.npy", "(48, 16)", "(2, 48, 2, 16)"]);
    assert!(!sandbox.path("out").exists());
}
