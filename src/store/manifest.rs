//! The list of the files that we wrote in an output folder, so that a later run removes those and no others.

use std::collections::BTreeSet;
use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::Path;

use super::atomic::folder_of;

const NAME: &str = ".wigner-files";

/// Starts the list of a folder, or keeps the one that is there.
pub(super) fn open(folder: &Path) -> io::Result<File> {
    OpenOptions::new().append(true).create(true).open(folder.join(NAME))
}

/// Adds a file to its folder's list. A folder without a list is not an output folder, and gets none.
pub(super) fn record(path: &Path) -> io::Result<()> {
    let list = folder_of(path).join(NAME);
    match path.file_name().and_then(|name| name.to_str()) {
        Some(name) if list.exists() => {
            OpenOptions::new().append(true).open(list)?.write_all(format!("{name}\n").as_bytes())
        }
        _ => Ok(()),
    }
}

/// The names on a folder's list.
pub(super) fn names(folder: &Path) -> io::Result<BTreeSet<String>> {
    Ok(String::from_utf8_lossy(&std::fs::read(folder.join(NAME))?).lines().map(str::to_owned).collect())
}

/// Empties a folder's list.
pub(super) fn clear(folder: &Path) -> io::Result<()> {
    File::create(folder.join(NAME)).map(drop)
}
