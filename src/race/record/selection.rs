//! A stored folder cut down to some of its methods or starts.

use wigner_integrators::Family;

use super::{Placing, Results, Stored};
use crate::text::{distinct, list_items, same_name};
use crate::{Error, Result};

impl Stored {
    /// Keeps the methods that these words name, by name or by family, and ranks them among themselves.
    ///
    /// It gives the methods that are left out although they were first somewhere.
    pub fn keep_methods(&mut self, words: &[String]) -> Result<Vec<String>> {
        let kept = self.named("method", words, |placing| {
            [placing.standing.method.as_str(), "all"].into_iter().chain(placing.family.map(Family::name)).collect()
        })?;
        let firsts = self.races.iter().flat_map(|race| &race.heats).flat_map(|heat| heat.firsts());
        let lost = distinct(firsts.map(str::to_owned).filter(|method| !kept.contains(method)));
        for race in &mut self.races {
            race.runs.retain(|run| kept.contains(&run.method));
            for heat in &mut race.heats {
                heat.standings.retain(|standing| kept.contains(&standing.method));
                heat.rank(race.by);
            }
            race.heats.retain(|heat| !heat.standings.is_empty());
        }
        self.races.retain(|race| !race.heats.is_empty());
        Ok(lost)
    }

    pub fn keep_starts(&mut self, words: &[String]) -> Result<()> {
        let kept = self.named("initial", words, |placing| vec![&placing.heat.initial])?;
        for race in &mut self.races {
            race.runs.retain(|run| kept.contains(&run.initial));
            race.heats.retain(|heat| kept.contains(&heat.initial));
        }
        self.races.retain(|race| !race.heats.is_empty());
        Ok(())
    }

    /// The first of the `names` of each placing that has one of these words among them, or of all if there is no word.
    fn named(&self, flag: &str, words: &[String], names: fn(Placing) -> Vec<&str>) -> Result<Vec<String>> {
        let all = distinct(self.races.iter().flat_map(Results::placings).map(names));
        let has = |names: &[&str], word: &str| names.iter().any(|name| same_name(word, name));
        let is_known = |word: &str| all.iter().any(|names| has(names, word));
        let words: Vec<&str> =
            words.iter().flat_map(|word| if is_known(word) { vec![word.as_str()] } else { list_items(word) }).collect();
        if let Some(unknown) = words.iter().find(|word| !is_known(word)) {
            let (folder, held) = (self.folder.display(), distinct(all.iter().map(|names| names[0])).join(", "));
            return Err(Error::Input(format!("--{flag} {unknown} is not in {folder}, which has {held}")));
        }
        let kept = all.iter().filter(|names| words.is_empty() || words.iter().any(|word| has(names, word)));
        Ok(kept.map(|names| names[0].to_owned()).collect())
    }
}
