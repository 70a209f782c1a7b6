//! From what CASE names, a built-in name or a file, to its problem.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use wigner_integrators::internal::document::{Node, text};
use wigner_integrators::problems;

use super::Context;
use crate::diode::Diode;
use crate::diode::case::refusals::{LIBRARY, STANDARD_PROBLEM, check_known, no_diode};
use crate::diode::case::{Case, limits};
use crate::diode::model::Wigner;
use crate::problem::standard::StandardKeys;
use crate::problem::{PendingStart, Problem, Purpose, check_state, foreign};
use crate::text::{list_items, same_name};
use crate::{Error, Result, notice, observer, ranks, wigner_system};

/// The default diode of `order`: every term acts, on a grid so small that all orders take seconds.
const SMALL_DIODE: [&str; 6] =
    ["grid.nz=24", "grid.nkz=16", "grid.nr=3", "grid.nkr=4", "physics.bias_v=0.05", "run.t_end_fs=10"];

/// What CASE names, with its overrides and any starts: a diode, a standard problem or a problem in a library.
///
/// Of a diode it holds the keys only. A command builds the system once it has checked that the memory will do.
#[derive(Clone)]
pub struct Named {
    /// Gives each command a problem of its own, without a start.
    make: Arc<dyn Fn() -> Result<Problem> + Send + Sync>,
    /// The error says what it is instead of a diode.
    case: Result<Case>,
    starts: Vec<GivenStart>,
    /// CASE and the overrides, as they were given.
    given: Option<PathBuf>,
    overrides: Vec<String>,
    /// The files that it was read from, whatever the current folder later is.
    files: Vec<PathBuf>,
}

#[derive(Clone, Debug)]
enum GivenStart {
    /// A name or a file, which is read when a command needs it.
    Word(String),
    State(String, Vec<f64>),
}

impl From<Case> for Named {
    fn from(case: Case) -> Self {
        Self::new(Ok(case.clone()), move || Ok(Diode::problem(&case)))
    }
}

impl std::fmt::Debug for Named {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Named").field("given", &self.given).field("case", &self.case).finish_non_exhaustive()
    }
}

impl Named {
    fn new(case: Result<Case>, make: impl Fn() -> Result<Problem> + Send + Sync + 'static) -> Self {
        Self { make: Arc::new(make), case, starts: Vec::new(), given: None, overrides: Vec::new(), files: Vec::new() }
    }

    /// A built-in name, a TOML file or a shared library, changed by `overrides` of the form `table.key=value`.
    ///
    /// A library, and one that a problem file names, is loaded here and its code runs. A file whose name is a built-in
    /// one needs `./` before it.
    pub fn load(name_or_path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        let path = name_or_path.as_ref();
        let mut named = Self::open(path, overrides)?;
        ranks::check_same("their case files", named.case.as_ref().ok().map(Case::to_toml))?;
        if let Ok(case) = &named.case {
            Wigner::spread_over_ranks(&case.grid)?;
        } else if ranks::count() > 1 {
            let name = path.display();
            return Err(Error::Input(format!("{name} has no shells to spread over ranks; run it without a launcher")));
        }
        (named.given, named.overrides) = (Some(path.to_owned()), overrides.iter().map(ToString::to_string).collect());
        named.files.extend(std::path::absolute(path));
        Ok(named)
    }

    fn open(path: &Path, overrides: &[&str]) -> Result<Self> {
        let given = path.to_string_lossy();
        let standard = |document| {
            let keys = StandardKeys::read(document, overrides)?;
            Ok(Self::new(no_diode(keys.name, STANDARD_PROBLEM), move || keys.problem()))
        };
        let library = |document| {
            let (equations, files) = foreign::load(path, document, overrides)?;
            Ok(Self { files, ..Self::new(no_diode(&given, LIBRARY), move || Ok(equations.problem(None))) })
        };
        if Case::builtin_names().iter().any(|name| same_name(name, &given)) {
            return Case::load(path, overrides).map(Self::from);
        }
        if let Ok(published) = StandardKeys::published(&given) {
            return standard(Node::document(published.name, &published.to_toml())?);
        }
        check_known(path, &Vec::from_iter(problems::summaries().iter().map(|(name, _)| *name)))?;
        if foreign::is_library(path)? {
            return library(None);
        }
        let text = text::read("case", path)?;
        match Node::document(&given, &text)? {
            document if foreign::is_problem_file(&document)? => library(Some(document)),
            document if foreign::child(&document, "problem").is_some() => standard(document),
            _ => Case::of_file(path, &text, overrides).map(Self::from),
        }
    }

