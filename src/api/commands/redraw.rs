//! `report`.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use wigner_integrators::internal::document::text;
use wigner_integrators::{Method, registry};

use super::regimes;
use crate::api::job::Job;
use crate::api::{Context, MethodAnalysis, Point, Report};
use crate::race::record::{Kind, Stored};
use crate::race::scale::Scaling;
use crate::report::drawing::Look;
use crate::report::iv;
use crate::report::plot::Figure;
use crate::report::table::listed;
use crate::store::{Sheet, StoredRun};
use crate::{Error, Result, notice, report};

/// The widths of a figure, in inches, at which its text fits and is not lost.
const WIDTHS: std::ops::RangeInclusive<f64> = 2.5..=20.0;

/// The options of [`report`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Redraw {
    /// The methods to show, as names or families. They are ranked among themselves. With none, all are shown.
    pub methods: Vec<String>,
    /// The starts to show. With none, all are shown.
    pub starts: Vec<String>,
    /// The title of each figure, in the place of its own. An empty one is left out.
    pub title: Option<String>,
    /// The width of each figure in inches. Its panels stand side by side where they fit.
    pub width: Option<f64>,
    /// Whether a race's plots show every trial of the search, and not only each method's best at each error.
    pub trials: bool,
    /// The `iv.csv` of another sweep, to draw behind a sweep's curve.
    pub overlay: Option<PathBuf>,
}

/// A command whose result is one plot and no ranking.
struct Study {
    /// The table by which its folder is known.
    table: &'static str,
    plot: &'static str,
    draw: fn(&Path, &StoredRun, &Redraw) -> Result<Figure>,
}

const STUDIES: [Study; 4] = [
    Study { table: "order.csv", plot: "order", draw: order },
    Study { table: "spectrum.csv", plot: "spectrum", draw: spectrum },
    Study { table: "method.csv", plot: "stability", draw: method },
    Study { table: "iv.csv", plot: "iv", draw: sweep },
];

/// Draws a stored result again from the files in its folder, and integrates nothing.
///
/// It gives each plot as SVG and as PDF. A race, a suite and a scaling also get `ranking.tex` and `report.html`.
pub fn report(folder: impl AsRef<Path>, options: &Redraw, context: &Context) -> Result<Report<()>> {
    let (mut job, path) = (Job::begin(context, "report")?, folder.as_ref());
    if let Some(width) = options.width.filter(|width| !WIDTHS.contains(width)) {
        let (least, most) = WIDTHS.into_inner();
        return Err(Error::Input(format!("--width is in inches, from {least} to {most}, not {width}")));
    }
    let look = Look { title: options.title.as_deref(), width_in: options.width };
    let holds = |table: &str| path.join(table).exists() || path.is_file() && path.ends_with(table);
    let is_ranked = [Kind::Race, Kind::Suite, Kind::Scale].iter().any(|kind| holds(kind.file()));
    let (folder, drawn) = match STUDIES.iter().find(|study| !is_ranked && holds(study.table)) {
        Some(study) => redraw_study(study, path, options, look, &mut job)?,
        None if path.is_dir() && !is_ranked && !holds(Kind::Run.file()) => {
            let commands = "compare, suite, scale, order, method, design, spectrum or sweep";
            return Err(Error::Input(format!(
                "{} holds no ranking.csv, nor another table of {commands}",
                path.display()
            )));
        }
        None => redraw_ranking(path, options, look, &mut job)?,
    };
    job.reads_folder(&folder);
    job.reads(&options.overlay);
    job.option("folder", Some(folder.display().to_string()));
    job.option("methods", Some(options.methods.clone()).filter(|words| !words.is_empty()));
    job.option("initial", Some(options.starts.clone()).filter(|words| !words.is_empty()));
    job.option("title", options.title.clone());
    job.option("width", options.width);
    job.option("trials", options.trials.then_some(true));
    job.writes(drawn.documents().map(|(name, _)| name));
    job.run(["report", ""], &[], |_| Ok(drawn))
}

/// Refuses the first of these flags that was given, since it means nothing for what the folder holds.
fn refuse_flags<const N: usize>(folder: &Path, flags: [(&str, bool, &str); N]) -> Result<()> {
    flags.into_iter().find(|flag| flag.1).map_or(Ok(()), |(flag, _, what)| {
        Err(Error::Input(format!("{flag} is for the folder of {what}, and {} is none", folder.display())))
    })
}

fn warn_if_unfinished(folder: &Path, is_whole: bool) {
    if !is_whole {
        notice::warn(format_args!("{} is unfinished, so rows are missing from it", folder.display()));
    }
}

