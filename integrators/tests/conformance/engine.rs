//! A file's step against its formula, written out with no shortcut.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use wigner_integrators::*;

use crate::support::*;

type Rows = Vec<Vec<f64>>;

fn entry(text: &str, control: Control) -> Entry {
    Entry { method: Box::new(registry::parse("mine", text).unwrap_or_else(|error| panic!("{error}\n{text}"))), control }
}

#[test]
fn bogacki_and_shampines_step_is_the_one_written_by_hand() {
    let (system, t, h, y) = (Decay { rates: vec![2.0], source: |t, y| t - y * y }, 0.0, 0.3, 1.5);
    let slope = |t: f64, y: f64| t - y * y - 2.0 * y;
    let k1 = slope(t, y);
    let k2 = slope(t + h / 2.0, y + h / 2.0 * k1);
    let k3 = slope(t + 0.75 * h, y + 0.75 * h * k2);
    let expected = y + h * (2.0 * k1 + 3.0 * k2 + 4.0 * k3) / 9.0;
    let file = "a = [[], [1/2], [0, 3/4], [2/9, 1/3, 4/9]]\nb = [2/9, 1/3, 4/9, 0]\nb_embedded = [7/24, 1/4, 1/3, 1/8]";
    let record = entry(file, Control::Step(h)).run(&system, &[y], h);
    assert!((record.y[0] - expected).abs() < 1e-15);
    // The fourth stage serves only the estimate, and is then the next step's first.
    assert_eq!(record.outcome.work.rhs_evals, 3);
    let Outcome { work, steps, rejected, .. } = entry(file, Control::Tolerance(1e-6)).run(&system, &[y], 9.0).outcome;
    assert_eq!(work.rhs_evals, 3 * (steps + rejected) + 1 + 2);
}

/// The rows of a, then b and b_embedded, with many zeros and some tiny entries.
fn random_half(random: &mut SmallRng, stages: usize, implicit: bool, ends_on_result: bool) -> Rows {
    let mut number = || [0.0, 0.0, 1e-7, 1.0, 1.0, 1.0][random.random_range(0..6)] * random.random_range(0.05..0.6);
    let mut rows: Rows = (0..stages + 2)
        .map(|i| (0..stages).map(|j| if j < i + usize::from(implicit) { number() } else { 0.0 }).collect())
        .collect();
    if ends_on_result {
        rows[stages] = rows[stages - 1].clone();
    }
    for row in &mut rows[stages..] {
        row[0] += 1.0 - row.iter().sum::<f64>();
    }
    if ends_on_result {
        rows[stages - 1] = rows[stages].clone();
    }
    rows
}

/// The result and the embedded one on y′ = source(t, y) − λ·y. A pair takes −λ·y and the frozen source implicitly.
fn textbook_step(halves: &[Rows], (rate, source): (f64, fn(f64, f64) -> f64), t: f64, h: f64, y: f64) -> [f64; 2] {
    let (first, last, stages) = (&halves[0], &halves[halves.len() - 1], halves[0].len() - 2);
    let stiff = |value: f64| if halves.len() == 2 { source(t, y) - rate * value } else { 0.0 };
    let mut slopes = vec![[0.0; 2]; stages];
    let sum = |i: usize, slopes: &[[f64; 2]]| {
        y + h * (0..stages).map(|j| first[i][j] * slopes[j][0] + last[i][j] * slopes[j][1]).sum::<f64>()
    };
    for i in 0..stages {
        for _ in 0..100 {
            let (value, time) = (sum(i, &slopes), t + h * first[i].iter().sum::<f64>());
            slopes[i] = [source(time, value) - rate * value - stiff(value), stiff(value)];
        }
    }
    [sum(stages, &slopes), sum(stages + 1, &slopes)]
}

