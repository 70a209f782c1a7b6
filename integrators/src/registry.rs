//! The built-in methods, and methods from files.

use std::path::Path;
use std::sync::OnceLock;

use crate::document::names::{find_name, same_name};
use crate::document::text;
use crate::method::{Error, Family, Method};
use crate::methods;
use crate::methods::rosenbrock::RosenbrockMethod;
use crate::methods::runge_kutta::RungeKutta;
use crate::tableau::read::{self, File};
use crate::tableau::rosenbrock;

/// The name of a built-in method, and how to make it if this build has it.
type Entry = (&'static str, Option<fn() -> Box<dyn Method>>);

macro_rules! code {
    ($name:literal, $method:expr) => {
        ($name, Some(|| Box::new($method)))
    };
}

/// A file of `tableaux/`, which is read when it is first needed.
macro_rules! built_in_file {
    ($name:literal, $engine:ty, $read:expr $(, $change:ident)?) => {
        code!($name, {
            static METHOD: OnceLock<$engine> = OnceLock::new();
            let read = || File::read($name, include_str!(concat!("../tableaux/", $name, ".toml")), &[], $read);
            METHOD.get_or_init(|| <$engine>::new(read().expect("a built-in file is valid"))$(.$change())?).clone()
        })
    };
}

macro_rules! tableau {
    ($name:literal $(, $change:ident)?) => {
        built_in_file!($name, RungeKutta, read::tableau $(, $change)?)
    };
}

macro_rules! sundials {
    ($name:literal, $($method:ident)::+) => {{
        #[cfg(feature = "sundials")]
        let entry: Entry = code!($name, methods::sundials::$($method)::+);
        #[cfg(not(feature = "sundials"))]
        let entry: Entry = ($name, None);
        entry
    }};
}

/// The methods of the default race.
const USUAL: &[Entry] = &[
    tableau!("rk4"),
    tableau!("tsit5", raced_at_tolerances),
    code!("rock4", methods::rock4::Rock4),
    tableau!("ark4"),
    tableau!("imex3"),
    code!("buot-jensen", methods::buot_jensen::BuotJensen),
    code!("buot-jensen-2", methods::buot_jensen_2::BuotJensen2),
    code!("aim-and-shoot", methods::aim_and_shoot::AimAndShoot),
    code!("bdf", methods::bdf::Bdf),
    sundials!("cvode-bdf", Cvode::Bdf),
    sundials!("cvode-adams", Cvode::Adams),
];

const FURTHER: &[Entry] = &[
    tableau!("bs3"),
    tableau!("dp5"),
    tableau!("dp8"),
    tableau!("ssprk33"),
    tableau!("ssprk104"),
    tableau!("ck54"),
    tableau!("rdpk35"),
    tableau!("ars222"),
    tableau!("ars443"),
    tableau!("ark3"),
    tableau!("ark5"),
    sundials!("arkode-ark4", ArkStep),
    tableau!("tr-bdf2"),
    tableau!("esdirk4"),
    code!("radau5", methods::radau::Radau5),
    code!("exprb32", methods::exponential::Exprb32),
    sundials!("cvode-adams-fp", Cvode::AdamsFixedPoint),
    tableau!("imex37"),
    tableau!("rk310"),
    built_in_file!("rodas5p", RosenbrockMethod, rosenbrock::read),
    built_in_file!("ros23", RosenbrockMethod, rosenbrock::read),
    code!("etdrk4", methods::etdrk4::Etdrk4),
    code!("diffsol-bdf", methods::diffsol_bdf::DiffsolBdf),
    code!("rkc", methods::rkc::Rkc),
];

/// The methods that were designed in this project: the family `own`.
pub const OWN: &[&str] = &["imex3", "imex37", "rk310"];

/// The names of the methods of SciPy's `solve_ivp`, each with our nearest method.
const SCIPY: [(&str, &str); 5] =
    [("RK23", "bs3"), ("RK45", "dp5"), ("DOP853", "dp8"), ("Radau", "radau5"), ("LSODA", "bdf")];

fn entries() -> impl Iterator<Item = &'static Entry> {
    USUAL.iter().chain(FURTHER)
}

fn make(entries: impl Iterator<Item = &'static Entry>) -> Vec<Box<dyn Method>> {
    entries.filter_map(|(_, make)| Some((*make)?())).collect()
}

/// The names of the built-in methods, whether or not this build has them.
pub fn names_of_methods() -> impl Iterator<Item = &'static str> {
    entries().map(|entry| entry.0)
}

/// The names of the methods and of their families, which no file may take.
fn names() -> Vec<&'static str> {
    let families = Family::ALL.iter().map(|family| family.name());
    names_of_methods().chain(families).chain(["all", "own", "default"]).collect()
}

/// Every method of this build, in the order in which reports list them.
pub fn all() -> Vec<Box<dyn Method>> {
    make(entries())
}

/// The methods of the default race.
pub fn usual() -> Vec<Box<dyn Method>> {
    make(USUAL.iter())
}

/// The built-in method with exactly this name. [`read`] also takes other spellings, and says why there is none.
pub fn find(name: &str) -> Option<Box<dyn Method>> {
    make(entries().filter(|entry| entry.0 == name)).pop()
}

/// The names of the methods that this build lacks, each with the way to get it.
pub fn unavailable() -> Vec<(&'static str, &'static str)> {
    const HOW: &str = "build with `--features sundials`, which needs cmake and libclang";
    entries().filter(|entry| entry.1.is_none()).map(|entry| (entry.0, HOW)).collect()
}

