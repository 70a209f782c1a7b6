//! What a design found.

use std::fmt;

use super::table::{TextTable, significant};
use crate::Designed;
use crate::store::{self, Cell, Files};

/// The run from each start, as `design.csv`.
pub(crate) fn files(designed: &Designed) -> Files {
    let rows = designed.showings.iter().map(|showing| -> [Box<dyn Cell>; 4] {
        let [step, error] = [0, 1].map(|index| showing.run.map(|run| run[index]));
        [Box::new(&showing.start), Box::new(showing.radius), Box::new(step), Box::new(error)]
    });
    Files::default().table("design.csv", store::Table::new(&["initial", "spectral_radius", "dt_fs", "error"], rows))
}

impl fmt::Display for Designed {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut table = TextTable::new(["start", "spectral radius", "step", "error", "note"]);
        for showing in &self.showings {
            let [step, error, note] = match showing.run {
                Some([step, error]) => [significant(step, 3), format!("{error:.1e}"), String::new()],
                None => [String::new(), String::new(), "not tuned on: it would need too many steps".into()],
            };
            table.row([showing.start.clone(), significant(showing.radius, 3), step, error, note]);
        }
        writeln!(formatter, "{}", table.without_empty_columns())?;
        formatter.write_str(&verdict(self))
    }
}

pub(crate) fn verdict(designed: &Designed) -> String {
    let reach = significant(designed.reach, 3);
    format!("It is made for steps of up to {reach} over the spectral radius of what it takes explicitly.")
}
