//! Each key of a problem file, and each command.

use std::fs;

use wigner_testbed::api::{self, Context, Named, Solve};
use wigner_testbed::store::write_npy;

use super::{LINEAR, PLAIN, ROOT, solution};
use crate::harness::{Sandbox, assert_holds, distance};

const MATRIX: &str = "%%MatrixMarket matrix coordinate real general\n3 3 5\n3 3 -203\n1 2 2\n1 1 -1\n2 3 4\n2 2 -3\n";

#[test]
fn the_example_in_c_is_a_front_of_fishers_speed() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("model")).unwrap();
    sandbox.build("examples/foreign/front.c", &["-O2"], "model/libfront.so");
    for name in ["front.toml", "front.txt"] {
        fs::copy(format!("{ROOT}/examples/foreign/{name}"), sandbox.path("model").join(name)).unwrap();
    }
    sandbox.ok("compare model/front.toml --method rock4,bdf --repeat 1 --out race");
    assert!(sandbox.rows("race/ranking.csv").iter().all(|row| row["status"] == "ok"));
    // Bramson's front lies at 2t − (3/2)·ln t, but for terms in 1/√t.
    let place =
        |t: f64| 0.1 * sandbox.end(&format!("model/front.toml --set run.t_end_fs={t}"), 600).iter().sum::<f64>();
    let gained = place(15.0) - place(10.0);
    assert!((gained - (10.0 - 1.5 * 1.5_f64.ln())).abs() < 0.3, "{gained}");
}

#[test]
fn every_study_takes_a_problem_file_and_no_study_of_a_device_does() {
    let sandbox = Sandbox::with_linear();
    assert!(distance(&sandbox.end("p.toml --tol 1e-10", 3), &solution(1.0)) < 1e-7);
    sandbox.ok("order p.toml --method ros23 --out order");
    assert!(sandbox.read("order/order.csv").contains("ros23"));
    assert_holds(&sandbox.ok("spectrum p.toml --method rk4 --out spectrum"), &["203"]);
    sandbox.ok("design p.toml --order 2 --stages 4 --out design");
    for command in ["steady p.toml", "sweep p.toml --to 0.1 --step 0.1", "converge p.toml"] {
        sandbox.fails(command, 2, &["p.toml", "needs a device"]);
    }

    fs::create_dir(sandbox.path("elsewhere")).unwrap();
    sandbox.write("elsewhere/shown.toml", sandbox.ok("show p.toml --set problem.t_span=0,2"));
    assert!(distance(&sandbox.end("elsewhere/shown.toml --tol 1e-10", 3), &solution(2.0)) < 1e-7);
}

/// A Rosenbrock step changes with any entry of the Jacobian, and this start stirs them all.
#[test]
fn each_form_of_the_jacobian_gives_the_same_step() {
    let sandbox = Sandbox::with_linear();
    sandbox.build("tests/fixtures/libraries/plain.f90", &[], "plain.so");
    sandbox.write("a.mtx", MATRIX);
    sandbox.write("a.csv", "u;v;w\n-1;2;0\n0;-3;4\n0;0;-2,03D2\n");
    write_npy(&sandbox.path("a.npy"), &[3, 3], &[-1.0, 2.0, 0.0, 0.0, -3.0, 4.0, 0.0, 0.0, -203.0]).unwrap();
    let end = |keys: &str, flags: &str| {
        sandbox.write("q.toml", format!("{PLAIN}{keys}"));
        sandbox.end(&format!("q.toml --method ros23 --dt 0.5 --set problem.initial=1,2,3 {flags}"), 3)
    };
    let exact = end("jac = [[-1, 2, 0], [0, -3, 4], [0, 0, -203]]", "");
    assert!(distance(&end("jac_sparsity = 'a.mtx'", ""), &exact) < 1e-5);
    // A wrong one gives way to differences, and a transposed one is refused.
    for wrong in ["jac = [[-1, 2, 0], [0, -3, 0], [0, 0, -203]]", "jac = 'entries'", "jac_sparsity = [1, 1, 1]"] {
        assert!(distance(&end(wrong, ""), &exact) < 1e-5, "{wrong}");
    }
    sandbox.write("q.toml", format!("{PLAIN}jac = 'by_columns'"));
    for command in ["run q.toml", "compare q.toml"] {
        sandbox.fails(command, 2, &["transpose", "jac_layout"]);
    }
    for keys in [
        "jac = 'a.mtx'",
        "jac = 'a.csv'",
        "jac = 'a.npy'",
        "jac = 'by_rows'",
        "jac = 'by_columns'\njac_layout = 'columns'",
        "jac = 'entries'\njac_layout = 'sparse'\njac_sparsity = 'a.mtx'",
        "jac_vec = 'product'",
    ] {
        assert!(distance(&end(keys, ""), &exact) < 1e-13, "{keys}");
    }
    assert!(distance(&end("jac = 'Jacobian'", "--set problem.library=plain.so"), &exact) < 1e-13);
}