#[test]
fn random_tableaux_of_each_kind_step_as_the_textbook_says() {
    let source = |t: f64, y: f64| t.cos() - 0.3 * y * y;
    let system = Decay { rates: vec![0.8], source };
    for seed in 0..600 {
        let mut random = SmallRng::seed_from_u64(seed);
        let (stages, ends_on_result) = (random.random_range(2..8), random.random());
        let kinds: &[bool] = [&[false][..], &[true], &[false, true]][seed as usize % 3];
        let halves: Vec<_> =
            kinds.iter().map(|&implicit| random_half(&mut random, stages, implicit, ends_on_result)).collect();
        let text = |rows: &Rows| {
            format!("a = {:?}\nb = {:?}\nb_embedded = {:?}\n", &rows[..stages], rows[stages], rows[stages + 1])
        };
        if halves.iter().all(|rows| rows[stages] == rows[stages + 1]) {
            continue;
        }
        let text = halves.iter().map(text).collect::<Vec<_>>().join("[stiff]\n");
        for control in [Control::Step(0.2), Control::Tolerance(1e-13), Control::Tolerance(1e-9)] {
            let (method, counted) = (entry(&text, control).method, Counted::new(&system));
            let Started::Stepper(mut stepper) =
                method.start(&counted, 0.0, &[1.0], &Settings::new(1.0, control)).unwrap()
            else {
                panic!("a tableau is a one-step method")
            };
            let (mut y, mut next) = (1.0, [f64::NAN]);
            // The second attempt is thrown away.
            for (t, h, accepted) in [(0.0, 0.2, true), (0.2, 0.3, false), (0.2, 0.1, true), (0.3, 0.2, true)] {
                stepper.step(t, h, &[y], &mut next).unwrap();
                let [result, embedded] = textbook_step(&halves, (0.8, source), t, h, y);
                // Row sums that differ by under 1e-6 count as equal, and Newton's method stops at the tolerance.
                let bound = if kinds.len() == 2 {
                    1e-7
                } else if kinds[0] && control == Control::Tolerance(1e-9) {
                    1e-8
                } else {
                    1e-11
                };
                assert!((next[0] - result).abs() < bound, "seed {seed} at {control:?}: {next:?}, not {result}\n{text}");
                if let Some([error]) = stepper.error().filter(|_| kinds != [true]) {
                    assert!((error - (result - embedded)).abs() < bound, "seed {seed}: the estimate {error}\n{text}");
                }
                if accepted {
                    stepper.accept();
                    y = next[0];
                }
            }
        }
    }
}

#[test]
fn a_step_keeps_only_what_it_still_needs() {
    for (name, most) in [("rk4", 4), ("ssprk104", 4), ("ck54", 4), ("imex3", 7), ("tsit5", 10), ("ark4", 12)] {
        let held = registry::find(name).unwrap().info().work_vectors;
        assert!(held <= most, "{name} holds {held}");
    }
}

#[test]
fn imex3_is_stable_up_to_its_frequency_limit_beside_any_decay() {
    struct Turning(Decay, f64);
    impl System for Turning {
        fn dimension(&self) -> usize {
            2
        }
        fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
            self.0.rhs(t, y, out);
            vector::update(out, 1.0, &[(self.1, &[-y[1], y[0]])]);
        }
        fn split(&self) -> Option<Box<dyn Split + '_>> {
            self.0.split()
        }
    }
    for k in 0..=100 {
        for decay in [0.0, 0.1, 1.0, 10.0, 100.0, 1e6] {
            let system = Turning(Decay { rates: vec![decay; 2], source: |_, _| 0.0 }, 4.56 * f64::from(k) / 100.0);
            let y = named("imex3", Control::Step(1.0)).solve(&system, &[1.0, 0.0], 1.0);
            assert!(vector::norm(&y) < 1.0 + 1e-12, "{decay}, {k}");
        }
    }
}

#[test]
#[cfg(feature = "sundials")]
fn arkstep_takes_the_steps_of_ark4() {
    let problem = forced();
    let [ours, theirs] = ["ark4", "arkode-ark4"]
        .map(|name| named(name, Control::Step(0.25)).solve(&*problem.system, &problem.initial, 4.0));
    assert!(distance(&ours, &theirs) < 1e-13);
}
