//! Time and work against the unknowns.

use super::{two_decimals, value};
use crate::race::By;
use crate::race::record::Placing;
use crate::race::scale::Scaling;
use crate::report::plot::{Axis, Figure, Panel, Roster, Series, Style};
use crate::report::table::seconds;
use crate::text::{distinct, parse_number};

/// A panel names the slopes of at most so many methods.
const NAMED_SLOPES: usize = 5;

/// A panel of time and one of work for each start.
pub(super) fn figure(scaling: &Scaling, roster: &Roster) -> Figure {
    let starts = scaling.starts();
    let of_start = |initial| [By::Time, By::Work].map(|by| panel(scaling, roster, initial, by));
    let mut figure =
        Figure::new(super::title(scaling), starts.into_iter().flat_map(of_start).collect()).in_one_column();
    if super::footnote(scaling).is_some() {
        figure.explain("projected, not measured", Style::note().projected());
    }
    figure
}

/// What lies along the horizontal axis: the unknowns, or else the key's value, or else its place in the list.
fn across(scaling: &Scaling) -> (Axis, impl Fn(&Placing) -> f64) {
    let values = distinct(scaling.races.iter().map(value));
    let (grows, is_numeric) =
        (scaling.grows(), values.iter().all(|value| parse_number(value).is_some_and(f64::is_finite)));
    let key = scaling.key();
    let axis = match (grows, is_numeric) {
        (true, _) => Axis::log("unknowns"),
        (_, true) => Axis::linear(key),
        _ => Axis::named(key, &values),
    };
    let place = move |row: &Placing| match parse_number(value(row.race)).filter(|_| is_numeric) {
        _ if grows => row.race.unknowns as f64,
        number => number.unwrap_or(values.iter().position(|&other| other == value(row.race)).unwrap_or(0) as f64),
    };
    (axis, place)
}

fn panel(scaling: &Scaling, roster: &Roster, initial: &str, by: By) -> Panel {
    let ((axis, place), is_time) = (across(scaling), by == By::Time);
    let title = if scaling.starts().len() > 1 { initial } else { "" };
    let mut panel =
        Panel::new(title, axis, Axis::log(if is_time { "wall time, s" } else { "work, in right-hand sides" }));
    let winners: Vec<&str> = scaling.winners(initial).into_iter().map(|row| row.standing.method.as_str()).collect();
    let costs = |row: &Placing| (row.cost(by), row.projected(by));
    let tip = |row: &Placing| {
        let show = |cost: f64| if is_time { seconds(cost) } else { format!("{cost:.0} right-hand sides") };
        let cost = costs(row).0.map(show).or(costs(row).1.map(|cost| format!("about {}, projected", show(cost))));
        format!(
            "{} at {} = {}: {}",
            row.method,
            scaling.key(),
            value(row.race),
            cost.unwrap_or_else(|| row.status.name().into())
        )
    };
    for entrant in roster.entrants() {
        let (owner, style) = (roster.owner(entrant, winners.contains(&&*entrant.name)), entrant.style);
        let mut rows: Vec<Placing> = scaling.of_method(initial, &entrant.name).collect();
        rows.sort_by(|a, b| place(a).total_cmp(&place(b)));
        let points = |of: &dyn Fn(&Placing) -> Option<f64>| -> Vec<_> {
            rows.iter().map(|row| (place(row), of(row).unwrap_or(f64::NAN))).collect()
        };
        let (measured, projected) = (points(&|row| costs(row).0), points(&|row| costs(row).1));
        // A dotted line leads to each projection from the point before it.
        for (index, &to) in projected.iter().enumerate().skip(1) {
            let from = Some(measured[index - 1]).filter(|from| from.1.is_finite()).unwrap_or(projected[index - 1]);
            panel.series.push(Series::new("", Style { marker: None, ..style.dotted() }, [from, to]).of(owner));
        }
        let tips: Vec<String> = rows.iter().map(tip).collect();
        panel
            .series
            .push(Series { tips: tips.clone(), ..Series::new("", style.projected().scattered(), projected).of(owner) });
        let has_point = rows.iter().any(|row| row.rank.is_some() || row.projected_s.is_some());
        let label = if has_point { entrant.name.as_str() } else { "" };
        panel.series.push(Series { tips, ..Series::new(label, style, measured).of(owner) });
    }
    let slope = |method: &str| {
        let (entrant, slope) = (roster.find(method)?, scaling.exponent(initial, method)?.of(by)?);
        let label = format!("{method}, slope {}", two_decimals(slope));
        Some(Series::new(label, entrant.style, []).of(roster.owner(entrant, true)))
    };
    panel.key = scaling.methods(initial).into_iter().filter_map(slope).take(NAMED_SLOPES).collect();
    panel
}
