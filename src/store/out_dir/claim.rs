//! Whether a command may have a folder: it must cost no result of another command, and no file of the user's.

use std::io;

use super::{DIFF, Intent, OutDir, RUN_TOML, STAGING, unusable};
use crate::store::Checkpoint;
use crate::{Error, Result, ranks};

impl OutDir {
    /// Refuses the folder if the command would cost it a file, and otherwise makes it ready.
    pub fn claim(&mut self, mut intent: Intent) -> Result<()> {
        for paths in [&mut intent.inputs, &mut intent.sources] {
            *paths = paths.iter().filter_map(|path| path.canonicalize().ok()).collect();
        }
        self.intent = intent;
        let must_stage = ranks::on_lead(|| {
            self.recognise_unlisted().map_err(|cause| unusable(&self.root, cause))?;
            if let Some(obstacle) = self.obstacle().filter(|_| !self.intent.force) {
                let folder = self.root.display();
                return Err(Error::Input(format!("{folder} holds {obstacle}; choose another --out, or give --force")));
            }
            self.clear_the_way().map_err(|cause| unusable(&self.root, cause))
        })?;
        if ranks::any(must_stage) {
            self.path.push(STAGING);
        }
        // A checkpoint writes its files itself, so they are listed here.
        for name in self.intent.files.iter().filter(|name| Checkpoint::FILES.contains(&name.as_str())) {
            self.result(name);
        }
        Ok(())
    }

    /// Finds the command's earlier files where the list names no commands, or has been lost.
    fn recognise_unlisted(&self) -> io::Result<()> {
        let (mut list, Intent { command, files, .. }) = (self.list().borrow_mut(), &self.intent);
        if self.is_resumed && list.files().next().is_none() {
            let mut names = files.iter().map(String::as_str).chain([RUN_TOML]);
            return names.try_for_each(|name| list.add(&self.listed_name(&self.path.join(name)), command));
        }
        let is_foreign_table =
            |name: &str| name.ends_with(".csv") && name != DIFF && !files.iter().any(|own| own == name);
        let has_own = files.first().is_some_and(|name| list.writer(name).is_some());
        if self.is_resumed || has_own && !list.files().any(|(name, _)| is_foreign_table(name)) {
            list.attribute_to(command);
        }
        Ok(())
    }

    /// A file that the command would cost the folder, in words.
    fn obstacle(&self) -> Option<String> {
        let (list, Intent { command, files, .. }) = (self.list().borrow(), &self.intent);
        let is_in_the_way = |&(name, writer): &(&str, &str)| match self.only_adds() {
            true => !self.is_source() && writer != *command && files.iter().any(|own| own == name),
            // A lone `run.toml` is no result.
            false => writer != *command && name != RUN_TOML && name != DIFF,
        };
        if let Some((name, writer)) = list.files().filter(is_in_the_way).min_by_key(|file| !file.0.ends_with(".csv")) {
            let writer = if writer.is_empty() { "another command".into() } else { format!("`{writer}`") };
            return Some(format!("{name}, a result of {writer}"));
        }
        let describe = |name: &str| {
            let (path, is_listed) = (self.root.join(name), list.writer(name).is_some());
            // What is being read gets out of the way of a result, but a `run.toml` of the user's own must keep its name.
            let gives_way = self.is_input(&path) && (name != RUN_TOML || is_listed);
            let cause = if is_listed { ", which has changed since it was written" } else { " of your own" };
            (self.must_stay(&path) && !gives_way)
                .then(|| format!("a file {name}{cause}, and the results would replace it"))
        };
        files.iter().map(String::as_str).chain((!self.only_adds()).then_some(RUN_TOML)).find_map(describe)
    }
}
