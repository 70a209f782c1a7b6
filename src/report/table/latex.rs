//! Tables for LaTeX. They need no package, and whatever a name holds stays text.

use super::TextTable;

/// Greek letters that the default fonts have only in formulas.
const GREEK: &str = "αalpha βbeta γgamma δdelta εepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu µmu νnu ξxi πpi ρrho \
    σsigma τtau υupsilon φphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΦPhi ΨPsi ΩOmega ×times";
/// Each accent's command, the letters with it, and the same letters without.
const ACCENTS: [(&str, &str, &str); 7] = [
    ("\"", "äëöüÿÄËÖÜ", "aeouyAEOU"),
    ("'", "áéíóúýćńśźÁÉÍÓÚ", "aeiouycnszAEIOU"),
    ("`", "àèìòùÀÈÌÒÙ", "aeiouAEIOU"),
    ("^", "âêîôûÂÊÎÔÛ", "aeiouAEIOU"),
    ("~", "ãñõÃÑÕ", "anoANO"),
    ("c", "çşÇŞ", "csCS"),
    ("v", "čěňřšžČŘŠŽ", "cenrszCRSZ"),
];

/// One `tabular` of these sections, which share the first one's header, and a note under it.
///
/// The column of `names` is set as it is. Elsewhere a number such as 1e-3 becomes a power of ten.
pub(crate) fn latex(title: &str, sections: &[(String, TextTable)], names: usize, note: Option<&str>) -> String {
    let header = sections.first().map_or(&[][..], |section| &section.1.header);
    let alignment: String = (0..header.len()).map(|column| if column == names { 'l' } else { 'r' }).collect();
    let line = |cells: &[String]| {
        let cell = |(column, cell): (usize, &String)| if column == names { text(cell) } else { with_numbers(cell) };
        cells.iter().enumerate().map(cell).collect::<Vec<_>>().join(" & ") + " \\\\\n"
    };
    let across =
        |words: &str| format!("\\multicolumn{{{}}}{{@{{}}l@{{}}}}{{\\itshape {}}} \\\\\n", header.len(), text(words));
    let mut body = format!("\\hline\n{}\\hline\n", line(header));
    for (heading, table) in sections {
        body.extend((!heading.is_empty()).then(|| across(heading)));
        body.extend(table.rows.iter().map(|row| line(row)));
        body += "\\hline\n";
    }
    body.extend(note.map(across));
    let title = title.replace(|character: char| !character.is_ascii_alphanumeric() && !":.,-".contains(character), " ");
    format!(
        "% {title}\n{{\\scriptsize\\setlength{{\\tabcolsep}}{{3pt}}%\n\\begin{{tabular}}{{@{{}}{alignment}@{{}}}}\n{body}\\end{{tabular}}}}\n"
    )
}

fn with_numbers(cell: &str) -> String {
    let word = |word: &str| {
        let number = word.trim_start_matches(['(', '<']).trim_end_matches(')');
        let power =
            number.split_once('e').filter(|_| number.parse::<f64>().is_ok()).map(
                |(mantissa, exponent)| match mantissa {
                    "1" => format!("$10^{{{exponent}}}$"),
                    _ => format!("${mantissa}{{\\cdot}}10^{{{exponent}}}$"),
                },
            );
        let around = power.zip(word.split_once(number));
        around.map_or_else(|| text(word), |(power, (before, after))| text(before) + &power + &text(after))
    };
    cell.split(' ').map(word).collect::<Vec<_>>().join(" ")
}

/// A character that the default fonts lack is written as its code point.
fn text(words: &str) -> String {
    let mut text = String::new();
    for character in words.chars() {
        text += &match character {
            '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{character}"),
            '\\' => "\\textbackslash{}".into(),
            '~' => "\\textasciitilde{}".into(),
            '^' => "\\textasciicircum{}".into(),
            '<' => "\\textless{}".into(),
            '>' => "\\textgreater{}".into(),
            '|' => "\\textbar{}".into(),
            '"' => "\\texttt{\\char34}".into(),
            'ß' => "\\ss{}".into(),
            // These would join the end of the row before, or form a ligature.
            '[' | '*' | '`' => format!("{{{character}}}"),
            '-' | '\'' if text.ends_with(character) => format!("{{}}{character}"),
            ' '..='~' => character.into(),
            other => symbol(other).unwrap_or_else(|| format!("(U+{:04X})", u32::from(other))),
        };
    }
    text
}

fn symbol(character: char) -> Option<String> {
    let accented = |&(command, with, without): &(&str, &str, &str)| {
        let (_, letter) = with.chars().zip(without.chars()).find(|pair| pair.0 == character)?;
        Some(format!("\\{command}{{{letter}}}"))
    };
    let greek =
        GREEK.split_whitespace().find_map(|entry| entry.strip_prefix(character)).map(|name| format!("$\\{name}$"));
    greek.or_else(|| ACCENTS.iter().find_map(accented))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_text_and_a_number_becomes_a_power() {
        assert_eq!(text(r"[a_b]--\input{x}%"), r"{[}a\_b]-{}-\textbackslash{}input\{x\}\%");
        assert_eq!(text("Müller θ 法"), r#"M\"{u}ller $\theta$ (U+6CD5)"#);
        assert_eq!(with_numbers("tol 1e-3 (2.5e5 µs)"), r"tol $10^{-3}$ ($2.5{\cdot}10^{5}$ $\mu$s)");
        let mut table = TextTable::new(["method", "error"]);
        table.row(["1e-3", "1e-3"]);
        assert!(latex("a\nb", &[(String::new(), table)], 0, None).contains("\n1e-3 & $10^{-3}$ \\\\\n"));
    }
}
