//! Rosenbrock files, and the engine that runs them.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use wigner_integrators::linear::Matrix;
use wigner_integrators::*;

use crate::support::*;

/// Sandu's Rodas3, whose second stage has the point of the first.
const RODAS3: &str = "gamma = 1/2
a = [[], [0], [2, 0], [2, 0, 1]]
c = [[], [4], [1, -1], [1, -1, -8/3]]
m = [2, 0, 1, 1]
m_embedded = [2, 0, 1, 0]";
/// Shampine's pair of order 4, with R(∞) = 1/3.
const SHAMPINE: &str = "gamma = 1/2
a = [[], [2], [48/25, 6/25], [48/25, 6/25]]
c = [[], [-8], [372/25, 12/5], [-112/125, -54/125, -2/5]]
m = [19/9, 1/2, 25/108, 125/108]
m_embedded = [19/9 - 17/54, 1/2 - 7/36, 25/108, 0]";
/// Lang and Verwer's ROS3P to eight digits, with |R(∞)| = 0.73.
const ROS3P: &str = "gamma = 0.78867513
a = [[], [1.2679492], [1.2679492]]
c = [[], [-1.6076952], [-3.4641016, -1.7320508]]
m = [2, 0.57735027, 0.42264973]
m_embedded = [2.1132487, 1, 0.42264973]";
/// The linearly implicit midpoint rule, with R(∞) = −1.
const MIDPOINT: &str = "alpha = [[]]\ngamma = [[1/2]]\nb = [1]";