    /// The diode on which `wigner order` works by default: `recine` on a 24 × 16 × 3 × 4 grid at 0.05 V, for 10 fs.
    pub fn small_diode() -> Result<Self> {
        Ok(Case { name: "recine-small".into(), ..Case::load("recine", &SMALL_DIODE)? }.into())
    }

    /// A diode with further `overrides`.
    pub fn with_overrides(mut self, overrides: &[&str]) -> Result<Self> {
        if !overrides.is_empty() {
            Self { make: self.make, case: self.case, .. } = self.case()?.with(overrides)?.into();
        }
        self.overrides.extend(overrides.iter().map(ToString::to_string));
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
        self.case.as_ref().map_err(Clone::clone)
    }

    /// The shape of a state.
    pub fn shape(&self) -> Result<Vec<usize>> {
        Ok(self.without_starts()?.shape())
    }

    /// Whether a state holds complex numbers, each real part before its imaginary part.
    pub fn is_complex(&self) -> bool {
        self.without_starts().is_ok_and(|problem| problem.reals_per_component() == 2)
    }

    /// The diode's system, unless the memory would not hold it beside so many states.
    pub fn system(&self, states: usize, context: &Context) -> Result<Wigner> {
        let (_observer, case) = (context.enter(), self.case()?);
        self.warn(Case::unit_warnings);
        limits::check_memory(&case.grid, states, false)?;
        observer::activity("building the diode and its equilibrium");
        wigner_system(case)
    }

    /// What `wigner show` prints: the keys as TOML to save and edit, and some remarks as comments.
    pub fn show(&self, context: &Context) -> Result<String> {
        let _observer = context.enter();
        self.warn(Case::warnings);
        let problem = self.without_starts()?;
        let size = format!("The problem has {}.", problem.describe_size());
        let remarks = [size].into_iter().chain(problem.definition().remarks());
        let keys = problem.definition().editable_toml().unwrap_or_else(|| problem.description());
        Ok(remarks.fold(keys, |text, remark| format!("{text}\n# {remark}")))
    }

    /// Gives a diode's warnings of this kind.
    pub(super) fn warn(&self, warnings: fn(&Case) -> Vec<String>) {
        self.case.iter().flat_map(warnings).for_each(notice::warn);
    }

    /// The files that it may have been read from.
    pub(super) fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.start_words().map(PathBuf::from).chain(self.files.clone())
    }

    pub(super) fn overrides(&self) -> &[String] {
        &self.overrides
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
        let (case, overrides) = (self.given.as_ref()?, &self.overrides);
        let sets = overrides.iter().flat_map(|set| ["--set".into(), set.clone()]);
        Some([case.to_string_lossy().into_owned()].into_iter().chain(sets).collect())
    }

    /// The problem, not yet built.
    pub(super) fn without_starts(&self) -> Result<Problem> {
        (self.make)()
    }

    /// Reads and checks the starts that were given.
    pub(super) fn pending_starts(&self, problem: &Problem) -> Result<Vec<PendingStart>> {
        let read = |start: &GivenStart| match start {
            GivenStart::Word(word) => PendingStart::read(problem.definition(), word),
            GivenStart::State(name, values) => check_state(problem.name(), &problem.shape(), values).map(|()| {
                PendingStart::Values { name: name.clone(), values: values.clone(), coefficients: Vec::new() }
            }),
        };
        self.starts.iter().map(read).collect()
    }

    /// The problem, not yet built, with the starts that were given or else those that suit the purpose.
    pub(super) fn problem(&self, purpose: Purpose) -> Result<Problem> {
        let problem = self.without_starts()?;
        let mut starts = self.pending_starts(&problem)?;
        if starts.is_empty() {
            starts.extend(problem.definition().start_names(purpose).into_iter().map(PendingStart::Named));
        } else if purpose != Purpose::Race && starts.len() > 1 {
            return Err(Error::Input(format!("this takes one start, not {}", starts.len())));
        }
        Ok(problem.with_pending_starts(starts))
    }
}
