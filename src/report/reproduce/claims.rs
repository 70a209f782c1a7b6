//! The paper's claims, each judged by a stated test on the measurements.

use super::{duration, paper};
use crate::diode::study::reproduce::{END_FS, Evolution, Findings, LATE_FS, RUNAWAY, SHORT_FS, Scheme};
use crate::report::table::{TextTable, significant};

/// States that are this close, relative to the leads' distribution, count as one.
pub(super) const SAME_STATE: f64 = 0.01;
/// A method that is this many times slower than the split counts as useless.
const USELESS: f64 = 10.0;
/// A ratio of times that is within this factor of the paper's agrees with it.
const AGREEING: f64 = 2.0;

/// One claim of the paper, and what became of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Claim {
    /// What the paper says.
    pub statement: &'static str,
    /// What was measured here.
    pub measured: String,
    /// What it takes to hold.
    pub test: String,
    /// Whether it held, in a few words.
    pub verdict: &'static str,
}

fn held(passed: bool) -> &'static str {
    if passed { "held" } else { "did not hold" }
}

/// Every claim, in the paper's order of experiments.
pub(super) fn judge(findings: &Findings) -> Vec<Claim> {
    let Findings { off, on, scattered, .. } = findings;
    let to_leads = |t_fs| off.1.at(t_fs).to_leads;
    let apart = |evolution: &Evolution, t_fs| evolution.at(t_fs).widest();
    vec![
        printed_split(findings),
        settling("With the potential off, every start tends to the leads' distribution.", 0.0, to_leads),
        settling("With the potential on, the three starts evolve to the same state.", 0.0, |t| apart(&on.1, t)),
        settling("With scattering turned on, the system settles; 2000 fs are enough.", END_FS, |t| {
            apart(&scattered.1, t)
        }),
        aim_and_shoot(findings),
        potential_share(findings),
        growth(findings),
        equations(findings),
        rock4(findings),
        implicit_methods(findings),
        curve(findings),
    ]
}

pub(super) fn table(claims: &[Claim]) -> TextTable {
    let mut table = TextTable::new(["the paper's claim", "measured here", "it holds if", "verdict"]);
    for claim in claims {
        table.row([claim.statement, &claim.measured, &claim.test, claim.verdict]);
    }
    table
}

fn printed_split(findings: &Findings) -> Claim {
    let outcomes: Vec<String> = (findings.table.iter())
        .map(|row| match row.printed_diverged_fs {
            Some(t_fs) => format!("from {} it has diverged by {t_fs:.0} fs", row.start.name()),
            None => format!("from {} it finishes", row.start.name()),
        })
        .collect();
    Claim {
        statement: "The split at 1 fs carries each start to 2000 fs with the potential on.",
        measured: format!("{}: {}", Scheme::PRINTED.method, outcomes.join("; ")),
        test: format!("no state grows to {RUNAWAY} times the norm of the pseudo-fermi start"),
        verdict: held(findings.table.iter().all(|row| row.printed_diverged_fs.is_none())),
    }
}

/// A claim that some distance vanishes within the paper's 2000 fs, counted from `from_fs`.
fn settling(statement: &'static str, from_fs: f64, distance_at: impl Fn(f64) -> f64) -> Claim {
    let (due, late) = (distance_at(from_fs + END_FS), distance_at(LATE_FS));
    let [due_text, late_text] = [due, late].map(|distance| significant(distance, 3));
    Claim {
        statement,
        measured: format!(
            "the largest distance is {due_text} after {END_FS} fs, and {late_text} after {} fs",
            LATE_FS - from_fs
        ),
        test: format!("it is at most {SAME_STATE} after {END_FS} fs"),
        verdict: if due > SAME_STATE && late <= SAME_STATE { "held, but later" } else { held(due <= SAME_STATE) },
    }
}

fn aim_and_shoot(findings: &Findings) -> Claim {
    let outcome = match findings.aim_and_shoot_offset {
        Some(offset) => format!("moves it by {} in {END_FS} fs", significant(offset, 2)),
        None => "diverges".into(),
    };
    Claim {
        statement: "Aim and shoot is fine for a steady state.",
        measured: format!("from the last state with scattering, {} {outcome}", Scheme::AIM_AND_SHOOT),
        test: format!("the state moves by at most {SAME_STATE}"),
        verdict: held(findings.aim_and_shoot_offset.is_some_and(|offset| offset <= SAME_STATE)),
    }
}

