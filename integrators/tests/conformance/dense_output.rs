//! The solution within steps.

use wigner_integrators::*;

use crate::support::*;

type Exact = fn(f64) -> Vec<f64>;

fn forced_solution(t: f64) -> Vec<f64> {
    [1.0, 1.5, 2.0, 2.5].map(|rate| 1.0 + 0.5 * (rate * t).sin()).into()
}

fn even_times(count: u32, t_end: f64) -> Vec<f64> {
    (0..=count).map(|k| t_end * f64::from(k) / f64::from(count)).collect()
}

/// The largest error at the ends of steps and within them, and the calls over those of a run that interpolates nothing.
fn errors(entry: &Entry, system: &dyn System, exact: Exact, t_end: f64) -> [f64; 3] {
    let record = entry.run_with(system, &exact(0.0), t_end, |settings| settings.dense_output = true).unwrap();
    let (solution, mut y) = (record.outcome.solution.unwrap(), exact(0.0));
    assert_eq!(record.outcome.status, Status::Ok, "{entry}");
    let mut worst = |shares: &[f64]| {
        let times = record.steps.iter().flat_map(|&(end, h)| shares.iter().map(move |share| end - share * h));
        let errors = times.map(|t| (solution.at(t, &mut y), distance(&y, &exact(t))).1);
        errors.max_by(f64::total_cmp).unwrap()
    };
    let calls = |work: Work| (work.rhs_evals + work.jac_vecs) as f64;
    let plain = entry.run(system, &exact(0.0), t_end).outcome.work;
    [worst(&[0.0]), worst(&[0.1, 0.3, 0.5, 0.7, 0.9]), calls(record.outcome.work) / calls(plain)]
}

#[test]
fn the_error_within_steps_is_that_of_their_ends_for_few_more_calls() {
    for entry in [1e-3, 1e-6, 1e-8].into_iter().flat_map(adaptive).chain(fixed(0.05)) {
        let [at_ends, within, calls] = errors(&entry, &*forced().system, forced_solution, 4.0);
        assert!(within <= 10.0 * at_ends, "{entry}: {within:e} against {at_ends:e}");
        // Any other interpolant may be checked by a call at each of its nodes.
        let most = if entry.method.info().explicit && entry.method.tableau().is_some() || entry.steps_itself() {
            1.5
        } else {
            2.0
        };
        assert!(calls <= most || entry.control.tolerance().is_none(), "{entry}: {calls}");
    }
}

#[test]
fn a_stiff_component_is_followed_through_steps_far_longer_than_its_time_scale() {
    let system = Equations::new(1, |t, y, out| out[0] = -1e5 * (y[0] - t.sin()) + t.cos());
    for tolerance in [1e-3, 1e-6] {
        let is_fit = |entry: &Entry| entry.method.info().takes_linear_solver || entry.method.info().name == "rock4";
        for entry in system.among(adaptive(tolerance)).into_iter().filter(is_fit) {
            let [at_ends, within, _] = errors(&entry, &system, |t| vec![t.sin()], 6.0);
            assert!(within <= (10.0 * at_ends).max(2.0 * tolerance), "{entry}: {within:e} against {at_ends:e}");
        }
    }
}

#[test]
fn algebraic_unknowns_are_interpolated_as_well_as_the_others() {
    let rhs = |t: f64, y: &[f64], out: &mut [f64]| {
        let z = (3.0 * t).cos();
        out.copy_from_slice(&[t.cos() + y[1] - z, y[1] + y[1].powi(3) - z - z.powi(3) + y[0] - t.sin()]);
    };
    let system = Equations { mass: Some(linear::Matrix::diagonal(&[1.0, 0.0])), ..Equations::new(2, rhs) };
    for tolerance in [1e-3, 1e-6, 1e-8] {
        for entry in system.among(adaptive(tolerance)) {
            let [at_ends, within, _] = errors(&entry, &system, |t| vec![t.sin(), (3.0 * t).cos()], 4.0);
            assert!(within <= (10.0 * at_ends).max(2.0 * tolerance), "{entry}: {within:e} against {at_ends:e}");
        }
    }
}

