//! Every number is that of one process, to the last bit.

use crate::harness::{assert_holds, diode_methods, stderr};
use crate::launch::{Cluster, SEVEN};

const SCATTERING: &str = "--set physics.relaxation_time_fs=300,physics.bias_v=0.05";
const GALERKIN: &str = "--set grid.nz=26,grid.drift=galerkin";

#[test]
fn a_run_writes_the_same_files_and_speaks_once() {
    let cluster = Cluster::new();
    let words = format!("run recine {SEVEN} --initial central --set run.snapshots_fs=2");
    cluster.check_same_on(&[1, 2, 3, 7], &words);
    assert_eq!(cluster.column("spread/timings.csv", "ranks"), [7.0]);
    assert_eq!(cluster.column("plain/timings.csv", "ranks"), [1.0]);
    assert_holds(&cluster.read("spread/run.toml"), &["ranks = 7"]);

    let (plain, spread) =
        (cluster.command(&format!("{words} --out a")).output().unwrap(), cluster.ok_on(3, &format!("{words} --out a")));
    assert_eq!(stderr(&spread), stderr(&plain));
    assert_eq!(
        spread.stdout.iter().filter(|&&byte| byte == b'\n').count(),
        plain.stdout.iter().filter(|&&byte| byte == b'\n').count()
    );
}

#[test]
fn every_method_has_the_same_error_or_a_row_with_the_reason() {
    let cluster = Cluster::new();
    let tableau = "name = 'heun'\na = [[], [1]]\nb = [0.5, 0.5]\nb_embedded = [1, 0]";
    cluster.write("heun.toml", tableau);
    let others = diode_methods().into_iter().map(|method| method.info().name);
    let others = others.filter(|name| !["diffsol-bdf", "radau5"].contains(name));
    let methods = others.chain(["heun.toml"]).collect::<Vec<_>>().join(",");
    let race = format!("compare recine-slab {SEVEN} {SCATTERING} --initial central --repeat 1 --preconditioner split");
    cluster.check_same_on(&[2, 3], &format!("{race} --method {methods} --tol 1e-4 --dt 0.25"));
    let rows = cluster.rows("spread/timings.csv");
    assert_eq!(rows.iter().filter(|row| !row["error"].is_empty()).count(), methods.split(',').count());
    cluster.check_same_on(&[3], &format!("{race} --method imex3,ark4,esdirk4,heun.toml --tol 1e-4"));

    cluster.ok_on(2, &format!("{race} --method diffsol-bdf,rk4 --out race"));
    let row = cluster.rows("race/ranking.csv").into_iter().find(|row| row["method"] == "diffsol-bdf").unwrap();
    assert_holds(&row.into_values().collect::<String>(), &["skipped", "one process", "diffsol"]);
    cluster.refuses(
        &format!("-n 2 wigner run {SEVEN} --method diffsol-bdf --out race"),
        2,
        &["diffsol-bdf", "one process"],
    );
    assert_eq!(cluster.status("race"), "complete");
}

#[test]
fn a_race_searches_alike_in_every_measure() {
    let cluster = Cluster::new();
    for measure in ["final", "trajectory", "current"] {
        let words =
            format!("compare recine {SEVEN} --initial central --method rk4,imex3 --measure {measure} --repeat 1");
        cluster.check_same_on(&[3], &words);
        // Now the references come from what three ranks cached.
        let entries = cluster.names("cache");
        cluster.ok(&format!("{words} --out cached"));
        cluster.assert_same_files("cached", "plain", measure);
        assert_holds(
            &String::from_utf8_lossy(&cluster.ok_on(2, &format!("{words} --out cached")).stdout),
            &["mpirun -n 2 wigner run"],
        );
        cluster.assert_same_files("cached", "plain", measure);
        assert_eq!(cluster.names("cache"), entries);
    }
}

#[test]
fn a_scaling_is_the_same_and_resumes_on_other_ranks() {
    let cluster = Cluster::new();
    let words = format!("scale recine {SEVEN} --vary grid.nr=3,5 --initial central --method rk4,imex3 --by work");
    let plain = cluster.ok(&format!("{words} --out plain"));
    for (ranks, flag) in [(3, ""), (2, "--resume")] {
        assert_eq!(
            String::from_utf8_lossy(&cluster.ok_on(ranks, &format!("{words} {flag} --out spread")).stdout),
            plain
        );
        assert_eq!(cluster.column("spread/scale.csv", "error"), cluster.column("plain/scale.csv", "error"));
    }
    cluster.refuses(&format!("-n 4 wigner {words} --out more"), 2, &["4 ranks", "grid.nr is 3"]);
}

#[test]
fn threads_inside_a_rank_change_nothing() {
    let cluster = Cluster::new();
    let large = "--set grid.nz=64,grid.nkz=32,grid.nr=7,grid.nkr=10,run.t_end_fs=1 --initial central";
    let library = cfg!(feature = "sundials").then_some("cvode-bdf");
    for method in
        ["imex3", "buot-jensen-2", "rock4", "esdirk4 --preconditioner system", "bdf"].into_iter().chain(library)
    {
        cluster.ok(&format!("run recine {large} --method {method} --out plain"));
        cluster.ok_on(2, &format!("run recine {large} --method {method} --threads 2 --out spread"));
        cluster.assert_same_files("spread", "plain", method);
    }
    assert_eq!(cluster.column("spread/timings.csv", "threads"), [2.0]);
}

#[test]
fn steady_states_are_the_same() {
    let cluster = Cluster::new();
    cluster.check_same_on(&[2, 3], &format!("steady recine {SEVEN} {SCATTERING} --set grid.nkr=12"));
    cluster.check_same_on(&[2, 3, 7], &format!("steady recine-slab {SEVEN} {SCATTERING}"));
    assert!(cluster.column("spread/steady.csv", "linear_iters")[0] > 0.0);
    cluster.check_same_on(&[3], &format!("steady recine-slab {SEVEN} {SCATTERING} {GALERKIN} --admittance 1"));
}

#[test]
fn sweeps_are_the_same() {
    let cluster = Cluster::new();
    let sweep = format!("sweep recine {SEVEN} {SCATTERING} --to 0.07 --step 0.01");
    cluster.check_same_on(&[3], &sweep);
    cluster.check_same_on(&[2, 3], &format!("{sweep} --hold 20 --draft 0.5"));
    cluster.check_same_on(&[2], &format!("{sweep} {GALERKIN} --hold 20"));
}

#[test]
fn the_lead_does_other_commands_alone() {
    let cluster = Cluster::new();
    for words in ["list", "show recine", "--version"] {
        assert_eq!(String::from_utf8_lossy(&cluster.ok_on(2, words).stdout), cluster.ok(words));
    }
    assert_holds(&stderr(&cluster.ok_on(3, "method rk4")), &["rank 0 does this alone"]);
    assert_eq!(cluster.names("wigner-out"), ["method-001"]);
}
