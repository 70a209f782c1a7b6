//! States that are slow to compute, kept between runs.

use std::fmt::Debug;
use std::fs;
use std::io::{self, BufRead};
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::time::SystemTime;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::record::Kind;
use crate::ranks::{self, Pieces};
use crate::{Error, notice};

const ENTRY: Kind = Kind { name: "cache-entry", format: 1 };
const EXTENSION: &str = "wigner-cache";

/// Past this size, the entries that were used longest ago are removed.
const CAPACITY_BYTES: u64 = 4 << 30;

/// Everything that a cached state depends on. The program's version is always part of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Key {
    kind: &'static str,
    text: String,
    /// So many states come first in its values.
    states: usize,
}

impl Key {
    /// Starts a key for one kind of state, such as "reference".
    pub fn new(kind: &'static str) -> Self {
        Self { kind, text: String::new(), states: 1 }.with("version", env!("CARGO_PKG_VERSION"))
    }

    /// Adds something that affects the state. `Debug` prints every bit of a float.
    pub fn with(mut self, name: &str, value: impl Debug) -> Self {
        self.text += &format!("{name} = {value:?}\n");
        self
    }

    /// Adds a whole state, by its digest.
    pub fn with_state(self, name: &str, state: &[f64]) -> Self {
        let digest = ranks::collect(state, 1, |pieces| {
            let all =
                pieces.fold(Sha256::new(), |all, piece| all.chain_update(bytemuck::cast_slice::<f64, u8>(&piece)));
            Ok(all.finalize().to_vec())
        });
        self.with(name, hexadecimal(&ranks::share(0, digest.unwrap_or_default())))
    }

    /// For values that begin with so many states, and not with one.
    pub(crate) fn holding(self, states: usize) -> Self {
        Self { states, ..self }
    }
}

/// The digest by which a file's contents are known.
pub(crate) fn sha256(bytes: &[u8]) -> String {
    hexadecimal(&Sha256::digest(bytes))
}

/// The same for a file of any size.
pub(super) fn sha256_of_file(path: &Path) -> io::Result<String> {
    let (mut file, mut digest) = (io::BufReader::with_capacity(1 << 16, fs::File::open(path)?), Sha256::new());
    while let block @ [_, ..] = file.fill_buf()? {
        digest.update(block);
        let length = block.len();
        file.consume(length);
    }
    Ok(hexadecimal(&digest.finalize()))
}

fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[derive(Serialize, Deserialize)]
struct Header<M> {
    key: String,
    about: M,
}

/// A folder of checksummed entries. Each is replaced atomically, so any number of runs can share it.
#[derive(Clone, Debug)]
pub struct Cache {
    folder: Option<PathBuf>,
}

impl Cache {
    /// The cache in `WIGNER_CACHE_DIR`, or else in the user's cache folder.
    pub fn open() -> Self {
        let named = std::env::var_os("WIGNER_CACHE_DIR").filter(|folder| !folder.is_empty()).map(PathBuf::from);
        Self { folder: named.or_else(|| Some(dirs::cache_dir()?.join("wigner-testbed"))) }
    }

    /// The cache in this folder.
    pub fn at(folder: &Path) -> Self {
        Self { folder: Some(folder.to_owned()) }
    }

    /// What [`put`](Self::put) stored under this key, unless it is missing, damaged or outdated.
    pub fn get<M: DeserializeOwned>(&self, key: &Key) -> Option<(M, Vec<f64>)> {
        let path = self.path(key).unwrap_or_default();
        let (header, state) = ENTRY.read(ranks::open(&path).ok()?, key.states).ok()?;
        let header: Header<M> = header.try_into().ok()?;
        // The time only orders the entries for removal, so a read-only cache may keep its old one.
        let _ = fs::File::open(&path).and_then(|file| file.set_modified(SystemTime::now()));
        (header.key == key.text).then_some((header.about, state))
    }

    /// Stores a state with a few facts `about` it. A cache that cannot be written costs one warning.
    pub fn put<M: Serialize>(&self, key: &Key, about: &M, state: &[f64]) {
        static WARNING: Once = Once::new();
        if let Err(cause) = ranks::collect(state, key.states, |state| self.try_put(key, about, state)) {
            WARNING.call_once(|| notice::warn(format_args!("nothing is cached ({cause}); set WIGNER_CACHE_DIR")));
        }
    }

    fn try_put<M: Serialize>(&self, key: &Key, about: &M, state: Pieces) -> crate::Result<()> {
        let path = self.path(key).ok_or_else(|| Error::Failed("there is no home folder".into()))?;
        let folder = super::atomic::folder_of(&path);
        fs::create_dir_all(folder).map_err(|cause| super::atomic::cannot_write(folder, cause))?;
        prune(folder, CAPACITY_BYTES);
        ENTRY.write(&path, &Header { key: key.text.clone(), about }, state)
    }

    fn path(&self, key: &Key) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(format!(
            "{}-{}.{EXTENSION}",
            key.kind,
            hexadecimal(&Sha256::digest(&key.text)[..16])
        )))
    }
}

fn prune(folder: &Path, capacity: u64) {
    let describe = |entry: fs::DirEntry| {
        let about = entry.metadata().ok().filter(|_| entry.path().extension().is_some_and(|end| end == EXTENSION))?;
        Some((about.modified().ok()?, about.len(), entry.path()))
    };
    let mut entries: Vec<_> = fs::read_dir(folder).into_iter().flatten().flatten().filter_map(describe).collect();
    entries.sort();
    let mut total = 0;
    for (_, bytes, path) in entries.iter().rev() {
        total += bytes;
        if total > capacity {
            // Another run may have removed it first.
            let _ = fs::remove_file(path);
        }
    }
}
