//! A result grows in a subfolder while an earlier one lies in its place, and replaces that only once it is complete.

use std::fs;
use std::io::{self, BufRead};

use super::{DIFF, OutDir, RUN_TOML, STAGING};
use crate::store::atomic::{UNFINISHED_PREFIX, cannot_write};
use crate::{Result, notice, ranks};

impl OutDir {
    /// Puts a complete result in the place of the earlier one.
    pub fn commit(&mut self) -> Result<()> {
        if self.path != self.root {
            ranks::on_lead(|| self.move_in().map_err(|cause| cannot_write(&self.root, cause)))?;
            self.path.clone_from(&self.root);
        }
        Ok(())
    }

    /// Leaves a result that fell short where it is. If it has not even a row or a state, nothing is left of it.
    pub fn abandon(&self) {
        if self.path == self.root || self.manifest.is_none() {
            return;
        }
        let has_content = |name: &String| match name.rsplit('.').next() {
            Some("csv") => {
                fs::File::open(self.path.join(name)).is_ok_and(|file| io::BufReader::new(file).lines().nth(1).is_some())
            }
            kind => matches!(kind, Some("npy" | "wigner")) && self.path.join(name).exists(),
        };
        if self.staged().iter().any(has_content) {
            let [root, staging] = [&self.root, &self.path].map(|folder| folder.display());
            notice::warn(format_args!("{root} keeps its earlier files, and the unfinished result is in {staging}"));
        } else {
            // The command's own error is the one to report.
            let _ = self.remove(|name| name.starts_with(STAGING)).and_then(|()| fs::remove_dir(&self.path));
        }
    }

    /// The names of our files in the subfolder.
    fn staged(&self) -> Vec<String> {
        let staged = |(name, _): (&str, &str)| Some(name.strip_prefix(STAGING)?.strip_prefix('/')?.to_owned());
        self.list().borrow().files().filter_map(staged).collect()
    }

    /// Removes what an earlier attempt left unfinished, and says whether the new result must be staged.
    pub(super) fn clear_the_way(&self) -> io::Result<bool> {
        let staging = self.root.join(STAGING);
        for entry in [&self.root, &staging].into_iter().filter_map(|folder| fs::read_dir(folder).ok()).flatten() {
            let entry = entry?;
            if entry.file_name().to_string_lossy().starts_with(UNFINISHED_PREFIX) {
                fs::remove_file(entry.path())?;
            }
        }
        if self.only_adds() || self.is_resumed {
            return Ok(false);
        }
        self.remove(|name| name.starts_with(STAGING))?;
        let is_taken = |name: &String| self.root.join(name).exists();
        let (list, record) = (self.list().borrow(), self.root.join(RUN_TOML));
        let must_stage = list.files().any(|(name, _)| name != RUN_TOML)
            || self.intent.files.iter().any(is_taken)
            || record.exists() && (self.is_input(&record) || !list.is_unchanged(RUN_TOML));
        if must_stage {
            fs::create_dir_all(staging)?;
        }
        Ok(must_stage)
    }

    /// Removes these of our files, unless they have changed or are being read.
    fn remove(&self, is_stale: impl Fn(&str) -> bool) -> io::Result<()> {
        let mut list = self.list().borrow_mut();
        let stale: Vec<String> = list.files().map(|file| file.0.to_owned()).filter(|name| is_stale(name)).collect();
        for name in stale {
            let path = self.root.join(&name);
            if path.exists() && list.is_unchanged(&name) && !self.is_input(&path) {
                fs::remove_file(&path)?;
            }
            // A case or a method that was given back to us is the user's from now on.
            if !self.is_input(&path) || name.ends_with(".toml") {
                list.forget(&name);
            }
        }
        Ok(())
    }

    fn move_in(&self) -> io::Result<()> {
        let record = self.root.join(RUN_TOML);
        if self.must_stay(&record) {
            let names = (1..).map(|number| self.root.join(format!("run-earlier-{number}.toml")));
            let aside = names.into_iter().find(|path| !path.exists()).unwrap_or_default();
            notice::note(format_args!("The earlier run.toml is kept as {}", aside.display()));
            fs::rename(record, aside)?;
        }
        let mut moved = vec![DIFF.to_owned()];
        for name in self.staged().iter().filter(|name| self.path.join(name).exists()) {
            let (from, to) = (self.path.join(name), self.root.join(name));
            // The copy of a method that is being read from this very folder is there already.
            if name.ends_with(".toml") && self.is_input(&to) && fs::read(&from)? == fs::read(&to)? {
                continue;
            }
            let name = self.free_name(&self.root, name);
            self.list().borrow_mut().add(&name, self.intent.command)?;
            fs::rename(from, self.root.join(&name))?;
            moved.push(name);
        }
        self.remove(|name| !moved.iter().any(|new| new == name))?;
        // It stays if the user has put something in it.
        let _ = fs::remove_dir(&self.path);
        Ok(())
    }
}
