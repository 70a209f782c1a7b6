//! Loading a shared library, and finding its functions.
//!
//! A library stays loaded until the process ends, since threads that it has started may outlive any study.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use object::{Architecture, BinaryFormat, Object, ObjectKind, ObjectSegment, ObjectSymbol, SymbolKind};
use wigner_integrators::internal::document::names::{nearest_name, shorten};

use super::compiled::{Compiled, Gate};
use super::watch::Callee;
use crate::store::{Numbers, sha256};

pub(super) const HOW_TO_BUILD: &str = "`gfortran -shared -fPIC mine.f -o mine.so`, or the same with `cc`";
/// A message lists at most so many of a library's functions.
const MOST_LISTED: usize = 12;

static LOADED: Mutex<Vec<&'static Library>> = Mutex::new(Vec::new());

pub(super) struct Library {
    /// Its file, without the folder.
    name: String,
    handle: libloading::Library,
    /// Those that it defines itself. The loader would also find those of the C library.
    functions: BTreeSet<String>,
    identity: Identity,
    pub digest: String,
    pub gate: Gate,
}

impl Library {
    /// Loads the file at this very path, whose code then runs. The error is the cause, to follow the file's name.
    pub fn load(path: &Path) -> Result<&'static Self, String> {
        let unreadable = |cause: std::io::Error| format!("cannot be read: {cause}");
        if !path.metadata().map_err(unreadable)?.is_file() {
            return Err("is not a file".into());
        }
        let bytes = Numbers::contents(path).map_err(|error| format!("cannot be loaded: {error}"))?;
        let (identity, digest) = (identity(path).map_err(unreadable)?, sha256(&bytes));
        let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
        match loaded.iter().find(|library| library.identity == identity) {
            Some(library) if library.digest == digest => return Ok(library),
            Some(_) => return Err("was overwritten while it was loaded; remove it before you replace it".into()),
            None => {}
        }
        let symbols = inspect(&bytes)?;
        // The loader would hand back an earlier build that it knows under the same spelling of the path.
        let absolute = std::path::absolute(path).map_err(unreadable)?;
        let mut spelling = PathBuf::from(absolute.parent().unwrap_or(Path::new("/"))).into_os_string();
        spelling.push("/.".repeat(loaded.len() + 1) + "/");
        spelling.push(absolute.file_name().unwrap_or_default());
        let name = absolute.file_name().unwrap_or_default().to_string_lossy().escape_debug().to_string();
        let loading = Callee::new(format!("the code that runs when {name} is loaded"));
        let handle = loading.guarded(|| open(spelling.as_ref(), symbols.iter().map(|symbol| symbol.0.as_str())));
        let handle = handle.map_err(|cause| {
            let cause = cause.to_string().replace(&format!("{}: ", spelling.display()), "");
            let advice =
                if cause.contains("undefined symbol") { "; link it with the code that defines that" } else { "" };
            format!("cannot be loaded: {cause}{advice}")
        })?;
        let functions = symbols.into_iter().filter(|symbol| symbol.1).map(|symbol| symbol.0).collect();
        loaded.push(Box::leak(Box::new(Self { name, handle, functions, identity, digest, gate: Gate::default() })));
        Ok(loaded[loaded.len() - 1])
    }

    /// The address of a Fortran routine, in any compiler's spelling of this lower-case name.
    pub fn routine(&self, name: &str, arguments: &str) -> Option<(usize, Callee)> {
        let spellings = [format!("{name}_"), name.to_owned(), name.to_uppercase()];
        Some((
            spellings.iter().find_map(|name| self.address(name))?,
            self.callee(name, &format!("{name}({arguments})")),
        ))
    }

    fn callee(&self, name: &str, signature: &str) -> Callee {
        Callee::new(format!("{name} in {}, called as `{signature}`,", self.name))
    }

    /// A function of a problem with so many unknowns. One with a name of Fortran's takes its numbers by reference.
    ///
    /// It has the type of its result, and its arguments before `n`, as in C.
    pub fn function(&self, name: &str, [result, arguments]: [&str; 2], size: usize) -> Result<Compiled, String> {
        let (external, in_module) = (format!("{}_", name.to_lowercase()), format!("_MOD_{}", name.to_lowercase()));
        let in_modules: Vec<&String> = self.functions.iter().filter(|symbol| symbol.ends_with(&in_module)).collect();
        let symbol = match in_modules[..] {
            _ if self.functions.contains(name) => name,
            _ if self.functions.contains(&external) => &external,
            [first, second, ..] => return Err(format!("has both `{first}` and `{second}`; name one of them")),
            [only] => only,
            [] => name,
        };
        let address = self.address(symbol).ok_or_else(|| self.lacks(name))?;
        let by_reference = symbol.ends_with('_') || symbol.contains("_MOD_");
        let signature = match by_reference {
            true => format!("{name}({}, n)", arguments.replace("double ", "").replace('*', "")),
            false => format!("{result} {name}({arguments}, int n)"),
        };
        // SAFETY: the library is never unloaded, and the user's problem file vouches for the signature.
        let function = unsafe { Compiled::new(name, self.callee(name, &signature), address, result == "int", size) };
        Ok(function.behind(&self.gate, by_reference))
    }

    /// Says that it has no such function, and what it has instead.
    pub fn lacks(&self, name: &str) -> String {
        let plain: Vec<&String> = self.functions.iter().filter(|name| !name.starts_with('_')).collect();
        let is_mangled =
            |symbol: &String| symbol.starts_with("_Z") && symbol.contains(&format!("{}{name}", name.len()));
        let advice = match nearest_name(&shorten(name), &plain) {
            _ if self.functions.iter().any(is_mangled) => "in C++, declare it `extern \"C\"`".into(),
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None if plain.is_empty() => "it exports none".into(),
            None => {
                let names: Vec<&str> = plain.iter().take(MOST_LISTED).map(|name| name.as_str()).collect();
                format!("it has {}{}", names.join(", "), if plain.len() > MOST_LISTED { ", …" } else { "" })
            }
        };
        format!("has no function `{}`; {advice}", shorten(name))
    }

    fn address(&self, symbol: &str) -> Option<usize> {
        // SAFETY: only the address is taken.
        let found = unsafe { self.handle.get::<*const ()>(self.functions.get(symbol)?.as_bytes()) };
        found.ok().map(|address| *address as usize)
    }
}

