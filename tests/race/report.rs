//! `wigner report`, and what the plots of a race show.

use crate::harness::{Sandbox, assert_holds};
use crate::{copy_in, edit_rows, number};

fn released() -> Sandbox {
    let sandbox = Sandbox::new();
    copy_in(&sandbox, "tests/fixtures/format-1/race", "old");
    sandbox
}

/// The groups of an SVG, each of which is one series.
fn series(svg: &str) -> impl Iterator<Item = &str> {
    svg.split("<g ").skip(1).filter_map(|group| group.split("</g>").next())
}

#[test]
fn a_report_draws_what_the_race_drew() {
    let sandbox = Sandbox::new();
    sandbox.ok("compare forced --method rk4,dp8,bdf --accuracy 1e-3,1e-5 --whole-ladder --out o");
    sandbox.ok("report o --out r");
    for plot in ["work-precision-time", "work-precision-rhs"] {
        assert_eq!(sandbox.read(&format!("r/{plot}.svg")), sandbox.read(&format!("o/{plot}.svg")));
        let pdf = String::from_utf8_lossy(&std::fs::read(sandbox.path(&format!("r/{plot}.pdf"))).unwrap()).into_owned();
        assert!(pdf.starts_with("%PDF-") && pdf.contains("/FontFile2") && pdf.contains("/MediaBox [0 0 244.8"));
    }
    let counts = sandbox.read("r/work-precision-rhs.svg");
    assert!(counts.contains(" evaluations") && !counts.contains(" ms") && !counts.contains(" µs"));
    assert_holds(&sandbox.read("r/ranking.tex"), &["to 1e-3", "to 1e-5", "\\end{tabular}"]);
    let finished = sandbox.rows("o/timings.csv").into_iter().filter(|run| run["status"] == "ok");
    assert!(finished.map(|run| number(&run, "repeats")).all(|repeats| repeats == 5.0));
}

#[test]
fn a_curve_holds_one_preconditioner_and_the_legend_explains_every_line() {
    let sandbox = released();
    let mut is_odd = false;
    edit_rows(&sandbox, "old/timings.csv", |run| {
        is_odd = !is_odd;
        if run["method"] == "bdf" && is_odd {
            run.insert("preconditioner".into(), "none".into());
        }
        run.insert("reference_error".into(), "1e-4".into());
    });
    sandbox.ok("report old --out r");
    let svg = sandbox.read("r/work-precision-time.svg");
    let holds = |group: &str| ["preconditioner none", "preconditioner split"].map(|name| group.contains(name));
    assert!([[true, false], [false, true]].iter().all(|alone| series(&svg).any(|group| holds(group) == *alone)));
    assert!(series(&svg).all(|group| holds(group) != [true, true]));
    let unresolved = |group: &&str| group.contains("error under the reference");
    assert!(series(&svg).any(|group| unresolved(&group)));
    assert!(
        series(&svg)
            .filter(unresolved)
            .all(|group| group.matches("<title>").count() == group.matches("under the").count())
    );
    let legend =
        ["accuracy to reach", "limit of the reference", "beside fixed steps", "another solver", "at most this"];
    assert_holds(&svg, &legend);
}

#[test]
fn the_papers_methods_are_bold_in_any_field() {
    let sandbox = Sandbox::new();
    sandbox.ok("compare forced --method all --tol 1e-5 --dt 0.05 --repeat 1 --out o");
    let svg = sandbox.read("o/work-precision-time.svg");
    let is_faint = |group: &str| group.lines().next().unwrap().contains("opacity");
    for method in ["rock4", "bdf"] {
        assert!(!is_faint(series(&svg).find(|group| group.contains(&format!("<title>{method} at"))).unwrap()));
    }
    assert!(series(&svg).any(is_faint));
}

#[test]
fn chosen_methods_are_ranked_among_themselves() {
    let sandbox = released();
    let (ranking, names) = (sandbox.rows("old/ranking.csv"), sandbox.names("old"));
    let seconds = |method| number(crate::of_method(&ranking, method), "wall_s");
    assert_holds(&sandbox.remarks("report old --method ROCK4,implicit --out old"), &["without rk4"]);
    let table = sandbox.read("old/ranking.tex");
    assert_holds(&table, &["1 & rock4 &", "2 & bdf &", &format!("& {:.2} &", seconds("bdf") / seconds("rock4"))]);
    assert!(!table.contains("ark4") && !sandbox.read("old/work-precision-time.svg").contains("ark4"));
    assert!(sandbox.rows("old/ranking.csv") == ranking && names.iter().all(|name| sandbox.names("old").contains(name)));
    assert_holds(&sandbox.read("old/run.toml"), &["wigner compare"]);
    assert_holds(&sandbox.ok("report old --method ark4,rock4 --out tied"), &["tied with ark4", "=1"]);
    sandbox.fails("report old --method tsit5 --out r", 2, &["tsit5", "rk4, rock4"]);
    sandbox.fails("report old --initial zero --out r", 2, &["zero", "central"]);
}

#[test]
fn names_stay_text_in_every_file() {
    let sandbox = released();
    for table in ["old/ranking.csv", "old/timings.csv"] {
        edit_rows(&sandbox, table, |row| {
            row.insert("initial".into(), "<script>\n\\input{a_b}".into());
            row.insert("case".into(), "x\n\\bye".into());
            row.entry("method".into()).and_modify(|name| *name = name.replace("rk4", "r&k$4%"));
        });
    }
    sandbox.ok("report old --out r");
    let table = sandbox.read("r/ranking.tex");
    assert_holds(&table, &[r"r\&k\$4\%", r"\textbackslash{}input\{a\_b\}"]);
    assert!(!table.contains("\\input") && !table.contains("\\bye"));
    assert!(!sandbox.read("r/work-precision-time.svg").contains("<script"));
    assert_eq!(sandbox.read("r/report.html").matches("<script").count(), 1);
}

#[test]
fn a_released_suite_is_drawn() {
    let sandbox = Sandbox::new();
    copy_in(&sandbox, "tests/fixtures/format-1/suite", "suite");
    assert_holds(&sandbox.ok("report suite --out r"), &["Every method on the diode", "rock4"]);
    let files = ["performance-profile.pdf", "performance-profile.svg", "ranking.tex", "report.html", "run.toml"];
    assert_eq!(sandbox.names("r"), files);
}
