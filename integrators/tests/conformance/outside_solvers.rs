//! Solvers that break their promises.

use wigner_integrators::*;

use crate::support::*;

/// Solves y′ = 1 from 0 exactly, with steps to 0.25 and 0.5, and then misbehaves.
#[derive(Clone)]
struct Faulty {
    y: [f64; 1],
    /// What its third step returns, and the state that this leaves.
    third: (Result<f64, Error>, f64),
}

impl Method for Faulty {
    fn info(&self) -> Info {
        let mut info = Info::new("faulty", "a solver that misbehaves", 1);
        info.stepping = Stepping::VariableOrder;
        info
    }

    fn start<'a>(&self, _: &'a Counted<'a>, _: f64, _: &[f64], _: &Settings) -> Result<Started<'a>, Error> {
        Ok(Started::Solver(Box::new(self.clone())))
    }
}

impl Solver for Faulty {
    fn advance(&mut self, _: f64) -> Result<f64, Error> {
        if self.y[0] < 0.5 {
            self.y[0] += 0.25;
            return Ok(self.y[0]);
        }
        self.y[0] = self.third.1;
        self.third.0.clone()
    }

    fn state(&self) -> &[f64] {
        &self.y
    }

    fn interpolate(&mut self, _: f64, out: &mut [f64]) -> Result<(), Error> {
        out[0] = f64::NAN;
        Err(Error::Failed("no interpolant".into()))
    }

    fn rejected(&self) -> u64 {
        0
    }
}

fn run(third: (Result<f64, Error>, f64), adjust: impl FnOnce(&mut Settings)) -> Record {
    let entry = Entry { method: Box::new(Faulty { y: [0.0], third }), control: Control::Tolerance(1e-3) };
    entry.run_with(&Decay { rates: vec![0.0], source: |_, _| 1.0 }, &[0.0], 1.0, adjust).unwrap()
}

#[test]
fn a_step_that_is_not_allowed_fails_the_run_and_leaves_the_last_good_state() {
    for (third, cause) in [
        ((Ok(1.2), 1.2), "passed the end time 1.0"),
        ((Ok(0.4), 0.4), "went back to 0.4"),
        ((Ok(0.5), 0.5), "underflowed"),
        ((Ok(f64::NAN), 7.0), "NaN as its time"),
        ((Ok(1.0), 1.0), "max_step"),
        ((Err(Error::Failed("it gave up".into())), 7.0), "it gave up"),
    ] {
        let Record { outcome, y, .. } = run(third, |settings| settings.max_step = 0.3);
        assert!(matches!(&outcome.status, Status::Failed(text) if text.contains(cause)), "{cause}: {outcome:?}");
        assert_eq!((outcome.t, y[0]), (0.5, 0.5), "{cause}");
    }
    let Record { outcome, y, .. } = run((Ok(1.0), f64::NAN), |_| ());
    assert_eq!((outcome.status, outcome.t, y[0]), (Status::Diverged, 0.5, 0.5));
    let Record { outcome, y, .. } = run((Ok(1.0), 1.0), |settings| settings.stops = vec![0.7]);
    assert!(matches!(outcome.status, Status::Failed(_)) && outcome.t == y[0], "{outcome:?}");
    assert_eq!(run((Ok(1.0_f64.next_up()), 1.0), |_| ()).outcome.status, Status::Ok);
}

#[test]
fn a_failed_run_of_any_method_leaves_the_state_of_its_time() {
    let system = Decay { rates: vec![0.0], source: |t, _| if t > 0.5 { f64::NAN } else { 1.0 } };
    for entry in adaptive(1e-6) {
        let Record { outcome, y, .. } = entry.run(&system, &[0.0], 1.0);
        assert!(outcome.status != Status::Ok && (y[0] - outcome.t).abs() < 1e-5, "{entry}: {y:?}, {outcome:?}");
    }
}
