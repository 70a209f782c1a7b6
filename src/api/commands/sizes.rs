//! The problems of a scaling.

use std::path::Path;

use wigner_integrators::{Method, problems};

use crate::api::{Named, Subject};
use crate::text::{parse_number, same_name};
use crate::{Error, Result};

/// The paper's grids.
const SHELLS: [&str; 2] = ["grid.nr=2,4,8,16", "grid.nkr=2,4,8,16"];
/// The start from which the paper measures its scaling.
const DIODE_START: &str = "zero";

/// One problem for each value of a key, as [`scale`](crate::api::scale) takes them.
#[derive(Clone)]
pub struct Sizes<'a> {
    key: String,
    sizes: Vec<Member<'a>>,
}

#[derive(Clone)]
pub(super) struct Member<'a> {
    pub value: String,
    problem: Held<'a>,
    pub methods: Option<&'a [Box<dyn Method>]>,
}

#[derive(Clone)]
enum Held<'a> {
    Loaded(Box<Named>),
    Lent(Subject<'a>),
}

impl Member<'_> {
    pub fn subject(&self) -> Subject<'_> {
        match &self.problem {
            Held::Loaded(named) => Subject::Named(named),
            Held::Lent(subject) => *subject,
        }
    }

    fn with_starts(self, list: &str) -> Self {
        let named = self.subject().named().map(|named| Held::Loaded(Box::new(named.clone().with_starts(list))));
        Self { problem: named.unwrap_or(self.problem), ..self }
    }
}

impl<'a> Sizes<'a> {
    /// With no size yet. `key` names what is varied, in tables and plots.
    pub fn new(key: &str) -> Self {
        Self { key: key.into(), sizes: Vec::new() }
    }

    /// With one more size, which is the problem at this value.
    pub fn with(mut self, value: impl ToString, subject: impl Into<Subject<'a>>) -> Self {
        self.sizes.push(Member { value: value.to_string(), problem: Held::Lent(subject.into()), methods: None });
        self
    }

    /// As [`with`](Self::with), where methods hold something of the problem and so are made anew for each size.
    pub fn with_methods(
        self,
        value: impl ToString,
        subject: impl Into<Subject<'a>>,
        methods: &'a [Box<dyn Method>],
    ) -> Self {
        let mut sizes = self.with(value, subject);
        sizes.sizes.last_mut().into_iter().for_each(|last| last.methods = Some(methods));
        sizes
    }

    /// What CASE names, with its `overrides`, at each value of the lists `table.key=v,…`. Several lists go in step.
    ///
    /// With none, a diode has 2, 4, 8 and 16 shells, and a standard problem has half, once and twice its size.
    pub fn vary(case: impl AsRef<Path>, overrides: &[&str], lists: &[&str]) -> Result<Self> {
        let case = case.as_ref();
        let usual = if lists.is_empty() { usual_lists(case, overrides)? } else { Vec::new() };
        let lists =
            lists.iter().copied().chain(usual.iter().map(String::as_str)).map(parse).collect::<Result<Vec<_>>>()?;
        let (key, values) = &lists[0];
        for (index, (other, others)) in lists.iter().enumerate().skip(1) {
            if others.len() != values.len() {
                let counts = format!("{key} has {} values and {other} has {}", values.len(), others.len());
                return Err(Error::Input(format!("several --vary go in step, but {counts}")));
            }
            if lists[..index].iter().any(|earlier| same_name(earlier.0, other)) {
                return Err(Error::Input(format!("--vary names {other} twice")));
            }
        }
        // Where the first key repeats a value, the others tell the sizes apart.
        let named_by = if repeated(values.iter().copied()).is_some() { &lists[..] } else { &lists[..1] };
        let mut sizes = Self::new(&named_by.iter().map(|list| list.0).collect::<Vec<_>>().join("/"));
        for index in 0..values.len() {
            let value = named_by.iter().map(|list| list.1[index]).collect::<Vec<_>>().join("/");
            let own: Vec<String> = lists.iter().map(|(key, values)| format!("{key}={}", values[index])).collect();
            let all: Vec<&str> = overrides.iter().copied().chain(own.iter().map(String::as_str)).collect();
            let as_varied = |cause: String| {
                own.iter().fold(cause, |cause, set| cause.replace(&format!("--set {set}"), &format!("--vary {set}")))
            };
            let named = Named::load(case, &all)
                .map_err(|error| Error::with_exit_status(error.exit_status(), as_varied(error.to_string())))?;
            sizes.sizes.push(Member { value, problem: Held::Loaded(Box::new(named)), methods: None });
        }
        Ok(sizes)
    }

