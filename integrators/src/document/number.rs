//! Numbers as text.

/// The signs that papers print for a minus.
pub const MINUS_SIGNS: [char; 5] = ['−', '–', '—', '‐', '‑'];
/// The advice for a word that [`has_decimal_comma`].
pub const DECIMAL_COMMA: &str = "write numbers with a decimal point and no comma";

/// A decimal number as C or Fortran writes it, or as it is pasted from a paper.
pub fn parse_number(text: &str) -> Option<f64> {
    let text = text.trim();
    text.parse().ok().or_else(|| {
        let mut text = text.replace(MINUS_SIGNS, "-").replace(['d', 'D'], "e");
        // Fortran leaves out the letter before an exponent of three digits, as in 0.15-290.
        if let Some(sign) = text.rfind(['+', '-']).filter(|&sign| text.len() == sign + 4)
            && text[..sign].contains('.')
            && !text.contains(['e', 'E'])
        {
            text.insert(sign, 'e');
        }
        text.parse().ok()
    })
}

/// Whether the text begins with a number such as `1,5` or `-1.000,5`.
pub fn has_decimal_comma(text: &str) -> bool {
    let unsigned = text.trim().trim_start_matches(['-', '+']).trim_start_matches(MINUS_SIGNS);
    unsigned.split_once(',').is_some_and(|(whole, rest)| {
        !whole.is_empty()
            && whole.chars().all(|c| c.is_ascii_digit() || c == '.')
            && rest.starts_with(|c: char| c.is_ascii_digit())
    })
}

/// The shortest text that reads back as this number.
pub fn brief(number: f64) -> String {
    let (plain, exponent) = (format!("{number}"), format!("{number:e}"));
    if plain.len() <= exponent.len() + 2 { plain } else { exponent }
}
