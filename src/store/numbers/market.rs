//! NIST's Matrix Market format, in its coordinate and its array form.

use std::ops::RangeInclusive;

use wigner_integrators::internal::document::names::{find_name, shorten};

use super::{Array, Entry, Fault, MAX_LENGTH, check_room, number};

/// Each kind of value, with the numbers that make one.
const FIELDS: [(&str, usize); 6] =
    [("real", 1), ("double", 1), ("integer", 1), ("unsigned-integer", 1), ("complex", 2), ("pattern", 0)];
/// Each symmetry, with the factors that give the real and the imaginary part of an entry's mirror image.
const SYMMETRIES: [(&str, Option<[f64; 2]>); 4] = [
    ("general", None),
    ("symmetric", Some([1.0, 1.0])),
    ("skew-symmetric", Some([-1.0, -1.0])),
    ("hermitian", Some([1.0, -1.0])),
];

#[derive(Debug)]
pub(super) struct Sparse {
    pub shape: [usize; 2],
    /// The line that gives the shape.
    pub size_line: usize,
    /// Entries in the same place add up.
    pub entries: Vec<Entry>,
    pub is_pattern: bool,
    is_complex: bool,
}

impl Sparse {
    pub fn into_vector(self) -> Result<Array, Fault> {
        let ([rows, columns], width) = (self.shape, 1 + usize::from(self.is_complex));
        if rows.min(columns) > 1 || self.is_pattern {
            let cause = format_args!("a vector is one row or one column of values, and this is {rows} × {columns}");
            return Err(Fault::at(self.size_line, cause));
        }
        check_room(width * rows * columns).map_err(|cause| Fault::at(self.size_line, cause))?;
        let mut values = vec![0.0; width * rows * columns];
        for (row, column, parts) in self.entries {
            (0..width).for_each(|part| values[width * (row + column) + part] += parts[part]);
        }
        if values.iter().any(|value| value.is_nan() || value.is_infinite()) {
            return Err(Fault::whole("holds a value that is not finite"));
        }
        Ok(Array { shape: vec![rows * columns], values, is_complex: self.is_complex })
    }
}

/// The number of the line that says `%%MatrixMarket`, and what follows that word.
pub(super) fn banner(text: &str) -> Option<(usize, &str)> {
    let top =
        (1..).zip(text.lines().map(str::trim)).take_while(|(_, line)| !line.starts_with(|c: char| c.is_ascii_digit()));
    top.filter(|(_, line)| line.starts_with('%')).find_map(|(number, line)| {
        let (first, rest) = line.trim_start_matches(['%', ' ']).split_once(char::is_whitespace)?;
        first.eq_ignore_ascii_case("MatrixMarket").then_some((number, rest))
    })
}

pub(super) fn parse(text: &str, (line, banner): (usize, &str), range: &RangeInclusive<f64>) -> Result<Sparse, Fault> {
    let (is_listed, width, mirror) = kind(banner).map_err(|cause| Fault::at(line, cause))?;
    let lines = (1..).zip(text.lines().map(|line| line.split(['%', '#']).next().unwrap_or_default())).skip(line);
    let mut lines = lines.filter(|(_, line)| !line.trim().is_empty());
    let (size_line, sizes) = lines.next().ok_or_else(|| Fault::whole("ends before the size of its matrix"))?;
    let (shape @ [rows, columns], listed) = size(sizes, is_listed).map_err(|cause| Fault::at(size_line, cause))?;
    if mirror.is_some() && rows != columns {
        return Err(Fault::at(size_line, "a matrix with a symmetry must be square"));
    }

    // An array goes down each column in turn. With a symmetry it starts at the diagonal, or below a diagonal of zeros.
    let is_skew = mirror.is_some_and(|[real, _]| real < 0.0);
    let first_row = |column: usize| if mirror.is_some() { column + usize::from(is_skew) } else { 0 };
    let mut places = (0..columns).flat_map(|column| (first_row(column)..rows).map(move |row| (row, column)));
    let triangle = if is_skew { rows * (rows - 1) / 2 } else { rows * (rows + 1) / 2 };
    let expected = listed.unwrap_or(if mirror.is_some() { triangle } else { rows * columns });
    let (mut entries, mut count, mut side) = (Vec::new(), 0, None);
    for (line, text) in lines {
        let place = if is_listed { None } else { places.next() };
        count += 1;
        if count > expected {
            return Err(Fault::at(line, format_args!("line {size_line} announces only {expected} entries")));
        }
        let (row, column, value) = entry(text, place, shape, width, range).map_err(|cause| Fault::at(line, cause))?;
        match mirror {
            _ if !is_listed && value == [0.0; 2] => continue,
            Some(_) if row == column && is_skew && value != [0.0; 2] => {
                return Err(Fault::at(line, "a skew-symmetric matrix has zeros on its diagonal"));
            }
            Some(_) if row != column && *side.get_or_insert(row > column) != (row > column) => {
                return Err(Fault::at(line, "a file with a symmetry lists one triangle only; call this one `general`"));
            }
            Some([real, imaginary]) if row != column => {
                entries.push((column, row, [real * value[0], imaginary * value[1]]));
            }
            _ => {}
        }
        entries.push((row, column, value));
    }
    if count < expected {
        return Err(Fault::at(
            size_line,
            format_args!("this announces {expected} entries, but the file ends after {count}"),
        ));
    }
    Ok(Sparse { shape, size_line, entries, is_pattern: width == 0, is_complex: width == 2 })
}