#[test]
fn the_stiff_part_the_mass_and_the_preconditioner_are_used() {
    let sandbox = Sandbox::with_linear();
    sandbox.write("a.mtx", MATRIX);
    let end = |keys: &str, flags: &str| {
        sandbox.write("q.toml", format!("{PLAIN}{keys}"));
        sandbox.end(&format!("q.toml {flags}"), 3)
    };
    for (stiff, method) in
        [("'a.mtx'", "ark4"), ("['apply', 'solve']", "ark4"), ("'slope'", "ark4"), ("[-1, -3, -203]", "etdrk4")]
    {
        // No explicit method is stable at this step.
        let found =
            end(&format!("stiff = {stiff}"), &format!("--method {method} --dt 0.05 --set problem.initial=2,-1,1e-9"));
        assert!(distance(&found, &solution(1.0)) < 1e-5, "{stiff}");
    }
    assert!(distance(&end("mass = [2, 2, 2]", "--tol 1e-10"), &solution(0.5)) < 1e-7);

    let flags = "--method esdirk4 --dt 0.1 --linear-solver gmres --set problem.initial=1,2,3";
    let (plain, iterations) = (end("", flags), sandbox.figure("linear_iters"));
    let helped = end("preconditioner = 'precondition'\npreconditioner_setup = 'prepare'", flags);
    assert!(distance(&helped, &plain) < 1e-4 && sandbox.figure("linear_iters") < 0.7 * iterations);
}

#[test]
fn the_exact_solution_holds_only_for_its_own_start_and_interval() {
    let sandbox = Sandbox::with_linear();
    sandbox.build("tests/fixtures/libraries/plain.f90", &[], "plain.so");
    sandbox.write("end.txt", solution(1.0).map(|value| format!("{value:e}\n")).concat());
    sandbox.write("other.txt", "y1, y2, y3\n1, 1, 0\n");
    let digits = |flags: &str| {
        sandbox.ok(&format!("run q.toml --tol 1e-10 --method dp8 --out out {flags}"));
        sandbox.rows("out/timings.csv")[0]["correct_digits"].parse::<f64>().ok().map(|digits| digits > 7.0)
    };
    for (exact, at_another_end) in [("end.txt", None), ("solution", Some(true))] {
        sandbox.write("q.toml", format!("{PLAIN}exact = '{exact}'"));
        assert_eq!([digits(""), digits("--set problem.library=plain.so")], [Some(true); 2]);
        assert_eq!([digits("--set run.t_end_fs=2"), digits("--set problem.t_span=0,2")], [at_another_end; 2]);
        for other in ["--initial other.txt", "--set problem.initial=other.txt", "--set problem.t_span=0.5,1"] {
            assert_eq!(digits(other), None, "{other}");
        }
    }
}

