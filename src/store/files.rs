//! The tables, plots and pages of a result, in memory.

use super::{OutDir, Sheet, Table, Value, write_csv};
use crate::Result;

/// Files under the names that they have in an output folder.
#[derive(Clone, Debug, Default)]
pub(crate) struct Files {
    pub tables: Vec<(String, Table)>,
    pub texts: Vec<(String, String)>,
    pub binaries: Vec<(String, Vec<u8>)>,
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

    pub fn bytes(mut self, name: &str, bytes: Vec<u8>) -> Self {
        self.binaries.retain(|(earlier, _)| earlier != name);
        self.binaries.push((name.into(), bytes));
        self
    }

    /// With the `later` files too, which replace any of the same name.
    pub fn and(self, later: Self) -> Self {
        let with_tables = later.tables.into_iter().fold(self, |files, (name, table)| files.table(&name, table));
        let with_texts = later.texts.into_iter().fold(with_tables, |files, (name, text)| files.text(&name, text));
        later.binaries.into_iter().fold(with_texts, |files, (name, bytes)| files.bytes(&name, bytes))
    }

    /// The table of this name as a reader of its file gets it. It is empty if there is none.
    pub fn sheet(&self, name: &str) -> Sheet {
        let Some((_, table)) = self.tables.iter().find(|file| file.0 == name) else { return Sheet::default() };
        let rows = table.rows.iter().map(|row| row.iter().map(Value::text).collect());
        Sheet::of_texts(table.columns.clone(), rows.collect())
    }

    pub fn write(&self, out: &OutDir) -> Result<()> {
        for (name, table) in &self.tables {
            write_csv(&out.result(name), &table.header(), &table.rows)?;
        }
        self.documents().try_for_each(|(name, bytes)| out.write(name, bytes))
    }

    /// Every file but the tables.
    pub fn documents(&self) -> impl Iterator<Item = (&str, &[u8])> {
        let texts = self.texts.iter().map(|(name, text)| (name.as_str(), text.as_bytes()));
        texts.chain(self.binaries.iter().map(|(name, bytes)| (name.as_str(), &bytes[..])))
    }
}