/// Whether entries come with their places, the numbers in a value, and the symmetry.
fn kind(banner: &str) -> Result<(bool, usize, Option<[f64; 2]>), String> {
    let [object, format, field, symmetry] = banner.split_whitespace().collect::<Vec<_>>()[..] else {
        return Err("the banner must be like `%%MatrixMarket matrix coordinate real general`".into());
    };
    let find = |kind, word, names: &[&str]| find_name(kind, word, names).map_err(|error| error.to_string());
    find("object", object, &["matrix"])?;
    let is_listed = find("format", format, &["coordinate", "array"])? == 0;
    let width = FIELDS[find("field", field, &FIELDS.map(|field| field.0))?].1;
    if width == 0 && !is_listed {
        return Err("a pattern needs the format `coordinate`".into());
    }
    Ok((is_listed, width, SYMMETRIES[find("symmetry", symmetry, &SYMMETRIES.map(|symmetry| symmetry.0))?].1))
}

/// The shape, and the number of entries if they are listed.
fn size(text: &str, is_listed: bool) -> Result<([usize; 2], Option<usize>), String> {
    let counts: Option<Vec<usize>> = text.split_whitespace().map(|word| word.parse().ok()).collect();
    let (shape, listed) = match (counts.as_deref(), is_listed) {
        (Some(&[rows, columns, entries]), true) => ([rows, columns], Some(entries)),
        (Some(&[rows, columns]), false) => ([rows, columns], None),
        (_, true) => return Err(format!("`{}` must be the numbers of rows, columns and entries", shorten(text))),
        (_, false) => return Err(format!("`{}` must be the numbers of rows and columns", shorten(text))),
    };
    if !shape.iter().all(|extent| (1..=MAX_LENGTH).contains(extent)) {
        return Err(format!("a matrix has from 1 to {MAX_LENGTH} rows and columns"));
    }
    Ok((shape, listed))
}

/// One line's entry. It begins with its row and its column, unless its `place` is known.
fn entry(
    text: &str,
    place: Option<(usize, usize)>,
    [rows, columns]: [usize; 2],
    width: usize,
    range: &RangeInclusive<f64>,
) -> Result<Entry, String> {
    let (mut words, expected) = (text.split_whitespace(), width + if place.is_some() { 0 } else { 2 });
    let found = words.clone().count();
    if found != expected {
        return Err(format!("an entry of this file has {expected} numbers with spaces between, and this has {found}"));
    }
    let mut index = |name: &str, extent: usize| {
        let word = words.next().unwrap_or_default();
        let index = word.parse::<usize>().ok().filter(|index| (1..=extent).contains(index));
        index.map(|index| index - 1).ok_or_else(|| format!("the {name} `{}` must be from 1 to {extent}", shorten(word)))
    };
    let (row, column) = match place {
        Some(place) => place,
        None => (index("row", rows)?, index("column", columns)?),
    };
    let mut value = [1.0, 0.0];
    for (part, word) in value.iter_mut().zip(words) {
        *part = number(word, range)?;
    }
    Ok((row, column, value))
}
