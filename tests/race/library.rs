//! Users' own systems and methods, through the public interface.

use std::ops::ControlFlow;
use std::time::Duration;

use wigner_testbed::integrators::{
    Counted, Error as MethodError, Info, Method, Settings, Started, Stepper, System, integrate, registry,
};
use wigner_testbed::{Error, Problem, Race, Result, Results, Standing, compare, order, spectrum};

use crate::harness::{assert_holds, distance};

struct Equations<const N: usize>(fn(f64, [f64; N]) -> [f64; N]);

impl<const N: usize> System for Equations<N> {
    fn dimension(&self) -> usize {
        N
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&self.0(t, y.try_into().unwrap()));
    }
}

/// Euler's method, which claims this order.
struct Euler(u32);

impl Method for Euler {
    fn info(&self) -> Info {
        Info::new("euler", "", self.0)
    }

    fn start<'a>(
        &self,
        system: &'a Counted<'a>,
        _: f64,
        _: &[f64],
        _: &Settings,
    ) -> std::result::Result<Started<'a>, MethodError> {
        Ok(Started::Stepper(Box::new(EulerSteps(system))))
    }
}

struct EulerSteps<'a>(&'a Counted<'a>);

impl Stepper for EulerSteps<'_> {
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> std::result::Result<(), MethodError> {
        self.0.stage(t, y, h, &[(1.0, y)], next);
        Ok(())
    }
}

fn problem<const N: usize>(rhs: fn(f64, [f64; N]) -> [f64; N], start: [f64; N], t_end: f64) -> Problem {
    Problem::new("=<b>mine", Equations(rhs), t_end).with_start("<i>", &start).unwrap()
}

fn race(problem: &Problem, names: &[&str]) -> Result<Results> {
    let mut race = Race::default();
    race.methods.push(Box::new(Euler(1)));
    race.methods.retain(|method| names.contains(&method.info().name));
    (race.budget, race.measure) = (Some(Duration::from_secs(30)), wigner_testbed::Measure::Final);
    compare(problem, &race, tempfile::tempdir().unwrap().path())
}

#[track_caller]
fn assert_all_ranked(results: &Results) {
    assert!(results.heats[0].standings.iter().all(|standing| standing.rank.is_some()), "{results}");
}

#[test]
fn a_new_method_gets_every_instrument() {
    let (decay, out) = (problem(|_, [y]| [-y], [1.0], 1.0), tempfile::tempdir().unwrap());
    // The relative error of Euler's method is h/2 here, so 10⁻³ takes 500 steps.
    let steps = race(&decay, &["euler"]).unwrap().heats[0].standings[0].run.as_ref().unwrap().steps;
    assert!((500..=560).contains(&steps), "{steps}");
    let boastful = order(&decay, &[Box::new(Euler(3))], out.path().join("order")).unwrap().methods.remove(0);
    assert!(boastful.nominal_order == Some(3) && (boastful.observed_order.unwrap() - 1.0).abs() < 0.05);
    let limit =
        spectrum(&decay, &[Box::new(Euler(1))], out.path().join("spectrum")).unwrap().step_limit("euler").unwrap();
    assert!((limit - 2.0).abs() < 0.01, "{limit}");
}

#[test]
fn a_stiff_system_gets_a_reference() {
    let stiff = problem(|t, [y]| [-1e9 * (y - t.cos()) - t.sin()], [1.0], 1.0);
    let results = race(&stiff, &["bdf"]).unwrap();
    assert_all_ranked(&results);
    assert_holds(results.heats[0].reference.as_ref().unwrap(), &["bdf"]);
}