/// Whether a method of this name is built in.
pub fn is_built_in(name: &str) -> bool {
    entries().any(|entry| entry.0 == name)
}

/// The file of a method that is not built in, from which [`restore`] makes it again.
pub fn file_text(method: &dyn Method) -> Option<String> {
    let name = method.info().name;
    if find(name).is_some_and(|own| same_steps(&*own, method)) {
        return None;
    }
    method.tableau().map(|tableau| tableau.to_toml(name)).or_else(|| Some(method.rosenbrock()?.to_toml(name)))
}

/// Whether both have the same coefficients, whatever their names. Methods that have none must have the same name.
pub fn same_steps(one: &dyn Method, other: &dyn Method) -> bool {
    match ((one.tableau(), one.rosenbrock()), (other.tableau(), other.rosenbrock())) {
        ((Some(one), _), (Some(other), _)) => one.same_steps(other),
        ((_, Some(one)), (_, Some(other))) => one.same_steps(other),
        ((None, None), (None, None)) => one.info().name == other.info().name,
        _ => false,
    }
}

/// The Runge-Kutta or Rosenbrock method in the contents of a file, which messages call `source`.
///
/// ```
/// use wigner_integrators::{Method, registry};
///
/// let heun = registry::parse("heun.toml", r#"a = [[], [1]]
/// b = ["1/2", "1/2"]"#)?;
/// assert_eq!((heun.info().name, heun.info().order), ("heun", Some(2)));
/// # Ok::<(), wigner_integrators::Error>(())
/// ```
pub fn parse(source: &str, contents: impl AsRef<[u8]>) -> Result<Box<dyn Method>, Error> {
    from_text(source, &text::decode(contents.as_ref()), &names())
}

/// The method of a stored [`file_text`]. It keeps its name even if a built-in method has taken that since.
pub fn restore(source: &str, text: &str) -> Result<Box<dyn Method>, Error> {
    from_text(source, text, &[])
}

fn from_text(source: &str, text: &str, taken: &[&str]) -> Result<Box<dyn Method>, Error> {
    File::read(source, text, taken, |file| {
        Ok(if file.is_rosenbrock() {
            Box::new(RosenbrockMethod::new(rosenbrock::read(file)?)) as Box<dyn Method>
        } else {
            Box::new(RungeKutta::new(read::tableau(file)?))
        })
    })
}

/// Whether this word of a list of methods stands for a file.
pub fn is_file(word: &str) -> bool {
    let path = Path::new(word.trim());
    let looks_like_one = path.extension().is_some() || path.components().count() > 1 || path.is_file();
    looks_like_one && !names().iter().any(|name| same_name(name, word))
}

/// One method: that of a file, or a built-in one however its name is spelled. SciPy's names give our nearest method.
pub fn read(name_or_path: impl AsRef<Path>) -> Result<Box<dyn Method>, Error> {
    let (path, word) = (name_or_path.as_ref(), name_or_path.as_ref().to_string_lossy());
    if is_file(&word) {
        let path = path.to_str().map_or(path, |text| text.trim().as_ref());
        return from_text(word.trim(), &text::read("method", path)?, &names());
    }
    let name = built_in_name(&word)?;
    find(name).ok_or_else(|| {
        Error::Input(match unavailable().into_iter().find(|entry| entry.0 == name) {
            Some((_, how)) => format!("the method {name} is not in this build: {how}"),
            None => format!("`{name}` is a family of methods, and this takes one; `wigner list` names them"),
        })
    })
}

fn built_in_name(given: &str) -> Result<&'static str, Error> {
    let given = SCIPY.iter().find(|(theirs, _)| same_name(theirs, given)).map_or(given, |(_, ours)| ours);
    let (names, file) = (names(), format!("{}.toml", given.trim()));
    match find_name("method", given, &names) {
        Err(_) if Path::new(&file).is_file() => {
            Err(Error::Input(format!("unknown method `{given}`; did you mean `{file}`?")))
        }
        found => Ok(names[found?]),
    }
}

/// The methods of a list, each once. It takes what [`read`] takes, the name of a [`Family`], `own`, `default` and `all`.
pub fn select(words: &[impl AsRef<str>]) -> Result<Vec<Box<dyn Method>>, Error> {
    let mut chosen: Vec<Box<dyn Method>> = Vec::new();
    for word in words.iter().map(AsRef::as_ref) {
        let group = if is_file(word) { None } else { group(built_in_name(word)?) };
        for method in group.map_or_else(|| read(word).map(|method| vec![method]), Ok)? {
            let name = method.info().name;
            match chosen.iter().find(|earlier| same_name(earlier.info().name, name)) {
                None => chosen.push(method),
                Some(earlier) if same_steps(&**earlier, &*method) => {}
                Some(_) => {
                    let cause = format!("{word}: the name `{name}` is taken by another method of this list");
                    return Err(Error::Input(cause));
                }
            }
        }
    }
    Ok(chosen)
}

fn group(name: &str) -> Option<Vec<Box<dyn Method>>> {
    let family = |family: &Family| all().into_iter().filter(|method| method.info().family() == *family).collect();
    match name {
        "all" => Some(all()),
        "default" => Some(usual()),
        "own" => Some(OWN.iter().copied().filter_map(find).collect()),
        _ => Family::ALL.iter().find(|family| family.name() == name).map(family),
    }
}
