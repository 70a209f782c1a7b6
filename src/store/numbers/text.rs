//! Rows of numbers, as programs print them and spreadsheets save them.
//!
//! A file that can be read in two ways is refused, with the way to make it plain.

use std::ops::RangeInclusive;

use super::{Array, Fault, MAX_LENGTH, number};

/// These may stand around a list, as Python and Julia print one. Round ones mark a negative number in some sheets.
const BRACKETS: [char; 4] = ['[', ']', '{', '}'];

/// The number of a line, and its text without any comment.
type Line<'a> = (usize, &'a str);

#[derive(Debug)]
pub(super) struct Rows {
    pub values: Vec<f64>,
    /// The number of values in the first row.
    columns: usize,
    /// The first line of another length, with that length.
    uneven: Option<(usize, usize)>,
    /// Why it is unclear which values make up a vector.
    doubt: Option<Fault>,
}

impl Rows {
    pub fn shape(&self) -> Result<[usize; 2], Fault> {
        match (self.uneven, self.columns) {
            (Some((line, count)), columns) => {
                Err(Fault::at(line, format_args!("this row has {count} values, and the first has {columns}")))
            }
            (None, columns) => Ok([self.values.len() / columns, columns]),
        }
    }

    pub fn into_vector(self) -> Result<Array, Fault> {
        self.doubt.map_or(Ok(Array { shape: vec![self.values.len()], values: self.values, is_complex: false }), Err)
    }
}

pub(super) fn parse(text: &str, range: &RangeInclusive<f64>) -> Result<Rows, Fault> {
    let lines = (1..).zip(text.lines().map(without_comment));
    let lines: Vec<Line> = lines.filter(|(_, line)| !line.trim_matches(is_filler).is_empty()).collect();
    let (header, body) = lines.split_at(header_lines(&lines)?);
    let dialect = Dialect::of(body)?;
    // A table need not begin in the first column of its sheet.
    let last_header =
        header.last().filter(|(_, line)| dialect.separator.is_some_and(|separator| line.contains(separator)));
    let margin = last_header
        .into_iter()
        .chain(body)
        .map(|(_, line)| dialect.cells(line).take_while(|cell| cell.is_empty()).count())
        .min();
    let cells = |line| dialect.cells(line).skip(margin.unwrap_or(0));

    let mut rows = Rows { values: Vec::new(), columns: 0, uneven: None, doubt: None };
    for &(line, text) in body {
        let before = rows.values.len();
        cells(text)
            .try_for_each(|cell| dialect.read(cell, range, &mut rows.values))
            .map_err(|cause| Fault::at(line, cause))?;
        match rows.values.len() - before {
            count if before == 0 => rows.columns = count,
            count if count != rows.columns => rows.uneven = rows.uneven.or(Some((line, count))),
            _ => {}
        }
    }
    if rows.columns == 0 {
        return Err(Fault::whole("holds no numbers"));
    }
    let names: Vec<&str> = header.last().map_or(Vec::new(), |(_, line)| cells(line).collect());
    if last_header.is_some() && names.len() > rows.columns && rows.uneven.is_none() {
        let cause = format_args!("this row has {} values under {} names", rows.columns, names.len());
        return Err(Fault::at(body[0].0, cause));
    }
    let is_index_name = |name: &str| ["", "i", "index"].iter().any(|known| known.eq_ignore_ascii_case(name));
    if names.len() == rows.columns && is_index_name(names[0]) && rows.has_counting_column() {
        let mut places = 0..;
        rows.values.retain(|_| places.next().is_some_and(|place| place % rows.columns != 0));
        rows.columns -= 1;
        rows.doubt = rows.doubt_of_names(header, names.len() - 1);
    } else {
        rows.doubt = rows.doubt_of_names(header, names.len()).or_else(|| rows.doubt_of_layout(body, dialect));
    }
    Ok(rows)
}

impl Rows {
    fn is_table(&self) -> bool {
        self.uneven.is_none() && self.columns > 1 && self.values.len() > self.columns
    }

    fn has_counting_column(&self) -> bool {
        self.uneven.is_none() && self.columns > 1 && counts(self.values.iter().step_by(self.columns))
    }

