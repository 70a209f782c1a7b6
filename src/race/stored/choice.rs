//! A stored folder cut down to some of its methods or starts.

use wigner_integrators::{Family, registry};

use super::{Placing, Stored};
use crate::race::By;
use crate::store::{Sheet, Value};
use crate::text::{distinct, list_items, same_name};
use crate::{Error, Result};

impl Stored {
    /// Keeps the methods that these words name, by name or by family, and ranks them among themselves.
    ///
    /// It gives the methods that are left out although they were first somewhere.
    pub fn keep_methods(&mut self, words: &[String]) -> Result<Vec<String>> {
        let placings = self.placings()?;
        let names = |word: &str, placing: &Placing| {
            let family =
                placing.family.or_else(|| registry::find(&placing.method).map(|method| method.info().family()));
            [placing.method.as_str(), "all"]
                .into_iter()
                .chain(family.map(Family::name))
                .any(|name| same_name(word, name))
        };
        let kept = self.keep("method", words, &placings, |placing| &placing.method, names)?;
        let lost = placings.iter().filter(|placing| placing.rank == Some(1) && !kept.contains(&placing.method));
        if placings.iter().any(|placing| !kept.contains(&placing.method)) {
            rank_anew(&mut self.ranking, &placings, &kept);
        }
        Ok(distinct(lost.map(|placing| placing.method.clone())))
    }

    pub fn keep_starts(&mut self, words: &[String]) -> Result<()> {
        let names = |word: &str, placing: &Placing| same_name(word, &placing.initial);
        self.keep("initial", words, &self.placings()?, |placing| &placing.initial, names).map(drop)
    }

    /// Keeps the rows whose cell in this column one of the words `names`, or all if there is no word. Gives those cells.
    fn keep(
        &mut self,
        column: &str,
        words: &[String],
        placings: &[Placing],
        cell: fn(&Placing) -> &String,
        names: impl Fn(&str, &Placing) -> bool,
    ) -> Result<Vec<String>> {
        let is_known = |word: &str| placings.iter().any(|placing| names(word, placing));
        let words: Vec<&str> =
            words.iter().flat_map(|word| if is_known(word) { vec![word.as_str()] } else { list_items(word) }).collect();
        if let Some(unknown) = words.iter().find(|word| !is_known(word)) {
            let (folder, held) =
                (self.folder.display(), distinct(placings.iter().map(|placing| cell(placing).as_str())));
            return Err(Error::Input(format!(
                "--{column} {unknown} is not in {folder}, which has {}",
                held.join(", ")
            )));
        }
        let is_kept = |placing: &&Placing| words.is_empty() || words.iter().any(|word| names(word, placing));
        let kept = distinct(placings.iter().filter(is_kept).map(|placing| cell(placing).clone()));
        for sheet in [Some(&mut self.ranking), self.timings.as_mut()].into_iter().flatten() {
            sheet.retain(column, |cell| kept.iter().any(|name| name == cell));
        }
        Ok(kept)
    }
}

/// Counts each rank, tie and cost over the best among the `kept` methods. The `ranking` holds their rows of `all`.
fn rank_anew(ranking: &mut Sheet, all: &[Placing], kept: &[String]) {
    let cost = |placing: &Placing| if placing.by == By::Work { placing.work } else { placing.wall_s };
    let mut rows = 0..;
    for contest in all.chunk_by(|a, b| (&a.race, &a.initial, a.accuracy) == (&b.race, &b.initial, b.accuracy)) {
        let places = || (0..contest.len()).filter(|&place| kept.contains(&contest[place].method));
        // A rank is one more than the methods that are clearly ahead, and those come first in the contest.
        let is_clearly_ahead = |first: usize, second: usize| contest[second].rank.is_none_or(|rank| first + 1 < rank);
        let best = places().filter_map(|place| cost(&contest[place])).fold(f64::INFINITY, f64::min);
        for (own, row) in places().zip(&mut rows) {
            let Some(own_cost) = contest[own].rank.and(cost(&contest[own])) else { continue };
            let ahead = places().filter(|&other| other < own && is_clearly_ahead(other, own)).count();
            let tied = places().any(|other| other != own && !is_clearly_ahead(other.min(own), other.max(own)));
            ranking.set(row, "rank", Value::Count(1 + ahead as u64));
            ranking.set(row, "tied", Value::Bool(tied));
            ranking.set(row, "times_best", Value::Number(own_cost / best));
        }
    }
}
