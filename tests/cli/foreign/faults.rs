//! What is wrong with a problem file or its library is named, and only the user's own library is loaded.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Output, Stdio};

use super::{LINEAR, PLAIN};
use crate::harness::{Sandbox, assert_error, assert_holds, stderr};

#[test]
fn a_bad_key_has_its_file_its_line_and_its_cause() {
    let sandbox = Sandbox::with_linear();
    sandbox.write("short.txt", "2\n-1\n");
    sandbox.write("series.csv", "0\n2.0\n-1.0\n0.0\n");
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
        ("[2, -1, 0]", "'series.csv'", &["line 5", "series.csv, line 1", "problem.size"]),
        ("[2, -1, 0]", "[2, -1, 0]\nsize = 4", &["line 6", "is 4, but the start has 3 values"]),
        ("slope", "forgets", &["line 3", "forgets did not write the value 2"]),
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
        ("scale = 0", "must be positive"),
        ("max_step = 0", "positive"),
        ("bounds = [0, inf]", "whose value 2 is -1"),
        ("error = 'nrom'", "`norm` or `components`"),
        ("stiff = 'aply'", "aply"),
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
    let keys = "p.toml --set problem.rhs=refuses_late,problem.returns_status=true --out out --force";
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
            assert_error(&output, 1, &["crashes in linear.so", "STOP or exit"]);
        } else if !gently {
            assert_holds(&stderr(&output), &["crashes in linear.so", "an abort"]);
        }
    }
}

/// Runs the program after a command of the shell, such as `ulimit`.
fn after(sandbox: &Sandbox, limit: &str, words: &str) -> Output {
    let script = format!("{limit} && exec \"$0\" {words}");
    sandbox.program("sh").args(["-c", &script, env!("CARGO_BIN_EXE_wigner")]).output().unwrap()
}

#[test]
fn a_bad_access_names_the_library_the_function_and_its_signature() {
    let sandbox = Sandbox::with_linear();
    for (set, signature) in [
        ("rhs=product", "product in linear.so, called as `void product(double t, double *y, double *out, int n)`"),
        ("rhs=recurses", "recurses in linear.so"),
    ] {
        let output = after(&sandbox, "ulimit -c 0", &format!("run p.toml --set problem.{set}"));
        assert!(!output.status.success());
        assert_holds(&stderr(&output), &[signature, "a bad access to memory"]);
    }
}

#[test]
fn the_users_code_has_a_large_stack() {
    let sandbox = Sandbox::with_linear();
    sandbox.ok("run p.toml --set problem.rhs=deep --method rk4 --dt 0.25 --set run.t_end_fs=0.25");
}

#[test]
#[cfg(target_os = "linux")]
fn a_start_too_large_for_the_memory_is_refused() {
    let sandbox = Sandbox::with_linear();
    sandbox.write("many.txt", "20000000*0.5");
    sandbox.write("many.mtx", "%%MatrixMarket matrix coordinate real general\n90000000 1 1\n1 1 1\n");
    for keys in ["initial=many.txt", "initial=many.mtx", "initial=0.5,problem.size=20000000"] {
        let output = after(&sandbox, "ulimit -v 512000", &format!("run p.toml --threads 1 --set problem.{keys}"));
        assert_error(&output, 2, &["of memory", "is available"]);
    }
}

#[test]
fn a_value_that_is_left_unwritten_later_is_named() {
    let sandbox = Sandbox::with_linear();
    let words = "run p.toml --set problem.rhs=forgets,problem.t_span=-1,1 --method tsit5";
    sandbox.fails(words, 1, &["forgets did not write the value 2 of its result at t = "]);
}

#[test]
fn a_call_that_never_returns_yields_to_the_time_limit_and_to_ctrl_c() {
    let sandbox = Sandbox::with_linear();
    let start = |words: &str| sandbox.command(words).stderr(Stdio::piped()).spawn().unwrap();
    let limited = start("compare p.toml --set problem.rhs=hangs --time-limit 0.1 --out race");
    let mut interrupted = start("run p.toml --set problem.rhs=hangs --out run");
    let mut lines = BufReader::new(interrupted.stderr.take().unwrap()).lines().map(Result::unwrap);
    let interrupt = || sandbox.program("sh").args(["-c", &format!("kill -INT {}", interrupted.id())]).status().unwrap();
    assert_eq!(lines.next().unwrap(), "hanging");
    interrupt();
    assert_holds(&lines.next().unwrap(), &["hangs in linear.so", "Ctrl-C again"]);
    interrupt();
    assert_eq!(interrupted.wait().unwrap().code(), Some(130));
    let output = limited.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_holds(&stderr(&output), &["time limit", "hangs in linear.so", "does not return"]);
}
