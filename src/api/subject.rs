//! The problem that a command is given: one that has a name or a file, or one that a program has built.

use std::ops::Deref;
use std::path::{Path, PathBuf};

use wigner_integrators::problems;

use super::job::{Job, Workspace};
use super::{Context, Report};
use crate::diode::Diode;
use crate::diode::case::{Case, Source, limits};
use crate::diode::model::Wigner;
use crate::problem::foreign::Foreign;
use crate::problem::{Origin, Problem, Purpose, StandardKeys, check_state};
use crate::text::list_items;
use crate::{Error, Result, notice, ranks, wigner_system};

/// The default diode of `order`: every term acts, on a grid so small that all orders take seconds.
const SMALL_DIODE: [&str; 6] =
    ["grid.nz=24", "grid.nkz=16", "grid.nr=3", "grid.nkr=4", "physics.bias_v=0.05", "run.t_end_fs=10"];

/// What CASE names, with its overrides and any starts: a diode, a standard problem or a problem in a library.
///
/// Of a diode it holds the keys only. A command builds the system once it has checked that the memory will do.
#[derive(Clone, Debug)]
pub struct Named {
    source: Source,
    /// What the source has loaded, if it names a library.
    foreign: Option<Foreign>,
    starts: Vec<GivenStart>,
    /// CASE and the overrides, as they were given.
    given: Option<(PathBuf, Vec<String>)>,
    /// Where CASE lies if it is a file, whatever the current folder later is.
    file: Option<PathBuf>,
}

#[derive(Clone, Debug)]
enum GivenStart {
    /// A name or a file, which is read when a command needs it.
    Word(String),
    State(String, Vec<f64>),
}

impl From<Case> for Named {
    fn from(case: Case) -> Self {
        Self { source: Source::Wigner(case), foreign: None, starts: Vec::new(), given: None, file: None }
    }
}

impl Named {
    /// A built-in name, a TOML file or a shared library, changed by `overrides` of the form `table.key=value`.
    ///
    /// A library, and one that a problem file names, is loaded here and its code runs.
    pub fn load(name_or_path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        let source = Source::load(name_or_path.as_ref(), overrides)?;
        ranks::check_same("their case files", source.to_toml())?;
        let foreign = match &source {
            Source::Wigner(case) => Wigner::spread_over_ranks(&case.grid).map(|()| None)?,
            _ if ranks::count() > 1 => {
                let name = name_or_path.as_ref().display();
                return Err(Error::Input(format!(
                    "{name} has no shells to spread over ranks; run it without a launcher"
                )));
            }
            Source::Standard { .. } => None,
            Source::Foreign(request) => Some(request.load()?),
        };
        let given = (name_or_path.as_ref().to_owned(), overrides.iter().map(ToString::to_string).collect());
        Ok(Self {
            source,
            foreign,
            starts: Vec::new(),
            given: Some(given),
            file: std::path::absolute(name_or_path).ok(),
        })
    }

    /// The diode on which `wigner order` works by default: `recine` on a 24 × 16 × 3 × 4 grid at 0.05 V, for 10 fs.
    pub fn small_diode() -> Result<Self> {
        Ok(Case { name: "recine-small".into(), ..Case::load("recine", &SMALL_DIODE)? }.into())
    }

    /// A diode with further `overrides`.
    pub fn with_overrides(mut self, overrides: &[&str]) -> Result<Self> {
        if !overrides.is_empty() {
            self.source = Source::Wigner(self.case()?.with(overrides)?);
        }
        self.given.iter_mut().for_each(|(_, given)| given.extend(overrides.iter().map(ToString::to_string)));
        Ok(self)
    }

    /// With further starts: a name or a `.npy` file, or a list of them. With none, each command takes its usual ones.
    pub fn with_starts(mut self, list: &str) -> Self {
        self.starts.extend(list_items(list).into_iter().map(|word| GivenStart::Word(word.into())));
        self
    }

    /// With one more start, whose values are in the order of the problem's `.npy` files.
    pub fn with_state(mut self, name: &str, values: Vec<f64>) -> Self {
        self.starts.push(GivenStart::State(name.into(), values));
        self
    }

    /// The diode's case. Any other problem is an error.
    pub fn case(&self) -> Result<&Case> {
        self.source.case()
    }

    /// The shape of a state.
    pub fn shape(&self) -> Result<Vec<usize>> {
        Ok(self.without_starts()?.shape())
    }

