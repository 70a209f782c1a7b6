//! One steady state of a diode, and then a piece of its current-voltage curve, through the functions of `api`.

use std::sync::Arc;

use wigner_testbed::Result;
use wigner_testbed::api::{self, Biases, Context, Integration, Named, Observer, Sweep};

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

    let steady = api::steady(&diode, &Integration::default(), &context)?.complete()?.results;
    println!("steady at 0.1 V: {:.4e} A/cm²", steady.current_a_cm2);

    let curve = api::sweep(&diode, &Sweep::over(Biases::new(0.16, 0.02)), &context)?.complete()?.results;
    for point in curve.points {
        println!("{:.2} V: {:.4e} A/cm² ({})", point.bias_v, point.current_a_cm2.unwrap_or(f64::NAN), point.status);
    }
    Ok(())
}
