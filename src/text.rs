//! Names and numbers, as users write and read them.

pub(crate) use wigner_integrators::internal::document::names::{find_name, same_name};
pub(crate) use wigner_integrators::internal::document::{brief, parse_number};

use crate::Result;

/// The one of the `choices` that has this name, however it is spelled. The error names the `kind` and the nearest choice.
///
/// ```
/// use wigner_testbed::{Measure, api};
///
/// assert_eq!(api::by_name("measure", "Final", Measure::ALL, Measure::name), Ok(Measure::Final));
/// ```
pub fn by_name<T: Copy>(kind: &str, given: &str, choices: &[T], name: impl Fn(T) -> &'static str) -> Result<T> {
    let names: Vec<_> = choices.iter().copied().map(name).collect();
    Ok(choices[find_name(kind, given, &names)?])
}

/// The nearest number of this many significant digits.
pub(crate) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// Each item once, in the order in which they first come.
pub(crate) fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut found = Vec::new();
    for item in items {
        if !found.contains(&item) {
            found.push(item);
        }
    }
    found
}

/// A word as a shell must be given it.
pub(crate) fn shell_word(word: &str) -> String {
    let plain = !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "-_.,/=+:".contains(c));
    if plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// A file's name as a command line must have it, so that it is not taken for a flag.
pub(crate) fn file_word(name: &str) -> String {
    if name.starts_with('-') { format!("./{name}") } else { name.into() }
}

/// These words as a shell must be given them, without the program's folder.
pub(crate) fn quoted_command(words: &[std::ffi::OsString]) -> String {
    let mut words = words.iter().map(|word| word.as_os_str());
    let program = words.next().and_then(|program| std::path::Path::new(program).file_stem());
    program.into_iter().chain(words).map(|word| shell_word(&word.to_string_lossy())).collect::<Vec<_>>().join(" ")
}

/// The items of a list with commas between. A comma in the name of a file, such as `rk(3,2).toml`, does not count.
pub(crate) fn list_items(list: &str) -> Vec<&str> {
    let ends: Vec<usize> = list.match_indices(',').map(|(place, _)| place).chain([list.len()]).collect();
    let (mut items, mut start) = (Vec::new(), 0);
    while start <= list.len() {
        let later = || ends.iter().copied().filter(move |&end| end >= start);
        let names_file = |&end: &usize| std::path::Path::new(list[start..end].trim()).is_file();
        let closed = |&end: &usize| list[start..end].matches('(').count() <= list[start..end].matches(')').count();
        let end = later().rfind(names_file).or_else(|| later().find(closed)).unwrap_or(list.len());
        items.push(list[start..end].trim());
        start = end + 1;
    }
    items
}
