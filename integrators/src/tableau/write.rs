//! Coefficients as TOML.

use super::butcher::Butcher;
use super::low_storage::LowStorage;
use super::number::Number;

/// The keys with which every method file begins.
pub fn head(name: &str, summary: Option<&str>, order: u32) -> String {
    let text = |key: &str, text: &str| format!("{key} = {}\n", toml::Value::from(text));
    text("name", name)
        + &summary.map_or(String::new(), |summary| text("summary", summary))
        + &format!("order = {order}\n")
}

/// A first half that was given in the low-storage form stays in it, since only that has the digits as they were given.
pub fn halves(written: &Butcher<Number>, mut low_storage: Option<&LowStorage>) -> String {
    let mut text = String::new();
    for (half, heading) in written.0.iter().zip(["", "\n[stiff]\n"]) {
        text += heading;
        text += &match low_storage.take() {
            Some(LowStorage { a, b }) => format!("A = {}\nB = {}\n", list(a), list(b)),
            None => format!("a = {}\nb = {}\n", matrix(&half.a), list(&half.b)),
        };
        text.extend(half.b_embedded.iter().map(|weights| format!("b_embedded = {}\n", list(weights))));
        text += &dense("b_dense", &half.b_dense);
    }
    text
}

/// A lower triangular matrix, with a row on each line.
pub fn matrix(rows: &[Vec<Number>]) -> String {
    let line = |(i, row): (usize, &Vec<Number>)| format!("  {},\n", list(&row[..i + usize::from(row[i].value != 0.0)]));
    format!("[\n{}]", rows.iter().enumerate().map(line).collect::<String>())
}

/// The line of an interpolant's rows, if there are any.
pub fn dense(key: &str, rows: &[Vec<Number>]) -> String {
    let lines: String = rows.iter().map(|row| format!("  {},\n", list(row))).collect();
    if rows.is_empty() { lines } else { format!("{key} = [\n{lines}]\n") }
}

pub fn list(numbers: &[Number]) -> String {
    format!("[{}]", numbers.iter().map(number).collect::<Vec<_>>().join(", "))
}

pub fn number(Number { text, .. }: &Number) -> String {
    match text.parse::<toml::Value>() {
        Ok(toml::Value::Integer(_) | toml::Value::Float(_)) => text.clone(),
        _ => format!("\"{text}\""),
    }
}
