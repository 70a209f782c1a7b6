//! What a system may state beside its equations, and states far below the scale.

use wigner_integrators::*;

use crate::support::*;

fn stated(source: fn(f64, f64) -> f64) -> Stated {
    Stated::of(Decay::small(source))
}

#[test]
fn a_short_pulse_is_never_stepped_over_whichever_side_owns_its_edges() {
    const EDGES: [f64; 2] = [0.7, 0.7001];
    let closed = |t, _| if (EDGES[0]..=EDGES[1]).contains(&t) { 1e4 } else { 0.0 };
    let open = |t, _| if t > EDGES[0] && t < EDGES[1] { 1e4 } else { 0.0 };
    for source in [closed as fn(f64, f64) -> f64, open] {
        let system = Stated { jumps: vec![EDGES[1], 5.0, EDGES[0], EDGES[0], -1.0], ..stated(source) };
        let exact =
            |rate: &f64| -1e4 / rate * (-rate * (EDGES[1] - EDGES[0])).exp_m1() * (-rate * (1.0 - EDGES[1])).exp();
        let exact: Vec<f64> = system.inner.rates.iter().map(exact).collect();
        for entry in fixed(1e-3).into_iter().chain(adaptive(1e-8)) {
            let record = entry.run(&system, &[0.0; 3], 1.0);
            let allowed = if entry.method.info().order == Some(1) { 2e-3 } else { 1e-5 };
            assert!(distance(&record.y, &exact) < allowed, "{entry}: {:?}, {:?}", record.y, record.outcome);
            assert!(EDGES.iter().all(|edge| record.steps.iter().any(|step| step.0 == *edge)), "{entry}");
        }
    }
}

#[test]
fn a_run_that_breaks_a_bound_or_an_invariant_fails() {
    let sinking = Stated { bounds: Some(Bounds::all(0.0, f64::INFINITY)), ..stated(|_, _| -3.0) };
    let leaking = Stated { conserves_sum: true, ..stated(|_, _| 0.0) };
    let bounded = Stated { bounds: Some(Bounds::each([(0.0, 1.0); 3])), ..stated(|_, _| 0.0) };
    for entry in everyone() {
        for (system, cause) in [(&sinking, "outside its bounds"), (&leaking, "invariant 1")] {
            let status = entry.run(system, &[1.0; 3], 2.0).outcome.status;
            assert!(matches!(&status, Status::Failed(text) if text.contains(cause)), "{entry}: {status:?}");
        }
        assert_eq!(entry.run(&bounded, &[1.0; 3], 2.0).outcome.status, Status::Ok, "{entry}");
        let refusal = entry.run_with(&bounded, &[1.0, 2.0, 1.0], 1.0, |_| ()).err().unwrap();
        assert!(refusal.to_string().contains("in the start, y2"), "{refusal}");
    }
}

#[test]
fn a_tiny_state_is_solved_as_well_as_one_of_unit_size() {
    let system = Decay::small(|_, _| 0.0);
    let exact: Vec<f64> = system.rates.iter().map(|rate| (-3.0 * rate).exp()).collect();
    for entry in adaptive(1e-7) {
        let found: Vec<f64> = entry.solve(&system, &[1e-15; 3], 3.0).iter().map(|y| y * 1e15).collect();
        assert!(distance(&found, &exact) < 1e-4, "{entry}: {found:?}");
    }
}
