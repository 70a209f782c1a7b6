//! The answer of a race in a sentence or two: the winner, its margin, how sure that is, and how to use it.

use std::fmt;

use crate::race::compare::{Heat, Results};
use crate::race::{By, Measure, Stray, Timing};
use crate::report::table::{listed, seconds};
use crate::text::brief;
use crate::text::shell_word;

pub(super) struct Verdict {
    pub text: String,
    /// For each accuracy, the command that repeats the winning run.
    pub commands: Vec<String>,
}

impl Verdict {
    pub fn of(results: &Results) -> Self {
        let (mut sentences, mut best_runs) = (Vec::new(), Vec::new());
        for &accuracy in &results.accuracies {
            let heats: Vec<&Heat> = results.heats.iter().filter(|heat| heat.accuracy == accuracy).collect();
            let Some(winner) = winner(&heats, results.by) else {
                let advice =
                    if results.complete { "Give a larger budget, or ask for less." } else { "Allow more time." };
                sentences.push(format!("No method reached an error of {accuracy:e}. {advice}"));
                continue;
            };
            let won = heats.iter().filter(|heat| firsts(heat).contains(&winner));
            let runs: Vec<&Timing> = won.filter_map(|heat| hit(heat, winner)).collect();
            sentences.push(win(results, &heats, &runs));
            if results.invocation.is_none() && results.accuracies.len() > 1 {
                sentences.push(format!("Use it at {}.", super::ranking::setting(runs[0])));
            }
            best_runs.push(runs);
        }
        let mut text = format!("{}{}{}", cut_short(results), sentences.join(" "), short_feature(&results.heats));
        text.extend(best_runs.iter().flatten().find_map(|run| run.stray).map(stray));
        if let Some(run) = best_runs.first().map(|runs| runs[0]) {
            text += &caveats(results, run);
            if results.invocation.is_none() && results.accuracies.len() == 1 {
                text += &format!(" Use it at {}.", super::ranking::setting(run));
            }
        }
        Self { text, commands: best_runs.iter().filter_map(|runs| command(results, runs[0])).collect() }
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
    let (winner, accuracy, by) = (runs[0].method, heats[0].accuracy, results.by);
    let (won, lost): (Vec<&Heat>, Vec<&Heat>) = heats.iter().partition(|heat| firsts(heat).contains(&winner));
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
    let at = if results.accuracies.len() > 1 { format!("At {accuracy:e}, ") } else { String::new() };
    let mut text = format!("{at}{winner} {verb}{starts}: it reaches {accuracy:e} {cost}");
    let rivals: Vec<(&Timing, &Timing)> = (won.iter().zip(runs))
        .filter_map(|(heat, &own)| Some((own, hits(heat).find(|run| run.method != winner)?)))
        .collect();
    let tied = won.iter().flat_map(|heat| firsts(heat)).filter(|&other| other != winner);
    text += &match listed(tied) {
        _ if rivals.is_empty() && results.families.len() == 1 => ", and had no rival.".into(),
        _ if rivals.is_empty() => ", and no other method did.".into(),
        tied => {
            let margin =
                range(rivals.iter().map(|(own, rival)| rival.cost(by) / own.cost(by)), |ratio| format!("{ratio:.2}"));
            let next = listed(rivals.iter().map(|(_, rival)| rival.method));
            format!(", {margin} times {faster} the next best ({next}). {}", certainty(results, heats, &rivals, &tied))
        }
    };
    for heat in lost {
        text += &match (firsts(heat), hits(heat).next(), hit(heat, winner)) {
            (_, None, _) => format!(" From {}, no method got there.", heat.initial),
            (firsts, Some(best), own) => {
                let behind = own.map(|own| format!("takes {:.2} times {slower}", own.cost(by) / best.cost(by)));
                let behind = behind.unwrap_or("does not get there".into());
                format!(" From {}, take {}: {winner} {behind}.", heat.initial, firsts[0])
            }
        };
    }
    text
}

/// What may have bent the ranking of a race that this run won.
fn caveats(results: &Results, run: &Timing) -> String {
    let (mut text, share) = (String::new(), run.outcome.work.system_time.as_secs_f64() / run.wall_s());
    if results.interpreted && results.by == By::Time && share > 0.5 {
        text += &format!(
            " The Python callable takes {:.0}% of the winner's time, which hides the methods' own cost: with a \
             compiled callback they may rank otherwise.",
            100.0 * share
        );
    }
    if results.by == By::Work {
        text += " The clock may rank the methods otherwise.";
    }
    if results.busy.is_some() {
        text += " The machine was busy, so race again on a quiet one before you rely on a time.";
    }
    text
}

fn cut_short(results: &Results) -> &'static str {
    if results.complete { "" } else { "The time limit ended the race early, so this is only the ranking so far. " }
}

