//! The answer of a race in a sentence or two: the winner, its margin, how sure that is, and how to use it.

use std::fmt;

use super::busy_caveat;
use super::ranking::setting;
use crate::race::By;
use crate::race::record::{Heat, Results, Standing, Timing};
use crate::report::table::{listed, seconds};

pub(super) struct Verdict {
    pub text: String,
    /// For each accuracy, the command that repeats the winning run.
    pub commands: Vec<String>,
}

impl Verdict {
    pub fn of(results: &Results) -> Self {
        let (accuracies, mut sentences, mut winners) = (results.accuracies(), Vec::new(), Vec::new());
        let advice = |winner: &Standing| {
            winner.hit().filter(|_| winner.command.is_none()).map(|run| format!("Use it at {}.", setting(run)))
        };
        if !results.complete {
            sentences.push("The time limit ended the race early, so this is only the ranking so far.".into());
        }
        for &accuracy in &accuracies {
            let heats: Vec<&Heat> = results.heats.iter().filter(|heat| heat.accuracy == accuracy).collect();
            let won = results.wins(accuracy);
            if won.is_empty() {
                let advice =
                    if results.complete { "Give a larger budget, or ask for less." } else { "Allow more time." };
                sentences.push(format!("No method reached an error of {accuracy:e}. {advice}"));
                continue;
            }
            sentences.push(win(results, &heats, &won.iter().filter_map(|own| own.hit()).collect::<Vec<_>>()));
            sentences.extend(advice(won[0]).filter(|_| accuracies.len() > 1));
            winners.push(won);
        }
        sentences.extend(short_feature(&results.heats));
        sentences.extend(winners.iter().flatten().find_map(|own| hidden_component(own.hit()?)));
        if let Some(first) = winners.first().map(|won| won[0]) {
            sentences.extend(first.hit().into_iter().flat_map(|run| caveats(results, run)));
            sentences.extend(advice(first).filter(|_| accuracies.len() == 1));
        }
        Self { text: sentences.join(" "), commands: winners.iter().filter_map(|won| won[0].command.clone()).collect() }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Verdict: {}", self.text.replace(char::is_control, " "))?;
        self.commands.iter().try_for_each(|command| write!(formatter, "\n  {}", command.replace(char::is_control, " ")))
    }
}

/// Who wins the `heats` of one accuracy, by how much and how surely. `runs` are the winner's, where it is first.
fn win(results: &Results, heats: &[&Heat], runs: &[&Timing]) -> String {
    let (winner, accuracy, by) = (runs[0].method.as_str(), heats[0].accuracy, results.by);
    let (won, lost): (Vec<&Heat>, Vec<&Heat>) =
        heats.iter().partition(|heat| heat.firsts().any(|first| first == winner));
    let starts = match heats.len() {
        1 => String::new(),
        _ if lost.is_empty() => " from every start".into(),
        _ => format!(" from {}", listed(won.iter().map(|heat| &heat.initial))),
    };
    let costs = runs.iter().map(|run| run.cost(by));
    let (cost, faster, slower) = match by {
        By::Time => (format!("in {}", range(costs, seconds)), "as fast as", "as long"),
        By::Work => {
            let work = range(costs, |work| work.to_string());
            (format!("with the work of {work} right-hand sides"), "less than", "the work")
        }
    };
    let verb = if results.complete { "wins" } else { "leads" };
    let at = if results.accuracies().len() > 1 { format!("At {accuracy:e}, ") } else { String::new() };
    let mut text = format!("{at}{winner} {verb}{starts}: it reaches {accuracy:e} {cost}");
    let rivals: Vec<(&Timing, &Timing)> = (won.iter().zip(runs))
        .filter_map(|(heat, &own)| Some((own, heat.hits().find(|run| run.method != winner)?)))
        .collect();
    let tied = won.iter().flat_map(|heat| heat.firsts()).filter(|&other| other != winner);
    text += &match listed(tied) {
        _ if rivals.is_empty() && heats[0].standings.len() == 1 => ", and had no rival.".into(),
        _ if rivals.is_empty() => ", and no other method did.".into(),
        tied => {
            let margin =
                range(rivals.iter().map(|(own, rival)| rival.cost(by) / own.cost(by)), |ratio| format!("{ratio:.2}"));
            let next = listed(rivals.iter().map(|(_, rival)| &rival.method));
            format!(", {margin} times {faster} the next best ({next}). {}", certainty(results, heats, &rivals, &tied))
        }
    };
    for heat in lost {
        text += &match (heat.hits().next(), hit(heat, winner)) {
            (None, _) => format!(" From {}, no method got there.", heat.initial),
            (Some(best), own) => {
                let behind = own.map(|own| format!("takes {:.2} times {slower}", own.cost(by) / best.cost(by)));
                let behind = behind.unwrap_or("does not get there".into());
                format!(" From {}, take {}: {winner} {behind}.", heat.initial, best.method)
            }
        };
    }
    text
}

