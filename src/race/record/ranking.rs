//! From each method's best run to ranks and ties.

use std::ops::Range;

use super::{Heat, RaceStatus, Standing};
use crate::race::By;
use crate::race::policy::POLICY;

impl Heat {
    /// Sorts the standings, and ranks those that reached the accuracy by their time or their work.
    ///
    /// Two methods are tied when their gap is within the relative spread of either's repeats, or within what a better
    /// setting might still save the slower one. Work has no spread.
    pub(crate) fn rank(&mut self, by: By) {
        let cost = |standing: &Standing| standing.cost(by).unwrap_or(f64::INFINITY);
        let lateness = |standing: &Standing| {
            (matches!(standing.status, RaceStatus::Skipped | RaceStatus::Dropped), standing.run.is_none())
        };
        self.standings.sort_by(|a, b| cost(a).total_cmp(&cost(b)).then(lateness(a).cmp(&lateness(b))));
        let costs: Vec<f64> = self.hits().map(|run| run.cost(by)).collect();
        let spreads: Vec<f64> =
            self.hits().map(|run| if by == By::Work { 0.0 } else { run.relative_spread() }).collect();
        let slacks: Vec<f64> =
            (0..).zip(&mut self.standings[..costs.len()]).map(|(place, own)| own.known_slack(&costs, place)).collect();
        let too_close = |one: usize, other: usize| {
            let (ahead, behind) = (one.min(other), one.max(other));
            let spread = spreads[ahead].max(spreads[behind]).min(POLICY.timing.widest_tie);
            costs[behind] <= (1.0 + spread) * costs[ahead] || (1.0 - slacks[behind]) * costs[behind] <= costs[ahead]
        };
        let mut rank = 1;
        for (place, standing) in self.standings.iter_mut().enumerate().take(costs.len()) {
            rank = rank.max(1 + (0..place).filter(|&ahead| !too_close(ahead, place)).count());
            standing.rank = Some(rank);
            standing.tied = Some((0..costs.len()).any(|other| other != place && too_close(other, place)));
            standing.times_best = Some(costs[place] / costs[0]);
        }
    }

    /// The places that are too close to this ranked one to tell apart, with itself.
    pub(crate) fn ties(&self, place: usize) -> Range<usize> {
        let not_behind = self.standings.iter().take_while(|other| other.rank.is_some_and(|rank| rank <= place + 1));
        self.standings[place].rank.map_or(place, |rank| rank - 1)..not_behind.count()
    }
}

impl Standing {
    /// A table without the column `slack` still has the ranks, and these tell the least slack that explains each tie.
    fn known_slack(&mut self, costs: &[f64], place: usize) -> f64 {
        let first_tied = self.rank.and_then(|rank| rank.checked_sub(1)).filter(|&first| first < place);
        *self.slack.get_or_insert(first_tied.map_or(0.0, |first| 1.0 - costs[first] / costs[place] + 1e-12))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Timing;

    /// The places of methods with these times, spreads and slacks.
    fn places(field: &[[f64; 3]]) -> Vec<(usize, bool)> {
        let standing = |&[wall_s, spread_s, slack]: &[f64; 3]| Standing {
            run: Some(Timing { wall_s, spread_s: Some(spread_s), ..Timing::default() }),
            slack: Some(slack),
            ..Standing::default()
        };
        let mut heat = Heat { standings: field.iter().map(standing).collect(), ..Heat::default() };
        heat.rank(By::Time);
        heat.standings.iter().map(|standing| (standing.rank.unwrap(), standing.tied.unwrap())).collect()
    }

    #[test]
    fn ties_follow_the_spread_and_the_slack() {
        assert_eq!(places(&[[1.0, 0.2, 0.0], [1.1, 0.0, 0.0], [2.0, 0.0, 0.0]]), [(1, true), (1, true), (3, false)]);
        assert_eq!(places(&[[1.0, 0.0, 0.0], [1.1, 0.0, 0.12]]), [(1, true), (1, true)]);
        assert_eq!(places(&[[1.0, 0.02, 0.12], [1.1, 0.0, 0.0]]), [(1, false), (2, false)]);
    }

    #[test]
    fn a_chain_of_ties_does_not_carry_a_slow_method_to_the_top() {
        assert_eq!(places(&[[1.0, 0.25, 0.0], [1.2, 0.25, 0.0], [1.4, 0.0, 0.0]]), [(1, true), (1, true), (2, true)]);
    }
}
