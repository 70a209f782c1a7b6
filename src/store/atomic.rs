//! Files that are either whole or absent.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Result, ranks};

/// A file being written has this prefix until it is whole.
pub(super) const UNFINISHED_PREFIX: &str = ".wigner-unfinished-";

/// Replaces the file at `path` with these bytes in one step.
pub fn write_atomic(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    write_atomic_with(path, |file| file.write_all(contents.as_ref()))
}

/// Replaces the file at `path` with what `fill` writes. On any failure the old file stays as it was.
///
/// Of several ranks, the lead alone writes.
pub fn write_atomic_with(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let attempt = || {
        let mut builder = tempfile::Builder::new();
        // As for any new file, the umask decides who may read it.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let unfinished = builder.prefix(UNFINISHED_PREFIX).tempfile_in(folder_of(path))?;
        let mut writer = BufWriter::new(unfinished.as_file());
        fill(&mut writer)?;
        flush(writer.into_inner()?)?;
        unfinished.persist(path)?;
        Ok(())
    };
    ranks::on_lead(|| attempt().map_err(|cause| cannot_write(path, cause)))
}

/// Sends a file's data to the disk. A file system that cannot do that, such as a Mac's SMB share, is no failure.
pub(super) fn flush(file: &File) -> io::Result<()> {
    use io::ErrorKind::{FileTooLarge, QuotaExceeded, StaleNetworkFileHandle, StorageFull};
    const EIO: i32 = 5;
    // Systems refuse in many ways, so it is the ways of losing data that are listed.
    let is_loss = |cause: &io::Error| {
        matches!(cause.kind(), FileTooLarge | QuotaExceeded | StaleNetworkFileHandle | StorageFull)
            || cfg!(unix) && cause.raw_os_error() == Some(EIO)
    };
    file.sync_data().or_else(|cause| if is_loss(&cause) { Err(cause) } else { Ok(()) })
}

/// Gives a file another name, in one step.
pub(super) fn rename(from: &Path, to: &Path) -> Result<()> {
    ranks::on_lead(|| std::fs::rename(from, to).map_err(|cause| cannot_write(to, cause)))
}

/// Removes those of these files that exist.
pub(super) fn remove(paths: &[PathBuf]) -> Result<()> {
    let remove = |path: &PathBuf| std::fs::remove_file(path).map_err(|cause| cannot_write(path, cause));
    ranks::on_lead(|| paths.iter().filter(|path| path.exists()).try_for_each(remove))
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub(super) fn cannot_write(path: &Path, cause: io::Error) -> Error {
    Error::Failed(format!("cannot write {}: {cause}", path.display()))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_cannot_be_flushed_is_no_failure() {
        let device = File::options().write(true).open("/dev/null").unwrap();
        assert!(device.sync_data().is_err() && flush(&device).is_ok());
    }
}
