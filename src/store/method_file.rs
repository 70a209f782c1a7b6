//! The copies of users' tableaux from which a run can be repeated.

use wigner_integrators::{Method, registry};

/// The method as a file, unless it is built in or is no file's kind.
pub(crate) fn method_text(method: &dyn Method) -> Option<String> {
    registry::file_text(method)
}

/// The name and the text of a file `method-<name>.toml` for each method that came from a file.
pub(crate) fn method_copies(methods: &[&dyn Method]) -> Vec<(String, String)> {
    let mut copies: Vec<(String, String)> = Vec::new();
    for (name, text) in methods.iter().filter_map(|&method| Some((method.info().name, method_text(method)?))) {
        let portable = name.to_ascii_lowercase().replace(|c: char| !c.is_ascii_alphanumeric() && c != '_', "-");
        let numbered = (2..).map(|number| format!("method-{portable}-{number}.toml"));
        let mut files = [format!("method-{portable}.toml")].into_iter().chain(numbered);
        let file = files.find(|file| copies.iter().all(|copy| copy.0 != *file));
        copies.extend(file.map(|file| (file, text)));
    }
    copies
}