/// A method with nothing but its steps, as a user's is.
struct Opaque(Box<dyn Method>);
struct OpaqueSteps<'a>(Box<dyn Stepper + 'a>);

impl Method for Opaque {
    fn info(&self) -> Info {
        self.0.info()
    }

    fn start<'a>(&self, system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        let Started::Stepper(steps) = self.0.start(system, t, y, settings)? else { unreachable!() };
        Ok(Started::Stepper(Box::new(OpaqueSteps(steps))))
    }
}

impl Stepper for OpaqueSteps<'_> {
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        self.0.step(t, h, y, next)
    }

    fn error(&self) -> Option<&[f64]> {
        self.0.error()
    }

    fn accept(&mut self) {
        self.0.accept();
    }
}

#[test]
fn a_stepper_without_an_interpolant_gets_one() {
    for name in ["bs3", "tsit5", "dp8", "rodas5p"] {
        for (control, floor) in
            [(Control::Tolerance(1e-4), 2e-4), (Control::Tolerance(1e-8), 2e-8), (Control::Step(0.2), 0.0)]
        {
            let entry = Entry { method: Box::new(Opaque(registry::find(name).unwrap())), control };
            let [at_ends, within, _] = errors(&entry, &*forced().system, forced_solution, 4.0);
            assert!(within <= (10.0 * at_ends).max(floor), "{entry}: {within:e} against {at_ends:e}");
        }
    }
}

#[test]
fn outputs_move_no_step_and_are_the_values_of_the_stored_solution() {
    let (problem, mut times) = (forced(), even_times(333, 4.0));
    times.swap(5, 200);
    for (entry, solver) in everyone()
        .map(|entry| (entry, LinearSolver::Auto))
        .chain(adaptive(1e-5).into_iter().map(|entry| (entry, LinearSolver::Gmres)))
    {
        let run = |outputs: &[f64], dense_output: bool| {
            let adjust = |settings: &mut Settings| {
                (settings.outputs, settings.dense_output, settings.linear_solver) =
                    (outputs.into(), dense_output, solver);
            };
            entry.run_with(&*problem.system, &problem.initial, 4.0, adjust).unwrap()
        };
        let [plain, sampled, stored] = [run(&[], false), run(&times, false), run(&times, true)];
        assert!([&sampled, &stored].iter().all(|run| run.steps == plain.steps && run.y == plain.y), "{entry}");
        assert!(sampled.outputs.len() == times.len() && sampled.outputs.is_sorted_by_key(|output| output.1), "{entry}");
        let (solution, mut y) = (stored.outcome.solution.unwrap(), plain.y.clone());
        for ((index, t, alone), (_, _, kept)) in sampled.outputs.iter().zip(&stored.outputs) {
            solution.at(*t, &mut y);
            assert!(*t == times[*index] && alone == kept && distance(&y, kept) < 1e-12, "{entry} at {t}");
        }
        assert_eq!(run(&[0.0, 4.0], false).outcome.work.rhs_evals, plain.outcome.work.rhs_evals, "{entry}");
    }
}

#[test]
fn outputs_follow_a_backward_run_across_a_jump() {
    let source = |t: f64, _| if t < -1.0 { 2.0 } else { 1.0 };
    let system = Stated { jumps: vec![-1.0], ..Stated::of(Decay { rates: vec![0.0], source }) };
    for entry in everyone() {
        let adjust = |settings: &mut Settings| {
            (settings.outputs, settings.backward, settings.dense_output) = (even_times(70, -2.0), true, true);
        };
        let record = entry.run_with(&system, &[0.0], -2.0, adjust).unwrap();
        let (solution, mut stored) = (record.outcome.solution.unwrap(), [0.0]);
        assert!(record.outputs.iter().map(|output| output.0).eq(0..=70) && solution.times().contains(&-1.0), "{entry}");
        for (_, t, y) in record.outputs {
            solution.at(t, &mut stored);
            assert!(
                (y[0] - t.min(2.0 * t + 1.0)).abs() < 1e-6 && (stored[0] - y[0]).abs() < 1e-12,
                "{entry} at {t}: {y:?}"
            );
        }
    }
}