#[test]
fn errors_are_taken_as_the_file_says() {
    let sandbox = Sandbox::with_linear();
    let (found, exact) = (sandbox.end("p.toml --method ros23 --dt 0.01", 3), solution(1.0));
    let gaps = [0, 1].map(|i| (found[i] - exact[i]).abs());
    let by_components = |second_scale: f64| (gaps[0] / exact[0]).max(gaps[1] / second_scale.max(-exact[1]));
    for (keys, expected) in [
        ("error = 'norm'", distance(&found, &exact)),
        ("scale = [1e-3, 1e-3, 1]", by_components(1e-3)),
        ("scale = 0.1\nerror = 'components'", by_components(0.1)),
        ("error = 'second_alone'", gaps[1]),
    ] {
        sandbox.write("q.toml", format!("{PLAIN}exact = 'solution'\n{keys}"));
        sandbox.ok("compare q.toml --method ros23 --dt 0.01 --measure final --repeat 1 --out out --force");
        assert!((sandbox.figure("error") / expected - 1.0).abs() < 1e-2, "{keys}");
    }
}

#[test]
fn jumps_bounds_steps_and_snapshots_are_kept_in_either_direction() {
    let sandbox = Sandbox::with_linear();
    let keys = "[problem]\nlibrary = 'linear.so'\nrhs = 'switched'\nt_span = [1, 0]\ninitial = 0\n";
    sandbox.write("q.toml", format!("{keys}discontinuities = [0.3]\nmax_step = 0.25\n[run]\nsnapshots_fs = [0.5]"));
    assert!((sandbox.end("q.toml --method bs3", 1)[0] - 0.4).abs() < 1e-14);
    assert!(sandbox.column("out/steps.csv", "dt_fs").iter().all(|step| step.abs() <= 0.25));
    assert!(sandbox.path("out/snapshot-0.5.npy").exists());
    sandbox.fails("run q.toml --method tsit5 --set problem.bounds=[-inf,0.1] --out out", 1, &["0.1"]);
}

#[test]
fn a_complex_problem_has_a_complex_diagonal() {
    let sandbox = Sandbox::with_linear();
    sandbox.write("rates.mtx", "%%MatrixMarket matrix array complex general\n2 1\n-1 5\n-1 5\n");
    let keys = "rhs = 'spiral'\nt_span = [0, 1]\ninitial = [1, 0, 0, 1]\ncomplex = true\nstiff = 'rates.mtx'";
    sandbox.write("q.toml", format!("[problem]\nlibrary = 'linear.so'\n{keys}"));
    let [re, im] = [5_f64.cos(), 5_f64.sin()].map(|part| part / 1_f64.exp());
    assert!(distance(&sandbox.end("q.toml --method etdrk4 --dt 1", 4), &[re, im, -im, re]) < 1e-13);
}

#[test]
fn a_rebuilt_library_gets_a_new_reference_and_no_old_checkpoint() {
    let sandbox = Sandbox::with_linear();
    let references = || {
        sandbox.ok("compare p.toml --method dp8 --repeat 1 --set problem.cache=true --out race");
        assert_eq!(sandbox.rows("race/ranking.csv")[0]["status"], "ok");
        sandbox.names("cache").len()
    };
    let first = references();
    assert!(first > 0 && references() == first);
    let end = sandbox.end("p.toml --method ros23 --dt 0.25 --checkpoint-every 1e-9", 3);
    assert_eq!(sandbox.end("./p.toml --resume", 3), end);
    sandbox.fails("run p.toml --resume --set problem.initial=2,-1,1 --out out", 2, &["another case", "initial"]);

    sandbox.build(LINEAR, &["-DRATE=2"], "linear.so");
    sandbox.fails("run p.toml --resume --out out", 2, &["another case", "library"]);
    assert!(references() > first);
    assert!(distance(&sandbox.end("p.toml --tol 1e-10", 3), &solution(2.0)) < 1e-7);

    fs::remove_dir_all(sandbox.path("cache")).unwrap();
    sandbox.ok("compare p.toml --method dp8 --repeat 1 --out race");
    assert!(!sandbox.path("cache").exists() || sandbox.names("cache").is_empty());
}

