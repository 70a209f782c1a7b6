//! Libraries in the form of the IVP test set.

use crate::harness::{Sandbox, assert_holds, distance};

fn chain(flags: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.build("tests/fixtures/libraries/chain.F90", flags, "chain.so");
    sandbox
}

fn answer() -> [f64; 3] {
    [-3.0, -6.0, -9.0].map(f64::exp)
}

#[test]
fn the_example_in_fortran_races_with_its_band_its_jump_and_its_answer() {
    let sandbox = Sandbox::new();
    sandbox.build("examples/foreign/rod.f", &[], "rod.so");
    let report = sandbox.ok("compare ./rod.so --method rodas5p,radau5 --accuracy 1e-6 --repeat 1 --out race");
    assert_holds(&report, &["rod", "the known answer", "digits"]);
    assert!(sandbox.rows("race/ranking.csv").iter().all(|row| row["status"] == "ok"));
    for row in sandbox.rows("race/timings.csv").iter().filter(|row| row["status"] == "ok") {
        let [error, digits] = ["error", "correct_digits"].map(|column| row[column].parse::<f64>().unwrap());
        assert!((error.log10() + digits).abs() < 1e-9);
    }

    // Only a run that lands on the jump, with an exact Jacobian, gets this far at such a step.
    let end = sandbox.end("rod.so --method rodas5p --dt 0.003 --linear-solver band", 60);
    assert!(sandbox.figure("correct_digits") > 8.0);
    let last = sandbox.rows("out/series.csv").pop().unwrap();
    assert!(last["y30"].parse() == Ok(end[29]) && last.contains_key("y10") && !last.contains_key("y1"));
}

#[test]
fn a_dae_is_the_same_in_bands_in_full_and_without_the_time_in_init() {
    let ends = [&[][..], &["-DFULL"], &["-DUNTIMED"], &["-fno-underscoring"]].map(|flags| {
        let sandbox = chain(flags);
        let end = sandbox.end("chain.so --method rodas5p --dt 0.01", 3);
        let worst = end.iter().zip(answer()).map(|(y, exact)| (y / exact - 1.0).abs()).fold(0.0, f64::max);
        assert!(worst < 1e-8 && (sandbox.figure("correct_digits") + worst.log10()).abs() < 0.01, "{flags:?}: {worst}");
        end
    });
    assert!(ends.iter().all(|end| distance(end, &ends[0]) < 1e-14));
}

#[test]
fn a_problem_file_adds_to_what_the_subroutines_say() {
    let sandbox = chain(&[]);
    sandbox.write("p.toml", "[problem]\nlibrary = 'chain.so'\nname = 'shorter'\nt_span = [1, 2]\n");
    assert!(distance(&sandbox.end("p.toml --tol 1e-10", 3), &[-2.0, -4.0, -6.0].map(f64::exp)) < 1e-7);
    let row = &sandbox.rows("out/timings.csv")[0];
    assert_eq!([&row["case"], &row["correct_digits"]], ["shorter", ""]);
    sandbox.end("chain.so --set problem.exact=false", 3);
    assert_eq!(sandbox.rows("out/timings.csv")[0]["correct_digits"], "");
}

#[test]
fn ierr_asks_for_a_shorter_step() {
    let (sometimes, always) = (chain(&["-DREFUSES=mod(ipar(1),41)==0"]), chain(&["-DREFUSES=t>2"]));
    for method in ["radau5", "rodas5p", "bdf"] {
        let words = format!("chain.so --method {method} --tol 1e-9");
        assert!(distance(&sometimes.end(&words, 3), &answer()) < 1e-6, "{method}");
        always.fails(&format!("run {words} --out out"), 1, &["feval set ierr to -1 at t = 2"]);
    }
}

#[test]
fn settolerances_and_setoutput_are_honoured() {
    let steps = |flags: &[&str], keys: &str| {
        let sandbox = chain(flags);
        sandbox.ok(&format!("run chain.so --method rodas5p --tol 1e-9 --out out {keys}"));
        sandbox.figure("steps")
    };
    let stated = steps(&["-DATOL=[1d2,1d3,1d4]"], "");
    assert!(stated == steps(&[], "--set problem.scale=1e2,1e3,1e4") && 2.0 * stated < steps(&[], ""));

    let sandbox = chain(&["-DNO_ANSWER"]);
    sandbox.ok("compare chain.so --method radau5 --repeat 1 --out out");
    assert_eq!(sandbox.rows("out/ranking.csv")[0]["status"], "ok");
    assert!(sandbox.rows("out/timings.csv").iter().all(|row| row["correct_digits"].is_empty()));
}

#[test]
fn what_cannot_race_is_refused_with_the_reason() {
    for (flag, reason) in [
        ("-DKIND='IDE'", "type IDE, an implicit equation"),
        ("-DINDEX=3", "index 3, as ind(3) says"),
        ("-DKIND='BVP'", "the type `BVP`"),
        ("-Dmeval=other", "no subroutine `meval`"),
        ("-Dfeval=other", "no subroutine `feval`"),
    ] {
        chain(&[flag]).fails("compare chain.so", 2, &["chain.so", reason]);
    }
}
