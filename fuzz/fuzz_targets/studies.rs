//! One CSV file of a stored order, spectrum or sweep, which `report` draws.
#![no_main]

use std::fs;
use std::path::Path;

use wigner_testbed::api::{self, Context, Redraw};

const RESULTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../results");
/// A column by which a table is known, with its study and its file.
const TABLES: [(&str, &str, &str); 5] = [
    ("observed_order", "order", "order.csv"),
    ("dt_fs", "order", "convergence.csv"),
    ("bias_v", "iv-recine-2", "iv.csv"),
    ("limiting_re", "spectrum", "stability.csv"),
    ("residual", "spectrum", "spectrum.csv"),
];

libfuzzer_sys::fuzz_target!(|table: &[u8]| {
    let header = String::from_utf8_lossy(table.split(|&byte| byte == b'\n').next().unwrap_or_default());
    let Some((_, study, name)) = TABLES.into_iter().find(|(column, ..)| header.contains(column)) else { return };

    let folder = std::env::temp_dir().join(format!("wigner-fuzz-{}", std::process::id()));
    fs::create_dir_all(&folder).unwrap();
    for file in fs::read_dir(Path::new(RESULTS).join(study)).unwrap().flatten() {
        fs::copy(file.path(), folder.join(file.file_name())).unwrap();
    }
    fs::write(folder.join(name), table).unwrap();
    let _ = api::report(&folder, &Redraw::default(), &Context::default());
    fs::remove_dir_all(&folder).unwrap();
});