    fn doubt_of_names(&self, header: &[Line], names: usize) -> Option<Fault> {
        let &(line, _) = header.last().filter(|_| self.is_table() && names == self.columns)?;
        Some(Fault::at(
            line,
            format_args!("the table has {names} named columns; keep only the one row or column that is meant"),
        ))
    }

    fn doubt_of_layout(&self, body: &[Line], dialect: Dialect) -> Option<Fault> {
        let ((line, first), rest) = (body[0], &body[1..]);
        let is_decimal = |(_, text): &Line| text.matches(',').count() <= 1 && !text.trim().contains(['.', ' ']);
        let has_points = !rest.is_empty() && rest.iter().all(|(_, text)| text.contains('.'));
        let cause = if dialect.separator == Some(',')
            && !rest.is_empty()
            && body.iter().all(is_decimal)
            && self.values.len() > body.len()
        {
            "a comma here may be a decimal comma or part two values; write decimal points, or a space after each comma"
        } else if self.is_table() && self.values.len() >= 3 * self.columns && self.has_counting_column() {
            "the first column seems to number the rows; leave it out, or write one value on each line"
        } else if self.is_table() && !first.contains('.') && has_points && counts(self.values[..self.columns].iter()) {
            "this row seems to number the columns; leave it out, or write its values with decimal points"
        } else if let (Ok(count), true) = (first.trim().parse::<usize>(), has_points)
            && (count == self.values.len() - 1 || count == 0 && rest.iter().any(|(_, text)| text.ends_with(".0")))
        {
            "this whole number may be a count or a column's name; leave it out, or write it with a decimal point"
        } else {
            return None;
        };
        Some(Fault::at(line, cause))
    }
}

/// Whether these are 0, 1, 2, … or 1, 2, 3, ….
fn counts<'a>(values: impl Iterator<Item = &'a f64> + Clone) -> bool {
    [0, 1].into_iter().any(|first: u32| values.clone().zip(first..).all(|(&value, count)| value == f64::from(count)))
}

fn is_filler(character: char) -> bool {
    character.is_whitespace() || [',', ';'].contains(&character) || BRACKETS.contains(&character)
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|character| is_filler(character) || character == '"').filter(|word| !word.is_empty())
}

/// A comment begins a line or follows a space. A spreadsheet's `#N/A` is none.
fn without_comment(line: &str) -> &str {
    let begins = |&(at, _): &(usize, &str)| {
        (at == 0 || line[..at].ends_with(char::is_whitespace)) && !words(&line[at..]).next().is_some_and(is_gap)
    };
    line.match_indices(['#', '%', '!']).find(begins).map_or(line, |(at, _)| &line[..at])
}

/// What programs write where they have no number.
fn is_gap(word: &str) -> bool {
    const GAPS: [&str; 11] =
        ["NA", "N/A", "None", "null", "missing", "#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?"];
    GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(word)) || word.starts_with("**") && word.trim_matches('*').is_empty()
}

/// Whether a word was meant as a value, even if it is none.
fn is_value(word: &str) -> bool {
    let begins_with_digit =
        word.trim_start_matches(['+', '-', '.', '\'', '(']).starts_with(|c: char| c.is_ascii_digit());
    let has_digits_only = word.contains(char::is_numeric) && !word.contains(char::is_alphabetic);
    begins_with_digit || has_digits_only || word.parse::<f64>().is_ok() || is_gap(word)
}

/// How many lines of titles and names come before the values.
fn header_lines(lines: &[Line]) -> Result<usize, Fault> {
    let Some(count) = lines.iter().position(|(_, line)| words(line).next().is_none_or(is_value)) else {
        return Err(match lines.last() {
            Some(&(line, _)) => Fault::at(line, "no line up to here begins with a number; leave out any labels"),
            None => Fault::whole("holds no numbers"),
        });
    };
    for &(line, text) in &lines[..count] {
        if 2 * words(text).filter(|word| is_value(word)).count() >= words(text).count() {
            return Err(Fault::at(
                line,
                "a word stands before these numbers; leave it out, or make the line a comment",
            ));
        }
    }
    // pandas and R number the columns, after an empty cell above the numbers of the rows.
    let has_corner = |(_, line): &Line| line.trim_start_matches("\"\"").starts_with([',', ';']);
    let numbers: Vec<f64> = words(lines[count].1).map(|word| word.parse::<u32>().map_or(f64::NAN, f64::from)).collect();
    let is_numbering = has_corner(&lines[count]) && counts(numbers.iter());
    Ok(count + usize::from(is_numbering && lines.get(count + 1).is_some_and(|next| !has_corner(next))))
}