/// What may have bent the ranking of a race that this run won.
fn caveats(results: &Results, run: &Timing) -> impl Iterator<Item = String> {
    let in_python = run.system_share.filter(|&share| results.interpreted && results.by == By::Time && share > 0.5);
    let in_python = in_python.map(|share| {
        format!(
            "The Python callable takes {:.0}% of the winner's time, which hides the methods' own cost: with a compiled \
             callback they may rank otherwise.",
            100.0 * share
        )
    });
    let by_work = (results.by == By::Work).then_some("The clock may rank the methods otherwise.");
    in_python.into_iter().chain(by_work.into_iter().chain(busy_caveat(std::slice::from_ref(results))).map(Into::into))
}

/// The warning for a solution that adaptive steps can pass over.
fn short_feature(heats: &[Heat]) -> Option<String> {
    let lost = heats.iter().flat_map(|heat| &heat.standings).filter(|standing| standing.converged_to_other_solution);
    let lost = listed(lost.map(|standing| &standing.method));
    let finding = match (heats.iter().any(|heat| heat.short_feature), lost.is_empty()) {
        (false, true) => return None,
        (true, true) => "The solution has a short feature that a method can step over unnoticed".into(),
        (true, false) => format!("The solution has a short feature, which the runs of {lost} step over unnoticed"),
        (false, false) => format!("The runs of {lost} agree on another answer, and may step over a short feature"),
    };
    Some(format!(
        "{finding}. A method that meets it by chance is not safe either: give the problem a max_step, or its discontinuities."
    ))
}

fn hidden_component(run: &Timing) -> Option<String> {
    let (index, value, truth) = (run.hidden_component?, run.hidden_value?, run.hidden_truth?);
    Some(format!(
        "But the norm hides a small component that is far off: the winner's y[{index}] is {value:.2e} where {truth:.2e} is \
         right. If it matters, give a scale for each component, or measure the error by components."
    ))
}

fn hit<'a>(heat: &'a Heat, method: &str) -> Option<&'a Timing> {
    heat.standing(method)?.hit()
}

fn certainty(results: &Results, heats: &[&Heat], rivals: &[(&Timing, &Timing)], tied: &str) -> String {
    let runs = || rivals.iter().flat_map(|&(own, rival)| [own, rival]);
    let spread = 100.0 * runs().map(Timing::relative_spread).fold(0.0, f64::max);
    let from = if heats.len() > 1 { " from at least one start" } else { "" };
    if !results.complete {
        "A method that has not had its full turn may still beat it.".into()
    } else if !tied.is_empty() {
        format!("That lead is not sure: it is tied with {tied}{from}.")
    } else if results.by == By::Work {
        "That lead repeats exactly.".into()
    } else if runs().any(|run| run.spread_s.is_none()) {
        "That lead is likely, but a deciding run was timed only once.".into()
    } else if results.busy.is_some()
        || rivals.iter().any(|(own, rival)| own.wall_median_s >= rival.wall_s)
        || spread > 40.0
    {
        format!("That lead is likely, not sure; repeated timings spread by up to {spread:.0}%.")
    } else {
        format!(
            "That lead is sure for this case and machine: repeated timings spread by at most {:.0}%.",
            spread.ceil()
        )
    }
}

fn range(values: impl Iterator<Item = f64> + Clone, show: impl Fn(f64) -> String) -> String {
    let (least, most) = (show(values.clone().fold(f64::INFINITY, f64::min)), show(values.fold(0.0, f64::max)));
    if least == most { least } else { format!("{least} to {most}") }
}
