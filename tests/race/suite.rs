//! `wigner suite`.

use std::collections::BTreeSet;

use crate::harness::{Sandbox, assert_holds};
use crate::number;

const SUITE: &str = "suite --quick --method ark4,rock4 --set run.t_end_fs=20 --out o";

#[cfg(unix)]
#[test]
fn an_interrupted_suite_goes_on_and_covers_every_regime() {
    let sandbox = Sandbox::new();
    let mut child = sandbox.command(SUITE).stderr(std::process::Stdio::null()).spawn().unwrap();
    while std::fs::read_to_string(sandbox.path("o/suite.csv")).map_or(0, |text| text.lines().count()) < 2 {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    assert!(sandbox.program("sh").arg("-c").arg(format!("kill -INT {}", child.id())).status().unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(130));
    let before = sandbox.read("o/suite.csv");
    assert!(sandbox.path("o/suite.csv.incomplete").exists());
    sandbox.fails("suite --method rk4 --resume --out o", 2, &["cannot resume"]);
    sandbox.fails(&SUITE.replace("ark4,", ""), 2, &["unfinished suite", "--method", "--force"]);
    sandbox.fails(&SUITE.replace("=20", "=21"), 2, &["unfinished suite", "--set"]);

    assert_holds(
        &sandbox.ok(&SUITE.replace("ark4,rock4", "rock4,ark4").replace("=20", "=2e1")),
        &["winner", "Verdict: On the diode", "(diffusion)"],
    );
    let after = sandbox.read("o/suite.csv");
    assert!(after.starts_with(&before) && !sandbox.path("o/suite.csv.incomplete").exists());
    let rows = sandbox.rows("o/suite.csv");
    let distinct = |key: &str| rows.iter().map(|row| row[key].clone()).collect::<BTreeSet<_>>().len();
    assert_eq!((rows.len(), distinct("regime"), distinct("accuracy")), (2 * 2 * 21, 12, 3));
    for contest in rows.chunks(2).filter(|contest| contest[1]["status"] == "ok") {
        assert_eq!(number(&contest[1], "times_best"), number(&contest[1], "wall_s") / number(&contest[0], "wall_s"));
    }
    assert!(rows.iter().any(|row| row["problem"] == "rober" && row["method"] == "ark4" && row["status"] == "skipped"));
    assert_holds(&sandbox.read("o/report.html"), &["Dolan and Moré", "<svg"]);

    sandbox.ok("suite --resume --out o");
    assert_eq!(sandbox.read("o/suite.csv"), after);
}
