//! The answer of a scaling: who wins at which size, how each cost grows, and who dropped out.

use super::{exponent, two_decimals};
use crate::race::scale::{ScaleRow, Scaling, Takeover};
use crate::report::table::{listed, seconds};
use crate::text::rounded;

pub(crate) fn verdict(scaling: &Scaling) -> String {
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
    if scaling.rows.iter().any(|row| row.busy.is_some()) {
        sentences.push("The machine was busy, so run it again on a quiet one before you rely on a time.".into());
    }
    sentences.join(" ")
}

fn size(row: &ScaleRow) -> String {
    format!("{} = {}", row.key, row.value)
}

fn winners(scaling: &Scaling, initial: &str) -> String {
    let (winners, takeovers) = (scaling.winners(initial), scaling.takeovers(initial));
    let Some(first) = winners.first() else { return "no method reached the accuracy at any size.".into() };
    let Some(first_takeover) = takeovers.first() else {
        let everywhere = winners.len() == scaling.contests(initial).len();
        return format!("{} wins at every size{}.", first.method, if everywhere { "" } else { " that has a winner" });
    };
    let takes_over = |Takeover { to, unknowns, .. }: &Takeover| {
        let crossing = unknowns.map(|unknowns| format!(", crossing at about {} unknowns", rounded(unknowns, 2)));
        format!(" The winner changes to {} at {}{}.", to.method, size(to), crossing.unwrap_or_default())
    };
    format!(
        "{} wins up to {}.{}",
        first.method,
        size(first_takeover.from),
        takeovers.iter().map(takes_over).collect::<String>()
    )
}

fn growth(scaling: &Scaling, initial: &str) -> Option<String> {
    let by = scaling.rows.first()?.by();
    let fits = scaling.exponents.iter().filter(|fit| fit.initial == initial);
    let powers =
        listed(fits.filter_map(|fit| Some(format!("{} for {}", two_decimals(exponent(fit, by)?), fit.method))));
    (!powers.is_empty()).then(|| format!("The {} grows as the unknowns to the power {powers}.", by.name()))
}

/// The methods that were too slow for the last size.
fn dropouts(scaling: &Scaling, initial: &str) -> Option<String> {
    let last = *scaling.contests(initial).last()?;
    let need = |row: &ScaleRow| {
        let work = row.projected_work.map(|work| format!("the work of {} right-hand sides", rounded(work, 2)));
        let need = if row.by_work { work } else { row.projected_s.map(|time_s| seconds(rounded(time_s, 2))) };
        Some(format!("{} would need about {}", row.method, need?))
    };
    let needs = listed(last.iter().filter_map(need));
    (!needs.is_empty()).then(|| format!("At {}, by projection, {needs}.", size(&last[0])))
}
