//! `wigner diff`.

use crate::harness::{Row, Sandbox, assert_holds};
use crate::{copy_in, edit_rows, number, of_method};

/// A race of the second release.
const RELEASED: &str = "tests/fixtures/format-1/race";

fn twice_released() -> Sandbox {
    let sandbox = Sandbox::new();
    ["old", "new"].iter().for_each(|name| copy_in(&sandbox, RELEASED, name));
    sandbox
}

fn multiply(sandbox: &Sandbox, method: &str, column: &str, factor: f64) {
    for table in ["new/ranking.csv", "new/timings.csv"] {
        edit_rows(sandbox, table, |row| {
            if row["method"] == method && !row[column].is_empty() {
                row.insert(column.into(), (factor * number(row, column)).to_string());
            }
        });
    }
}

fn changes(sandbox: &Sandbox, methods: &[&str]) -> Vec<String> {
    let rows = sandbox.rows("d/diff.csv");
    methods.iter().map(|method| of_method(&rows, method)["change"].clone()).collect()
}

#[test]
fn a_repeat_is_the_same_and_a_worse_method_fails_the_check() {
    let sandbox = Sandbox::new();
    let pair = |b: &str, b_embedded: &str| format!("name = 'mine'\na = [[], [1]]\nb = {b}\nb_embedded = {b_embedded}");
    let race = |methods: &str, out: &str| {
        sandbox.ok(&format!("compare forced --method mine.toml,{methods} --accuracy 1e-2,1e-3 --by work --out {out}"))
    };
    sandbox.write("mine.toml", pair("[0.5, 0.5]", "[1, 0]"));
    race("rk4,bdf", "old");
    race("rk4,bdf", "again");
    assert_holds(&sandbox.ok("diff old again --check --out d"), &["by work, 6 of 6 rows are the same"]);
    assert_eq!(sandbox.column("d/diff.csv", "work_ratio"), [1.0; 6]);

    sandbox.write("mine.toml", "name = 'mine'\na = [[], [1]]\nb = [0.6, 0.4]");
    race("rk4,tsit5", "new");
    sandbox.fails("diff old new --check --out d", 1, &["mine got worse"]);
    assert_eq!(changes(&sandbox, &["mine", "rk4", "tsit5", "bdf"]), ["worse", "same", "new", "gone"]);
    sandbox.fails("diff new old --check --out d", 1, &["tsit5 are gone"]);
    assert_eq!(changes(&sandbox, &["mine"]), ["better"]);
}

#[test]
fn time_counts_only_past_its_noise_and_on_the_same_machine() {
    let sandbox = twice_released();
    let methods = ["rk4", "rock4", "bdf", "ark4"];
    multiply(&sandbox, "rk4", "wall_s", 1.9);
    multiply(&sandbox, "rock4", "wall_s", 4.0);
    multiply(&sandbox, "bdf", "wall_s", 0.25);
    multiply(&sandbox, "ark4", "wall_s", 1.3);
    multiply(&sandbox, "ark4", "rhs_evals", 2.0);
    assert_holds(&sandbox.ok("diff old new --out d"), &["Judged by time"]);
    assert_eq!(changes(&sandbox, &methods), ["same", "worse", "better", "worse"]);
    assert_eq!(number(of_method(&sandbox.rows("d/diff.csv"), "rock4"), "time_ratio"), 4.0);

    let record = sandbox.read("old/run.toml");
    for (from, to, said) in
        [("cpu = \"", "cpu = \"Another ", "machines differ"), ("nz = 48", "nz = 64", "grid.nz = 64")]
    {
        sandbox.write("new/run.toml", record.replace(from, to));
        assert_holds(&sandbox.ok("diff old new --out d"), &[said, "Judged by work"]);
        assert_eq!(changes(&sandbox, &methods), ["same", "same", "same", "worse"]);
    }
}

#[test]
fn a_search_that_ended_early_is_no_change_in_the_method() {
    let sandbox = twice_released();
    edit_rows(&sandbox, "new/timings.csv", |row| {
        if row["method"] == "ark4" && number(row, "rhs_evals") < 80.0 {
            row.insert("method".into(), "not run".into());
        }
    });
    sandbox.write("new/run.toml", sandbox.read("old/run.toml").replace("threads = 1", "threads = 2"));
    sandbox.ok("diff old new --check --out d");
    assert!(number(of_method(&sandbox.rows("d/diff.csv"), "ark4"), "work_ratio") > 1.3);
}

