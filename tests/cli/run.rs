//! `wigner run`.

use wigner_testbed::integrators::{problems, registry};
use wigner_testbed::store::read_npy;

use crate::harness::{NOT_FOR_THE_DIODE, SMALL, Sandbox, assert_holds, diode_methods, distance};

#[test]
fn the_lead_distribution_stays_put_and_the_files_say_so() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run recine-free {SMALL} --method rk4 --dt 0.3 --out out"));
    let electrons = 2e18 * 1e-21 * std::f64::consts::PI * 50.0 * 50.0 * 100.0;
    assert!(sandbox.column("out/series.csv", "electrons").iter().all(|count| (count / electrons - 1.0).abs() < 1e-9));
    let density = sandbox.column("out/profile.csv", "density_cm3");
    assert!(distance(&density, &[2e18; 2 * 48]) < 1e-9);
    let (r, z) = (sandbox.column("out/profile.csv", "r_nm"), sandbox.column("out/profile.csv", "z_nm"));
    assert!(distance(&[r[0], r[48], z[0], z[47]], &[12.5, 37.5, 50.0 / 48.0, 100.0 - 50.0 / 48.0]) < 1e-14);

    // 10 fs take 34 steps of at most 0.3 fs.
    let times = sandbox.column("out/series.csv", "t_fs");
    assert_eq!((times.len(), times[0], times[34]), (35, 0.0, 10.0));
    let timing = &sandbox.rows("out/timings.csv")[0];
    let cells = ["initial", "status", "steps", "rhs_evals", "unknowns", "tol", "error"].map(|column| &timing[column]);
    assert_eq!(cells, ["fermi", "ok", "34", "136", "3072", "", ""]);
    assert_holds(
        &sandbox.read("out/run.toml"),
        &["format = 1", "wigner run recine-free", "cpu", "vector_width", "nz = 48"],
    );
}

#[test]
fn every_method_runs_with_its_default_setting() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run recine-barriers {SMALL} --method rk4 --dt 0.01 --out exact"));
    let exact = sandbox.small_state("exact/final.npy");
    for name in NOT_FOR_THE_DIODE {
        sandbox.fails(&format!("run {SMALL} --method {name}"), 2, &[name]);
    }
    for method in diode_methods() {
        let name = method.info().name;
        sandbox.ok(&format!("run recine-barriers {SMALL} --method {} --out out", name.to_uppercase()));
        let bound = if method.info().order == Some(1) { 0.05 } else { 1e-3 };
        assert!(distance(&sandbox.small_state("out/final.npy"), &exact) < bound, "{name}");
    }
}

#[test]
fn sampling_moves_no_step() {
    let sandbox = Sandbox::new();
    for samples in [2, 1000] {
        sandbox.ok(&format!("run {SMALL} --method rock4 --initial PseudoFermi --samples {samples} --out {samples}"));
    }
    assert_eq!(sandbox.small_state("2/final.npy"), sandbox.small_state("1000/final.npy"));
    assert_eq!(sandbox.read("2/steps.csv"), sandbox.read("1000/steps.csv"));
    assert_eq!(sandbox.rows("2/series.csv").len(), 3);
}

#[test]
fn a_snapshot_is_a_start_that_leads_to_the_same_end() {
    let sandbox = Sandbox::new();
    let run = format!("run {SMALL} --method rk4 --dt 0.125");
    sandbox.ok(&format!("{run} --initial central --set run.snapshots_fs=10,2.5,0,2.5,99 --out whole"));
    sandbox.ok(&format!("{run} --initial whole/snapshot-2.5fs.npy --set run.t_end_fs=7.5 --out rest"));
    assert_eq!(sandbox.small_state("rest/final.npy"), sandbox.small_state("whole/final.npy"));
    assert_eq!(sandbox.small_state("whole/snapshot-10fs.npy"), sandbox.small_state("whole/final.npy"));
    sandbox.ok(&format!("{run} --initial central --set run.t_end_fs=0 --out none"));
    assert_eq!(sandbox.small_state("none/final.npy"), sandbox.small_state("whole/snapshot-0fs.npy"));
    assert_eq!(sandbox.names("whole").iter().filter(|name| name.starts_with("snapshot")).count(), 2 * 3);
}

