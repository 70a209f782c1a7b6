//! A diode's own current at one bias, and then a piece of its curve on the published grid, through the functions of `api`.

use std::sync::Arc;

use wigner_testbed::Result;
use wigner_testbed::api::{self, Biases, Context, GridChoice, Named, Observer, Steady, Sweep};

struct Commentary;

impl Observer for Commentary {
    fn activity(&self, text: &str) {
        eprintln!("{text}");
    }

    fn warning(&self, text: &str) {
        eprintln!("warning: {text}");
    }
}

fn main() -> Result<()> {
    let diode = Named::load("jensen-buot", &["physics.bias_v=0.1"])?;
    let context = Context::default().observed_by(Arc::new(Commentary));

    let steady = api::steady(&diode, Steady::default(), &context)?.complete()?.results;
    let uncertainty = 100.0 * steady.point.uncertainty.unwrap_or(f64::NAN);
    println!("steady at 0.1 V: {:.4e} A/cm² ± {uncertainty:.1}%", steady.current_a_cm2);

    let mut published = Sweep::over(Biases::new(0.16, 0.02));
    published.grid.choice = Some(GridChoice::Case);
    let curve = api::sweep(&diode, &published, &context)?.complete()?.results;
    for point in curve.points {
        println!("{:.2} V: {:.4e} A/cm² ({})", point.bias_v, point.current_a_cm2.unwrap_or(f64::NAN), point.status);
    }
    Ok(())
}