fn potential_share(findings: &Findings) -> Claim {
    let [on, off] = findings.on_and_off;
    let share = 1.0 - off.wall_s / on.wall_s;
    let [with, without] = [on.wall_s, off.wall_s].map(duration);
    Claim {
        statement: "The potential term takes the bulk of the time.",
        measured: format!("{SHORT_FS} fs of {} take {with} with it and {without} without", on.scheme),
        test: "it takes over half".into(),
        verdict: held(share > 0.5),
    }
}

fn growth(findings: &Findings) -> Claim {
    let ours: Vec<f64> =
        findings.scaling.iter().map(|row| row.timed.wall_s / findings.scaling[0].timed.wall_s).collect();
    let theirs = paper::SCALING_S.map(|time_s| time_s / paper::SCALING_S[0]);
    let agrees = |(ours, theirs): (&f64, f64)| (1.0 / AGREEING..=AGREEING).contains(&(ours / theirs));
    Claim {
        statement: "From 2 shells to 4, 8 and 16, the time grows 3, 12 and 76 times.",
        measured: format!("{:.1}, {:.0} and {:.0} times", ours[1], ours[2], ours[3]),
        test: format!("each is within a factor of {AGREEING}"),
        verdict: held(ours.iter().zip(theirs).all(agrees)),
    }
}

fn equations(findings: &Findings) -> Claim {
    let (few, many) = (findings.scaling[0].unknowns, findings.scaling[2].unknowns);
    let ratio = many / few;
    Claim {
        statement: "From 2 shells to 8, the number of equations grows 256 times.",
        measured: format!("{ratio} times, from {few} to {many}; a dense matrix would grow {} times", ratio * ratio),
        test: "the counts agree".into(),
        verdict: held(ratio == 256),
    }
}

/// A method's time to the race's accuracy, if it got there.
fn race_time(findings: &Findings, method: &str) -> Option<f64> {
    let standing = findings.race.0.standings.iter().find(|standing| standing.method == method)?;
    Some(standing.hit()?.wall_s)
}

/// Sets the best time of some methods against that of another. A method that did not finish is infinitely slow.
fn contest(findings: &Findings, methods: &[&str], rival: &str, passes: fn(f64) -> bool) -> (String, &'static str) {
    let entered = |name: &&&str| findings.race.0.standings.iter().any(|standing| standing.method == **name);
    let time = |name: &&str| race_time(findings, name).unwrap_or(f64::INFINITY);
    let describe =
        |name: &&str| format!("{name} {}", race_time(findings, name).map_or("did not get there".into(), duration));
    let times: Vec<String> = methods.iter().chain([&rival]).filter(entered).map(describe).collect();
    let ratio = methods.iter().map(time).fold(f64::INFINITY, f64::min) / time(&rival);
    let measured = format!("to an error of {:e} at {SHORT_FS} fs: {}", findings.race.1, times.join(", "));
    (measured, if ratio.is_nan() { "undecided" } else { held(passes(ratio)) })
}

fn rock4(findings: &Findings) -> Claim {
    let (measured, verdict) = contest(findings, &["rock4"], Scheme::REPAIRED.method, |ratio| ratio >= USELESS);
    Claim {
        statement: "ROCK4 is useless here: it needed 36 minutes for 14 fs.",
        measured,
        test: format!("it is {USELESS} times slower than the split"),
        verdict,
    }
}

fn implicit_methods(findings: &Findings) -> Claim {
    let (measured, verdict) = contest(findings, &["bdf", "cvode-bdf", "cvode-adams"], "rock4", |ratio| ratio < 1.0);
    let statement = "BDF and Adams methods outperform ROCK4 in one dimension.";
    Claim { statement, measured, test: "one of them is faster".into(), verdict }
}

fn curve(findings: &Findings) -> Claim {
    let largest = findings.scaling[findings.scaling.len() - 1].timed;
    let ours = super::curve_s(largest.wall_s);
    let theirs = super::curve_s(paper::SCALING_S[3]);
    Claim {
        statement: "An I-V curve of 90 points at 16 shells takes almost 80 days.",
        measured: format!("{} on this machine, projected in the same way from {}", duration(ours), largest.scheme),
        test: format!("it is within a factor of {AGREEING}"),
        verdict: if ours < theirs / AGREEING { "no longer" } else { held(ours <= theirs * AGREEING) },
    }
}