#[test]
fn a_method_that_no_longer_finishes_is_worse() {
    let sandbox = twice_released();
    edit_rows(&sandbox, "new/ranking.csv", |row| {
        if row["method"] == "bdf" {
            row.extend(
                [("status", "over-budget"), ("wall_s", ""), ("rank", "")].map(|(key, text)| (key.into(), text.into())),
            );
        }
    });
    sandbox.fails("diff old new --check --out d", 1, &["bdf got worse"]);
}

#[test]
fn other_accuracies_are_judged_by_work_and_other_problems_not_at_all() {
    let sandbox = Sandbox::new();
    for (out, words) in [("loose", "forced"), ("tight", "forced --accuracy 1e-7"), ("other", "pleiades")] {
        sandbox.ok(&format!("compare {words} --method tsit5 --repeat 1 --out {out}"));
    }
    assert_holds(&sandbox.ok("diff loose tight --out d"), &["accuracies differ", "1e-3 against 1e-7", "by work"]);
    assert_eq!(changes(&sandbox, &["tsit5"]), ["worse"]);
    assert_holds(&sandbox.ok("diff loose other --out d"), &["cases differ", "nothing was compared"]);
    sandbox.fails("diff loose other --check --out d", 1, &["compared nothing"]);
}

#[test]
fn the_folders_of_releases_open_and_stay_as_they_are() {
    let sandbox = twice_released();
    copy_in(&sandbox, "tests/fixtures/format-1/suite", "suite");
    copy_in(&sandbox, "tests/fixtures/format-1", "run");
    for folder in ["old", "suite", "run"] {
        let (mut names, record) = (sandbox.names(folder), std::fs::read(sandbox.path(folder).join("run.toml")).ok());
        sandbox.ok(&format!("diff {folder} {folder} --check --out {folder}"));
        assert!(sandbox.rows(&format!("{folder}/diff.csv")).iter().all(|row: &Row| row["change"] == "same"));
        names.push("diff.csv".into());
        names.sort();
        assert_eq!((sandbox.names(folder), std::fs::read(sandbox.path(folder).join("run.toml")).ok()), (names, record));
    }
    // The release's race again, as this version runs it.
    sandbox.ok("compare old/run.toml --initial central --method rk4,rock4 --repeat 1 --out now");
    assert!(!sandbox.ok("diff old now --out d").contains("cases differ"));
    assert_eq!(number(of_method(&sandbox.rows("d/diff.csv"), "rk4"), "work_ratio"), 1.0);
}

#[test]
fn a_damaged_folder_is_named() {
    let sandbox = twice_released();
    copy_in(&sandbox, "tests/fixtures/format-1/suite", "suite");
    let ranking = sandbox.read("old/ranking.csv");
    sandbox.fails("diff old absent", 2, &["absent", "does not exist"]);
    sandbox.fails("diff old .", 2, &["no ranking.csv"]);
    sandbox.fails("diff old suite", 2, &["a race", "a suite"]);
    for (text, parts) in [
        (ranking.replace("wall_s", "wall"), &["ranking.csv", "no column wall_s"][..]),
        (ranking.replacen(",ok,", ",ok,-", 1), &["line 2", "wall_s"]),
        (ranking.replacen(",ok,", ",ok,x", 1), &["line 2", "not a number"]),
        (ranking[..ranking.len() - 40].into(), &["ranking.csv", "fields"]),
        (String::new(), &["no rows"]),
    ] {
        sandbox.write("new/ranking.csv", text);
        sandbox.fails("diff old new --out d", 2, parts);
    }
    std::fs::remove_file(sandbox.path("new/ranking.csv")).unwrap();
    sandbox.fails("diff old new --out d", 2, &["did not finish"]);
    assert!(!sandbox.path("d").exists());

    // A spreadsheet that writes decimal commas.
    sandbox.write(
        "new/ranking.csv",
        format!("\u{feff}{}", ranking.replace(',', ";").replace('.', ",").replace('\n', "\r\n")),
    );
    sandbox.ok("diff old new --check --out d");
    assert_eq!(number(of_method(&sandbox.rows("d/diff.csv"), "rk4"), "time_ratio"), 1.0);
}
