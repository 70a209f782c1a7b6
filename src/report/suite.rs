//! What is drawn of a suite.

use super::compare::busy_caveat;
use super::drawing::{Drawing, PaperTable};
use super::html::Page;
use super::plot::{Axis, Figure, Panel, Roster, Series, Style};
use super::table::{TextTable, listed, seconds};
use crate::race::record::{RaceStatus, Results};
use crate::race::suite::{FAILURE_RATIO, Profile};
use crate::text::distinct;

const TITLE: &str = "Which method to use";
const GROUPS: [(bool, &str); 2] = [(false, "the diode"), (true, "the standard problems")];
const LEADERS: usize = 4;
const CAPTION: &str = "The performance profile of Dolan and Moré: the share of the contests that a method finishes \
    within a multiple of the winner's time. Upper left is better. A method that diverges, is skipped, or is stopped for \
    its cost has failed, and never reaches the top.";

pub(crate) fn draw(races: &[Results], provenance: &str) -> Drawing {
    let leaders = groups(races).flat_map(|(_, profiles)| profiles.into_iter().take(LEADERS).map(|own| own.method));
    let roster = Roster::of_races(races, &leaders.collect::<Vec<_>>());
    let (figure, verdict, winners) = (plot(races, &roster), verdict(races), winners(races));
    let sections: Vec<_> =
        groups(races).map(|(name, profiles)| (format!("Every method on {name}"), table_of(&profiles))).collect();
    let mut page = Page::new(TITLE);
    page.verdict(&verdict, &[]);
    page.field(&figure, &roster, CAPTION);
    page.heading("The winners");
    page.table(&winners);
    for (heading, table) in &sections {
        page.heading(heading);
        page.table(table);
    }
    page.paragraph(&format!(
        "The mean is the geometric one of the time over the winner's. A failure counts as {FAILURE_RATIO}."
    ));
    page.provenance(provenance);
    let means: String = sections.iter().map(|(heading, table)| format!("{heading}\n{table}\n")).collect();
    let text = format!("{TITLE}\n\n{winners}\n{means}Verdict: {}", verdict.replace(char::is_control, " "));
    let table = PaperTable { title: TITLE.into(), sections, names: 0, note: None };
    Drawing { verdict, text, figures: vec![("performance-profile", figure)], page, table }
}

fn winners(races: &[Results]) -> TextTable {
    let mut table = TextTable::new([
        "regime",
        "problem",
        "start",
        "accuracy",
        "winner",
        "time",
        "setting",
        "next",
        "× best",
        "tied with",
    ]);
    for (race, heat) in races.iter().flat_map(|race| race.heats.iter().map(move |heat| (race, heat))) {
        let (best, next) = (heat.hits().next(), heat.standings.iter().find(|standing| standing.rank > Some(1)));
        let nobody = if heat.standings[0].status == RaceStatus::NoReference { "(no reference)" } else { "(none)" };
        table.row([
            race.regime.clone().unwrap_or_default(),
            race.case.clone(),
            if race.is_standard() { String::new() } else { heat.initial.clone() },
            format!("{:e}", heat.accuracy),
            heat.firsts().next().unwrap_or(nobody).into(),
            best.map(|run| seconds(run.wall_s)).unwrap_or_default(),
            best.map(|run| run.setting()).unwrap_or_default(),
            next.map(|standing| standing.method.clone()).unwrap_or_default(),
            next.and_then(|standing| standing.times_best).map(|ratio| format!("{ratio:.2}")).unwrap_or_default(),
            heat.firsts().skip(1).collect::<Vec<_>>().join(", "),
        ]);
    }
    table.without_empty_columns()
}

/// Each group of problems that was raced, with its methods' profiles.
fn groups(races: &[Results]) -> impl Iterator<Item = (&'static str, Vec<Profile<'_>>)> {
    let group = |(standard, name)| (name, Profile::all(races.iter().filter(|race| race.is_standard() == standard)));
    GROUPS.into_iter().map(group).filter(|group| !group.1.is_empty())
}