    /// With further starts for each [`Named`] problem, as in [`Named::with_starts`]. With none, a diode starts from `zero`.
    pub fn with_starts(self, list: &str) -> Self {
        Self { sizes: self.sizes.into_iter().map(|size| size.with_starts(list)).collect(), ..self }
    }

    /// What is varied.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// Each value with its problem.
    pub fn problems(&self) -> impl Iterator<Item = (&str, Subject<'_>)> {
        self.sizes.iter().map(|size| (size.value.as_str(), size.subject()))
    }

    /// With the default start for each diode that has none. There are then at least two sizes, and no two alike.
    pub(super) fn with_usual_starts(&self) -> Result<Self> {
        if self.sizes.len() < 2 {
            return Err(Error::Input(format!(
                "a scaling needs at least two values of {}, not {}",
                self.key,
                self.sizes.len()
            )));
        }
        if let Some(value) = repeated(self.iter().map(|size| size.value.as_str())) {
            return Err(Error::Input(format!("{} = {value} is given twice", self.key)));
        }
        let lacks_start =
            |size: &Member| size.subject().named().is_some_and(|named| named.case().is_ok() && !named.has_starts());
        let sizes =
            self.iter().cloned().map(|size| if lacks_start(&size) { size.with_starts(DIODE_START) } else { size });
        Ok(Self { key: self.key.clone(), sizes: sizes.collect() })
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Member<'a>> {
        self.sizes.iter()
    }

    /// An error with the size at which it arose.
    pub(super) fn place(&self, value: &str, error: &Error) -> Error {
        error.placed(&format!("at {} = {value}", self.key))
    }
}

fn repeated<'v>(values: impl Iterator<Item = &'v str>) -> Option<&'v str> {
    let values: Vec<&str> = values.collect();
    let are_equal = |a: &str, b: &str| a == b || parse_number(a).is_some() && parse_number(a) == parse_number(b);
    (0..values.len())
        .find(|&index| values[..index].iter().any(|earlier| are_equal(earlier, values[index])))
        .map(|index| values[index])
}

fn usual_lists(case: &Path, overrides: &[&str]) -> Result<Vec<String>> {
    let named = Named::load(case, overrides)?;
    if named.case().is_ok() {
        return Ok(SHELLS.map(String::from).to_vec());
    }
    let problem = named.without_starts()?;
    let size = problems::find(problem.name()).and_then(|standard| standard.size).ok_or_else(|| {
        Error::Input(format!(
            "{} has no size of its own to vary; name a key, as in --vary run.t_end_fs=1,2,4",
            problem.name()
        ))
    })?;
    Ok(vec![format!("problem.n={},{size},{}", size / 2, 2 * size)])
}

/// The key and the values of `table.key=v,…`. A comma within brackets belongs to its value.
fn parse(list: &str) -> Result<(&str, Vec<&str>)> {
    let refuse = |cause: &str| Error::Input(format!("--vary {list}: {cause}"));
    let (key, values) =
        list.split_once('=').ok_or_else(|| refuse("write it as table.key=v,…, such as grid.nr=2,4,8"))?;
    let mut depth = 0;
    let is_separator = |character: char| {
        depth += i32::from(matches!(character, '[' | '{')) - i32::from(matches!(character, ']' | '}'));
        character == ',' && depth == 0
    };
    let values: Vec<&str> = values.split(is_separator).map(str::trim).collect();
    if values.iter().any(|value| value.is_empty()) {
        return Err(refuse("a value is missing"));
    }
    if values.iter().any(|value| value.contains('=') && !value.starts_with(['[', '{'])) {
        return Err(refuse("give each key a --vary of its own"));
    }
    Ok((key.trim(), values))
}