    /// Whether a state holds complex numbers, each real part before its imaginary part.
    pub fn is_complex(&self) -> bool {
        self.foreign.as_ref().is_some_and(|foreign| foreign.problem().reals_per_component() == 2)
    }

    /// The diode's system, unless the memory would not hold it beside so many states.
    pub fn system(&self, states: usize, context: &Context) -> Result<Wigner> {
        let (_observer, case) = (context.enter(), self.case()?);
        self.warn(Case::unit_warnings);
        limits::check_memory(&case.grid, states, false)?;
        wigner_system(case)
    }

    /// What `wigner show` prints: the keys as TOML to save and edit, and some remarks as comments.
    pub fn show(&self, context: &Context) -> String {
        let _observer = context.enter();
        self.warn(Case::warnings);
        let remarks = match &self.source {
            Source::Wigner(case) => case.describe_scattering(),
            Source::Standard { name, size, .. } => describe_standard(name, *size),
            Source::Foreign(_) => self.foreign.iter().flat_map(Foreign::remarks).collect(),
        };
        let keys = self.foreign.as_ref().map_or_else(|| self.source.to_toml(), |foreign| foreign.shown.clone());
        let comments: String = remarks.iter().map(|remark| format!("\n# {remark}")).collect();
        format!("{keys}{comments}").trim_end().to_owned()
    }

    /// Gives a diode's warnings of this kind.
    pub(super) fn warn(&self, warnings: fn(&Case) -> Vec<String>) {
        self.case().iter().flat_map(|case| warnings(case)).for_each(notice::warn);
    }

    /// The files that it may have been read from.
    pub(super) fn files(&self) -> impl Iterator<Item = PathBuf> {
        let named_by_keys = self.foreign.iter().flat_map(|foreign| foreign.files.clone());
        self.start_words().map(PathBuf::from).chain(self.file.clone()).chain(named_by_keys)
    }

    pub(super) fn has_starts(&self) -> bool {
        !self.starts.is_empty()
    }

    pub(super) fn start_words(&self) -> impl Iterator<Item = &str> {
        self.starts
            .iter()
            .filter_map(|start| if let GivenStart::Word(word) = start { Some(word.as_str()) } else { None })
    }

    /// CASE and `--set`, as words of a command line.
    pub(super) fn words(&self) -> Option<Vec<String>> {
        let (case, overrides) = self.given.as_ref()?;
        let sets = overrides.iter().flat_map(|set| ["--set".into(), set.clone()]);
        Some([case.to_string_lossy().into_owned()].into_iter().chain(sets).collect())
    }

    /// The problem, not yet built.
    pub(super) fn without_starts(&self) -> Result<Problem> {
        Ok(match &self.source {
            Source::Wigner(case) => Diode::problem(case),
            Source::Standard { name, size, run } => {
                let keys = StandardKeys { size: *size, t_end: Some(run.t_end_fs) };
                Problem::standard_with(name, &keys, Some(self.source.to_toml()))?
                    .with_snapshots(run.snapshots_fs.clone())
            }
            Source::Foreign(_) => self.foreign.as_ref().expect("a library is loaded with its source").problem(),
        })
    }

    /// Reads and checks the starts that were given.
    pub(super) fn origins(&self, problem: &Problem) -> Result<Vec<Origin>> {
        let read = |start: &GivenStart| match start {
            GivenStart::Word(word) => Origin::read(problem.definition(), word),
            GivenStart::State(name, values) => check_state(problem.name(), &problem.shape(), values)
                .map(|()| Origin::Values { name: name.clone(), values: values.clone(), coefficients: Vec::new() }),
        };
        self.starts.iter().map(read).collect()
    }

    /// The problem, not yet built, with the starts that were given or else those that suit the purpose.
    pub(super) fn problem(&self, purpose: Purpose) -> Result<Problem> {
        let problem = self.without_starts()?;
        let mut origins = self.origins(&problem)?;
        if origins.is_empty() {
            origins.extend(problem.definition().start_names(purpose).into_iter().map(Origin::Named));
        } else if purpose != Purpose::Race && origins.len() > 1 {
            return Err(Error::Input(format!("this takes one start, not {}", origins.len())));
        }
        Ok(problem.with_origins(origins))
    }
}

