//! Coefficients as TOML.

use super::butcher::Butcher;
use super::number::Number;

pub fn halves(written: &Butcher<Number>) -> String {
    let mut text = String::new();
    for (half, heading) in written.0.iter().zip(["", "\n[stiff]\n"]) {
        text += &format!("{heading}a = [\n");
        for (i, row) in half.a.iter().enumerate() {
            text += &format!("  {},\n", list(&row[..i + usize::from(row[i].value != 0.0)]));
        }
        text += &format!("]\nb = {}\n", list(&half.b));
        text.extend(half.b_embedded.iter().map(|weights| format!("b_embedded = {}\n", list(weights))));
    }
    text
}

fn list(numbers: &[Number]) -> String {
    let item = |Number { text, .. }: &Number| match text.parse::<toml::Value>() {
        Ok(toml::Value::Integer(_) | toml::Value::Float(_)) => text.clone(),
        _ => format!("\"{text}\""),
    };
    format!("[{}]", numbers.iter().map(item).collect::<Vec<_>>().join(", "))
}