#[test]
fn a_final_state_of_zero_can_be_ranked() {
    // This one is tiny, and not zero. rk4 errs by h⁴/1.2 of it.
    let decayed = race(&problem(|_, [y]| [-y], [1.0], 100.0), &["rk4"]).unwrap();
    let step = decayed.winner().unwrap().hit().unwrap().dt.unwrap();
    assert!((0.17..0.19).contains(&step), "{decayed}");
    let returned = problem(|t, _| [t.cos()], [0.0], std::f64::consts::PI);
    let results =
        [returned, problem(|_, [y]| [-y], [0.0], 1.0)].map(|zero| race(&zero, &["rk4", "rock4", "bdf"]).unwrap());
    results.iter().for_each(assert_all_ranked);
    assert_holds(results[0].heats[0].reference.as_ref().unwrap(), &["about zero"]);
}

#[test]
fn what_no_reference_can_vouch_for_is_refused() {
    let lorenz = problem(|_, [x, y, z]| [10.0 * (y - x), x * (28.0 - z) - y, x * y - 8.0 / 3.0 * z], [1.0; 3], 80.0);
    assert!(
        matches!(race(&lorenz, &["rk4"]), Err(Error::NoReference(cause)) if cause.contains("no reference vouches"))
    );
    let wrong = Problem::new("", Equations(|_, [y]| [-y]), 1.0).with_solved_start("", &[1.0], &[0.37]).unwrap();
    assert!(matches!(race(&wrong, &["rk4"]), Err(Error::NoReference(cause)) if cause.contains("known answer")));
    let blow_up = problem(|_, [y]| [y * y], [1.0], 2.0);
    assert!(matches!(race(&blow_up, &["rk4"]), Err(Error::NoReference(cause)) if cause.contains("no reference")));
}

#[test]
fn names_stay_text_in_every_file() {
    let (mut race, out) = (Race::default(), tempfile::tempdir().unwrap());
    race.methods.truncate(1);
    compare(&problem(|_, [y]| [-y], [1.0], 1.0), &race, &out).unwrap();
    let read = |name: &str| std::fs::read_to_string(out.path().join(name)).unwrap();
    for name in ["report.html", "work-precision-time.svg"] {
        assert!(read(name).contains("&lt;b&gt;mine") && !read(name).contains("<b>") && !read(name).contains("<i>"));
    }
    assert!(["timings.csv", "ranking.csv"].iter().all(|name| read(name).contains("\n'=<b>mine,")));
}

#[test]
fn a_problem_without_meaning_is_an_error() {
    let bare = || Problem::new("", Equations(|_, [y]| [-y]), 1.0);
    assert!(bare().with_start("", &[1.0, 2.0]).is_err() && bare().with_start("", &[f64::NAN]).is_err());
    assert!(matches!(race(&bare(), &["rk4"]), Err(Error::Input(_))));
    assert!(matches!(race(&problem(|_, [y]| [-y], [1.0], f64::NAN), &["rk4"]), Err(Error::Input(_))));
    assert!(matches!(race(&problem(|_, [y]| [-y], [1.0], 1.0), &[]), Err(Error::Input(_))));
}

/// The error of each ranked run, found again by integrating with its setting.
fn true_errors<const N: usize>(
    results: &Results,
    system: &dyn System,
    start: [f64; N],
    exact: [f64; N],
    t_start: f64,
    scale: Option<f64>,
) -> Vec<f64> {
    let error =
        |standing: &Standing| {
            let (run, mut y) = (standing.run.as_ref().unwrap(), start);
            let mut settings = Settings::new(run.t_end, run.control());
            (settings.t_start, settings.scale) = (t_start, scale);
            settings.automatic_scales = Some(1.0);
            integrate(&*registry::find(&run.method).unwrap(), system, &mut y, &settings, &mut |_| {
                ControlFlow::Continue(())
            })
            .unwrap();
            distance(&y, &exact)
        };
    assert_all_ranked(results);
    results.heats[0].standings.iter().map(error).collect()
}

