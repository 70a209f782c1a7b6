//! From a tableau in a file to its analysis and its ranking among the explicit methods.

use wigner_testbed::integrators::{Method, registry};
use wigner_testbed::{Problem, Race, compare};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mine = registry::read(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/ralston-pair.toml"))?;
    println!("{:#?}", mine.tableau().map(|tableau| tableau.analyse()));

    let mut race = Race::default();
    race.methods = registry::select(&["explicit"])?;
    race.methods.push(Box::new(mine));
    println!("{}", compare(&Problem::standard("pleiades")?, &race, "wigner-out/own-tableau")?);
    Ok(())
}