fn table_of(profiles: &[Profile]) -> TextTable {
    let mut table = TextTable::new(["method", "mean × best", "first", "within 2×", "failed"]);
    for profile in profiles {
        let (mean, within) =
            (format!("{:.2}", profile.mean_ratio()), format!("{:.0}%", 100.0 * profile.share_within(2.0)));
        table.row([profile.method, &mean, &profile.firsts.to_string(), &within, &profile.failures().to_string()]);
    }
    table
}

fn verdict(races: &[Results]) -> String {
    let (mut sentences, diodes) = (Vec::new(), || races.iter().filter(|race| !race.is_standard()));
    if let Some(best) = Profile::all(diodes()).first().filter(|best| best.firsts > 0) {
        let (count, mean) = (best.ratios.len(), best.mean_ratio());
        sentences.push(format!(
            "On the diode, {} is the safest choice: it is first or tied in {} of {count} contests, and takes {mean:.2} \
             times the winner's time in the mean.",
            best.method, best.firsts
        ));
        let lost = diodes().flat_map(|race| &race.heats).filter(|heat| heat.firsts().all(|first| first != best.method));
        let others = listed(lost.filter_map(|heat| heat.firsts().next()));
        sentences.extend(
            (!others.is_empty()).then(|| format!("The others go to {others}: look up your regime in the table.")),
        );
    }
    let standard = || races.iter().filter(|race| race.is_standard());
    let choice = |regime: &String| {
        let best = Profile::all(standard().filter(|race| race.regime.as_ref() == Some(regime))).into_iter().next()?;
        (best.failures() < best.ratios.len()).then(|| format!("{} ({regime})", best.method))
    };
    let choices = listed(distinct(standard().filter_map(|race| race.regime.as_ref())).into_iter().filter_map(choice));
    sentences.extend((!choices.is_empty()).then(|| format!("On the standard problems, take {choices}.")));
    if sentences.is_empty() {
        sentences.push("No method finished any contest.".into());
    }
    sentences.extend(busy_caveat(races).map(Into::into));
    sentences.join(" ")
}

fn plot(races: &[Results], roster: &Roster) -> Figure {
    let panel = |(name, profiles): (&str, Vec<Profile>)| {
        let title = format!("{name}: {} contests", profiles.first().map_or(0, |profile| profile.ratios.len()));
        let widest = races
            .iter()
            .flat_map(Results::placings)
            .filter_map(|own| own.times_best)
            .fold(2.0, f64::max)
            .min(FAILURE_RATIO)
            * 1.1;
        let across = Axis::log("time over the winner's").between(0.97, widest);
        let mut panel =
            Panel::new(title, across, Axis::linear("share of the contests").between(-0.02, 1.04).ticked_to(1.01));
        for (place, profile) in profiles.iter().enumerate() {
            let Some(entrant) = roster.find(profile.method) else { continue };
            let (owner, style) = (roster.owner(entrant, place < LEADERS), entrant.style);
            let corners: Vec<f64> = profile.ratios.iter().copied().filter(|&ratio| ratio < widest).collect();
            let risers = corners
                .iter()
                .flat_map(|&tau| [(tau, profile.share_within(tau.next_down())), (tau, profile.share_within(tau))]);
            let stairs = [(1.0, 0.0)].into_iter().chain(risers).chain([(widest, profile.share_within(widest))]);
            panel.series.push(Series::new("", Style { marker: None, ..style }, stairs).of(owner));
            let mut tops = Series::new(
                profile.method,
                style.scattered(),
                corners.iter().map(|&tau| (tau, profile.share_within(tau))),
            );
            tops.tips = tops
                .points
                .iter()
                .map(|(tau, share)| format!("{}: {:.0}% within {tau:.2}×", profile.method, 100.0 * share))
                .collect();
            panel.series.push(tops.of(owner));
            panel.key.extend((place < LEADERS).then(|| Series::new(profile.method, style, []).of(owner)));
        }
        panel
    };
    Figure::new("Performance profile", groups(races).map(panel).collect())
}
