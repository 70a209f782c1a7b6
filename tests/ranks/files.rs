//! States on their way in and out, and the memory that they take.

use std::fs;

use wigner_testbed::store::write_npy;

use crate::launch::{Cluster, SEVEN, SHAPE};

/// Writes a start in both orders. Every value is different.
fn write_starts(cluster: &Cluster, change: impl Fn(&mut [f64])) {
    let [nr, nz, nkr, nkz] = SHAPE;
    let mut values: Vec<f64> = (0..nr * nz * nkr * nkz).map(|place| 0.01 * (place as f64).sin().abs()).collect();
    change(&mut values);
    write_npy(&cluster.path("c.npy"), &SHAPE, &values).unwrap();
    let in_c = |place: usize| {
        ((place % nr * nz + place / nr % nz) * nkr + place / (nr * nz) % nkr) * nkz + place / (nr * nz * nkr)
    };
    let header = format!("{{'descr': '>f8', 'fortran_order': True, 'shape': ({nr}, {nz}, {nkr}, {nkz}), }}");
    let mut file = [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes()].concat();
    file.extend((0..values.len()).flat_map(|place| values[in_c(place)].to_be_bytes()));
    cluster.write("fortran.npy", file);
}

#[test]
fn each_rank_reads_its_own_shells_in_either_order() {
    let cluster = Cluster::new();
    write_starts(&cluster, |_| ());
    let run = format!("run recine {SEVEN} --method rk4");
    cluster.ok(&format!("{run} --initial c.npy --out plain"));
    for start in ["c.npy", "fortran.npy"] {
        cluster.ok_on(3, &format!("{run} --initial {start} --out spread"));
        assert!(
            fs::read(cluster.path("spread/final.npy")).unwrap() == fs::read(cluster.path("plain/final.npy")).unwrap()
        );
    }
}

#[test]
fn a_bad_state_is_refused_wherever_its_fault_lies() {
    let cluster = Cluster::new();
    write_starts(&cluster, |values| values[values.len() - 2] = f64::NAN);
    let whole = fs::read(cluster.path("c.npy")).unwrap();
    cluster.write("short.npy", &whole[..whole.len() - 40]);
    for (start, cause) in
        [("fortran", "NaN at the index (6, 26, 3, 10)"), ("short", "truncated"), ("none", "No such file")]
    {
        cluster.refuses(&format!("-n 3 wigner run recine {SEVEN} --initial {start}.npy"), 2, &[start, cause]);
    }
    assert!(!cluster.path("wigner-out").exists());
}

#[test]
fn a_sweep_goes_on_from_the_checkpoint_of_other_ranks_unless_it_is_damaged() {
    let cluster = Cluster::new();
    let sweep = format!("sweep recine {SEVEN} --to 0.02 --step 0.01 --hold 4");
    cluster.ok(&format!("{sweep} --out plain"));
    cluster.ok_on(3, &format!("{sweep} --out out"));
    fs::remove_file(cluster.path("out/final.npy")).unwrap();
    cluster.ok_on(2, &format!("{sweep} --out out --resume"));
    cluster.assert_same_files("out", "plain", "resumed");

    let mut checkpoint = fs::read(cluster.path("out/checkpoint.wigner")).unwrap();
    let place = checkpoint.len() - 100;
    checkpoint[place] ^= 1;
    cluster.write("out/checkpoint.wigner", checkpoint);
    cluster.refuses(&format!("-n 2 wigner {sweep} --out out --resume"), 2, &["damaged"]);
}

const LARGE: &str =
    "run --set grid.nz=128,grid.nkz=128,grid.nr=16,grid.nkr=32,run.t_end_fs=0.01 --method rk4 --dt 0.01";

/// The largest resident size of a process, in bytes, in a run that reads a state, saves a checkpoint and writes a state.
#[cfg(target_os = "linux")]
fn peak_bytes(cluster: &Cluster, ranks: usize) -> f64 {
    cluster.write("peak.py", include_str!("../../scripts/timing/peak.py"));
    let words = format!("-n {ranks} python3 peak.py wigner {LARGE} --checkpoint-every 1e-6 --initial first/final.npy");
    let output = cluster.mpirun(&words).output().unwrap();
    assert!(output.status.success(), "{}", crate::harness::stderr(&output));
    String::from_utf8_lossy(&output.stdout).lines().map(|kb| 1024.0 * kb.parse::<f64>().unwrap()).fold(0.0, f64::max)
}

#[test]
#[cfg(target_os = "linux")]
fn no_rank_holds_a_whole_state() {
    let (cluster, state_bytes) = (Cluster::new(), 8.0 * 128.0 * 128.0 * 16.0 * 32.0);
    cluster.ok(&format!("{LARGE} --out first"));
    let [whole, quarter] = [1, 4].map(|ranks| peak_bytes(&cluster, ranks));
    // Two edge shells, the program and MPI take about 0.6 of a state. A gathered state would add 0.75 more.
    assert!(quarter < whole / 4.0 + state_bytes, "{quarter} of {whole}");
}