#[test]
fn the_size_is_printed_and_can_be_stated() {
    let sandbox = Sandbox::with_linear();
    sandbox.write("series.csv", "0\n2.0\n-1.0\n0.0\n");
    let keys = "p.toml --set problem.initial=series.csv,problem.size=3";
    assert!(distance(&sandbox.end(&format!("{keys} --tol 1e-10"), 3), &solution(1.0)) < 1e-7);
    assert_holds(&sandbox.ok(&format!("show {keys}")), &["size = 3\n", "has 3 unknowns"]);
    let even = "run p.toml --set problem.rhs=spiral,problem.initial=0.5,problem.size=40";
    assert_holds(&sandbox.ok(even), &["40 unknowns"]);
}

#[test]
fn events_are_recorded_reset_the_state_and_end_the_run() {
    let sandbox = Sandbox::with_linear();
    let keys = "rhs = 'fall'\nt_span = [0, 9]\ninitial = [1, 0]\n\
                events = [{ function = 'height', direction = -1, terminal = 3, reset = 'bounce' }, 'speed']";
    sandbox.write("q.toml", format!("[problem]\nlibrary = 'linear.so'\n{keys}"));
    sandbox.write("shown.toml", sandbox.ok("show q.toml"));
    for words in ["q.toml --method tsit5", "shown.toml --method rk4 --dt 0.07"] {
        assert!(distance(&sandbox.end(words, 2), &[0.0, -0.5]) < 1e-9, "{words}");
        // The speed is zero at the start too, and at the top of each flight.
        assert!(distance(&sandbox.column("out/events.csv", "t"), &[0.0, 1.0, 1.5, 2.0, 2.25, 2.5]) < 1e-9);
        assert_eq!(sandbox.column("out/events.csv", "event"), [2.0, 1.0, 2.0, 1.0, 2.0, 1.0]);
    }
    assert_holds(&sandbox.ok("run q.toml --method tsit5"), &["ended at event 1, at t = 2.5"]);
    sandbox.fails("run q.toml --set problem.events.1.terminal=false --method tsit5", 1, &["accumulat"]);
    sandbox.fails("run q.toml --set problem.events.1.terminal=soon", 2, &["terminal", "a count"]);
}

#[test]
fn the_series_and_the_snapshots_are_interpolated() {
    let sandbox = Sandbox::with_linear();
    let plain = sandbox.end("p.toml --method radau5 --tol 1e-8 --samples 1", 3);
    assert_eq!(sandbox.end("p.toml --method radau5 --tol 1e-8 --samples 400 --set run.snapshots_fs=0.3", 3), plain);
    let (times, values) = (sandbox.column("out/series.csv", "t_fs"), sandbox.column("out/series.csv", "y1"));
    assert!(times.is_sorted_by(|a, b| a < b) && (0..=400).all(|span| times.contains(&(f64::from(span) / 400.0))));
    assert!(distance(&values, &times.iter().map(|&t| solution(t)[0]).collect::<Vec<_>>()) < 1e-6);
    let snapshot = wigner_testbed::store::read_npy(&sandbox.path("out/snapshot-0.3.npy"), &[3]).unwrap();
    assert!(distance(&snapshot, &solution(0.3)) < 1e-6);
}

#[test]
fn threads_take_turns_in_a_library() {
    let sandbox = Sandbox::with_linear();
    let solve = || {
        let (problem, mut options) = (Named::load(sandbox.path("p.toml"), &["problem.rhs=jealous"]), Solve::default());
        (options.integration.method, options.integration.dt) = (Some("rk4".into()), Some(2e-4));
        api::solve(&problem.unwrap(), &options, &Context::default()).unwrap().last
    };
    std::thread::scope(|scope| {
        for thread in [(); 3].map(|()| scope.spawn(solve)) {
            assert!(distance(&thread.join().unwrap(), &solution(1.0)) < 1e-10);
        }
    });
}
