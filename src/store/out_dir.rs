//! The folder that receives a command's results.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::atomic::UNFINISHED_PREFIX;
use super::manifest::Manifest;
use super::{Checkpoint, provenance, write_atomic};
use crate::{Error, Result, notice, ranks};

/// The parent of the folders that are not named by the user.
const DEFAULT_PARENT: &str = "wigner-out";

/// An output folder that is known to be writable, and that no other run is using.
///
/// Every file that this module's writers put in it is listed there, so that the next run can tell them from the user's.
#[derive(Debug)]
pub struct OutDir {
    path: PathBuf,
    /// The files that are being read, without links.
    inputs: Vec<PathBuf>,
    /// Only the lead has the list, and with it the lock.
    manifest: Option<Arc<Manifest>>,
    /// The results that had to take another name, so that each draws one warning.
    renamed: Mutex<Vec<String>>,
}

impl OutDir {
    /// The `named` folder, cleared of an earlier run's files, or else a fresh `wigner-out/<command>-<number>`.
    ///
    /// The files in `inputs` are being read, and stay as they are.
    pub fn create(named: Option<&Path>, command: &str, inputs: &[&Path]) -> Result<Self> {
        Self::of_lead(|| {
            let path = match named {
                Some(path) => fs::create_dir_all(path).map(|()| path.to_owned()),
                None => fresh_folder(command),
            };
            let path = path.map_err(|cause| unusable(named.unwrap_or(Path::new(DEFAULT_PARENT)), cause))?;
            let folder = Self::claim(path, inputs)?;
            folder.remove_stale().map_err(|cause| unusable(&folder.path, cause))?;
            Ok(folder)
        })
    }

    /// The `named` folder, or else the command's latest default one that holds a checkpoint. Its results stay.
    pub fn resume(named: Option<&Path>, command: &str, inputs: &[&Path]) -> Result<Self> {
        Self::of_lead(|| {
            let candidates = match named {
                Some(path) => vec![path.to_owned()],
                None => numbered_folders(command).into_iter().rev().map(|(_, path)| path).collect(),
            };
            let found = candidates.into_iter().find(|path| Checkpoint::exists_in(path)).ok_or_else(|| {
                let place = named.unwrap_or(Path::new(DEFAULT_PARENT)).display();
                Error::Input(format!(
                    "{place} holds no checkpoint of `{command}` to resume; give its folder with --out"
                ))
            })?;
            Self::claim(found, inputs)
        })
    }

    /// A folder of results that are being read. They all stay, and new files join them.
    pub(crate) fn join(path: &Path) -> Result<Self> {
        Self::of_lead(|| Self::claim(path.to_owned(), &[]))
    }

    /// The lead claims the folder, and the other ranks learn only its name.
    fn of_lead(claim: impl FnOnce() -> Result<Self>) -> Result<Self> {
        // Nothing is touched before every rank has accepted its input.
        ranks::meet();
        let claimed = ranks::on_lead(|| claim().map(Some))?;
        let name = claimed.as_ref().map(|folder| folder.path.to_string_lossy().into_owned()).unwrap_or_default();
        let path = String::from_utf8_lossy(&ranks::share(0, name.into_bytes())).into_owned().into();
        Ok(claimed.unwrap_or(Self { path, inputs: Vec::new(), manifest: None, renamed: Mutex::default() }))
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The path at which to write the result of this name. If that file is being read, the result gets a number.
    pub fn result(&self, name: &str) -> PathBuf {
        if !self.is_input(name) {
            return self.path.join(name);
        }
        let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
        let ours = self.manifest.as_ref().and_then(|list| list.names().ok()).unwrap_or_default();
        let is_free =
            |other: &String| !self.is_input(other) && (ours.contains(other) || !self.path.join(other).exists());
        let other = (2..).map(|number| format!("{stem}-{number}.{extension}")).find(is_free).unwrap_or_default();
        let mut renamed = self.renamed.lock().unwrap_or_else(PoisonError::into_inner);
        if !renamed.contains(&other) {
            notice::warn(format_args!("{name} in {} is being read, so the new one is {other}", self.path.display()));
            renamed.push(other.clone());
        }
        self.path.join(other)
    }

    /// Writes a whole result, atomically.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        write_atomic(&self.result(name), contents)
    }

    /// Whether its file of this name is being read.
    pub fn is_input(&self, name: &str) -> bool {
        !self.inputs.is_empty() && self.path.join(name).canonicalize().is_ok_and(|path| self.inputs.contains(&path))
    }

    fn claim(path: PathBuf, inputs: &[&Path]) -> Result<Self> {
        let probe = || {
            io::Write::write_all(&mut tempfile::tempfile_in(&path)?, b"probe")?;
            Manifest::lock(&path)
        };
        let Some(manifest) = probe().map_err(|cause| unusable(&path, cause))? else {
            return Err(Error::Input(format!("another run is writing in {}; choose another --out", path.display())));
        };
        remove_unfinished(&path).map_err(|cause| unusable(&path, cause))?;
        let inputs = inputs.iter().filter_map(|input| input.canonicalize().ok()).collect();
        Ok(Self { path, inputs, manifest: Some(manifest), renamed: Mutex::default() })
    }

    fn remove_stale(&self) -> io::Result<()> {
        let Some(manifest) = &self.manifest else { return Ok(()) };
        let ours = manifest.names()?;
        if self.is_input(provenance::FILE_NAME) && !ours.contains(provenance::FILE_NAME) {
            return Err(io::Error::other(format!("the results would replace your {}", provenance::FILE_NAME)));
        }
        let mut kept = Vec::new();
        for entry in fs::read_dir(&self.path)? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            if !ours.contains(&name) {
                continue;
            }
            // A case or a method that was given back to us may have been edited, and is the user's from now on.
            let editable = name.ends_with(".toml") && name != provenance::FILE_NAME;
            if !self.is_input(&name) {
                fs::remove_file(entry.path())?;
            } else if !editable {
                kept.push(name);
            }
        }
        manifest.clear()?;
        if self.is_input(provenance::FILE_NAME) {
            self.set_provenance_aside()?;
        }
        kept.iter().try_for_each(|name| manifest.add(name))
    }

    /// `run.toml` must describe the new results, so the one that was read as a case goes on under another name.
    fn set_provenance_aside(&self) -> io::Result<()> {
        let names = (1..).map(|number| self.path.join(format!("run-earlier-{number}.toml")));
        let aside = names.into_iter().find(|path| !path.exists()).unwrap_or_default();
        notice::note(format_args!("The run.toml that was read is kept as {}", aside.display()));
        fs::rename(self.path.join(provenance::FILE_NAME), aside)
    }
}

/// Removes what a killed run was in the middle of writing.
fn remove_unfinished(folder: &Path) -> io::Result<()> {
    let unfinished = |entry: &fs::DirEntry| entry.file_name().to_string_lossy().starts_with(UNFINISHED_PREFIX);
    fs::read_dir(folder)?.flatten().filter(unfinished).try_for_each(|entry| fs::remove_file(entry.path()))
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
