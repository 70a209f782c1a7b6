//! A user's vectors and matrices, from `.npy`, text or Matrix Market files.

mod layout;
mod market;
mod text;

use std::fmt::Display;
use std::io::Read;
use std::ops::RangeInclusive;
use std::path::Path;

use wigner_integrators::internal::document;

use super::npy::{decode_array, tuple};
use crate::memory::Footprint;
use crate::text::brief;
use crate::{Error, Result};

const MAX_BYTES: usize = 1 << 30;
/// Text is held several times over while it is decoded.
const MAX_TEXT_BYTES: usize = 256 << 20;
/// The most values of a vector, and the most rows of a matrix.
const MAX_LENGTH: usize = 100_000_000;

/// About the copies of a start that exist before a command checks the memory for its methods.
const COPIES: usize = 6;

/// The row and the column, counted from 0, and the real and the imaginary part.
pub type Entry = (usize, usize, [f64; 2]);

/// Values in C order. A complex one is two reals, which the shape counts as one.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
    pub is_complex: bool,
}

/// What a file holds, before it is known to be a vector or a matrix.
#[derive(Debug)]
pub struct Numbers {
    source: String,
    content: Content,
}

#[derive(Debug)]
enum Content {
    Array(Array),
    Text(layout::TextTable),
    Sparse(market::Sparse),
}

/// What is wrong with a file, and at which line.
#[derive(Debug)]
struct Fault(Option<usize>, String);

impl Fault {
    fn at(line: usize, cause: impl Display) -> Self {
        Self(Some(line), cause.to_string())
    }

    fn whole(cause: impl Display) -> Self {
        Self(None, cause.to_string())
    }

    fn of(self, source: &str) -> Error {
        Error::Input(match self {
            Self(Some(line), cause) => format!("{source}, line {line}: {cause}"),
            Self(None, cause) => format!("{source} {cause}"),
        })
    }
}

impl Numbers {
    /// Every finite number.
    pub const FINITE: RangeInclusive<f64> = f64::MIN..=f64::MAX;

    pub(crate) const MAX_LENGTH: usize = MAX_LENGTH;

