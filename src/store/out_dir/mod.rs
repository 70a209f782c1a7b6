//! The folder that receives a command's results, and the rules by which nothing in it is lost.

mod claim;
mod manifest;
mod staging;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use self::manifest::Manifest;
use super::csv::marker;
use super::provenance::FILE_NAME as RUN_TOML;
use super::{Checkpoint, write_atomic};
use crate::{Error, Result, notice, ranks};

/// The parent of the folders that are not named by the user.
const DEFAULT_PARENT: &str = "wigner-out";
/// The subfolder in which a result grows while an earlier one lies in the folder.
const STAGING: &str = "wigner-unfinished";
/// A diff is of no one folder, so it neither bars a command from one nor goes with its results.
const DIFF: &str = "diff.csv";

/// What a command means to do in its folder.
#[derive(Clone, Debug, Default)]
pub(crate) struct Intent {
    pub command: &'static str,
    /// The files that it may write beside `run.toml`, the most telling one first.
    pub files: Vec<String>,
    /// The files that it reads, which stay as they are.
    pub inputs: Vec<PathBuf>,
    /// The folders of results that it reads. Such a command adds to its own folder, and removes nothing.
    pub sources: Vec<PathBuf>,
    /// Whether to replace what it would otherwise refuse to touch.
    pub force: bool,
}

/// An output folder that is known to be writable, and that no other run is using.
#[derive(Debug)]
pub(crate) struct OutDir {
    root: PathBuf,
    /// Where the new files go: the folder itself, or its staging subfolder.
    path: PathBuf,
    intent: Intent,
    /// Only the lead has the list, and with it the lock.
    manifest: Option<RefCell<Manifest>>,
    /// The name that each result was given, which is its own unless that was taken.
    names: RefCell<BTreeMap<String, String>>,
    is_resumed: bool,
}

impl OutDir {
    /// The `named` folder, or else a fresh `wigner-out/<command>-<number>`. No file is changed.
    pub fn open(named: Option<&Path>, command: &str) -> Result<Self> {
        Self::of_lead(|| {
            let root = match named {
                Some(path) => fs::create_dir_all(path).map(|()| path.to_owned()),
                None => fresh_folder(command),
            };
            Self::lock(root.map_err(|cause| unusable(named.unwrap_or(Path::new(DEFAULT_PARENT)), cause))?)
        })
    }

    /// The `named` folder, or else the command's latest default one that holds a checkpoint.
    pub fn of_checkpoint(named: Option<&Path>, command: &str) -> Result<Self> {
        let mut out = Self::of_lead(|| {
            let candidates = match named {
                Some(path) => vec![path.to_owned()],
                None => numbered_folders(command).into_iter().rev().map(|(_, path)| path).collect(),
            };
            let holds_one = |root: &PathBuf| Checkpoint::exists_in(root) || Checkpoint::exists_in(&root.join(STAGING));
            Self::lock(candidates.into_iter().find(holds_one).ok_or_else(|| {
                let place = named.unwrap_or(Path::new(DEFAULT_PARENT)).display();
                Error::Input(format!(
                    "{place} holds no checkpoint of `{command}` to resume; give its folder with --out"
                ))
            })?)
        })?;
        if ranks::any(ranks::is_lead() && Checkpoint::exists_in(&out.root.join(STAGING))) {
            out.path.push(STAGING);
        }
        out.is_resumed = true;
        Ok(out)
    }

    /// The folder in which the new files lie.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The path at which to write the result of this name. If a file of that name must stay, the result gets a number.
    pub fn result(&self, name: &str) -> PathBuf {
        let Some(manifest) = &self.manifest else { return self.path.join(name) };
        let mut names = self.names.borrow_mut();
        let given = names.entry(name.into()).or_insert_with(|| self.free_name(&self.path, name));
        let (path, command) = (self.path.join(given), self.listed_command());
        for path in [&path, &marker(&path)].into_iter().take(1 + usize::from(name.ends_with(".csv"))) {
            // A folder that cannot take this line cannot take the result either, and that failure is reported.
            let _ = manifest.borrow_mut().add(&self.listed_name(path), &command);
        }
        path
    }

