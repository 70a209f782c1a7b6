//! Rows of numbers, as programs print them and spreadsheets save them.

use std::ops::RangeInclusive;

use wigner_integrators::internal::document::{MINUS_SIGNS, has_decimal_comma, parse_number};

use super::layout::{TextRow, TextTable};
use super::{Fault, MAX_LENGTH, check_room, number};

/// These may stand around a list, as Python and Julia print one. Round ones mark a negative number in some sheets.
const BRACKETS: [char; 4] = ['[', ']', '{', '}'];
/// The memory is checked each time that the values have grown by so many.
const ROOM_STEP: usize = 1 << 20;

/// The number of a line, and its text without any comment.
type Line<'a> = (usize, &'a str);

pub(super) fn parse(text: &str, range: &RangeInclusive<f64>) -> Result<TextTable, Fault> {
    let lines = (1..).zip(text.lines().map(without_comment));
    let lines: Vec<Line> = lines.filter(|(_, line)| !line.trim_matches(is_filler).is_empty()).collect();
    let (header, body) = lines.split_at(header_lines(&lines)?);
    let dialect = Dialect::of(body)?;
    // A table need not begin in the first column of its sheet.
    let last_header = header.last().filter(|(_, line)| dialect.separator.is_some_and(|mark| line.contains(mark)));
    let indent = |(_, line): &Line| dialect.cells(line).take_while(|cell| cell.is_empty()).count();
    let margin = last_header.into_iter().chain(body).map(indent).min().unwrap_or(0);
    let cells = |line| dialect.cells(line).skip(margin);

    let mut table = TextTable::default();
    // R begins each line of a vector with the number of its first value, as in `[13]`.
    let has_labels = body.iter().all(|(_, text)| r_label(text).is_some());
    for &(line, text) in body {
        let (before, mut whole_numbers) = (table.values.len(), 0);
        let text = r_label(text).filter(|&(label, _)| has_labels && label == before + 1).map_or(text, |found| found.1);
        for cell in cells(text) {
            dialect.read(cell, range, &mut table.values).map_err(|cause| Fault::at(line, cause))?;
            whole_numbers += usize::from(cell.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit()));
        }
        table.rows.push(TextRow { line, length: table.values.len() - before, whole_numbers });
    }
    if table.values.is_empty() {
        return Err(Fault::whole("holds no numbers"));
    }

    let names: Vec<&str> = header.last().map_or(Vec::new(), |(_, line)| cells(line).collect());
    let columns = table.columns();
    if let Some(columns) = columns.filter(|&columns| last_header.is_some() && names.len() > columns) {
        return Err(Fault::at(body[0].0, format_args!("this row has {columns} values under {} names", names.len())));
    }
    // pandas leaves an empty cell above the labels of the rows, and R leaves that cell out.
    let labels_rows = match names[..] {
        ["", ..] => columns == Some(names.len()),
        [first, ..] if ["i", "index"].iter().any(|name| name.eq_ignore_ascii_case(first)) => table.numbers_its_rows(),
        [_, ..] => columns == Some(names.len() + 1) && body[0].1.starts_with('"') && table.numbers_its_rows(),
        [] => false,
    };
    if labels_rows {
        table = table.without_first_column();
    }
    let count_of = |mark: char| body.iter().map(|(_, line)| line.matches(mark).count()).sum::<usize>();
    let is_one_list = count_of('[') + count_of('{') == 1 && body[0].1.trim_start().starts_with(BRACKETS);
    table.is_list =
        has_labels && table.values.len() < body.iter().map(|line| cells(line.1).count()).sum() || is_one_list;
    table.may_have_decimal_commas = dialect.separator == Some(',')
        && count_of('.') == 0
        && body.iter().all(|(_, line)| !line.trim_matches(is_filler).contains(',') || has_decimal_comma(line))
        && !labels_rows
        && table.rows.iter().all(|row| row.length <= 2);
    table.gap = first_gap(text, header.last().filter(|(_, line)| words(line).count() == 1), body);
    Ok(table)
}

/// The first empty line that may stand for a value. Lines that are all spaced alike have none.
fn first_gap(text: &str, name: Option<&Line>, body: &[Line]) -> Option<usize> {
    let between = name.unwrap_or(&body[0]).0..body[body.len() - 1].0;
    let is_gap = |&(number, line): &Line| between.contains(&number) && line.trim_matches(is_filler).is_empty();
    let is_evenly_spaced = body.len() > 3 && body.windows(2).all(|pair| pair[1].0 == pair[0].0 + 2);
    (1..).zip(text.lines()).find(is_gap).filter(|_| !is_evenly_spaced).map(|(number, _)| number)
}

fn r_label(line: &str) -> Option<(usize, &str)> {
    let (label, rest) = line.trim().strip_prefix('[')?.split_once("] ")?;
    Some((label.parse().ok()?, rest))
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
        (at == 0 || line[..at].ends_with(char::is_whitespace)) && !words(&line[at..]).next().is_some_and(is_missing)
    };
    line.match_indices(['#', '%', '!']).find(begins).map_or(line, |(at, _)| &line[..at])
}

