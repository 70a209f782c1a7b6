//! `--set table.key=value`.

use wigner_integrators::internal::document::names::{same_name, shorten};
use wigner_integrators::internal::document::{Location, Node, Result, Value};

/// Applies each assignment to the document, in order. The reader checks the keys and values afterwards.
pub(crate) fn apply(document: &mut Node, overrides: &[&str]) -> Result<()> {
    for flag in overrides {
        for assignment in assignments(flag) {
            let origin = Location { source: format!("--set {}", shorten(assignment)).into(), line: None };
            let Some((path, value)) = assignment.split_once('=') else {
                return Err(origin.error("write it as table.key=value, such as grid.nz=48"));
            };
            let path: Vec<&str> = path.split('.').map(str::trim).collect();
            if path.len() > DEEPEST_KEY {
                return Err(origin.error("no key has that many parts"));
            }
            assign(document, &path, Node::flag_value(value.trim(), origin))?;
        }
    }
    Ok(())
}

/// As in `table.list.3.key`.
const DEEPEST_KEY: usize = 4;

/// Cuts at each comma that starts another assignment, so that a value may hold commas of its own.
fn assignments(flag: &str) -> Vec<&str> {
    let (mut parts, mut start, mut depth) = (Vec::new(), 0, 0);
    for (offset, character) in flag.char_indices() {
        match character {
            '[' | '{' => depth += 1,
            ']' | '}' => depth -= 1,
            ',' if depth == 0 && flag[offset + 1..].split(',').next().is_some_and(|next| next.contains('=')) => {
                parts.push(&flag[start..offset]);
                start = offset + 1;
            }
            _ => {}
        }
    }
    parts.push(&flag[start..]);
    parts
}

fn assign(node: &mut Node, path: &[&str], new: Node) -> Result<()> {
    let Some((key, rest)) = path.split_first() else {
        *node = new;
        return Ok(());
    };
    match &mut node.value {
        Value::Table(entries) => {
            let position = entries.iter().position(|(name, _)| same_name(name, key)).unwrap_or_else(|| {
                entries.push((key.to_string(), Node { value: Value::Table(Vec::new()), origin: new.origin.clone() }));
                entries.len() - 1
            });
            assign(&mut entries[position].1, rest, new)
        }
        Value::List(items) => {
            let count = items.len();
            match key.parse::<usize>().ok().and_then(|number| items.get_mut(number.checked_sub(1)?)) {
                Some(item) => assign(item, rest, new),
                None => Err(new.origin.error(format_args!("`{key}` should be a position in the list, 1 to {count}"))),
            }
        }
        Value::Scalar(_) => Err(new.origin.error(format_args!("`{key}` follows a key that is not a table"))),
    }
}
