//! The copies of users' tableaux from which a run can be repeated.

use wigner_integrators::{Method, registry};

use super::OutDir;
use crate::{Result, ranks};

/// The method as a file, unless it is built in or is no file's kind.
pub(crate) fn method_text(method: &dyn Method) -> Option<String> {
    registry::file_text(method)
}

/// Writes `method-<name>.toml` for each method that came from a file.
pub(crate) fn record_methods<'a>(out: &OutDir, methods: impl IntoIterator<Item = &'a dyn Method>) -> Result<()> {
    ranks::on_lead(|| write_methods(out, methods))
}

fn write_methods<'a>(out: &OutDir, methods: impl IntoIterator<Item = &'a dyn Method>) -> Result<()> {
    let mut taken = Vec::new();
    for (name, text) in methods.into_iter().filter_map(|method| Some((method.info().name, method_text(method)?))) {
        let portable = name.to_ascii_lowercase().replace(|c: char| !c.is_ascii_alphanumeric() && c != '_', "-");
        let mut file = format!("method-{portable}.toml");
        let is_another_input = |file: &str| {
            out.is_input(file)
                && !registry::read(out.path().join(file)).is_ok_and(|own| method_text(&*own).as_ref() == Some(&text))
        };
        for number in 2.. {
            if !taken.contains(&file) && !is_another_input(&file) {
                break;
            }
            file = format!("method-{portable}-{number}.toml");
        }
        if !out.is_input(&file) {
            out.write(&file, text)?;
        }
        taken.push(file);
    }
    Ok(())
}
