//! `wigner spectrum`.

use faer::Mat;
use wigner_testbed::case::Case;
use wigner_testbed::integrators::{System, Vector, problems};
use wigner_testbed::model::{Initial, Wigner};

use crate::harness::{SMALL, Sandbox, assert_holds};
use crate::{number, of_method};

/// The eigenvalues of the whole Jacobian. The right-hand side is quadratic, so central differences are exact.
fn dense_eigenvalues(case: &Case) -> Vec<(f64, f64)> {
    let system = Wigner::new(&case.device, &case.grid, &case.physics).unwrap();
    let f = system.export(&system.initial(Initial::Central));
    let shifted = |index: usize, by: f64| {
        let (mut f, mut out) = (f.clone(), Vector::zeros(system.dimension()));
        f[index] += by;
        system.rhs(0.0, &system.import(&f), &mut out);
        system.export(&out)
    };
    let columns: Vec<_> = (0..f.len()).map(|j| (shifted(j, 0.5), shifted(j, -0.5))).collect();
    let jacobian = Mat::from_fn(f.len(), f.len(), |i, j| columns[j].0[i] - columns[j].1[i]);
    jacobian.eigenvalues().unwrap().iter().map(|value| (value.re, value.im)).collect()
}

fn outer(mut values: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    values.sort_by(|a, b| b.0.hypot(b.1).total_cmp(&a.0.hypot(a.1)));
    values[..10].to_vec()
}

#[test]
fn the_outer_eigenvalues_agree_with_a_dense_solver() {
    let sandbox = Sandbox::new();
    for (name, grid) in [
        ("recine", ["grid.nz=13", "grid.nkz=8", "grid.nr=2"]),
        ("recine-barriers", ["grid.nz=24", "grid.nkz=16", "grid.nr=1"]),
    ] {
        sandbox.ok(&format!("spectrum {name} --set {} --initial central --out o", grid.join(",")));
        let found: Vec<_> =
            sandbox.rows("o/spectrum.csv").iter().map(|row| (number(row, "re"), number(row, "im"))).collect();
        let dense = dense_eigenvalues(&Case::load(name, &grid).unwrap());
        for (some, all) in [(outer(found.clone()), &dense), (outer(dense.clone()), &found)] {
            for (re, im) in some {
                assert!(
                    all.iter().any(|other| (other.0 - re).hypot(other.1 - im) < 0.01 * re.hypot(im)),
                    "{name}: {re} {im}"
                );
            }
        }
    }
}

#[test]
fn rk4_diverges_near_its_predicted_limit() {
    let sandbox = Sandbox::new();
    sandbox.ok("spectrum recine-barriers --out s");
    let limits = sandbox.rows("s/stability.csv");
    let limit = number(of_method(&limits, "rk4"), "dt_limit_fs");
    let steps = format!("{},{}", 0.9 * limit, 1.1 * limit);
    for (dt, stable) in steps.split(',').zip([true, false]) {
        let status =
            sandbox.command(&format!("run recine-barriers --method rk4 --initial zero --dt {dt} --out r")).output();
        assert_eq!(status.unwrap().status.success(), stable, "dt {dt}");
    }
    // ROCK4 saves little here, and would save nearly everything on a real spectrum.
    let rate = |method, column| number(of_method(&limits, method), column);
    assert!(rate("rock4", "rhs_per_fs") > 0.7 * rate("rk4", "rhs_per_fs"));
    assert!(rate("rock4", "rhs_per_fs_if_real") < 0.05 * rate("rk4", "rhs_per_fs_if_real"));
}

#[test]
fn every_standard_problem_has_a_spectrum() {
    let sandbox = Sandbox::new();
    sandbox.fails("spectrum transamp --method rk4", 2, &["singular"]);
    sandbox.fails("spectrum transamp", 2, &["singular"]);
    for problem in problems::all().into_iter().filter(|problem| problem.name != "transamp") {
        assert_holds(&sandbox.ok(&format!("spectrum {} --method rk4 --out {0}", problem.name)), &["rk4"]);
    }
    let leftmost = |name: &str| sandbox.column(&format!("{name}/spectrum.csv"), "re").into_iter().fold(0.0, f64::min);
    assert!((leftmost("rober") + 0.04).abs() < 1e-6);
    assert!((leftmost("brusselator") / (-0.8 * 48.0 * 48.0) - 1.0).abs() < 0.01);
}

#[test]
fn a_saved_state_has_its_own_spectrum() {
    let sandbox = Sandbox::new();
    let values = |initial: &str| {
        sandbox
            .ok(&format!("spectrum {SMALL} --set grid.nkr=4 --set grid.nr=3 --method rk4 --initial {initial} --out o"));
        sandbox.read("o/spectrum.csv")
    };
    sandbox
        .ok(&format!("run {SMALL} --set grid.nkr=4,grid.nr=3,run.t_end_fs=0 --method rk4 --initial central --out r"));
    assert_eq!(values("r/final.npy"), values("central"));
    assert_ne!(values("r/final.npy"), values("zero"));
}
