//! Each method at 2 shells: one step, and a whole run to a fixed accuracy.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use criterion::{BenchmarkId, Criterion, SamplingMode};
use wigner_testbed::integrators::{Control, Event, Method, Settings, Status, Stepping, integrate, registry, supports};
use wigner_testbed::model::{Initial, Wigner};
use wigner_testbed::{Problem, Race, compare};

use crate::{count_unknowns, recine};

/// Steps are timed in stretches of at most so many, after the set-up and the first short steps.
const STRETCH: u64 = 100;
const RUN_UP: u64 = 20;

fn system() -> Wigner {
    let case = recine(&[]);
    Wigner::new(&case.device, &case.grid, &case.physics).expect("the case is valid")
}

pub fn one_step(criterion: &mut Criterion) {
    let (system, mut group) = (system(), criterion.benchmark_group("step"));
    count_unknowns(&mut group, &system);
    group.sampling_mode(SamplingMode::Flat).sample_size(20);
    for method in registry::all().into_iter().filter(|method| supports(&**method, &system).is_ok()) {
        let stretches = |steps: u64| (0..steps).step_by(STRETCH as usize).map(move |done| STRETCH.min(steps - done));
        group.bench_function(method.info().name, |bencher| {
            bencher.iter_custom(|steps| stretches(steps).map(|count| time_steps(&*method, &system, count)).sum());
        });
    }
    group.finish();
}

fn time_steps(method: &dyn Method, system: &Wigner, count: u64) -> Duration {
    let variable = method.info().stepping == Stepping::VariableOrder;
    let settings = Settings::new(1e4, if variable { Control::Tolerance(1e-5) } else { Control::Step(0.05) });
    let (mut steps, mut clock, mut elapsed) = (0, Instant::now(), None);
    let mut observer = |event: Event| {
        if let Event::Accepted { .. } = event {
            steps += 1;
            if steps == RUN_UP {
                clock = Instant::now();
            } else if steps == RUN_UP + count {
                elapsed = Some(clock.elapsed());
                return ControlFlow::Break(());
            }
        }
        ControlFlow::Continue(())
    };
    integrate(method, system, &mut system.initial(Initial::Central), &settings, &mut observer).expect("the run starts");
    elapsed.expect("the run lasts for all its steps")
}

/// A race finds each method's setting for an error of 10⁻³, and criterion then times the run at that setting.
pub fn to_accuracy(criterion: &mut Criterion) {
    let (system, mut group) = (system(), criterion.benchmark_group("to-accuracy"));
    count_unknowns(&mut group, &system);
    group.sampling_mode(SamplingMode::Flat).sample_size(10);
    for &initial in Initial::CANONICAL {
        let problem = Problem::wigner(&recine(&[]), &[initial]).expect("the case is valid");
        let mut race = Race::on(&problem);
        race.repeats = Some(1);
        race.methods
            .retain(|method| may_be_selected(&format!("to-accuracy/{}/{}", method.info().name, initial.name())));
        if race.methods.is_empty() {
            continue;
        }
        let folder = tempfile::tempdir().expect("there is a scratch folder");
        for standing in &compare(&problem, &race, &folder).expect("the race ends").heats[0].standings {
            let Some(run) = standing.hit() else {
                eprintln!("{} does not reach the accuracy from {}", standing.method, initial.name());
                continue;
            };
            let method = registry::find(&standing.method).expect("it was raced");
            let settings = Settings::new(run.t_end, run.control());
            let timed_run = |_| {
                let (mut f, mut observer) = (system.initial(initial), |_: Event| ControlFlow::Continue(()));
                let outcome = integrate(&*method, &system, &mut f, &settings, &mut observer).expect("the run starts");
                assert_eq!(outcome.status, Status::Ok);
                outcome.wall
            };
            group.bench_function(BenchmarkId::new(&standing.method, initial.name()), |bencher| {
                bencher.iter_custom(|runs| (0..runs).map(timed_run).sum());
            });
        }
    }
    group.finish();
}

/// False when a plain-text filter rules this benchmark out, which spares its race. Criterion does not tell its filter.
fn may_be_selected(id: &str) -> bool {
    let is_plain =
        |word: &String| !word.starts_with('-') && word.chars().all(|c| c.is_alphanumeric() || "-/".contains(c));
    std::env::args().skip(1).find(|word| word != "--bench").filter(is_plain).is_none_or(|filter| id.contains(&filter))
}