/// Whether these first bytes of a file are those of compiled code, for any machine.
pub(super) fn is_compiled(head: &[u8]) -> bool {
    let marks: [&[u8]; 5] = [b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe", b"MZ\x90", b"!<arch>"];
    marks.iter().any(|mark| head.starts_with(mark))
}

/// The names that a library defines, each with whether it is a function.
///
/// The loader calls a library for another machine a missing file, and crashes on one that is cut short.
fn inspect(bytes: &[u8]) -> Result<Vec<(String, bool)>, String> {
    use std::env::consts::{ARCH, OS};
    let elsewhere =
        |system: &str| format!("was built for another machine: {system}, and this is {ARCH} {OS}; build it here");
    let not_shared = |what: &str| format!("is {what}; build one with {HOW_TO_BUILD}");
    let file = object::File::parse(bytes).map_err(|cause| match bytes {
        [b'M', b'Z', ..] => elsewhere("Windows"),
        [0xca, 0xfe, ..] => "holds code for several machines; build it for this one alone".into(),
        [b'!', b'<', ..] => not_shared("a static library, not a shared one"),
        [0x7f, b'E', b'L', b'F', 1, ..] | [0x7f, b'E', b'L', b'F', _, 2, ..] => elsewhere("a 32-bit or big-endian one"),
        _ if is_compiled(bytes) => format!("is damaged or cut short: {cause}"),
        _ => not_shared("not a shared library"),
    })?;
    let is_apple = file.format() == BinaryFormat::MachO;
    let own =
        [("x86_64", Architecture::X86_64), ("aarch64", Architecture::Aarch64)].into_iter().find(|own| own.0 == ARCH);
    if is_apple != (OS == "macos") || own.is_some_and(|own| own.1 != file.architecture()) {
        let system = format!("{:?}{}", file.architecture(), if is_apple { " macos" } else { "" });
        return Err(elsewhere(&system.to_lowercase()));
    }
    if matches!(file.kind(), ObjectKind::Relocatable | ObjectKind::Executable) {
        return Err(not_shared("an object file or a program, not a shared library"));
    }
    if file.segments().any(|segment| segment.data().is_err()) {
        return Err("is damaged or cut short".into());
    }
    let symbols = if is_apple { file.symbols() } else { file.dynamic_symbols() };
    let named = symbols.filter(|symbol| symbol.is_global() && !symbol.is_undefined()).filter_map(|symbol| {
        let name = symbol.name().ok()?.get(usize::from(is_apple)..)?;
        Some((name.to_owned(), symbol.kind() != SymbolKind::Data))
    });
    Ok(named.collect())
}

/// Resolves every symbol now, so that a missing one cannot end the process in the middle of a study.
#[cfg(unix)]
fn open<'a>(path: &Path, mut names: impl Iterator<Item = &'a str>) -> Result<libloading::Library, libloading::Error> {
    use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
    const RTLD_DEEPBIND: i32 = if cfg!(all(target_os = "linux", target_env = "gnu")) { 8 } else { 0 };
    // A library's own `gamma` or `y0` would otherwise stand for the C library's function of that name.
    let process = Library::this();
    // SAFETY: only the address is taken.
    let clashes =
        names.any(|name| !name.starts_with('_') && unsafe { process.get::<*const ()>(name.as_bytes()) }.is_ok());
    // SAFETY: the user has named this file, and so vouches for its code.
    unsafe { Library::open(Some(path), RTLD_NOW | RTLD_LOCAL | if clashes { RTLD_DEEPBIND } else { 0 }) }
        .map(Into::into)
}

#[cfg(not(unix))]
fn open<'a>(path: &Path, _: impl Iterator<Item = &'a str>) -> Result<libloading::Library, libloading::Error> {
    // SAFETY: the user has named this file, and so vouches for its code.
    unsafe { libloading::Library::new(path) }
}

/// What the loader tells files apart by.
#[cfg(unix)]
type Identity = (u64, u64);
#[cfg(not(unix))]
type Identity = PathBuf;

fn identity(path: &Path) -> std::io::Result<Identity> {
    #[cfg(unix)]
    return path.metadata().map(|file| {
        use std::os::unix::fs::MetadataExt;
        (file.dev(), file.ino())
    });
    #[cfg(not(unix))]
    path.canonicalize()
}