/// What programs write where they have no number.
fn is_missing(word: &str) -> bool {
    const MARKS: [&str; 11] =
        ["NA", "N/A", "None", "null", "missing", "#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?"];
    MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(word))
        || word.starts_with("**") && word.trim_matches('*').is_empty()
}

/// Whether a word was meant as a value, even if it is none.
fn is_value(word: &str) -> bool {
    let unsigned = word.trim_start_matches(['+', '-', '.', '\'', '(']).trim_start_matches(MINUS_SIGNS);
    let has_digits_only = word.contains(char::is_numeric) && !word.contains(char::is_alphabetic);
    unsigned.starts_with(|c: char| c.is_ascii_digit())
        || has_digits_only
        || parse_number(word).is_some()
        || is_missing(word)
}

/// How many lines of titles and names come before the values.
fn header_lines(lines: &[Line]) -> Result<usize, Fault> {
    let Some(count) = lines.iter().position(|(_, line)| words(line).next().is_none_or(is_value)) else {
        return Err(match lines.last() {
            Some(&(line, _)) => Fault::at(line, "no line up to here begins with a number; leave out any labels"),
            None => Fault::whole("holds no numbers"),
        });
    };
    let is_mostly_numbers = |text| 2 * words(text).filter(|word| is_value(word)).count() >= words(text).count();
    if let Some(&(line, _)) = lines[..count].iter().find(|(_, text)| is_mostly_numbers(text)) {
        return Err(Fault::at(line, "a word stands before these numbers; leave it out, or make the line a comment"));
    }
    // pandas and R number the columns, after an empty cell above the labels of the rows.
    let has_corner = |(_, line): &Line| line.trim_start_matches("\"\"").starts_with([',', ';', '\t']);
    let counts_from = |first: usize| words(lines[count].1).zip(first..).all(|(word, place)| word.parse() == Ok(place));
    let numbers_columns = has_corner(&lines[count]) && (counts_from(0) || counts_from(1));
    Ok(count + usize::from(numbers_columns && lines.get(count + 1).is_some_and(|next| !has_corner(next))))
}

#[derive(Clone, Copy)]
struct Dialect {
    /// With none, spaces part the values.
    separator: Option<char>,
    /// Whether a comma within a value is its decimal mark.
    reads_commas: bool,
}

impl Dialect {
    fn of(body: &[Line]) -> Result<Self, Fault> {
        let any = |holds: &dyn Fn(&str) -> bool| body.iter().any(|(_, line)| holds(line.trim_matches(is_filler)));
        let is_one_number =
            |word: &str| word.matches(',').count() <= usize::from(has_decimal_comma(word.trim_matches('"')));
        let spaces_part_all = any(&|line| line.contains(char::is_whitespace))
            && !any(&|line| !line.split_whitespace().all(is_one_number));
        let separator = match () {
            () if any(&|line| line.contains(';')) => Some(';'),
            () if any(&|line| line.contains(',')) && !spaces_part_all => Some(','),
            () if any(&|line| line.contains('\t')) && !any(&|line| line.contains(' ')) => Some('\t'),
            () => [';', ','].into_iter().find(|&mark| body.iter().all(|(_, line)| line.starts_with(mark))),
        };
        let dialect = Self { separator, reads_commas: !any(&|line| line.contains('.')) };
        let cells = body.iter().flat_map(|&(line, text)| dialect.cells(text).map(move |cell| (line, cell)));
        let mut with_commas = cells.filter(|(_, cell)| has_decimal_comma(cell)).peekable();
        let may_be_thousands = |cell: &str| {
            let parts = cell.trim_start_matches(|c: char| !c.is_ascii_digit()).split_once(',');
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
            !is_quoted
                && self
                    .separator
                    .map_or(character.is_ascii_whitespace() || character == '\u{a0}', |mark| character == mark)
        };
        let is_wrapping = |character: char| character.is_whitespace() || BRACKETS.contains(&character);
        let cells = line.trim_end_matches(is_filler).split(parts).map(move |cell| cell.trim_matches(is_wrapping));
        cells.filter(move |cell| self.separator.is_some() || !cell.is_empty()).map(|cell| cell.trim_matches('"').trim())
    }

    /// Appends a cell's value, or the values of Fortran's `3*0.5`.
    fn read(self, cell: &str, range: &RangeInclusive<f64>, values: &mut Vec<f64>) -> Result<(), String> {
        let repeated = cell.split_once('*').and_then(|(count, word)| Some((count.parse::<usize>().ok()?, word)));
        let (count, word) = repeated.filter(|&(count, _)| count > 0).unwrap_or((1, cell));
        let value = match self.reads_commas && has_decimal_comma(word) {
            true => number(&word.replacen(',', ".", 1), range)?,
            false => number(word, range)?,
        };
        if count > MAX_LENGTH - values.len() {
            return Err(format!("the file is over the limit of {MAX_LENGTH} values"));
        }
        let length = values.len() + count;
        if length / ROOM_STEP > values.len() / ROOM_STEP {
            check_room(length)?;
        }
        values.resize(length, value);
        Ok(())
    }
}
