//! Names as people type them.

use super::Result;
use crate::Error;

/// The spelling in which names are compared: letter case, dashes, underscores and spaces do not count.
pub fn fold(name: &str) -> String {
    name.chars().filter(|&c| !(c == '-' || c == '_' || c.is_whitespace())).flat_map(char::to_lowercase).collect()
}

/// Whether two spellings are the same name.
pub fn same_name(a: &str, b: &str) -> bool {
    fold(a) == fold(b)
}

/// The valid name that `given` most likely means, if any is close.
pub fn nearest_name<'a>(given: &str, valid: &'a [impl AsRef<str>]) -> Option<&'a str> {
    let given = fold(given);
    let likeness = |name: &str| {
        let name = fold(name);
        // A name without its unit, or with a word added, is a near miss however many letters differ.
        let contained = given.len().min(name.len()) >= 3 && (name.contains(&given) || given.contains(&name));
        let edits = strsim::normalized_damerau_levenshtein(&given, &name);
        let score = (edits + strsim::jaro_winkler(&given, &name)) / 2.0;
        if contained { score.max(0.6 + score / 10.0) } else { score }
    };
    let scored = valid.iter().rev().map(|name| (likeness(name.as_ref()), name.as_ref()));
    scored.filter(|&(score, _)| score >= 0.55).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, name)| name)
}

/// The position of `given` among the `valid` names of some `kind`, such as "method", or an error with the nearest.
pub fn find_name(kind: &str, given: &str, valid: &[impl AsRef<str>]) -> Result<usize> {
    let exact = valid.iter().position(|name| name.as_ref() == given);
    exact
        .or_else(|| valid.iter().position(|name| same_name(name.as_ref(), given)))
        .ok_or_else(|| Error::Input(format!("unknown {kind} `{}`; {}", shorten(given), suggestion(given, valid))))
}

/// The nearest valid name as a question, or all of them when none is near.
pub fn suggestion(given: &str, valid: &[impl AsRef<str>]) -> String {
    match nearest_name(&shorten(given), valid) {
        Some(name) => format!("did you mean `{name}`?"),
        None => format!("choose from {}", valid.iter().map(AsRef::as_ref).collect::<Vec<_>>().join(", ")),
    }
}

/// As much of the user's text as a one-line message can quote.
pub fn shorten(text: &str) -> String {
    let text = text.trim();
    match text.char_indices().nth(120) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spelling_does_not_count() {
        for given in ["PseudoFermi", "pseudo_fermi", " Pseudo-Fermi "] {
            assert_eq!(find_name("start", given, &["fermi", "pseudo-fermi"]), Ok(1));
        }
    }

    #[test]
    fn the_nearest_name_is_the_meant_one() {
        let valid = ["rk4", "rock4", "ark4", "bdf", "cvode-bdf", "temperature_k", "nz", "nkz", "nr", "nkr", "bias_v"];
        for (given, meant) in
            [("rokc4", "rock4"), ("rock", "rock4"), ("temp", "temperature_k"), ("nzz", "nz"), ("bias", "bias_v")]
        {
            assert_eq!(nearest_name(given, &valid), Some(meant), "{given}");
        }
        assert_eq!(nearest_name("qqqq", &valid), None);
    }
}
