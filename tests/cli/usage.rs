//! Flags, names, help and exit statuses.

use std::process::Stdio;

use wigner_testbed::integrators::{problems, registry};

use crate::harness::{SMALL, Sandbox, assert_error, assert_holds, stderr};

#[test]
fn bad_usage_gets_one_line_and_writes_nothing() {
    let refusals: [(&str, &[&str]); 18] = [
        ("rnu", &["rnu", "did you mean `run`"]),
        ("run --methd rk4", &["--methd", "--method"]),
        ("method", &["NAME|FILE"]),
        ("run --method rokc4", &["rokc4", "did you mean `rock4`"]),
        ("run recin --method rk4", &["recin", "did you mean `recine`"]),
        ("run absent.toml --method rk4", &["absent.toml"]),
        ("run --method rk4 --initial centre", &["centre", "did you mean `central`"]),
        ("run --method rk4 --initial absent.npy", &["absent.npy"]),
        ("run --method rk4 --tol 1e-3", &["rk4", "--dt"]),
        ("run --method bdf --dt 1", &["bdf", "--tol"]),
        ("run --method rock4 --tol 1e-17", &["--tol", "from 1e-14 to 1"]),
        ("run --method rk4 --dt -1e-3", &["--dt", "-1e-3"]),
        ("run --method rk4 --dt 0,5", &["--dt", "point for decimals"]),
        ("run --method rk4 --dt 1e-9", &["2.0e11 steps", "limit"]),
        ("run --method rk4 --threads 5000", &["--threads", "1 to 1024"]),
        ("run hires --method buot-jensen", &["buot-jensen", "parts"]),
        ("run hires --method rk4 --set grid.nz=4", &["hires", "run.t_end_fs"]),
        ("run --method rk4 --set grid.nz=8192,grid.nkz=8192,grid.nr=1024,grid.nkr=1024", &["PB of memory"]),
    ];
    let sandbox = Sandbox::new();
    for (words, parts) in refusals {
        sandbox.fails(words, 2, parts);
        assert_eq!(sandbox.names(""), [""; 0], "{words}");
    }
}

#[test]
fn flags_count_on_both_sides_of_the_command_and_across_spaces() {
    let shown = Sandbox::new().ok("--set grid.nr=3 show --set run.snapshots_fs=1, 2 ,3 --set grid.nkr=4");
    assert_holds(&shown, &["nr = 3", "nkr = 4", "snapshots_fs = [1.0, 2.0, 3.0]"]);
}

#[test]
fn every_command_has_an_example_in_its_help() {
    let sandbox = Sandbox::new();
    let overview = sandbox.ok("--help");
    let listed = overview.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    let names = listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
    let commands: Vec<_> = names.filter(|&name| name != "help").collect();
    assert!(commands.contains(&"compare") && commands.contains(&"completions"), "{overview}");
    for command in commands {
        let help = sandbox.ok(&format!("{command} --help"));
        assert_holds(&help, &["Example", &format!("  wigner {command}"), "--out", "--threads", "--set"]);
    }
    assert_eq!(sandbox.ok("--version"), format!("wigner {}\n", env!("CARGO_PKG_VERSION")));
    assert_holds(&sandbox.ok("completions bash"), &["reproduce", "--resume"]);
}

#[test]
fn list_names_every_method_and_show_takes_every_case() {
    let sandbox = Sandbox::new();
    let list = sandbox.ok("list");
    let methods: Vec<_> = registry::all().iter().map(|method| method.info().name).collect();
    assert_holds(&list, &[&methods[..], &["cvode-bdf", "cvode-adams"]].concat());
    assert_eq!(list.contains("--features sundials"), !cfg!(feature = "sundials"));
    let devices = ["recine", "recine-barriers", "recine-free", "recine-16", "recine-slab", "jensen-buot"];
    for name in devices.into_iter().chain(problems::all().iter().map(|problem| problem.name)) {
        assert_holds(&list, &[name]);
        assert_holds(&sandbox.ok(&format!("show {name}")), &["t_end_fs"]);
    }
}

#[test]
fn a_pipe_gets_no_progress_bar_and_no_colour() {
    let sandbox = Sandbox::new();
    for words in [format!("run {SMALL} --method rk4"), "--help".to_owned()] {
        let output = sandbox.command(&words).output().unwrap();
        assert!(output.status.success());
        assert!(!output.stdout.iter().chain(&output.stderr).any(|byte| b"\x1b\r".contains(byte)));
    }
}

#[test]
fn a_closed_pipe_does_not_cost_the_results() {
    let sandbox = Sandbox::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = sandbox.command(&format!("run {SMALL} --method rk4 --out out"));
    let output = command.stdout(Stdio::from(writer)).output().unwrap();
    assert!(output.status.success(), "{}", stderr(&output));
    assert_eq!(sandbox.status("out"), "complete");
}

#[cfg(target_os = "linux")]
#[test]
fn output_to_a_full_disk_is_a_failure() {
    for words in ["show recine-free", "--help"] {
        let full = std::fs::File::create("/dev/full").unwrap();
        assert_error(&Sandbox::new().command(words).stdout(full).output().unwrap(), 1, &["standard output"]);
    }
}
