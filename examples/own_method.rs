//! Adds a method, and races it against the built-in ones on the Wigner-Poisson system.
//!
//!     cargo run --release --example own_method [FOLDER]

use wigner_testbed::case::Case;
use wigner_testbed::integrators::{Counted, Error, Info, Method, Settings, Started, Stepper, Vector};
use wigner_testbed::model::Initial;
use wigner_testbed::{Problem, Race, compare, order, spectrum};

/// The strong-stability-preserving Runge-Kutta method of three stages.
struct Ssp3;

impl Method for Ssp3 {
    fn info(&self) -> Info {
        Info::new("ssp3", "a strong-stability-preserving Runge-Kutta method", 3)
    }

    fn start<'a>(&self, system: &'a Counted<'a>, _: f64, y: &[f64], _: &Settings) -> Result<Started<'a>, Error> {
        Ok(Started::Stepper(Box::new(Steps { system, y1: Vector::zeros(y.len()), y2: Vector::zeros(y.len()) })))
    }
}

/// The work space of one run.
struct Steps<'a> {
    system: &'a Counted<'a>,
    y1: Vector,
    y2: Vector,
}

impl Stepper for Steps<'_> {
    /// Y₁ = y + h·F(y), Y₂ = ¾y + ¼(Y₁ + h·F(Y₁)), and the result is ⅓y + ⅔(Y₂ + h·F(Y₂)).
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        let Self { system, y1, y2 } = self;
        system.stage(t, y, h, &[(1.0, y)], y1);
        system.stage(t + h, y1, h / 4.0, &[(0.75, y), (0.25, y1)], y2);
        system.stage(t + h / 2.0, y2, 2.0 * h / 3.0, &[(1.0 / 3.0, y), (2.0 / 3.0, y2)], next);
        Ok(())
    }
}

fn main() -> wigner_testbed::Result<()> {
    let out = std::path::PathBuf::from(std::env::args_os().nth(1).unwrap_or("wigner-out/own-method".into()));
    let case = Case::load("recine", &["grid.nz=48", "grid.nkz=48", "run.t_end_fs=50"])?;
    let problem = Problem::wigner(&case, &[Initial::Central])?;

    let mut race = Race::default();
    race.methods.push(Box::new(Ssp3));
    println!("{}\n", compare(&problem, &race, &out)?);
    println!("{}\n", order(&problem, &[Box::new(Ssp3)], out.join("order"))?);
    println!("{}", spectrum(&problem, &race.methods, out.join("spectrum"))?);
    Ok(())
}