/// The warning for a solution that adaptive steps can pass over.
fn short_feature(heats: &[Heat]) -> String {
    let lost = heats.iter().flat_map(|heat| &heat.standings).filter(|standing| standing.settled_elsewhere);
    let lost = listed(lost.map(|standing| standing.method));
    let finding = match (heats.iter().any(|heat| heat.has_short_feature), lost.is_empty()) {
        (false, true) => return String::new(),
        (true, true) => "The solution has a short feature that a method can step over unnoticed".into(),
        (true, false) => format!("The solution has a short feature, which the runs of {lost} step over unnoticed"),
        (false, false) => format!("The runs of {lost} agree on another answer, and may step over a short feature"),
    };
    format!(
        " {finding}. A method that meets it by chance is not safe either: give the problem a max_step, or its discontinuities."
    )
}

fn stray(Stray { index, value, truth }: Stray) -> String {
    format!(
        " But the norm hides a small component that is far off: the winner's y[{index}] is {value:.2e} where {truth:.2e} is \
         right. If it matters, give a scale for each component, or measure the error by components."
    )
}

/// The ranked runs, fastest first.
fn hits(heat: &Heat) -> impl Iterator<Item = &Timing> {
    heat.standings.iter().filter(|standing| standing.rank.is_some()).filter_map(|standing| standing.run.as_ref())
}

fn hit<'a>(heat: &'a Heat, method: &str) -> Option<&'a Timing> {
    hits(heat).find(|run| run.method == method)
}

fn firsts(heat: &Heat) -> Vec<&'static str> {
    heat.standings.iter().filter(|standing| standing.rank == Some(1)).map(|standing| standing.method).collect()
}

/// Of the methods that come first somewhere, the one that misses the fewest starts and is then the fastest in the mean.
fn winner(heats: &[&Heat], by: By) -> Option<&'static str> {
    let score = |method: &str| {
        let times = || heats.iter().map(|heat| hit(heat, method).map(|run| run.cost(by).ln()));
        (times().filter(Option::is_none).count(), times().flatten().sum::<f64>())
    };
    let by_score = |a: &&str, b: &&str| score(a).0.cmp(&score(b).0).then(score(a).1.total_cmp(&score(b).1));
    heats.iter().copied().flat_map(firsts).min_by(by_score)
}

fn certainty(results: &Results, heats: &[&Heat], rivals: &[(&Timing, &Timing)], tied: &str) -> String {
    let runs = || rivals.iter().flat_map(|&(own, rival)| [own, rival]);
    let spread = 100.0 * runs().map(|run| run.spread_s() / run.wall_s()).fold(0.0, f64::max);
    let from = if heats.len() > 1 { " from at least one start" } else { "" };
    if !results.complete {
        "A method that has not had its full turn may still beat it.".into()
    } else if !tied.is_empty() {
        format!("That lead is not sure: it is tied with {tied}{from}.")
    } else if results.by == By::Work {
        "That lead repeats exactly.".into()
    } else if runs().any(|run| run.walls_s.len() < 2) {
        "That lead is likely, but a deciding run was timed only once.".into()
    } else if results.busy.is_some()
        || rivals.iter().any(|(own, rival)| own.median_s() >= rival.wall_s())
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

/// `wigner run` with the very steps of this run.
fn command(results: &Results, run: &Timing) -> Option<String> {
    let invocation = results.invocation.as_ref()?;
    let file = invocation.files.iter().find(|file| file.0 == run.method);
    let snapshots =
        (1..=Measure::Trajectory.count()).map(|k| brief(run.t_end * k as f64 / Measure::Trajectory.count() as f64));
    let snapshots = format!("run.snapshots_fs={}", snapshots.collect::<Vec<_>>().join(","));
    let flags = [
        ("--method", Some(file.map_or(run.method, |file| &file.1).to_owned())),
        ("--initial", Some(run.initial.clone()).filter(|name| name != "standard")),
        ("--dt", run.dt().map(brief)),
        ("--tol", run.tol().map(|tol| format!("{tol:e}"))),
        ("--linear-solver", super::ranking::direct_solver(run).map(Into::into)),
        ("--preconditioner", run.preconditioning.map(|choice| choice.name().into())),
        ("--set", Some(snapshots).filter(|_| results.measure == Measure::Trajectory)),
    ];
    let flags = flags.into_iter().filter_map(|(flag, value)| Some([flag.to_owned(), value?])).flatten();
    let words: Vec<String> = invocation.case.iter().cloned().chain(flags).map(|word| shell_word(&word)).collect();
    let launcher = if run.ranks > 1 { format!("mpirun -n {} ", run.ranks) } else { String::new() };
    Some(format!("{launcher}wigner run {}", words.join(" ")))
}
