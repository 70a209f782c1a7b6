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
    for plot in ["ranking", "work-precision-time", "work-precision-rhs"] {
        assert_eq!(sandbox.read(&format!("r/{plot}.svg")), sandbox.read(&format!("o/{plot}.svg")));
        let pdf = String::from_utf8_lossy(&std::fs::read(sandbox.path(&format!("r/{plot}.pdf"))).unwrap()).into_owned();
        assert!(pdf.starts_with("%PDF-") && pdf.contains("/FontFile2") && pdf.contains("/MediaBox [0 0 244.8"));
    }
    let counts = sandbox.read("r/work-precision-rhs.svg");
    assert!(counts.contains(" evaluations") && !counts.contains(" ms") && !counts.contains(" µs"));
    assert_holds(&sandbox.read("r/ranking.tex"), &["To 1e-3", "To 1e-5", "& error &", "\\end{tabular}"]);
    let page = sandbox.read("r/report.html");
    assert!(
        page.find("Shorter is better").unwrap() < page.find("Lower left").unwrap() && !page.contains("start standard")
    );
    assert!(!page.contains("The digits are another"));
    let finished = sandbox.rows("o/timings.csv").into_iter().filter(|run| run["status"] == "ok");
    assert!(finished.map(|run| number(&run, "repeats")).all(|repeats| repeats == 5.0));
}

#[test]
fn a_curve_of_trials_holds_one_preconditioner_and_the_legend_explains_every_line() {
    let sandbox = released();
    let mut is_odd = false;
    edit_rows(&sandbox, "old/timings.csv", |run| {
        is_odd = !is_odd;
        if run["method"] == "bdf" && is_odd {
            run.insert("preconditioner".into(), "none".into());
        }
        run.insert("reference_error".into(), "1e-4".into());
    });
    sandbox.ok("report old --trials --out r");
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

/// The corners of each line or polygon of this kind.
fn shapes(svg: &str, tag: &str) -> Vec<Vec<(f64, f64)>> {
    let corner = |pair: &str| pair.split_once(',').map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).unwrap();
    let corners = |line: &str| line.rsplit('"').nth(1).unwrap().split(' ').map(corner).collect();
    svg.lines().filter(|line| line.starts_with(tag)).map(corners).collect()
}

#[test]
fn a_method_has_one_curve_which_never_doubles_back_and_holds_its_ranked_run() {
    let sandbox = released();
    let curves = |folder: &str| {
        let svg = sandbox.read(&format!("{folder}/work-precision-time.svg"));
        let bold = series(&svg)
            .flat_map(|group| shapes(group, "<polyline").into_iter().zip(group.contains("width=\"7\"").then_some(())));
        bold.map(|curve| curve.0).collect::<Vec<_>>()
    };
    let descends = |curve: &Vec<(f64, f64)>| curve.is_sorted_by(|a, b| a.0 <= b.0 && a.1 <= b.1);
    sandbox.ok("report old --out best");
    sandbox.ok("report old --trials --out all");
    assert!(!curves("best").is_empty() && curves("best").iter().all(descends) && !curves("all").iter().all(descends));
    let svg = sandbox.read("best/work-precision-time.svg");
    for row in sandbox.rows("old/ranking.csv").iter().filter(|row| row["status"] == "ok") {
        let own: Vec<_> =
            series(&svg).filter(|group| group.contains(&format!("<title>{} at", row["method"]))).collect();
        assert_eq!(own.iter().filter(|group| !group.contains("under the reference")).count(), 1);
        assert_holds(own[own.len() - 1], &[&format!("error {:.1e}", number(row, "error"))]);
    }
}