#[test]
fn a_standard_problem_meets_its_published_answer_and_lists_its_steps() {
    let sandbox = Sandbox::new();
    sandbox.ok("run pleiades --method rock4 --tol 1e-9 --out fine");
    let published = problems::find("pleiades").unwrap().reference.unwrap();
    assert!(distance(&read_npy(&sandbox.path("fine/final.npy"), &[28]).unwrap(), &published) < 1e-5);

    sandbox.ok("run pleiades --method rock4 --tol 1e-3 --out out");
    let (steps, timing) = (sandbox.rows("out/steps.csv"), &sandbox.rows("out/timings.csv")[0]);
    let (accepted, rejected): (Vec<_>, Vec<_>) = steps.iter().partition(|step| step["status"] == "accepted");
    assert_eq!(
        [accepted.len(), rejected.len()],
        ["steps", "rejected"].map(|name| timing[name].parse::<usize>().unwrap())
    );
    assert!(!rejected.is_empty() && sandbox.read("out/steps.svg").contains("rejected"));
    assert!((accepted.iter().map(|step| step["dt_fs"].parse::<f64>().unwrap()).sum::<f64>() - 3.0).abs() < 1e-12);
}

#[test]
fn a_divergence_is_a_failure_that_leaves_no_final_state() {
    let sandbox = Sandbox::new();
    sandbox.fails(
        &format!("run {SMALL} --set run.t_end_fs=200 --method rk4 --dt 2 --out out"),
        1,
        &["diverged", "--dt"],
    );
    assert_eq!(sandbox.rows("out/timings.csv")[0]["status"], "diverged");
    assert_eq!(sandbox.status("out"), "failed");
    assert!(!sandbox.path("out/final.npy").exists() && !sandbox.path("out/profile.csv").exists());
}

#[test]
fn ordinary_extremes_work() {
    let sandbox = Sandbox::new();
    let extremes = [
        "device.temperature_k=4,grid.nkr=16,device.radius_nm=10",
        "device.temperature_k=400",
        "physics.bias_v=-0.3",
        "grid.nz=1,grid.nkz=2,grid.nr=1",
    ];
    for extreme in extremes {
        sandbox
            .ok(&format!("run {SMALL} --set {extreme},run.t_end_fs=1 --method rock4 --initial pseudo_fermi --out out"));
        let electrons = sandbox.column("out/series.csv", "electrons");
        assert!(electrons.iter().all(|count| count.is_finite() && *count > 0.0), "{extreme}");
    }
}

#[test]
fn an_explicit_method_that_crawls_names_a_better_one() {
    let sandbox = Sandbox::new();
    assert_holds(
        &sandbox.remarks("run vdpol --method tsit5 --set run.t_end_fs=500 --out o"),
        &["stiff", "--method bdf"],
    );
    assert!(!sandbox.remarks("run pleiades --method rk4 --dt 2e-5 --out o").contains("stiff"));
}

#[test]
fn robertson_far_past_its_end_time_is_right_or_fails() {
    let sandbox = Sandbox::new();
    for method in registry::select(&["implicit"]).unwrap().iter().map(|method| method.info().name) {
        if method.contains("adams") {
            continue;
        }
        let words = format!("run rober --method {method} --tol 1e-3 --set run.t_end_fs=1e15 --out o");
        if sandbox.command(&words).output().unwrap().status.success() {
            let y1 = *sandbox.column("o/series.csv", "y1").last().unwrap();
            assert!((y1 / 2.0833e-12 - 1.0).abs() < 0.05, "{method}: {y1:e}");
        } else {
            assert!(!["bdf", "exprb32"].contains(&method) && sandbox.status("o") == "failed", "{method}");
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_hang_up_stops_a_run_unless_it_is_under_nohup() {
    for (launcher, status) in [("env", 130), ("nohup", 0)] {
        let sandbox = Sandbox::new();
        let mut command = sandbox.program(launcher);
        command.args((launcher == "env").then_some("--default-signal=HUP")).arg(crate::harness::BINARY);
        command.args("run forced --method rk4 --dt 2e-6 --out o".split(' '));
        let mut child =
            command.stdout(std::process::Stdio::null()).stderr(std::process::Stdio::null()).spawn().unwrap();
        while !sandbox.path("o/series.csv").exists() {
            assert_eq!(child.try_wait().unwrap(), None);
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        sandbox.program("sh").arg("-c").arg(format!("kill -HUP {}", child.id())).status().unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(status), "{launcher}");
    }
}

#[test]
fn without_a_method_it_takes_the_suites_choice() {
    let sandbox = Sandbox::new();
    assert_holds(&sandbox.ok(&format!("run {SMALL} --out o")), &["ark4 at tol"]);
    assert_holds(&sandbox.ok("run rober --out o"), &["bdf at tol"]);
}
