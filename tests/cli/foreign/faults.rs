//! What is wrong with a problem file or its library is named, and only the user's own library is loaded.

use std::fs;

use super::{LINEAR, PLAIN};
use crate::harness::{Sandbox, assert_error};

#[test]
fn a_bad_key_has_its_file_its_line_and_its_cause() {
    let sandbox = Sandbox::with_linear();
    sandbox.write("short.txt", "2\n-1\n");
    sandbox.write("typo.csv", "y\n2\n-1.O\n0\n");
    sandbox.write("four.mtx", "%%MatrixMarket matrix coordinate real general\n% small\n4 4 1\n1 1 1\n");
    sandbox.write("pattern.mtx", "%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 1\n");
    for (old, new, parts) in [
        ("linear.so", "absent.so", &["line 2", "absent.so", "No such file"][..]),
        ("linear.so", "short.txt", &["line 2", "not a shared library"]),
        ("slope", "slop", &["line 3", "linear.so has no function `slop`", "did you mean `slope`"]),
        // The C library has these, and the second is also a variable of this one.
        ("slope", "abort", &["line 3", "no function `abort`"]),
        ("slope", "y1", &["line 3", "no function `y1`"]),
        ("[0, 1]", "[1, 1]", &["line 4", "two different times"]),
        ("[2, -1, 0]", "'short.txt'", &["line 5", "short.txt has 2 values, but slope writes 3"]),
        ("[2, -1, 0]", "[2, -1, 0, 4]", &["line 5", "has 4 values, but slope writes 3"]),
        ("[2, -1, 0]", "[2, nan, 0]", &["line 5", "initial.2", "finite"]),
        ("[2, -1, 0]", "[]", &["line 5", "no values"]),
        ("[2, -1, 0]", "'typo.csv'", &["line 5", "typo.csv, line 3", "`-1.O` is not a number"]),
        ("[2, -1, 0]", "'absent.npy'", &["line 5", "cannot read absent.npy"]),
        ("rhs =", "rsh =", &["line 3", "did you mean `rhs`"]),
    ] {
        sandbox.write("q.toml", PLAIN.replace(old, new));
        sandbox.fails("compare q.toml", 2, &[&["q.toml"], parts].concat());
    }
    for (key, cause) in [
        ("mass = 'four.mtx'", "four.mtx, line 3: the matrix has the shape (4, 4), but the problem needs (3, 3)"),
        ("mass = 'pattern.mtx'", "a pattern without values"),
        ("jac = [[1, 2, 3], [4, 5]]", "differs in length"),
        ("jac_layout = 'rows'", "goes with a function"),
        ("scale = [1, 2]", "has 2 values, but a state of q has 3"),
        ("scale = 0", "must be a number from"),
        ("max_step = 0", "positive"),
        ("bounds = [0, inf]", "whose value 2 is -1"),
        ("error = 'nrom'", "`norm` or `components`"),
        ("stiff = 'apply'", "two functions"),
    ] {
        sandbox.write("q.toml", format!("{PLAIN}{key}"));
        sandbox.fails("compare q.toml", 2, &["q.toml, line 6", cause]);
    }
    sandbox.fails("run linear.so --set problem.rhs=slope", 2, &["linear.so: problem.initial is missing"]);
    sandbox.fails("run p.toml --initial short.txt", 2, &["short.txt has 2 values", "has 3"]);
    assert!(!sandbox.path("wigner-out").exists());
}

#[test]
fn a_library_that_cannot_be_loaded_says_why() {
    let sandbox = Sandbox::with_linear();
    let whole = fs::read(sandbox.path("linear.so")).unwrap();
    // Byte 18 of an ELF file names its processor, and 243 is RISC-V.
    sandbox.write("riscv.so", [&whole[..18], &[243], &whole[19..]].concat());
    sandbox.write("windows.dll", b"MZ\x90\0\x03\0\0\0");
    sandbox.write("cut.so", &whole[..whole.len() / 2]);
    sandbox.build(LINEAR, &["-DUNRESOLVED"], "unresolved.so");
    sandbox.build(LINEAR, &["-c"], "object.o");
    for (library, cause) in [
        ("riscv.so", "another machine: riscv"),
        ("windows.dll", "another machine: Windows"),
        ("cut.so", "cut short"),
        ("unresolved.so", "undefined symbol: absent"),
        ("object.o", "an object file"),
        ("absent.so", "No such file"),
        ("linear.so", "name `rhs` in a problem file"),
        ("pollu.f", "gfortran -shared -fPIC"),
    ] {
        sandbox.fails(&format!("compare {library}"), 2, &[library, cause]);
    }
}

#[test]
fn no_library_comes_from_a_search_path_or_from_a_stored_file() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("lib")).unwrap();
    sandbox.build(LINEAR, &["-DANNOUNCE"], "lib/linear.so");
    sandbox.write("p.toml", PLAIN);
    sandbox.write("lib/p.toml", PLAIN);
    sandbox.ok("run lib/p.toml --checkpoint-every 1e-9 --method rk4 --dt 0.25 --out lib");
    fs::remove_file(sandbox.path("loaded")).unwrap();

    for case in ["p.toml", "linear.so"] {
        let output = sandbox.command(&format!("run {case}")).env("LD_LIBRARY_PATH", sandbox.path("lib")).output();
        assert_error(&output.unwrap(), 2, &["linear.so", "No such file"]);
    }
    sandbox.fails("run lib/run.toml", 2, &["lib/run.toml, line", "stored result"]);
    sandbox.fails("run --resume --out lib", 2, &["another case"]);
    assert!(!sandbox.path("loaded").exists());
}

#[test]
fn a_status_ends_the_run_that_cannot_avoid_it() {
    let sandbox = Sandbox::with_linear();
    let keys = "p.toml --set problem.rhs=refuses_late,problem.returns_status=true --out out";
    sandbox.fails(&format!("run {keys} --method tsit5"), 1, &["refuses_late returned 7 at t = 0.5"]);
    sandbox.fails(&format!("compare {keys} --method tsit5"), 1, &["refuses_late returned 7"]);
    sandbox.fails(&format!("run {keys} --set problem.t_span=0.75,1"), 2, &["returned 7 at t = 0.75"]);
    sandbox.ok(&format!("run {keys} --method tsit5 --set run.t_end_fs=0.4"));
}

#[test]
fn a_crash_leaves_the_finished_rows_and_never_passes_for_success() {
    for gently in [false, true] {
        let sandbox = Sandbox::with_linear();
        let mut race = sandbox.command("compare p.toml --set problem.rhs=crashes --method rk4,tsit5,dp8 --out out");
        let output = if gently { race.env("GENTLY", "") } else { &mut race }.output().unwrap();
        assert!(!output.status.success() && !sandbox.rows("out/timings.csv").is_empty());
        assert!(sandbox.path("out/timings.csv.incomplete").exists() && sandbox.status("out") == "running");
        if gently && cfg!(target_env = "gnu") {
            assert_error(&output, 1, &["STOP or exit"]);
        }
    }
}
