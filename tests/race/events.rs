//! Races on problems with events.

use wigner_testbed::integrators::{Crossing, System, Trigger, registry};
use wigner_testbed::{By, Problem, Race, RaceStatus, api};

use crate::harness::{Sandbox, assert_holds};
use crate::number;

#[test]
fn every_hit_on_the_ball_is_near_its_exact_answer() {
    let sandbox = Sandbox::new();
    sandbox.ok("compare ball --method rk4,tsit5,bdf,rodas5p --accuracy 1e-5 --by work --out o");
    for run in sandbox.rows("o/timings.csv").iter().filter(|run| run["status"] == "ok" && number(run, "error") < 1e-5) {
        assert!(number(run, "correct_digits") > 4.0, "{run:?}");
    }
    assert!(sandbox.rows("o/ranking.csv").iter().all(|row| row["status"] == "ok"));
}

/// A spring, whose every swing passes a mark just under its amplitude.
struct Grazing([Trigger; 1]);

impl System for Grazing {
    fn dimension(&self) -> usize {
        2
    }

    fn rhs(&self, _: f64, y: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[y[1], -y[0]]);
    }

    fn triggers(&self) -> &[Trigger] {
        &self.0
    }
}

#[test]
fn a_run_that_misses_an_event_is_no_hit() {
    let mark = Trigger::new(|_, y| y[0] - 0.995).direction(Crossing::Rising);
    let problem = Problem::new("grazing", Grazing([mark]), 30.0).with_start("", &[0.0, 1.0]).unwrap();
    let mut race = Race::of(vec![registry::find("bs3").unwrap()]);
    (race.accuracy, race.by, race.tolerances) = (0.1, By::Work, vec![1e-3, 1e-6]);
    let results = api::compare(&problem, &race, &api::Context::default()).unwrap().results;
    let [damped, tight] = &results.runs[..] else { panic!("{results}") };
    assert!(damped.status == RaceStatus::Ok && damped.error == Some(1.0) && tight.error < Some(1e-3), "{results}");
    assert_holds(damped.note.as_ref().unwrap(), &["count of event 1", "the solution's is 5"]);
}
