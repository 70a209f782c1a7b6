//! Launchers other than `mpirun`, imitated by the variables that they set.

use std::process::Output;

use crate::harness::{BINARY, assert_error, stderr};
use crate::launch::{Cluster, SEVEN};

const FOREIGN: &str = "its MPI is not the one of this build";

/// Runs a shell script, in which `$0` is the program, as the leader of a session with or without a terminal.
fn in_session(cluster: &Cluster, terminal: bool, script: &str) -> Output {
    let lead = "import fcntl, os, subprocess, sys, termios\n\
                def lead():\n    \
                    os.setsid()\n    \
                    if sys.argv[1] == 'true': fcntl.ioctl(terminal, termios.TIOCSCTTY, 0)\n\
                _, terminal = os.openpty()\n\
                sys.exit(subprocess.run(sys.argv[2:], preexec_fn=lead).returncode)";
    let mut command = cluster.program("python3");
    command.args(["-c", lead, &terminal.to_string(), "bash", "-c", script, BINARY]);
    command.envs(include!("loopback.in")).output().unwrap()
}

#[test]
fn ranks_that_are_not_told_their_number_join() {
    let cluster = Cluster::new();
    let run = format!("env -u OMPI_COMM_WORLD_SIZE -u OMPI_COMM_WORLD_RANK wigner run recine {SEVEN}");
    for ranks in [1, 2] {
        let output = cluster.mpirun(&format!("-n {ranks} {run} --out on-{ranks}")).output().unwrap();
        assert!(output.status.success(), "{}", stderr(&output));
    }
    assert!(cluster.read("on-2/run.toml").contains("ranks = 2"));
    cluster.assert_same_files("on-2", "on-1", "under PMIX_RANK alone");
}

#[test]
fn a_later_rank_that_finds_no_others_refuses() {
    let cluster = Cluster::new();
    let start = |rank: usize| in_session(&cluster, false, &format!("PALS_RANKID={rank} $0 run forced --out out"));
    assert_error(&start(1), 2, &["several copies", FOREIGN]);
    assert!(!cluster.path("out").exists());
    assert!(start(0).status.success());
}

#[test]
#[cfg(target_os = "linux")]
fn a_command_typed_in_the_shell_of_srun_is_one_copy() {
    let cluster = Cluster::new();
    let task = "export SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=0 SLURM_PTY_PORT=40000 SLURM_TASK_PID=$$";
    // `set -m` gives each command a process group of its own, as in an interactive shell.
    let start = |terminal, setup: &str| {
        in_session(&cluster, terminal, &format!("{task}; {setup}; $0 run forced --out out; exit $?"))
    };
    for plugin in ["A=1", "PMI_SIZE=4 PMI_RANK=0 PALS_RANKID=0", "PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.0"] {
        let output = start(true, &format!("export {plugin}; set -m"));
        assert!(output.status.success(), "{plugin}: {}", stderr(&output));
    }
    // A script that `srun --pty` starts on every task, and a task of an `srun` that was typed in the shell.
    assert_error(&start(true, "set +m"), 2, &["4 copies", FOREIGN]);
    assert_error(&start(false, "set -m"), 2, &["4 copies", FOREIGN]);
    // `mpirun` typed in the shell.
    assert_error(&start(true, "export OMPI_COMM_WORLD_SIZE=2; set -m"), 2, &["2 copies", FOREIGN]);
}