fn redraw_ranking(path: &Path, options: &Redraw, look: Look, job: &mut Job) -> Result<(PathBuf, Report<()>)> {
    let mut stored = Stored::open(path)?;
    let trials = ("--trials", options.trials && stored.kind != Kind::Race, "a race");
    refuse_flags(path, [trials, ("--overlay", options.overlay.is_some(), "a sweep")])?;
    if stored.kind == Kind::Suite {
        regimes::restore_order(&mut stored.races);
    }
    let has_runs = stored.folder.join(Kind::Run.file()).exists();
    stored.keep_starts(&options.starts)?;
    let absent_winners = stored.keep_methods(&options.methods)?;
    let (races, provenance) = (&stored.races, &stored.provenance.text);
    let refuse = |cause: &str| Err(Error::Input(format!("{} holds {cause}", stored.folder.display())));
    let mut drawing = match stored.kind {
        Kind::Run => return refuse("a single run, which has no ranking"),
        Kind::Race if !has_runs => return refuse("no timings.csv, from which the plots are drawn"),
        Kind::Race => report::compare::draw(&races[0], provenance, options.trials),
        Kind::Suite => report::suite::draw(races, provenance),
        Kind::Scale => report::scale::draw(&Scaling::of(races.clone()), provenance),
    };
    // A race of version 0.1 has its caveats on its page alone, so that page must stay.
    if stored.kind == Kind::Race && races[0].heats[0].reference.is_none() {
        job.reads([stored.folder.join("report.html")]);
    }
    let files = drawing.files_for_paper(look)?;
    warn_if_unfinished(&stored.folder, stored.is_whole);
    if !absent_winners.is_empty() {
        notice::warn(format_args!(
            "the ranks are among the chosen methods, without {}, which came first",
            listed(absent_winners)
        ));
    }
    Ok((stored.folder, Report::drawn((), files, drawing)))
}

fn redraw_study(
    study: &Study,
    path: &Path,
    options: &Redraw,
    look: Look,
    job: &mut Job,
) -> Result<(PathBuf, Report<()>)> {
    let (Study { table, plot, draw }, ranked) = (study, "a race, a suite or a scaling");
    let folder = if path.is_file() { path.with_file_name(".") } else { path.to_owned() };
    let flags = [
        ("--method", !options.methods.is_empty(), ranked),
        ("--initial", !options.starts.is_empty(), ranked),
        ("--trials", options.trials, "a race"),
        ("--overlay", options.overlay.is_some() && *plot != "iv", "a sweep"),
    ];
    refuse_flags(path, flags)?;
    let record = StoredRun::read(&folder)?;
    let files = look.files(plot, draw(&folder, &record, options)?)?;
    warn_if_unfinished(&folder, !folder.join(format!("{table}.incomplete")).exists());
    // The folder holds that curve in its plot alone, so the plot must stay.
    if options.overlay.is_none() && (record.option("overlay").is_some() || record.text.contains(" --overlay")) {
        notice::warn("the sweep was drawn over another curve; give --overlay again to have that too");
        job.reads([folder.join("iv.svg")]);
    }
    let text = format!("The plot of {table} is drawn as SVG and PDF.");
    Ok((folder, Report::new((), text.clone(), text, files)))
}

fn time_unit(record: &StoredRun) -> Option<&'static str> {
    record.is_of_device().then_some("fs")
}

/// The names in a row of any table.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Names {
    case: String,
    name: String,
}

fn first_names(sheet: &Sheet) -> Result<Names> {
    sheet.rows().next().map_or(Ok(Names::default()), |row| row.parse())
}

fn stored_method(path: &Path) -> Result<Box<dyn Method>> {
    Ok(registry::restore(&path.display().to_string(), &text::read("method", path)?)?)
}

fn order(folder: &Path, record: &StoredRun, _: &Redraw) -> Result<Figure> {
    let orders = Sheet::read(&folder.join("order.csv"), &["method", "observed_order"])?;
    let runs = Sheet::read(&folder.join("convergence.csv"), &["method", "error"])?;
    report::order::figure(&orders, &runs, time_unit(record))
}

fn spectrum(folder: &Path, record: &StoredRun, _: &Redraw) -> Result<Figure> {
    let [values, short_run, limits] = report::spectrum::TABLES.map(|name| folder.join(name));
    let tables = [
        Sheet::read(&values, &["re", "im", "residual"])?,
        if short_run.exists() { Sheet::read(&short_run, &["re", "im"])? } else { Sheet::default() },
        Sheet::read(&limits, &["method", "dt_limit_fs", "rhs_per_fs", "limiting_re", "limiting_im"])?,
    ];
    let is_copy = |name: &str| name.starts_with("method-") && name.ends_with(".toml");
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let copies = entries.filter(|entry| entry.file_name().to_str().is_some_and(is_copy));
    let mut methods: Vec<_> = copies.filter_map(|entry| stored_method(&entry.path()).ok()).collect();
    methods.extend(registry::all());
    let methods: Vec<&dyn Method> = methods.iter().map(Box::as_ref).collect();
    let (case, start) = (first_names(&tables[2])?.case, record.list("initial").into_iter().next());
    let names = [record.case().unwrap_or(&case), start.as_deref().unwrap_or_default()];
    report::spectrum::figure(&tables, &methods, names, time_unit(record))
}

fn method(folder: &Path, _: &StoredRun, _: &Redraw) -> Result<Figure> {
    let name = first_names(&Sheet::read(&folder.join("method.csv"), &["name"])?)?.name;
    // The copy of a built-in method is there to be edited, so it may no longer be what was analysed.
    let method = registry::find(&name).map_or_else(|| stored_method(&folder.join("method.toml")), Ok)?;
    Ok(report::method::figure(&name, &MethodAnalysis::of(&*method)?))
}

fn sweep(folder: &Path, record: &StoredRun, options: &Redraw) -> Result<Figure> {
    let columns = ["bias_v", "current_a_cm2", "direction", "status"];
    let points: Vec<Point> = Sheet::read(&folder.join("iv.csv"), &columns)?.parse()?;
    let overlay = options.overlay.as_deref().map(iv::Overlay::read).transpose()?;
    let title = iv::title(record.case().unwrap_or("the diode"), "current against bias", &points);
    Ok(iv::figure(&title, &points, overlay.as_ref()))
}
