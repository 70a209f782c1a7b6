//! The tables, plots and pages of a result, in memory.

use super::{OutDir, Table, write_csv};
use crate::Result;

/// Files under the names that they have in an output folder.
#[derive(Clone, Debug, Default)]
pub(crate) struct Files {
    pub tables: Vec<(String, Table)>,
    pub texts: Vec<(String, String)>,
}

impl Files {
    pub fn table(mut self, name: &str, table: Table) -> Self {
        self.tables.retain(|(earlier, _)| earlier != name);
        self.tables.push((name.into(), table));
        self
    }

    pub fn text(mut self, name: &str, text: String) -> Self {
        self.texts.retain(|(earlier, _)| earlier != name);
        self.texts.push((name.into(), text));
        self
    }

    /// With the `later` files too, which replace any of the same name.
    pub fn and(self, later: Self) -> Self {
        let with_tables = later.tables.into_iter().fold(self, |files, (name, table)| files.table(&name, table));
        later.texts.into_iter().fold(with_tables, |files, (name, text)| files.text(&name, text))
    }

    pub fn write(&self, out: &OutDir) -> Result<()> {
        for (name, table) in &self.tables {
            let columns: Vec<&str> = table.columns.iter().map(String::as_str).collect();
            write_csv(&out.result(name), &columns, &table.rows)?;
        }
        self.texts.iter().try_for_each(|(name, text)| out.write(name, text))
    }
}
