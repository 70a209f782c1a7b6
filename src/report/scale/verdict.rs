//! The answer of a scaling: who wins at which size, how each cost grows, and who dropped out.

use super::{two_decimals, value};
use crate::race::By;
use crate::race::record::{Results, Standing};
use crate::race::scale::{Scaling, Takeover};
use crate::report::compare::busy_caveat;
use crate::report::table::{listed, seconds};
use crate::text::rounded;

pub(super) fn verdict(scaling: &Scaling) -> String {
    let starts = scaling.starts();
    let mut sentences = Vec::new();
    for &initial in &starts {
        let from = if starts.len() > 1 { format!("From {initial}, ") } else { String::new() };
        sentences.push(from + &winners(scaling, initial));
        sentences.extend(scaling.projected_takeover(initial).map(|(rival, unknowns)| {
            format!("By projection, {rival} would take over at about {} unknowns.", rounded(unknowns, 1))
        }));
        sentences.extend(growth(scaling, initial));
        sentences.extend(dropouts(scaling, initial));
    }
    sentences.extend(busy_caveat(&scaling.races).map(Into::into));
    sentences.join(" ")
}

fn size(scaling: &Scaling, race: &Results) -> String {
    format!("{} = {}", scaling.key(), value(race))
}

fn winners(scaling: &Scaling, initial: &str) -> String {
    let (winners, takeovers) = (scaling.winners(initial), scaling.takeovers(initial));
    let Some(first) = winners.first() else { return "no method reached the accuracy at any size.".into() };
    let Some(first_takeover) = takeovers.first() else {
        let everywhere = winners.len() == scaling.heats(initial).len();
        return format!("{} wins at every size{}.", first.method, if everywhere { "" } else { " that has a winner" });
    };
    let takes_over = |Takeover { to, unknowns, .. }: &Takeover| {
        let crossing = unknowns.map(|unknowns| format!(", crossing at about {} unknowns", rounded(unknowns, 2)));
        format!(" The winner changes to {} at {}{}.", to.method, size(scaling, to.race), crossing.unwrap_or_default())
    };
    format!(
        "{} wins up to {}.{}",
        first.method,
        size(scaling, first_takeover.from.race),
        takeovers.iter().map(takes_over).collect::<String>()
    )
}

fn growth(scaling: &Scaling, initial: &str) -> Option<String> {
    let by = scaling.by();
    let fits = scaling.exponents.iter().filter(|fit| fit.initial == initial);
    let powers = listed(fits.filter_map(|fit| Some(format!("{} for {}", two_decimals(fit.of(by)?), fit.method))));
    (!powers.is_empty()).then(|| format!("The {} grows as the unknowns to the power {powers}.", by.name()))
}

/// The methods that were too slow for the last size.
fn dropouts(scaling: &Scaling, initial: &str) -> Option<String> {
    let (race, heat) = *scaling.heats(initial).last()?;
    let need = |standing: &Standing| {
        let cost = rounded(standing.projected(race.by)?, 2);
        let need = if race.by == By::Work { format!("the work of {cost} right-hand sides") } else { seconds(cost) };
        Some(format!("{} would need about {need}", standing.method))
    };
    let needs = listed(heat.standings.iter().filter_map(need));
    (!needs.is_empty()).then(|| format!("At {}, by projection, {needs}.", size(scaling, race)))
}
