//! The list of the files that we wrote in an output folder, which tells them from the user's.
//!
//! Each line has a file's name, the command that wrote it and its SHA-256, with tabs between. The list is also the
//! folder's lock. On CIFS a locked file cannot be used through a second descriptor, so it is opened once.

use std::collections::BTreeMap;
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use super::STAGING;
use crate::store::cache::sha256_of_file;
use crate::store::csv::marker;

const NAME: &str = ".wigner-files";

#[derive(Debug)]
pub(super) struct Manifest {
    folder: PathBuf,
    file: File,
    /// By their paths within the folder.
    entries: BTreeMap<String, Entry>,
    has_changed: bool,
}

#[derive(Debug)]
struct Entry {
    /// It is empty if the list does not say.
    command: String,
    /// It is empty until that command has ended.
    digest: String,
}

impl Manifest {
    /// Starts the list of a folder, or reads the one that is there. None if another run holds it.
    pub fn lock(folder: &Path) -> io::Result<Option<Self>> {
        let mut file =
            OpenOptions::new().read(true).write(true).create(true).truncate(false).open(folder.join(NAME))?;
        // Some network file systems have no locks at all, and are used without one.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Ok(None);
        }
        let (mut bytes, listed_at) = (Vec::new(), file.metadata()?.modified()?);
        file.read_to_end(&mut bytes)?;
        let entry = |line: &str| {
            let mut fields = line.split('\t').map(str::to_owned);
            let (name, command, digest) = (fields.next()?, fields.next().unwrap_or_default(), fields.next());
            let path = folder.join(&name);
            // Version 0.1 listed bare names, each once its file was written.
            let by_age = || {
                let is_untouched = path.metadata().ok()?.modified().ok()? <= listed_at || marker(&path).exists();
                sha256_of_file(&path).ok().filter(|_| is_untouched)
            };
            Some((name, Entry { command, digest: digest.or_else(by_age)? }))
        };
        let mut entries: BTreeMap<_, _> = String::from_utf8_lossy(&bytes).lines().filter_map(entry).collect();
        // A list may come from anyone, and must name nothing outside its folder.
        entries.retain(|name, _| is_within_folder(name) && folder.join(name).is_file());
        Ok(Some(Self { folder: folder.to_owned(), file, entries, has_changed: false }))
    }

    /// The name of each file, with the command that wrote it.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        self.entries.iter().map(|(name, entry)| (name.as_str(), entry.command.as_str()))
    }

    pub fn writer(&self, name: &str) -> Option<&str> {
        self.entries.get(name).map(|entry| entry.command.as_str())
    }

    /// Whether a file is listed, and is as we left it.
    pub fn is_unchanged(&self, name: &str) -> bool {
        self.entries.get(name).is_some_and(|Entry { digest, .. }| {
            digest.is_empty() || sha256_of_file(&self.folder.join(name)).is_ok_and(|now| now == *digest)
        })
    }

    /// Says which command wrote the files that have none.
    pub fn attribute_to(&mut self, command: &str) {
        let anonymous = self.entries.values_mut().filter(|entry| entry.command.is_empty());
        anonymous.for_each(|entry| entry.command = command.into());
    }

    /// Lists a file that is about to be written. The line reaches the disk at once, in case the process is killed.
    pub fn add(&mut self, name: &str, command: &str) -> io::Result<()> {
        if self.entries.get(name).is_some_and(|entry| entry.command == command && entry.digest.is_empty()) {
            return Ok(());
        }
        self.entries.insert(name.into(), Entry { command: command.into(), digest: String::new() });
        self.has_changed = true;
        self.file.seek(io::SeekFrom::End(0))?;
        self.file.write_all(format!("{name}\t{command}\t\n").as_bytes())
    }

    /// Leaves a file to the user.
    pub fn forget(&mut self, name: &str) {
        self.has_changed |= self.entries.remove(name).is_some();
    }

    /// Writes the list anew, with every digest.
    fn seal(&mut self) -> io::Result<()> {
        let line = |(name, Entry { command, digest }): (&String, &Entry)| {
            let path = self.folder.join(name);
            let digest = if digest.is_empty() { sha256_of_file(&path).ok()? } else { digest.clone() };
            path.exists().then(|| format!("{name}\t{command}\t{digest}\n"))
        };
        let text: String = self.entries.iter().filter_map(line).collect();
        self.file.rewind()?;
        self.file.write_all(text.as_bytes())?;
        self.file.set_len(text.len() as u64)
    }
}

impl Drop for Manifest {
    /// The results are written by now, and a file that a failure leaves off the list merely counts as the user's.
    fn drop(&mut self) {
        if self.has_changed {
            let _ = self.seal();
        }
        if self.file.metadata().is_ok_and(|about| about.len() == 0) {
            let _ = fs::remove_file(self.folder.join(NAME));
        }
    }
}

/// Whether a listed name is that of a file in the folder itself, or in its staging subfolder.
fn is_within_folder(name: &str) -> bool {
    let name = Path::new(name);
    let plain = name.strip_prefix(STAGING).unwrap_or(name);
    plain.file_name().is_some_and(|last| last == plain)
}
