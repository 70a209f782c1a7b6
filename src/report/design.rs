//! What a design found.

use std::fmt;

use super::table::{Table, significant};
use crate::Designed;

impl fmt::Display for Designed {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut table = Table::new(["start", "spectral radius", "step", "error", "note"]);
        for showing in &self.showings {
            let [step, error, note] = match showing.run {
                Some([step, error]) => [significant(step, 3), format!("{error:.1e}"), String::new()],
                None => [String::new(), String::new(), "not tuned on: it would need too many steps".into()],
            };
            table.row([showing.start.clone(), significant(showing.radius, 3), step, error, note]);
        }
        writeln!(formatter, "{}", table.without_empty_columns())?;
        let reach = significant(self.reach, 3);
        write!(formatter, "It is made for steps of up to {reach} over the spectral radius of what it takes explicitly.")
    }
}