fn parsed(text: &str) -> Box<dyn Method> {
    registry::parse("mine", text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[test]
fn published_methods_have_their_orders_and_their_stability() {
    let built_in = |name| registry::find(name).unwrap();
    for (method, orders, at_infinity, stiffly_accurate, index_1) in [
        (built_in("rodas5p"), (5, Some(4)), 0.0, true, true),
        (built_in("ros23"), (2, Some(3)), 0.0, false, false),
        (parsed(RODAS3), (3, Some(2)), 0.0, true, true),
        (parsed(SHAMPINE), (4, Some(3)), 1.0 / 3.0, false, true),
        (parsed(ROS3P), (3, Some(2)), 3f64.sqrt() - 1.0, false, true),
        (parsed(MIDPOINT), (2, None), 1.0, false, false),
    ] {
        let (coefficients, info) = (method.rosenbrock().unwrap(), method.info());
        let (found, text) = (coefficients.analyse(), coefficients.to_toml("again"));
        assert_eq!((found.order, found.embedded_order), orders, "{text}");
        assert!(found.a_stable && found.l_stable == (at_infinity == 0.0), "{found:?}\n{text}");
        assert!((coefficients.growth((-1e8, 0.0)) - at_infinity).abs() < 1e-6, "{text}");
        assert_eq!((found.stiffly_accurate, info.takes_singular_mass), (stiffly_accurate, index_1), "{text}");
        assert_eq!(found.first_same_as_last, info.name == "ros23");
        assert!(registry::same_steps(&*parsed(&text), &*method) && coefficients.warnings().is_empty(), "{text}");
        assert_eq!(registry::file_text(&*method).is_some(), info.name == "mine");
    }
}

#[test]
fn the_error_constant_is_that_of_the_taylor_series() {
    // The step is y + hF + h²/2·F′F + h³/4·F′F′F, and the solution has h³/6·(F′F′F + F″(F, F)).
    let found = parsed(MIDPOINT).rosenbrock().unwrap().analyse();
    assert!((found.error_constant - f64::hypot(1.0 / 4.0 - 1.0 / 6.0, 1.0 / 6.0)).abs() < 1e-15);
    assert!(found.first_failure.unwrap().contains("Σ b·α(1)^2 = 1/3 of order 3"));
    // With γ = 1/4, R(z) = (1 + 3z/4)/(1 − z/4) is −1 at z = −4.
    let found = parsed(&MIDPOINT.replace("1/2", "1/4")).rosenbrock().unwrap().analyse();
    assert!(!found.a_stable && found.order == 1 && (found.real_interval - 4.0).abs() < 1e-9);
}

#[test]
fn files_show_their_orders_and_spend_no_slope_twice() {
    let problem = forced();
    for (text, slopes) in [(RODAS3, 3), (SHAMPINE, 3), (MIDPOINT, 1)] {
        let run =
            |h| Entry { method: parsed(text), control: Control::Step(h) }.run(&*problem.system, &problem.initial, 4.0);
        let [coarse, fine] = [0.02, 0.01].map(run);
        let error = |record: &Record| distance(&record.y, problem.reference.as_ref().unwrap());
        let (observed, nominal) = ((error(&coarse) / error(&fine)).log2(), parsed(text).info().order.unwrap());
        assert!((observed - f64::from(nominal)).abs() < 0.2, "{observed}\n{text}");
        // Two more go to ∂F/∂t.
        assert_eq!(fine.outcome.work.rhs_evals - coarse.outcome.work.rhs_evals, 200 * (slopes + 2), "{text}");
    }
}

#[test]
fn a_rejected_step_keeps_its_jacobian_and_an_accepted_one_its_last_slope() {
    let problem = problems::find("vdpol").unwrap();
    for (name, slopes) in [("rodas5p", 8), ("ros23", 2)] {
        let outcome = named(name, Control::Tolerance(1e-3)).run(&*problem.system, &problem.initial, 2e3).outcome;
        let (Outcome { steps, rejected, work, .. }, Status::Ok) = (&outcome, &outcome.status) else {
            panic!("{outcome:?}")
        };
        assert!(*rejected > 5 && work.jacobians == *steps && work.factorisations == steps + rejected, "{outcome:?}");
        // One more for each step shows that F does not depend on t. The rest go to the set-up.
        assert!(work.rhs_evals < slopes * (steps + rejected) + steps + 40, "{outcome:?}");
    }
}

/// m·y′ = 1 − t²/2 − y², with its exact Jacobian. A parabola in t is continued exactly to a stage before the start.
struct Riccati(Option<Matrix>);

impl System for Riccati {
    fn dimension(&self) -> usize {
        1
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        out[0] = 1.0 - t * t / 2.0 - y[0] * y[0];
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        Some(self)
    }

    fn mass(&self) -> Option<&Matrix> {
        self.0.as_ref()
    }
}

impl Jacobian for Riccati {
    fn apply(&self, _: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        out[0] = -2.0 * y[0] * v[0];
    }
}

/// The result and the embedded one. `alpha` ends with the two rows of weights.
fn textbook_step(alpha: &[Vec<f64>], gamma: &[Vec<f64>], mass: f64, (t, h): (f64, f64), y: f64) -> [f64; 2] {
    let mut k: Vec<f64> = Vec::new();
    let dot = |row: &[f64], k: &[f64]| row.iter().zip(k).map(|(a, k)| a * k).sum::<f64>();
    for (i, (alpha, gamma)) in alpha.iter().zip(gamma).enumerate() {
        let slope = 1.0 - (t + h * alpha.iter().sum::<f64>()).powi(2) / 2.0 - (y + dot(alpha, &k)).powi(2);
        let known = h * slope - 2.0 * h * y * dot(gamma, &k) - h * h * gamma.iter().sum::<f64>() * t;
        k.push(known / (mass + 2.0 * h * y * gamma[i]));
    }
    [0, 1].map(|row| y + dot(&alpha[k.len() + row], &k))
}

#[test]
fn random_files_step_as_the_textbook_says() {
    for seed in 0..300 {
        let mut random = SmallRng::seed_from_u64(seed);
        let (stages, diagonal) = (random.random_range(2..7), random.random_range(0.3..0.6));
        let (repeats, ends_on_result) = (random.random_range(1..9), random.random());
        let mut row = |count: usize| -> Vec<f64> {
            let mut number = || f64::from(random.random_range(0..3) > 0) * random.random_range(-0.3..0.5);
            (0..stages).map(|j| if j < count { number() } else { 0.0 }).collect()
        };
        let mut alpha: Vec<_> =
            (0..stages).chain([stages - usize::from(ends_on_result), stages]).map(&mut row).collect();
        let mut gamma: Vec<_> = (0..stages).map(row).collect();
        (0..stages).for_each(|i| gamma[i][i] = diagonal);
        alpha[stages + 1][stages - 1] += 0.1;
        alpha[stages..].iter_mut().for_each(|weights| weights[0] += 1.0 - weights.iter().sum::<f64>());
        if repeats < stages {
            alpha[repeats] = alpha[repeats - 1].clone();
        }
        if ends_on_result {
            alpha[stages - 1] = alpha[stages].clone();
        }
        let (matrix, b, embedded) = (&alpha[..stages], &alpha[stages], &alpha[stages + 1]);
        let text = format!("alpha = {matrix:?}\ngamma = {gamma:?}\nb = {b:?}\nb_embedded = {embedded:?}");
        let mass = [1.0, 1.7][seed as usize % 2];
        let system = Riccati((mass != 1.0).then(|| Matrix::from_triplets(1, [(0, 0, mass)]).unwrap()));

        let entry = Entry { method: parsed(&text), control: Control::Step(0.25) };
        let expected = (0..4).fold(1.0, |y, k| textbook_step(&alpha, &gamma, mass, (0.25 * f64::from(k), 0.25), y)[0]);
        assert!((entry.solve(&system, &[1.0], 1.0)[0] - expected).abs() < 1e-9, "{text}");

        let (counted, settings) = (Counted::new(&system), Settings::new(1.0, Control::Tolerance(1e-9)));
        let Ok(Started::Stepper(mut stepper)) = entry.method.start(&counted, 0.0, &[1.0], &settings) else { panic!() };
        let (mut y, mut next) = (1.0, [f64::NAN]);
        for (t, h, accepted) in [(0.0, 0.25, true), (0.25, 0.5, false), (0.25, 0.125, true), (0.375, 0.2, true)] {
            stepper.step(t, h, &[y], &mut next).unwrap();
            let [result, embedded] = textbook_step(&alpha, &gamma, mass, (t, h), y);
            assert!(distance(&[next[0], stepper.error().unwrap()[0]], &[result, result - embedded]) < 1e-9, "{text}");
            if accepted {
                stepper.accept();
                y = next[0];
            }
        }
    }
}

/// A differential equation for u + v and an algebraic one, both nonlinear, with the solution u = 1 + sin t, v = cos t.
struct Constrained(Matrix);

impl System for Constrained {
    fn dimension(&self) -> usize {
        2
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        let (u, v) = (1.0 + t.sin(), t.cos());
        out[0] = (y[1] - v) - (y[0] * y[0] - u * u) + t.cos() - t.sin();
        out[1] = (y[1].powi(3) + y[1] - y[0]) - (v.powi(3) + v - u);
    }

    fn mass(&self) -> Option<&Matrix> {
        Some(&self.0)
    }
}

#[test]
fn rodas5p_keeps_its_order_and_its_tolerance_at_index_1() {
    let system = Constrained(Matrix::from_triplets(2, [(0, 0, 1.0), (0, 1, 1.0)]).unwrap());
    let error = |entry: Entry| distance(&entry.solve(&system, &[1.0, 1.0], 2.0), &[1.0 + 2f64.sin(), 2f64.cos()]);
    let [coarse, fine] = [0.1, 0.05].map(|h| error(named("rodas5p", Control::Step(h))));
    assert!((coarse / fine).log2() > 4.5, "{coarse}, {fine}");
    for tolerance in [1e-3, 1e-6, 1e-9] {
        for method in [registry::find("rodas5p").unwrap(), parsed(RODAS3)] {
            let error = error(Entry { method, control: Control::Tolerance(tolerance) });
            assert!(error < 10.0 * tolerance, "{error} at {tolerance}");
        }
    }
    let reason = supports(&*registry::find("ros23").unwrap(), &system).unwrap_err();
    assert!(reason.to_string().contains("singular mass matrix"));
}

#[test]
fn every_linear_solver_gives_the_published_digits() {
    for name in ["hires", "rober", "vdpol", "orego"] {
        let problem = problems::find(name).unwrap();
        for (method, tolerance, allowed) in [("rodas5p", 1e-8, 1e-6), ("ros23", 1e-6, 1e-3)] {
            for &solver in LinearSolver::ALL {
                let entry = named(method, Control::Tolerance(tolerance));
                let adjust = |settings: &mut Settings| settings.linear_solver = solver;
                let record = entry.run_with(&Bare(&*problem.system), &problem.initial, problem.t_end, adjust).unwrap();
                let reference = problem.reference.as_ref().unwrap();
                let worst =
                    record.y.iter().zip(reference).map(|(y, exact)| (y / exact - 1.0).abs()).fold(0.0, f64::max);
                // GMRES bounds a residual by the absolute tolerance, which is far above the last y₂ of rober.
                let allowed = if (name, solver) == ("rober", LinearSolver::Gmres) { 1e-3 } else { allowed };
                assert!(worst < allowed, "{entry} on {name} with {solver:?}: {worst}, {:?}", record.outcome);
            }
        }
    }
}

#[test]
fn each_fault_of_a_file_gets_its_line_and_its_cause() {
    let classical = "alpha = [[], [1]]\ngamma = [[1], [-2, 1]]\nb = [1/2, 1/2]";
    for (text, good, bad, line, cause) in [
        (RODAS3, "1/2", "0", 1, "γ must be at least"),
        (RODAS3, "1/2", "[[1/2]]", 1, "must be a decimal"),
        (RODAS3, "[2, 0]", "[2, 0, 1]", 2, "on the diagonal"),
        (RODAS3, "[4]", "[4, 0, 1]", 3, "above the diagonal"),
        (RODAS3, "[4]", "[4, 0, 0, 0, 0]", 3, "ragged"),
        (RODAS3, "[4], [1, -1]", "[1e9], [1, 1e9]", 3, "of the other form"),
        (RODAS3, "[[], [4]", "[[4]", 3, "has 3 entries, but a has 4 rows"),
        (RODAS3, "[[], [0]", "[[0]", 4, "the first row of a is []"),
        (RODAS3, "[2, 0, 1, 1]", "[3, 0, 1, 1]", 4, "Σ b = 1/1 of order 1 fails"),
        (RODAS3, "[2, 0, 1, 0]", "[0, 0, 0, 1]", 5, "no order at all"),
        (RODAS3, "[2, 0, 1, 0]", "[2, 0, 1, 1]", 5, "estimates no error"),
        (RODAS3, "m_embedded", "order = 4\nm_embedded", 5, "4 is claimed, but it is 3"),
        (RODAS3, "m_embedded", "b_embedded", 5, "did you mean `m_embedded`"),
        (RODAS3, "gamma", "name = \"bdf\"\ngamma", 1, "taken"),
        (classical, "[-2, 1]", "[-2, 0.9]", 2, "share one factorisation"),
        (classical, "[[1], [-2, 1]]", "1", 2, "a matrix beside alpha"),
        (classical, "1/2, 1/2", "0,5, 0,5", 3, "`0,5` is read as two numbers"),
        (classical, "b =", "embedded_order = 1\nb =", 3, "there is no b_embedded"),
    ] {
        let refusal = registry::parse("file", text.replacen(good, bad, 1)).err().unwrap().to_string();
        assert!(refusal.starts_with(&format!("file, line {line}: ")) && refusal.contains(cause), "{bad}: {refusal}");
    }
}

#[test]
fn rodas5p_solves_the_transistor_amplifier_under_both_controls() {
    let problem = problems::find("transamp").unwrap();
    for control in [Control::Tolerance(1e-5), Control::Step(problem.t_end / 2000.0)] {
        let y = named("rodas5p", control).solve(&*problem.system, &problem.initial, problem.t_end);
        assert!(distance(&y, problem.reference.as_ref().unwrap()) < 1e-5, "{control:?}: {y:?}");
    }
}

#[test]
fn a_stiff_forcing_is_followed_early_and_late() {
    // Prothero and Robinson's equation, whose solution sin t is all in ∂F/∂t.
    let system = Decay { rates: vec![1e6], source: |t, _| 1e6 * t.sin() + t.cos() };
    for t_start in [0.0_f64, 1e5] {
        for (name, tolerance) in [("rodas5p", 1e-4), ("rodas5p", 1e-7), ("rodas5p", 1e-10), ("ros23", 1e-4)] {
            let (entry, t_end) = (named(name, Control::Tolerance(tolerance)), t_start + 5.0);
            let record =
                entry.run_with(&system, &[t_start.sin()], t_end, |settings| settings.t_start = t_start).unwrap();
            let error = (record.y[0] - t_end.sin()).abs();
            assert!(error < 10.0 * tolerance && record.outcome.steps < 2000, "{entry}: {error}, {:?}", record.outcome);
        }
    }
}
