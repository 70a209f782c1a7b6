//! The ranking as a picture.

use super::ranking;
use crate::race::By;
use crate::race::record::{Heat, Results, Standing};
use crate::report::plot::{Bar, Bars, Figure, INK, PALE, STRONG, Style};
use crate::report::table::significant;

/// Bars end at this many times the winner's cost, so that one slow method does not squeeze those that matter.
const LONGEST: f64 = 12.0;

/// For each start and accuracy, a bar for each method that got there and the reason for each that did not.
pub(super) fn figure(results: &Results) -> Figure {
    let spread = |standing: &Standing| {
        let run = standing.hit().filter(|run| results.by == By::Time && run.spread_s.is_some())?;
        Some(standing.times_best? * run.relative_spread())
    };
    let reaches = results.placings().filter_map(|own| Some(own.times_best? + spread(&own).unwrap_or(0.0)));
    let full = reaches.fold(1.0, f64::max).min(LONGEST);
    let bar = |standing: &Standing| {
        let (cost, ratio) = (ranking::cost(standing.hit()?, results.by), standing.times_best?);
        Some(Bar {
            name: standing.method.clone(),
            length: ratio / full,
            whisker: spread(standing).map(|spread| spread / full),
            value: if ratio == 1.0 { cost } else { format!("{cost}, {}×", significant(ratio, 2)) },
            colour: if standing.rank == Some(1) { STRONG } else { PALE },
        })
    };
    let remark = |standing: &Standing| {
        let words = [Some(standing.status.name()), standing.reason.as_deref()];
        (standing.method.clone(), words.into_iter().flatten().collect::<Vec<_>>().join(": "))
    };
    let list = |heat: &Heat| Bars {
        title: ranking::heading(results, heat),
        bars: heat.standings.iter().filter_map(bar).collect(),
        remarks: heat.standings.iter().filter(|standing| standing.hit().is_none()).map(remark).collect(),
    };
    let mut figure = Figure::of_bars(ranking::title(results), results.heats.iter().map(list).collect());
    if results.placings().any(|own| own.rank.is_some()) {
        figure.explain("first, or tied with it", Bars::sample(STRONG));
    }
    if results.placings().any(|own| spread(&own).is_some()) {
        figure.explain("spread of the repeats", Style { width: 0.75, ..Style::line(INK) });
    }
    figure
}
