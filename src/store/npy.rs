//! States as NumPy's `.npy` files.

use std::io::{self, BufReader, Read};
use std::path::Path;

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar, WriterBuilder};

use super::numbers::check_room;
use super::{Array, record, write_atomic_with};
use crate::{Error, Result, ranks};

/// NumPy's header for a plain array takes about 128 bytes.
const MAX_HEADER_BYTES: usize = 4096;

/// Writes float64 values in C order, atomically. Each rank gives its block of the first axis.
pub fn write_npy(path: &Path, shape: &[usize], values: &[f64]) -> Result<()> {
    let shape: Vec<u64> = shape.iter().map(|&extent| extent as u64).collect();
    ranks::collect(values, 1, |pieces| {
        write_atomic_with(path, |file| {
            let mut writer = npyz::WriteOptions::new().default_dtype().shape(&shape).writer(file).begin_nd()?;
            for piece in pieces {
                writer.extend(piece.iter().copied())?;
            }
            writer.finish()
        })
    })
}

/// Reads an array of exactly this shape, and gives this rank's block of the first axis in C order.
///
/// The file may hold float64, float32 or integers, in either byte order and in C or Fortran order.
pub fn read_npy(path: &Path, shape: &[usize]) -> Result<Vec<f64>> {
    let values = ranks::open(path).map_err(unreadable).and_then(|file| decode_npy(file, shape));
    ranks::together(values.map_err(|cause| Error::Input(format!("the state {} {cause}", path.display()))))
}

/// As [`read_npy`], from the file's contents.
pub fn decode_npy(mut reader: impl Read, shape: &[usize]) -> std::result::Result<Vec<f64>, String> {
    let header = header(&mut reader)?;
    if !header.shape().iter().copied().eq(shape.iter().map(|&extent| extent as u64)) {
        return Err(format!("has the shape {}, but the case needs {}", tuple(header.shape()), tuple(shape)));
    }
    if is_complex(&header) {
        return Err("is complex, and the problem is real".into());
    }
    let (order, (&rows, row_shape)) = (header.order(), shape.split_first().unwrap_or((&1, &[])));
    let (own, row_len) = (ranks::own(rows), row_shape.iter().product::<usize>());
    let row_of = |place: usize| if order == Order::Fortran { place % rows } else { place / row_len };
    let mut values = values(&header, reader, |place| own.contains(&row_of(place)))?;
    if order == Order::Fortran {
        values = from_fortran_order(&values, &[&[own.len()], row_shape].concat());
    }
    match values.iter().position(|value| !value.is_finite()) {
        Some(position) => {
            let mut index: Vec<usize> = digits(ranks::own_places(shape).start + position, shape).collect();
            index.reverse();
            Err(format!("holds {} at the index {}; every value must be finite", values[position], tuple(&index)))
        }
        None => Ok(values),
    }
}

/// An array of any shape, which may also be complex. Its values are not checked.
pub(super) fn decode_array(mut bytes: &[u8]) -> std::result::Result<Array, String> {
    let header = header(&mut bytes)?;
    let (order, shape) = (header.order(), header.shape().iter().map(|&extent| extent as usize).collect::<Vec<_>>());
    check_room(shape.iter().product::<usize>().min(bytes.len())).map_err(|cause| format!("is too large: {cause}"))?;
    let (mut values, is_complex) = (values(&header, bytes, |_| true)?, is_complex(&header));
    if order == Order::Fortran {
        values = match is_complex {
            true => from_fortran_order(values.as_chunks::<2>().0, &shape).into_flattened(),
            false => from_fortran_order(&values, &shape),
        };
    }
    Ok(Array { shape, values, is_complex })
}