fn describe_standard(name: &str, size: Option<usize>) -> Vec<String> {
    let Some(problem) = problems::find(name) else { return Vec::new() };
    let system = &problem.system;
    let names = system.split().map(|split| split.parts().iter().map(|part| part.name).collect::<Vec<_>>().join(", "));
    let unknowns = size.and_then(|size| problems::unknowns(name, size).ok()).unwrap_or(system.unknowns());
    let known = if problem.reference.is_some() { "known" } else { "computed when it is needed" };
    let sizing = problem.size.map(|size| format!("The key problem.n sets the size, which is {size} by default."));
    let remarks = [
        problem.summary.to_owned(),
        format!(
            "Unknowns: {unknowns}. Scale: {:?}. Additive parts: {}.",
            system.scale(),
            names.unwrap_or("none".into())
        ),
        format!("The solution at t = {:?} is {known}.", problem.t_end),
        "The equations are built in, and the times of [run] are in their own unit.".into(),
    ];
    remarks.into_iter().chain(sizing).collect()
}

/// Either kind of problem. A command takes a reference to a [`Named`] or to a [`Problem`] as it is.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Subject<'a> {
    /// One that has a name or a file.
    Named(&'a Named),
    /// One that a program has built.
    Problem(&'a Problem),
}

impl<'a> From<&'a Named> for Subject<'a> {
    fn from(named: &'a Named) -> Self {
        Self::Named(named)
    }
}

impl<'a> From<&'a Problem> for Subject<'a> {
    fn from(problem: &'a Problem) -> Self {
        Self::Problem(problem)
    }
}

impl<'a> Subject<'a> {
    pub(super) fn named(self) -> Option<&'a Named> {
        if let Self::Named(named) = self { Some(named) } else { None }
    }

    /// Makes its shells those that the ranks share, after another diode has been loaded.
    pub(super) fn spread_over_ranks(self) -> Result<()> {
        self.named().and_then(|named| named.case().ok()).map_or(Ok(()), |case| Wigner::spread_over_ranks(&case.grid))
    }

    pub(super) fn default_field(self) -> Result<Vec<&'static str>> {
        Ok(match self {
            Self::Named(named) => named.without_starts()?.definition().default_field(),
            Self::Problem(problem) => problem.definition().default_field(),
        })
    }

    /// Reads the starts for a job, and warns of keys that look mistyped.
    pub(super) fn open(self, job: &mut Job, purpose: Purpose) -> Result<Opened<'a>> {
        self.named().inspect(|named| named.warn(Case::unit_warnings));
        self.open_silently(job, purpose)
    }

    pub(super) fn open_silently(self, job: &mut Job, purpose: Purpose) -> Result<Opened<'a>> {
        let opened = match self {
            Self::Named(named) => {
                job.reads(named.files());
                Opened::Unbuilt(Box::new(named.problem(purpose)?))
            }
            Self::Problem(problem) => Opened::Built(problem),
        };
        job.option("initial", Some(opened.start_names()));
        opened.check_starts().map(|()| opened)
    }
}

/// A problem whose input can be checked. Its system may have yet to be built.
pub(super) enum Opened<'a> {
    Unbuilt(Box<Problem>),
    Built(&'a Problem),
}

impl Deref for Opened<'_> {
    type Target = Problem;

    fn deref(&self) -> &Problem {
        match self {
            Self::Unbuilt(problem) => problem,
            Self::Built(problem) => problem,
        }
    }
}

impl Opened<'_> {
    pub fn built(&mut self) -> Result<&Problem> {
        if let Self::Unbuilt(problem) = self {
            problem.build()?;
        }
        self.check_consistency()?;
        Ok(self)
    }

    /// Runs a job's study. The system is built only once the folder is known to be usable, since that can take minutes.
    pub fn run<T>(
        mut self,
        job: Job,
        methods: &[&dyn wigner_integrators::Method],
        study: impl FnOnce(&Problem, &Workspace) -> Result<Report<T>>,
    ) -> Result<Report<T>> {
        let (name, text) = (self.name().to_owned(), self.description());
        job.run([&name, &text], methods, |workspace| {
            let mut outcome = self.built().and_then(|problem| study(problem, workspace));
            self.tell_of_refusal(match &mut outcome {
                Ok(report) => report.shortfall.as_mut(),
                Err(error) => error.cause_mut(),
            });
            outcome
        })
    }
}