    /// Writes a whole result, atomically.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        write_atomic(&self.result(name), contents)
    }

    /// Whether the command leaves the folder's `run.toml` alone, since it describes other results.
    pub fn keeps_run_toml(&self) -> bool {
        let is_taken = |list: &RefCell<Manifest>| {
            list.borrow().files().any(|(_, writer)| writer != self.intent.command)
                || self.must_stay(&self.root.join(RUN_TOML))
        };
        ranks::any(self.only_adds() && (self.is_source() || self.manifest.as_ref().is_some_and(is_taken)))
    }

    /// The lead locks the folder, and the other ranks learn only its name.
    fn of_lead(lock: impl FnOnce() -> Result<Self>) -> Result<Self> {
        // Nothing is touched before every rank has accepted its input.
        ranks::meet();
        let locked = ranks::on_lead(|| lock().map(Some))?;
        let name = locked.as_ref().map(|folder| folder.root.to_string_lossy().into_owned()).unwrap_or_default();
        let root = String::from_utf8_lossy(&ranks::share(0, name.into_bytes())).into_owned().into();
        Ok(locked.unwrap_or_else(|| Self::at(root, None)))
    }

    fn at(root: PathBuf, manifest: Option<Manifest>) -> Self {
        let (path, manifest) = (root.clone(), manifest.map(RefCell::new));
        Self { root, path, intent: Intent::default(), manifest, names: RefCell::default(), is_resumed: false }
    }

    fn lock(root: PathBuf) -> Result<Self> {
        let probe = || {
            io::Write::write_all(&mut tempfile::tempfile_in(&root)?, b"probe")?;
            Manifest::lock(&root)
        };
        match probe().map_err(|cause| unusable(&root, cause))? {
            None => Err(Error::Input(format!("another run is writing in {}; choose another --out", root.display()))),
            manifest => Ok(Self::at(root, manifest)),
        }
    }

    fn list(&self) -> &RefCell<Manifest> {
        self.manifest.as_ref().expect("only the lead looks at the folder")
    }

    fn only_adds(&self) -> bool {
        !self.intent.sources.is_empty()
    }

    fn is_source(&self) -> bool {
        self.root.canonicalize().is_ok_and(|root| self.intent.sources.contains(&root))
    }

    /// What is made of a folder's results and put beside them is part of those results, and goes when they do.
    fn listed_command(&self) -> String {
        let owner = self.list().borrow().writer(RUN_TOML).filter(|_| self.is_source()).map(str::to_owned);
        owner.unwrap_or_else(|| self.intent.command.into())
    }

    fn listed_name(&self, path: &Path) -> String {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if path.parent() == Some(&self.root.join(STAGING)) { format!("{STAGING}/{name}") } else { name.into() }
    }

    fn is_input(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| self.intent.inputs.contains(&path))
    }

    /// Whether there is something at this path that the command may not replace.
    fn must_stay(&self, path: &Path) -> bool {
        let is_users = || !self.intent.force && !self.list().borrow().is_unchanged(&self.listed_name(path));
        path.symlink_metadata().is_ok() && (self.is_input(path) || is_users())
    }

    fn free_name(&self, folder: &Path, name: &str) -> String {
        if !self.must_stay(&folder.join(name)) {
            return name.into();
        }
        let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
        let is_free = |other: &String| {
            let path = folder.join(other);
            !path.exists() || !self.is_input(&path) && self.list().borrow().is_unchanged(&self.listed_name(&path))
        };
        let other = (2..).map(|number| format!("{stem}-{number}.{extension}")).find(is_free).unwrap_or_default();
        let cause = if self.is_input(&folder.join(name)) { "is being read" } else { "is yours" };
        notice::warn(format_args!("{name} in {} {cause}, so the new one is {other}", folder.display()));
        other
    }
}

fn unusable(path: &Path, cause: io::Error) -> Error {
    let cause = match cause.kind() {
        io::ErrorKind::AlreadyExists => "it is a file".to_owned(),
        _ => cause.to_string(),
    };
    Error::Input(format!("cannot use the output folder {}: {cause}; choose another with --out", path.display()))
}

/// Creating a folder succeeds for one process only, so two runs at once get two folders.
fn fresh_folder(command: &str) -> io::Result<PathBuf> {
    fs::create_dir_all(DEFAULT_PARENT)?;
    let mut number = numbered_folders(command).last().map_or(0, |(number, _)| u64::from(*number));
    loop {
        number += 1;
        let path = Path::new(DEFAULT_PARENT).join(format!("{command}-{number:03}"));
        match fs::create_dir(&path) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
            outcome => return outcome.map(|()| path),
        }
    }
}

/// The command's default folders, oldest first.
fn numbered_folders(command: &str) -> Vec<(u32, PathBuf)> {
    let numbered = |entry: fs::DirEntry| {
        let number = entry.file_name().to_str()?.strip_prefix(command)?.strip_prefix('-')?.parse().ok()?;
        Some((number, entry.path()))
    };
    let mut folders: Vec<_> =
        fs::read_dir(DEFAULT_PARENT).into_iter().flatten().flatten().filter_map(numbered).collect();
    folders.sort();
    folders
}
