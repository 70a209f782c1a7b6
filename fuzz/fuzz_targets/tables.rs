//! One CSV file of a stored race, suite or scaling, which `report` draws and `diff` compares with a released race.
#![no_main]

use std::fs;
use std::path::Path;
use std::sync::Arc;

use wigner_testbed::api::{self, Context, Diff, Observer, Redraw};

const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/format-1/race");

struct Silent;

impl Observer for Silent {}

libfuzzer_sys::fuzz_target!(|table: &[u8]| {
    let header = String::from_utf8_lossy(table.split(|&byte| byte == b'\n').next().unwrap_or_default());
    let by_column = [("value", "scale.csv"), ("regime", "suite.csv"), ("tied", "ranking.csv")];
    let name = by_column.iter().find(|(column, _)| header.contains(column)).map_or("timings.csv", |found| found.1);

    let folder = std::env::temp_dir().join(format!("wigner-fuzz-{}", std::process::id()));
    fs::create_dir_all(&folder).unwrap();
    for file in ["ranking.csv", "timings.csv", "run.toml"] {
        fs::copy(Path::new(RELEASED).join(file), folder.join(file)).unwrap();
    }
    fs::write(folder.join(name), table).unwrap();

    let context = Context::default().observed_by(Arc::new(Silent));
    let mut choice = Redraw::default();
    choice.methods.extend((table.len() % 2 == 1).then(|| "explicit".into()));
    let _ = api::report(&folder, &choice, &context);
    let _ = api::diff(RELEASED, &folder, &Diff::default(), &context);
    let _ = api::diff(&folder, &folder, &Diff::default(), &context);
    fs::remove_dir_all(&folder).unwrap();
});
