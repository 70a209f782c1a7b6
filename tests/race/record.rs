//! A stored race says all that the live one did, however a spreadsheet has saved its tables.

use crate::harness::{Sandbox, assert_holds};
use crate::{copy_in, edit_rows};

fn verdict(printed: &str) -> &str {
    &printed[printed.find("Verdict:").unwrap()..]
}

/// With the rows in the order of the methods' names, an empty row after each, and R's `NA` for an empty cell.
fn sort_as_a_spreadsheet(sandbox: &Sandbox, name: &str) {
    let mut rows = sandbox.rows(name);
    rows.sort_by_key(|row| std::cmp::Reverse(row["method"].clone()));
    let mut writer = csv::Writer::from_path(sandbox.path(name)).unwrap();
    writer.write_record(rows[0].keys()).unwrap();
    for row in &rows {
        writer.write_record(row.values().map(|cell| if cell.is_empty() { "NA" } else { cell })).unwrap();
        writer.write_record(row.values().map(|_| "")).unwrap();
    }
}

#[test]
fn a_sorted_table_gives_the_live_verdict_and_page() {
    let sandbox = Sandbox::new();
    let live = sandbox.ok("compare forced --method rk4,dp8,bdf,bs3 --accuracy 1e-3,1e-7 --by work --out o");
    let ranking = |folder: &str| sandbox.read(&format!("{folder}/ranking.tex"));
    assert_eq!(verdict(&sandbox.ok("report o --out whole")), verdict(&live));
    for table in ["o/ranking.csv", "o/timings.csv"] {
        sort_as_a_spreadsheet(&sandbox, table);
    }
    assert_eq!(verdict(&sandbox.ok("report o --out sorted")), verdict(&live));
    assert_eq!(ranking("sorted"), ranking("whole"));
}

#[test]
fn a_report_keeps_every_caveat() {
    let sandbox = Sandbox::new();
    sandbox.ok("compare forced --method rk4,dp8 --out o");
    let caveats = [
        ("complete", "false"),
        ("busy", "0.5"),
        ("short_feature", "true"),
        ("hidden_component", "1"),
        ("hidden_value", "2e-5"),
        ("hidden_truth", "1e-5"),
    ];
    edit_rows(&sandbox, "o/ranking.csv", |row| {
        caveats.iter().for_each(|&(column, cell)| drop(row.insert(column.into(), cell.into()).unwrap()));
    });
    let sentences = ["ranking so far", "busy", "short feature", "y[1] is 2.00e-5"];
    assert_holds(&sandbox.ok("report o --out o"), &sentences);
    assert_holds(&sandbox.read("o/report.html"), &sentences);
}

#[test]
fn a_released_page_stays_since_its_tables_lack_the_caveats() {
    let sandbox = Sandbox::new();
    copy_in(&sandbox, "tests/fixtures/format-1/race", "old");
    sandbox.write("old/report.html", "caveats");
    sandbox.ok("report old --out old");
    assert!(sandbox.read("old/report.html") == "caveats" && sandbox.read("old/report-2.html").contains("wins"));
}

#[test]
fn the_winners_command_takes_names_that_begin_with_a_dash() {
    let sandbox = Sandbox::new();
    sandbox.write("-case.toml", sandbox.ok("show forced"));
    sandbox.write("-heun.toml", "a = [[], [1]]\nb = [0.5, 0.5]");
    let printed = sandbox.ok("compare --method=-heun.toml --measure trajectory --out o -- -case.toml");
    sandbox.ok(&format!("{} --out r", crate::winning_command(&printed)));
    assert_eq!(sandbox.rows("r/timings.csv")[0]["steps"], sandbox.rows("o/ranking.csv")[0]["steps"]);
}