/// The parser trusts the header's length and nesting, and multiplies its extents unchecked, so all are bounded first.
fn header(reader: &mut impl Read) -> std::result::Result<NpyHeader, String> {
    let mut bytes = Vec::new();
    let mut extend =
        |bytes: &mut Vec<u8>, count: usize| reader.take(count as u64).read_to_end(bytes).map_err(unreadable);
    extend(&mut bytes, 12)?;
    let (start, length) = match bytes[..] {
        [0x93, b'N', b'U', b'M', b'P', b'Y', 1, _, a, b, _, _] => (10, usize::from(u16::from_le_bytes([a, b]))),
        [0x93, b'N', b'U', b'M', b'P', b'Y', _, _, a, b, c, d] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        [b'P', b'K', ..] => return Err("is an .npz archive; save the one array with numpy.save".into()),
        _ => return Err("is not a .npy file".into()),
    };
    let odd = || "has a header that does not describe a plain array of numbers".to_owned();
    if !(2..=MAX_HEADER_BYTES).contains(&length) {
        return Err(odd());
    }
    let missing = start + length - bytes.len();
    if extend(&mut bytes, missing)? < missing {
        return Err(TRUNCATED.into());
    }
    let text = String::from_utf8_lossy(&bytes[start..]);
    let numbers = text.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse::<f64>().ok());
    let plain = text.matches(['(', '[', '{']).count() <= 2 && numbers.map(|n| n.max(1.0)).product::<f64>() < 1e18;
    plain.then(|| NpyHeader::from_reader(&bytes[..]).ok()).flatten().ok_or_else(odd)
}

/// The values at the places in the file that it `keeps`. A complex number takes two places.
fn values(
    header: &NpyHeader,
    reader: impl Read,
    keeps: impl Fn(usize) -> bool,
) -> std::result::Result<Vec<f64>, String> {
    let refusal = |kind: &str| format!("holds values of the type {}; save it as {kind}", header.dtype().descr());
    let DType::Plain(kind) = header.dtype() else { return Err(refusal("float64")) };
    let parts = 1 + usize::from(is_complex(header));
    let width = kind.size_field() as usize / parts;
    // Each function takes the bits of one value, extended with zeros.
    let convert: fn(u64, usize) -> f64 = match (kind.type_char(), width) {
        (TypeChar::Float | TypeChar::Complex, 8) => |bits, _| f64::from_bits(bits),
        (TypeChar::Float | TypeChar::Complex, 4) => |bits, _| f32::from_bits(bits as u32).into(),
        (TypeChar::Int, 1 | 2 | 4 | 8) => |bits, unused| ((bits << unused) as i64 >> unused) as f64,
        (TypeChar::Uint | TypeChar::Bool, 1 | 2 | 4 | 8) => |bits, _| bits as f64,
        _ => return Err(refusal(if parts == 2 { "complex128" } else { "float64" })),
    };
    let (mut reader, mut values, mut bytes) = (BufReader::new(reader), Vec::new(), [0; 8]);
    for place in 0..parts * header.shape().iter().product::<u64>() as usize {
        reader.read_exact(&mut bytes[..width]).map_err(unreadable)?;
        if kind.endianness() == Endianness::Big {
            bytes[..width].reverse();
        }
        if keeps(place) {
            values.push(convert(u64::from_le_bytes(bytes), 64 - 8 * width));
        }
    }
    Ok(values)
}

fn is_complex(header: &NpyHeader) -> bool {
    matches!(header.dtype(), DType::Plain(kind) if kind.type_char() == TypeChar::Complex)
}

const TRUNCATED: &str = "is truncated: it ends before its array does";

fn unreadable(cause: io::Error) -> String {
    if cause.kind() == io::ErrorKind::UnexpectedEof { TRUNCATED.into() } else { record::unreadable(cause) }
}

/// The index of a position in C order, last axis first.
fn digits(mut position: usize, shape: &[usize]) -> impl Iterator<Item = usize> {
    shape.iter().rev().map(move |extent| {
        let digit = position % extent;
        position /= extent;
        digit
    })
}

fn from_fortran_order<T: Copy>(values: &[T], shape: &[usize]) -> Vec<T> {
    let source = |position| digits(position, shape).zip(shape.iter().rev()).fold(0, |at, (i, extent)| at * extent + i);
    (0..values.len()).map(|position| values[source(position)]).collect()
}

pub(super) fn tuple(extents: &[impl ToString]) -> String {
    let comma = if extents.len() == 1 { "," } else { "" };
    format!("({}{comma})", extents.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "))
}