#[test]
fn a_file_gives_its_interpolant_whose_order_is_checked() {
    const RK4: &str = "a = [[], [1/2], [0, 1/2], [0, 0, 1]]\nb = [1/6, 1/3, 1/3, 1/6]\n";
    const CUBIC: &str = "b_dense = [[1, 0, 0, 0], [-3/2, 1, 1, -1/2], [2/3, -2/3, -2/3, 2/3]]";
    let read = |text: String| registry::parse("mine", text).map_err(|error| error.to_string());
    let method = read(format!("{RK4}{CUBIC}")).unwrap();
    let tableau = method.tableau().unwrap();
    assert!(
        tableau.analyse().dense_order == Some(3)
            && registry::same_steps(&read(tableau.to_toml("again")).unwrap(), &method)
    );
    assert!(read(format!("{RK4}{CUBIC}\ndense_order = 4")).unwrap_err().contains("it is 3: the condition Σ b_dense"));
    assert!(read(format!("{RK4}{}", CUBIC.replace("-3/2", "-1"))).unwrap_err().contains("stage 1 the weight"));

    // A straight line is far worse than what would be derived, which shows that the file's is the one in use.
    let within =
        |method| errors(&Entry { method, control: Control::Step(0.1) }, &*forced().system, forced_solution, 4.0)[1];
    let line = read(format!("{RK4}b_dense = [[1/6, 1/3, 1/3, 1/6]]")).unwrap();
    assert!(line.tableau().unwrap().analyse().dense_order == Some(1) && within(line) > 1e-3 && within(method) < 1e-4);

    // The midpoint rule as an IMEX pair, and the interpolant that Shampine and Reichelt give for ros23.
    let pair = "a = [[], [1/2]]\nb = [0, 1]\nb_dense = [[1, 0], [-1, 1]]\n[stiff]\na = [[], [0, 1/2]]";
    let rosenbrock = "alpha = [[], [1/2]]\ngamma = [[1 - sqrt(1/2)], [sqrt(1/2) - 1, 1 - sqrt(1/2)]]\nb = [0, 1]\n\
        b_dense = [[1 + sqrt(2), -sqrt(2)], [-1 - sqrt(2), 1 + sqrt(2)]]";
    for text in [pair, rosenbrock] {
        let method = read(format!("dense_order = 2\n{text}")).unwrap();
        assert!(registry::file_text(&method).unwrap().contains("b_dense") && within(method) < 1e-2, "{text}");
    }
}

#[test]
fn the_first_step_and_the_absolute_tolerance_can_be_given() {
    for entry in adaptive(1e-6) {
        let run = |adjust: &dyn Fn(&mut Settings)| entry.run_with(&Decay::small(|_, _| 0.0), &[1.0; 3], 12.0, adjust);
        assert_eq!(run(&|settings| settings.first_step = Some(1e-5)).unwrap().steps[0].1, 1e-5, "{entry}");
        let strict = run(&|settings| settings.absolute_tolerance = Some(vec![1e-6, 1e-6, 0.0])).unwrap();
        assert!((strict.y[2] / (-24.0_f64).exp() - 1.0).abs() < 5e-3, "{entry}: {:?}", strict.y);
        let same = run(&|settings| settings.absolute_tolerance = Some(vec![1e-6])).unwrap();
        assert!(distance(&same.y, &run(&|_| ()).unwrap().y) < 1e-9, "{entry}");
        assert!(run(&|settings| settings.absolute_tolerance = Some(vec![1e-6; 2])).is_err());
    }
}