    /// The contents of a file that [`decode`](Self::decode) may take.
    pub(crate) fn contents(path: &Path) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| {
            let is_too_long = file.metadata()?.len() > MAX_BYTES as u64;
            Ok(is_too_long || file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)? > MAX_BYTES)
        });
        match read {
            Ok(false) => Ok(bytes),
            Ok(true) => Err(Error::Input(format!("{} is over the limit of {} GiB", path.display(), MAX_BYTES >> 30))),
            Err(cause) => Err(Error::Input(format!("cannot read {}: {cause}", path.display()))),
        }
    }

    /// Tells the format from the contents, and refuses any value outside the range. Messages call the file `source`.
    pub fn decode(source: &str, bytes: &[u8], range: &RangeInclusive<f64>) -> Result<Self> {
        let content = match bytes {
            [0x93, b'N', b'U', b'M', ..] => {
                let array = decode_array(bytes).map_err(|cause| Fault::whole(cause).of(source))?;
                return Self::of_array(source, array, range);
            }
            [b'P', b'K', 3, 4, ..] => Err(Fault::whole(
                "is an archive, such as .npz or .xlsx; save it with numpy.save or scipy.io.mmwrite, or as CSV",
            )),
            [0x1f, 0x8b, ..] => Err(Fault::whole("is compressed; unpack it with gunzip")),
            _ if bytes.len() > MAX_TEXT_BYTES => {
                Err(Fault::whole(format_args!("is over the limit of {} MiB for text", MAX_TEXT_BYTES >> 20)))
            }
            // A short line takes about as much memory as one value with its copies.
            _ if let Err(cause) = check_room(bytes.len() / 4) => {
                return Err(Error::Input(format!("{source}: {cause}")));
            }
            _ => decode_text(&document::text::decode(bytes), range),
        };
        Ok(Self { source: source.into(), content: content.map_err(|fault| fault.of(source))? })
    }

    pub(crate) fn of_array(source: &str, array: Array, range: &RangeInclusive<f64>) -> Result<Self> {
        if let Some(place) = array.values.iter().position(|value| !range.contains(value)) {
            let (value, number) = (array.values[place], place / (1 + usize::from(array.is_complex)) + 1);
            return Err(Error::Input(format!("{source} holds {value} as value {number}, which {}", demand(range))));
        }
        Ok(Self { source: source.into(), content: Content::Array(array) })
    }

    /// Whether it says only where a matrix has entries.
    pub(crate) fn is_pattern(&self) -> bool {
        matches!(&self.content, Content::Sparse(sparse) if sparse.is_pattern)
    }

    /// A `.npy` file keeps its shape. Text is read row after row, and should hold one of these numbers of values.
    ///
    /// With no `sizes`, text that could be read in two ways is refused, and `advice` follows the cause.
    pub fn into_vector(self, sizes: &[usize], advice: &str) -> Result<Array> {
        let array = match self.content {
            Content::Array(array) => Ok(array),
            Content::Text(table) => match table.into_vector(sizes) {
                Ok(values) => Ok(Array { shape: vec![values.len()], values, is_complex: false }),
                Err(Fault(line, cause)) => Err(Fault(line, cause + advice)),
            },
            Content::Sparse(sparse) => sparse.into_vector(),
        };
        let checked = array.and_then(|array| match array.values.len() {
            0 => Err(Fault::whole("holds no values")),
            1..=MAX_LENGTH => Ok(array),
            _ => Err(Fault::whole(format_args!("is over the limit of {MAX_LENGTH} values"))),
        });
        checked.map_err(|fault| fault.of(&self.source))
    }

    /// The size and the entries of a square matrix of one of these sizes. A vector stands for its diagonal.
    pub fn into_matrix(mut self, sizes: &[usize]) -> Result<(usize, Vec<Entry>)> {
        let source = self.source.clone();
        let (shape, line) = match &mut self.content {
            Content::Array(array) => (array.shape.clone(), None),
            Content::Sparse(sparse) => (sparse.shape.into(), Some(sparse.size_line)),
            Content::Text(table) => {
                let (shape, values) = std::mem::take(table).into_matrix(sizes).map_err(|fault| fault.of(&source))?;
                self.content = Content::Array(Array { shape: shape.into(), values, is_complex: false });
                (shape.into(), None)
            }
        };
        let (size, is_diagonal) = match shape[..] {
            [rows, columns] if rows == columns && sizes.contains(&rows) => (rows, false),
            [length] | [length, 1] | [1, length] if sizes.contains(&length) => (length, true),
            [] if sizes.contains(&1) => (1, true),
            _ => {
                let (found, size) = (tuple(&shape), sizes[0]);
                let subject = if line.is_some() { "the matrix " } else { "" };
                let cause = format!("{subject}has the shape {found}, but the problem needs ({size}, {size})");
                return Err(Fault(line, cause).of(&source));
            }
        };
        let array = match self.content {
            Content::Sparse(sparse) if !is_diagonal => return Ok((size, sparse.entries)),
            _ => self.into_vector(&[], "")?,
        };
        let values = array.values.chunks_exact(1 + usize::from(array.is_complex));
        let entries = values.enumerate().map(|(place, parts)| {
            let (row, column) = if is_diagonal { (place, place) } else { (place / size, place % size) };
            (row, column, [parts[0], parts.get(1).copied().unwrap_or(0.0)])
        });
        Ok((size, entries.filter(|entry| entry.2 != [0.0; 2]).collect()))
    }
}

/// Refuses to read so many values if the memory would not hold them.
pub(crate) fn check_room(values: usize) -> std::result::Result<(), String> {
    let footprint = Footprint {
        bytes: values.checked_mul(COPIES * size_of::<f64>()).map(|bytes| bytes as u64),
        subject: "the problem".into(),
        purpose: "these values".into(),
        remedy: "make it smaller",
    };
    footprint.check().map_err(|refusal| refusal.to_string())
}

fn decode_text(text: &str, range: &RangeInclusive<f64>) -> std::result::Result<Content, Fault> {
    if text.contains('\0') {
        return Err(Fault::whole("is neither text nor a .npy file; raw and unformatted binary files cannot be read"));
    }
    match market::banner(text) {
        Some(banner) => market::parse(text, banner, range).map(Content::Sparse),
        None => text::parse(text, range).map(Content::Text),
    }
}

/// One number in the range, as C or Fortran writes it.
fn number(word: &str, range: &RangeInclusive<f64>) -> std::result::Result<f64, String> {
    let shown = || document::names::shorten(word);
    match document::parse_number(word) {
        Some(value) if range.contains(&value) => Ok(value),
        Some(_) => Err(format!("`{}` {}", shown(), demand(range))),
        None if word.is_empty() => Err("a value is missing".into()),
        None if document::has_decimal_comma(word) => {
            Err(format!("`{}` is not a number; {}", shown(), document::DECIMAL_COMMA))
        }
        None => Err(format!("`{}` is not a number", shown())),
    }
}

fn demand(range: &RangeInclusive<f64>) -> String {
    match (*range.start(), *range.end()) {
        (f64::MIN, f64::MAX) => "must be finite".into(),
        (f64::NEG_INFINITY, f64::INFINITY) => "must be a number".into(),
        (least, greatest) => format!("must be from {} to {}", brief(least), brief(greatest)),
    }
}
