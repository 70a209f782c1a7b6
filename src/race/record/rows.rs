//! The record as rows of tables, and back.
//!
//! A row of a ranking holds the fields of a standing, of its run, of its heat and of its race, side by side.

use serde::Serialize;
use wigner_integrators::registry;

use super::{Heat, Placing, RaceStatus, Results, Standing, Timing};
use crate::Result;
use crate::store::{Row, Sheet};
use crate::text::{brief, parse_number};

/// All that a row says of a run that missed the accuracy, so that no script takes its time for a result.
const OF_A_MISS: [&str; 5] = ["tol", "dt", "error", "preconditioner", "linear_solver"];

/// The fields of a part of the record that are not empty.
pub(crate) fn cells(part: &impl Serialize) -> toml::Table {
    toml::Table::try_from(part).expect("the record holds only names, numbers and flags")
}

/// The names of the fields of a part of the record, in order.
pub(crate) fn columns<Part: Serialize + Default>() -> Vec<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.serialize(Part::default()).expect("the record holds only names, numbers and flags");
    let text = String::from_utf8(writer.into_inner().unwrap_or_default()).unwrap_or_default();
    text.lines().next().unwrap_or_default().split(',').map(Into::into).collect()
}

/// The value of a size as the record spells it, so that `16.0` and `16` are one size.
pub(crate) fn size_value(text: &str) -> String {
    parse_number(text).filter(|number| number.is_finite()).map_or(text.into(), brief)
}

impl Placing<'_> {
    pub fn row(self) -> toml::Table {
        let mut row = self.run.as_ref().map(cells).unwrap_or_default();
        row.retain(|column, _| self.rank.is_some() || OF_A_MISS.contains(&column));
        row.extend([cells(self.standing), cells(self.heat), cells(self.race)].into_iter().flatten());
        row
    }
}

/// The races of a table of rankings, with their runs if there is a table of those. The rows may be in any order.
pub(crate) fn races_of(ranking: &Sheet, timings: &Sheet) -> Result<Vec<Results>> {
    let mut races: Vec<Results> = Vec::new();
    for row in ranking.rows() {
        let (race, heat, standing) = (race_of(row)?, row.parse::<Heat>()?, standing_of(row)?);
        // A suite runs a race for each accuracy.
        let is_own = |other: &Results| {
            (&other.case, &other.regime, &other.value) == (&race.case, &race.regime, &race.value)
                && (race.regime.is_none() || other.heats[0].accuracy == heat.accuracy)
        };
        let place = races.iter().position(is_own);
        let heats = &mut find_or_push(&mut races, place, race).heats;
        let place = heats.iter().position(|other| (&other.initial, other.accuracy) == (&heat.initial, heat.accuracy));
        let heat = find_or_push(heats, place, heat);
        if heat.standing(&standing.method).is_some() {
            return Err(
                row.refuse(&format!("{} has a row from this start and at this accuracy already", standing.method))
            );
        }
        heat.standings.push(standing);
    }
    for row in timings.rows() {
        let (value, run) = (race_of(row)?.value, run_of(row)?);
        if let Some(race) = races.iter_mut().find(|race| race.value == value) {
            race.unknowns = race.unknowns.max(run.unknowns);
            race.runs.push(run);
        }
    }
    races.iter_mut().for_each(|race| race.heats.iter_mut().for_each(|heat| heat.rank(race.by)));
    Ok(races)
}

fn find_or_push<T>(items: &mut Vec<T>, place: Option<usize>, new: T) -> &mut T {
    match place {
        Some(place) => &mut items[place],
        None => items.push_mut(new),
    }
}

fn race_of(row: Row) -> Result<Results> {
    let race: Results = row.parse()?;
    // A size may have been written with a decimal comma.
    let number = row.number("value").ok().flatten().filter(|number| number.is_finite());
    Ok(Results { value: number.map(brief).or(race.value), ..race })
}

fn standing_of(row: Row) -> Result<Standing> {
    let (mut standing, run): (Standing, _) = (row.parse()?, run_of(row)?);
    let is_ranked = standing.status == RaceStatus::Ok;
    if standing.method.is_empty() {
        return Err(row.refuse("it names no method"));
    } else if is_ranked && run.wall_s == 0.0 {
        return Err(row.refuse("the status is ok, but wall_s holds no time"));
    }
    standing.family = standing.family.or_else(|| Some(registry::find(&standing.method)?.info().family()));
    standing.rank = standing.rank.filter(|_| is_ranked);
    standing.run = (is_ranked || run.error.is_some()).then_some(run);
    Ok(standing)
}

fn run_of(row: Row) -> Result<Timing> {
    for column in ["wall_s", "wall_median_s", "spread_s", "tol", "dt", "accuracy", "busy", "projected_work"] {
        if let Some(number) = row.number(column)?.filter(|number| !(0.0..f64::INFINITY).contains(number)) {
            return Err(row.refuse(&format!("{column} must be finite and not negative, not {number}")));
        }
    }
    let mut run: Timing = row.parse()?;
    // Tables of version 0.1 lack some of these columns.
    run.wall_median_s =
        run.wall_median_s.max(run.wall_s + run.spread_s.unwrap_or(0.0) / 2.0 * f64::from(run.repeats == 0));
    run.outrun |= run.note.as_ref().is_some_and(|note| note.starts_with("stopped once it was clearly slower"));
    let share = row.number("share_reached")?.unwrap_or(run.t_reached / run.t_end);
    run.share_reached = Some(share).filter(|share| (0.0..=1.0).contains(share)).unwrap_or(1.0);
    Ok(run)
}