#[test]
fn a_tiny_solution_gets_a_true_reference() {
    let (free, forced) = (|_, [x, v]: [f64; 2]| [v, -x], |_, [x, v]: [f64; 2]| [v, 1e-15 - x]);
    let (sin, cos) = 100f64.sin_cos();
    let results = race(&problem(free, [1e-15, 0.0], 100.0), &["rk4", "tsit5", "bdf"]).unwrap();
    let errors = true_errors(&results, &Equations(free), [1e-15, 0.0], [1e-15 * cos, -1e-15 * sin], 0.0, None);
    assert!(errors.iter().all(|error| (1e-4..1.01e-3).contains(error)), "{errors:?}");
    // From rest, only the solution tells the size.
    let results = race(&problem(forced, [0.0; 2], 100.0), &["rk4", "tsit5", "bdf"]).unwrap();
    let text = results.to_string();
    let scale =
        text.split("the scale of the tolerances is ").nth(1).and_then(|rest| rest.split(',').next()?.parse().ok());
    assert!(scale.is_some_and(|scale| (1e-15..1e-14).contains(&scale)), "{text}");
    let errors = true_errors(&results, &Equations(forced), [0.0; 2], [1e-15 * (1.0 - cos), 1e-15 * sin], 0.0, scale);
    assert!(errors.iter().all(|error| (1e-4..1.01e-3).contains(error)), "{errors:?}: {results}");
}

/// A slope of 1/t with a pulse from t = 3.5 to 3.501, and the jumps that it states.
struct Pulse(&'static [f64]);

impl System for Pulse {
    fn dimension(&self) -> usize {
        1
    }

    fn rhs(&self, t: f64, _: &[f64], out: &mut [f64]) {
        out[0] = 1.0 / t + if (3.5..3.501).contains(&t) { 1e3 } else { 0.0 };
    }

    fn discontinuities(&self) -> Vec<f64> {
        self.0.to_vec()
    }
}

#[test]
fn a_problem_can_start_late_and_state_its_jumps() {
    let problem = Problem::new("", Pulse(&[3.5, 3.501]), 6.0).with_start_time(3.0).with_start("", &[1.0]).unwrap();
    let results = race(&problem, &["rk4", "tsit5", "rock4", "bdf"]).unwrap();
    let errors = true_errors(&results, &Pulse(&[3.5, 3.501]), [1.0], [2.0 + 2f64.ln()], 3.0, None);
    assert!(errors.iter().all(|&error| error < 1.01e-3), "{errors:?}");
    assert!(
        matches!(race(&problem.with_start_time(6.0), &["rk4"]), Err(Error::Input(cause)) if cause.contains("start time"))
    );
}

/// A fast oscillator far below the scale, beside a constant, in a norm that weighs the oscillator up.
struct Hidden;

impl System for Hidden {
    fn dimension(&self) -> usize {
        3
    }

    fn rhs(&self, _: f64, y: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[0.0, y[2], -y[1]]);
    }

    fn scale(&self) -> f64 {
        2.0
    }

    fn norm(&self, y: &[f64]) -> f64 {
        y[0].hypot(1e30 * y[1].hypot(y[2]))
    }
}

#[test]
fn a_reference_does_not_depend_on_the_scale() {
    let problem = Problem::new("", Hidden, 30.0).with_start("", &[1.0, 1e-30, 0.0]).unwrap();
    let results = race(&problem, &["rk4"]).unwrap();
    let run = results.winner().unwrap().hit().unwrap();
    // A step of rk4 multiplies the small pair by 1 − ih − h²/2 + ih³/6 + h⁴/24.
    let h = 30.0 / run.steps as f64;
    let (real, imaginary) = (1.0 - h * h / 2.0 + h.powi(4) / 24.0, h - h.powi(3) / 6.0);
    let (size, lag) = (real.hypot(imaginary).powi(run.steps as i32), 30.0 - run.steps as f64 * imaginary.atan2(real));
    let error = (size * lag.cos() - 1.0).hypot(size * lag.sin()) / 2f64.sqrt();
    assert!((run.error.unwrap() / error - 1.0).abs() < 0.01, "{error}: {results}");
}