#[test]
fn bars_are_as_long_as_the_times_and_ties_name_their_rows() {
    let sandbox = released();
    let (mut times, mut methods) = ([1.0, 1.2, 1.4, 3.0].into_iter(), Vec::new());
    edit_rows(&sandbox, "old/ranking.csv", |row| {
        let (time, mut set) = (times.next(), |column: &str, cell: &str| row.insert(column.into(), cell.into()));
        set("wall_s", &time.map(|time| time.to_string()).unwrap_or_default());
        set("spread_s", &time.map(|time| (0.25 * time).to_string()).unwrap_or_default());
        set("status", if time.is_some() { "ok" } else { "diverged" });
        set("reason", if time.is_some() { "" } else { "a <reason>" });
        set("rank", "");
        set("correct_digits", "1.5");
        methods.push(row["method"].clone());
    });
    let printed = sandbox.ok("report old --out r");
    for (row, (method, ties)) in methods.iter().zip(["#2", "#1, #3", "#2", ""]).enumerate() {
        let line = printed.lines().find(|line| line.starts_with(&format!("{}  {method} ", row + 1))).unwrap();
        let cell = line.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).nth(4).unwrap();
        assert_eq!(if cell.starts_with('#') { cell } else { "" }, ties, "{line}");
    }
    assert_holds(&printed, &["The digits are another"]);
    let svg = sandbox.read("r/ranking.svg");
    let lengths: Vec<f64> = shapes(&svg, "<polygon").iter().map(|bar| bar[1].0 - bar[0].0).collect();
    let ratios: Vec<f64> = lengths.iter().map(|length| (10.0 * length / lengths[0]).round()).collect();
    assert_eq!(ratios, [10.0, 12.0, 14.0, 30.0]);
    assert_holds(&svg, &["diverged: a &lt;reason&gt;", "spread of the repeats"]);
}

fn pdf_width(sandbox: &Sandbox, name: &str) -> f64 {
    let pdf = String::from_utf8_lossy(&std::fs::read(sandbox.path(name)).unwrap()).into_owned();
    pdf.split("/MediaBox [0 0 ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn a_title_and_a_width_reach_every_figure() {
    let sandbox = released();
    sandbox.ok("report old --title <Mine> --width 7 --out r");
    for plot in ["ranking", "work-precision-time", "work-precision-rhs"] {
        let svg = sandbox.read(&format!("r/{plot}.svg"));
        assert!(svg.contains("&lt;Mine&gt;") && !svg.contains("recine"));
        assert!((pdf_width(&sandbox, &format!("r/{plot}.pdf")) - 7.0 * 72.0).abs() < 0.01);
    }
    assert_holds(&sandbox.read("r/report.html"), &["<h1>&lt;Mine&gt;</h1>"]);
    for width in ["0", "-3", "85", "nan"] {
        sandbox.fails(&format!("report old --width {width} --out r"), 2, &["inches"]);
    }
    sandbox.fails("report old --overlay iv.csv --out r", 2, &["--overlay", "a sweep"]);
}

#[test]
fn the_plots_of_the_other_commands_are_drawn_again() {
    let sandbox = Sandbox::new();
    copy_in(&sandbox, "examples", "examples");
    let sweep =
        "sweep jensen-buot --to 0.02 --step 0.01 --reverse --hold 20 --set grid.nkz=16,physics.relaxation_time_fs=none";
    for (command, plot) in [
        ("order forced --method rk4,bdf,examples/ralston-pair.toml", "order"),
        ("spectrum forced --method rk4,examples/ralston-pair.toml", "spectrum"),
        ("method examples/ralston-pair.toml", "stability"),
        (sweep, "iv"),
    ] {
        sandbox.ok(&format!("{command} --out {plot}"));
        let drawn = sandbox.read(&format!("{plot}/{plot}.svg"));
        sandbox.ok(&format!("report {plot} --out {plot}"));
        assert!(sandbox.read(&format!("{plot}/{plot}.svg")) == drawn && !drawn.contains("standard"), "{plot}");
        assert_eq!(pdf_width(&sandbox, &format!("{plot}/{plot}.pdf")), 244.8);
    }
    sandbox.fails("report order --method rk4 --out r", 2, &["--method", "a race"]);
    sandbox.fails("report examples --out r", 2, &["no ranking.csv", "sweep"]);

    sandbox.ok(&format!("{sweep} --overlay iv/iv.csv --out over"));
    let drawn = sandbox.read("over/iv.svg");
    assert_holds(&sandbox.remarks("report over --out over"), &["give --overlay again"]);
    sandbox.ok("report over --overlay iv/iv.csv --out r");
    assert!(sandbox.read("over/iv.svg") == drawn && sandbox.read("r/iv.svg") == drawn);
}

#[test]
fn a_released_sweep_is_drawn() {
    let sandbox = Sandbox::new();
    copy_in(&sandbox, "tests/fixtures/format-1", "old");
    sandbox.ok("report old/iv.csv --out r");
    assert_holds(&sandbox.read("r/iv.svg"), &["case's grid", "forward"]);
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
    assert_holds(
        &sandbox.ok("report old --method ark4,rock4 --out tied"),
        &["tied with ark4", "\n1  rock4", "\n2  ark4"],
    );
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
    assert!(!(sandbox.read("r/work-precision-time.svg") + &sandbox.read("r/ranking.svg")).contains("<script"));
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