#[derive(Clone, Copy)]
struct Dialect {
    /// With none, spaces and tabs part the values.
    separator: Option<char>,
    has_decimal_comma: bool,
}

impl Dialect {
    fn of(body: &[Line]) -> Result<Self, Fault> {
        let any = |holds: &dyn Fn(&str) -> bool| body.iter().any(|(_, line)| holds(line.trim_matches(is_filler)));
        let (has_point, has_comma) = (any(&|line| line.contains('.')), any(&|line| line.contains(',')));
        let is_one_number =
            |word: &str| word.matches(',').count() <= 1 && !word.starts_with(',') && !word.ends_with(',');
        let spaces_part_all = any(&|line| line.contains(char::is_whitespace))
            && !any(&|line| !line.split_whitespace().all(is_one_number));
        let separator = match () {
            () if any(&|line| line.contains(';')) => Some(';'),
            () if has_comma && !spaces_part_all => Some(','),
            () if body.iter().all(|(_, line)| line.starts_with(';')) => Some(';'),
            () if body.iter().all(|(_, line)| line.starts_with(',')) => Some(','),
            () => None,
        };
        let dialect = Self { separator, has_decimal_comma: !has_point };
        let with_commas = body.iter().flat_map(|&(line, text)| dialect.cells(text).map(move |cell| (line, cell)));
        let mut with_commas = with_commas.filter(|(_, cell)| has_comma && cell.contains(',')).peekable();
        let may_be_thousands = |cell: &str| {
            let parts = cell.trim_start_matches(['+', '-']).split_once(',');
            parts.is_some_and(|(whole, rest)| whole.len() <= 3 && !whole.starts_with('0') && rest.len() == 3)
        };
        match with_commas.peek().copied() {
            Some((line, cell)) if with_commas.all(|(_, cell)| may_be_thousands(cell)) => Err(Fault::at(
                line,
                format_args!(
                    "the comma in `{cell}` may mark decimals or thousands; write a decimal point and no comma"
                ),
            )),
            _ => Ok(dialect),
        }
    }

    /// Without quotes, and without empty cells at the end.
    fn cells(self, line: &str) -> impl Iterator<Item = &str> {
        let mut is_quoted = false;
        let parts = move |character: char| {
            is_quoted ^= character == '"';
            !is_quoted && self.separator.map_or(character.is_whitespace(), |separator| character == separator)
        };
        let is_wrapping = |character: char| character.is_whitespace() || BRACKETS.contains(&character);
        let cells = line.trim_end_matches(is_filler).split(parts).map(move |cell| cell.trim_matches(is_wrapping));
        cells.filter(move |cell| self.separator.is_some() || !cell.is_empty()).map(|cell| cell.trim_matches('"').trim())
    }

    /// Appends a cell's value, or the values of Fortran's `3*0.5`.
    fn read(self, cell: &str, range: &RangeInclusive<f64>, values: &mut Vec<f64>) -> Result<(), String> {
        let repeated = cell.split_once('*').and_then(|(count, word)| Some((count.parse::<usize>().ok()?, word)));
        let (count, word) = repeated.filter(|&(count, _)| count > 0).unwrap_or((1, cell));
        let value = if self.has_decimal_comma && word.matches(',').count() == 1 {
            number(&word.replace(',', "."), range)
        } else {
            number(word, range)
        }?;
        if count > MAX_LENGTH - values.len() {
            return Err(format!("the file is over the limit of {MAX_LENGTH} values"));
        }
        values.resize(values.len() + count, value);
        Ok(())
    }
}
