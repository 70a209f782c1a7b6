//! Numbers without quotes, which TOML would refuse or split.

use std::ops::Range;

use crate::document::names::shorten;
use crate::document::{MINUS_SIGNS, has_decimal_comma};

/// A file with more decimal commas than this has the habit, and gains nothing from a longer list.
const MOST_WARNINGS: usize = 3;

/// A method file, made fit for a TOML reader.
pub struct Quoted {
    /// With quotes around every bare number, so that `1/2`, `.5` and `1.5D-3` pass. Lines keep their numbers.
    pub text: String,
    /// The line of each comma that is probably a decimal one, and a sentence about it.
    pub decimal_commas: Vec<(usize, String)>,
}

pub fn quote(text: &str) -> Quoted {
    let (mut quoted, mut rest, mut in_lists) = (String::new(), text, 0_usize);
    let (mut expects_value, mut items) = (false, Vec::new());
    while let Some(first) = rest.chars().next() {
        let until = |ends: &[char]| rest[first.len_utf8()..].find(ends).map_or(rest.len(), |at| at + first.len_utf8());
        let opens_number = first.is_ascii_digit() || "+-.(√".contains(first) || MINUS_SIGNS.contains(&first);
        let is_number = expects_value && (opens_number || rest.starts_with("sqrt"));
        let length = match first {
            '#' => until(&['\n']),
            '"' | '\'' => string_length(rest, first),
            _ if is_number => rest[..until(&[',', ']', '}', '#', '\n', '"', '\'', '\\'])].trim_end().len(),
            _ => first.len_utf8(),
        };
        match first {
            '[' if expects_value => in_lists += 1,
            ']' => (in_lists, expects_value) = (in_lists.saturating_sub(1), false),
            '=' | ',' => expects_value = first == '=' || in_lists > 0,
            _ => expects_value &= first.is_whitespace() || first == '#',
        }
        let (mark, start) = (if is_number { "\"" } else { "" }, text.len() - rest.len());
        items.extend((is_number && in_lists > 0).then_some(start..start + length));
        quoted.extend([mark, &rest[..length].replace('\t', " "), mark]);
        rest = &rest[length..];
    }
    let commas = items.windows(2).filter_map(|pair| decimal_comma(text, &pair[0], &pair[1]));
    Quoted { text: quoted, decimal_commas: commas.take(MOST_WARNINGS).collect() }
}

/// Of the string that opens `text`, with its quotes.
fn string_length(text: &str, quote: char) -> usize {
    let mut escaped = false;
    let mut ends = |character: char| {
        let ends = !escaped && (character == quote || character == '\n');
        escaped = !escaped && quote == '"' && character == '\\';
        ends
    };
    text.char_indices().skip(1).find(|&(_, character)| ends(character)).map_or(text.len(), |(at, _)| at + 1)
}

/// The line and a warning, if these two items of a list are probably one number.
///
/// Tableaux that are typed without spaces have rows such as `[0,0,1]` and `[-1,2]`. So digits after the comma that are
/// a likely coefficient themselves count only where the commas beside them have a space.
fn decimal_comma(text: &str, left: &Range<usize>, right: &Range<usize>) -> Option<(usize, String)> {
    let (whole, after) = (&text[left.clone()], text[right.clone()].split(';').next()?);
    let (units, decimals) = (whole.trim_start_matches(['-', '+']), after.split(['e', 'E', 'd', 'D']).next()?);
    if !has_decimal_comma(&text[left.start..right.end]) || whole.contains('.') || decimals.contains(['.', '/']) {
        return None;
    }
    let is_likely_whole = matches!(decimals, "0" | "1") || decimals == "2" && units != "0";
    let beside_spaces = text[..left.start].ends_with(", ") || text[right.end..].starts_with(", ");
    (!is_likely_whole || beside_spaces).then(|| {
        let (split, meant) = (shorten(&format!("{whole},{after}")), shorten(&format!("{whole}.{after}")));
        let line = text[..left.start].matches('\n').count() + 1;
        (line, format!("`{split}` is read as two numbers; if {meant} was meant, write it with a decimal point"))
    })
}
