//! The list of the files that we wrote in an output folder, so that a later run removes those and no others.
//!
//! The list is also the folder's lock. On CIFS a locked file cannot be used through a second descriptor, so every
//! writer of this process goes through the one that holds the lock.

use std::collections::BTreeSet;
use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::atomic::folder_of;

const NAME: &str = ".wigner-files";

/// The lists that this process has open.
static OPEN: Mutex<Vec<Weak<Manifest>>> = Mutex::new(Vec::new());

#[derive(Debug)]
pub(super) struct Manifest {
    folder: PathBuf,
    file: File,
}

impl Manifest {
    /// Starts the list of a folder, or keeps the one that is there. None if another run holds it.
    pub fn lock(folder: &Path) -> io::Result<Option<Arc<Self>>> {
        let file = OpenOptions::new().read(true).write(true).create(true).truncate(false).open(folder.join(NAME))?;
        // Some network file systems have no locks at all, and are used without one.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Ok(None);
        }
        let manifest = Arc::new(Self { folder: folder.to_owned(), file });
        let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
        open.retain(|other| other.strong_count() > 0);
        open.push(Arc::downgrade(&manifest));
        Ok(Some(manifest))
    }

    pub fn names(&self) -> io::Result<BTreeSet<String>> {
        let (mut file, mut bytes) = (&self.file, Vec::new());
        file.rewind()?;
        file.read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).lines().map(str::to_owned).collect())
    }

    pub fn clear(&self) -> io::Result<()> {
        self.file.set_len(0)
    }

    pub fn add(&self, name: &str) -> io::Result<()> {
        let mut file = &self.file;
        file.seek(io::SeekFrom::End(0))?;
        file.write_all(format!("{name}\n").as_bytes())
    }
}

/// Adds a file to its folder's list, if that is the output folder of a running command.
pub(super) fn record(path: &Path) -> io::Result<()> {
    list_and_name(path).map_or(Ok(()), |(list, name)| list.add(name))
}

/// Whether a file is on the list of a running command's output folder.
pub(super) fn lists(path: &Path) -> bool {
    list_and_name(path).is_some_and(|(list, name)| list.names().is_ok_and(|names| names.contains(name)))
}

fn list_and_name(path: &Path) -> Option<(Arc<Manifest>, &str)> {
    let open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
    open.iter().filter_map(Weak::upgrade).find(|list| list.folder == folder_of(path)).zip(path.file_name()?.to_str())
}
