//! The plots, the LaTeX table and the page of a stored race, suite or scaling.

use super::compare::{Cost, Diagram};
use super::html::Page;
use super::plot::Figure;
use super::table::{Table, latex, listed, seconds};
use super::{scale, suite};
use crate::race::By;
use crate::race::scale::{ScaleRow, Scaling};
use crate::race::stored::{Kind, Placing, Stored, ranked_by};
use crate::race::suite::SuiteRow;
use crate::store::Files;
use crate::text::distinct;
use crate::{Error, Result};

/// What a folder's tables give.
pub(crate) struct Drawing {
    pub verdict: String,
    /// The ranking, for the terminal.
    pub text: String,
    pub files: Files,
}

/// The parts of a drawing, for one kind of folder.
struct Parts {
    title: String,
    verdict: String,
    figures: Vec<(&'static str, Figure)>,
    /// The sections of the ranking under their headings, and the column that names the methods.
    ranking: Vec<(String, Table)>,
    names: usize,
    note: Option<&'static str>,
    page: Page,
}

pub(crate) fn draw(stored: &Stored) -> Result<Drawing> {
    let Parts { title, verdict, figures, ranking, names, note, page } = match stored.kind {
        Kind::Race => of_race(stored)?,
        Kind::Suite => of_suite(stored)?,
        Kind::Scale => of_scaling(stored)?,
        Kind::Run => {
            return Err(Error::Input(format!("{} holds a single run, which has no ranking", stored.folder.display())));
        }
    };
    let mut files =
        Files::default().text("ranking.tex", latex(&title, &ranking, names, note)).text("report.html", page.html());
    for (stem, figure) in figures {
        files = files.text(&format!("{stem}.svg"), figure.svg()).bytes(&format!("{stem}.pdf"), figure.pdf()?);
    }
    let plain = |text: &str| text.replace(char::is_control, " ");
    let section = |(heading, table): &(String, Table)| {
        format!("\n{}", format!("{}\n{table}", plain(heading)).trim_start_matches('\n'))
    };
    let (sections, note): (String, String) =
        (ranking.iter().map(section).collect(), note.iter().flat_map(|note| [note, "\n"]).collect());
    Ok(Drawing { text: format!("{}\n{sections}{note}\nVerdict: {}", plain(&title), plain(&verdict)), verdict, files })
}

fn of_scaling(stored: &Stored) -> Result<Parts> {
    let scaling = Scaling::of(ScaleRow::all(&stored.ranking)?);
    let (figure, page) = scale::drawn(&scaling, &stored.record.text);
    let starts = scaling.starts();
    let heading = |initial| if starts.len() > 1 { format!("From the start {initial}") } else { String::new() };
    Ok(Parts {
        title: scale::title(&scaling),
        verdict: scale::verdict(&scaling),
        figures: vec![("scale", figure)],
        ranking: starts.iter().map(|initial| (heading(initial), scale::table(&scaling, initial))).collect(),
        names: 0,
        note: scale::footnote(&scaling),
        page,
    })
}

fn of_suite(stored: &Stored) -> Result<Parts> {
    let rows = SuiteRow::all(&stored.ranking)?;
    let (figure, page) = suite::drawn(&rows, &[], &stored.record.text);
    Ok(Parts {
        title: suite::TITLE.into(),
        verdict: suite::verdict(&rows),
        figures: vec![("performance-profile", figure)],
        ranking: suite::standings(&rows),
        names: 0,
        note: None,
        page,
    })
}

fn of_race(stored: &Stored) -> Result<Parts> {
    if stored.timings.is_none() {
        return Err(Error::Input(format!(
            "{} holds no timings.csv, from which the plots are drawn",
            stored.folder.display()
        )));
    }
    let (placings, runs) = (stored.placings()?, stored.runs()?);
    let diagram = Diagram::new(&placings, &runs, stored.record.option("whole_ladder").is_some());
    let figures = Cost::ALL.map(|cost| (cost.file_stem(), diagram.figure(cost)));
    let heats: Vec<&[Placing]> =
        placings.chunk_by(|a, b| (&a.initial, a.accuracy) == (&b.initial, b.accuracy)).collect();
    let accuracies = listed(placings.iter().map(accuracy));
    let so_far = if placings[0].complete { "" } else { ", so far" };
    let title = format!("{}: {} to an error of {accuracies}{so_far}", placings[0].case, ranked_by(&placings).name());
    let heading = |heat: &[Placing]| format!("From the start {}, to {}", heat[0].initial, accuracy(&heat[0]));
    let has_ties = placings.iter().any(|placing| placing.tied);
    let (verdict, note) = (winners(&heats), has_ties.then_some("= marks a tie."));

    let mut page = Page::new(&title);
    page.verdict(&verdict, &[]);
    page.field(&figures[0].1, &diagram.roster, Cost::Time.caption());
    for heat in &heats {
        page.heading(&heading(heat));
        page.table(&ranking(heat));
        for placing in heat.iter().filter(|placing| !placing.reason.is_empty()) {
            page.paragraph(&format!("{}: {}.", placing.method, placing.reason));
        }
    }
    note.inspect(|note| page.paragraph(note));
    page.heading("By evaluations");
    page.field(&figures[1].1, &diagram.roster, Cost::Evaluations.caption());
    page.provenance(&stored.record.text);
    let ranking = heats.iter().map(|heat| (heading(heat), ranking(heat))).collect();
    Ok(Parts { title, verdict, figures: figures.into(), ranking, names: 1, note, page })
}

fn accuracy(placing: &Placing) -> String {
    placing.accuracy.map(|accuracy| format!("{accuracy:e}")).unwrap_or_default()
}

/// Narrow enough for one column of a paper.
fn ranking(heat: &[Placing]) -> Table {
    let mut table = Table::new(["", "method", ranked_by(heat).name(), "× best", "setting", "evals"]);
    for placing in heat {
        let Some((rank, wall_s)) = placing.rank.zip(placing.wall_s) else {
            table.row(["", &placing.method, "", "", &placing.status]);
            continue;
        };
        let work = placing.work.filter(|_| placing.by == By::Work).map(|work| work.to_string());
        table.row([
            format!("{}{rank}", if placing.tied { "=" } else { "" }),
            placing.method.clone(),
            work.unwrap_or_else(|| seconds(wall_s)),
            placing.times_best.map(|ratio| format!("{ratio:.2}")).unwrap_or_default(),
            placing.setting.control(),
            Some(placing.counts.evaluations)
                .filter(|&count| count > 0.0)
                .map(|count| count.to_string())
                .unwrap_or_default(),
        ]);
    }
    table
}

/// The winners at each accuracy, in a sentence for each.
fn winners(heats: &[&[Placing]]) -> String {
    let win = |heat: &[Placing]| {
        let mut firsts = heat.iter().filter(|placing| placing.rank == Some(1)).map(|placing| &placing.method);
        let (winner, tied) = (firsts.next().map_or("no method", |name| name), listed(firsts));
        if tied.is_empty() { format!("{winner} wins") } else { format!("{winner} wins (tied with {tied})") }
    };
    let sentence = |wanted: String| {
        let heats: Vec<_> = heats.iter().filter(|heat| accuracy(&heat[0]) == wanted).collect();
        let wins = match &distinct(heats.iter().map(|heat| win(heat)))[..] {
            [same] if heats.len() > 1 => format!("{same} from every start"),
            [only] => only.clone(),
            _ => listed(heats.iter().map(|heat| format!("{} from {}", win(heat), heat[0].initial))),
        };
        format!("At {wanted}, {wins}.")
    };
    let mut sentences: Vec<String> =
        distinct(heats.iter().map(|heat| accuracy(&heat[0]))).into_iter().map(sentence).collect();
    sentences.extend(heats[0][0].was_busy.then(|| "The machine was busy, so its times are unreliable.".into()));
    sentences.join(" ")
}
