//! The methods of one figure, each with a look that tells it from the others without colour.

use wigner_integrators::{Family, registry};

use super::panel::{Emphasis, Owner};
use super::style::{SHAPES, Style};
use crate::race::record::Results;
use crate::text::distinct;

/// The methods of the paper, which readers come for.
const CLASSICS: [&str; 3] = ["rock4", "bdf", "buot-jensen"];
/// In a field of more methods than this, those that are not bold are faint.
const CROWD: usize = 12;

pub(crate) struct Entrant {
    pub name: String,
    pub family: Family,
    pub style: Style,
    index: usize,
    /// Whether it is bold even where it loses.
    stands_out: bool,
}

/// The built-in methods come first, in the order of the registry.
pub(crate) struct Roster(Vec<Entrant>);

impl Roster {
    /// Of these methods, each with its family if that is known. There are twenty markers, and the `leaders` pick first.
    pub fn of<'a>(methods: impl IntoIterator<Item = (&'a str, Option<Family>)>, leaders: &[&str]) -> Self {
        let methods: Vec<_> = methods.into_iter().collect();
        let place = |name: &str| registry::names_of_methods().position(|known| known == name);
        let mut names = distinct(methods.iter().map(|method| method.0));
        names.sort_by_key(|&name| (place(name).unwrap_or(usize::MAX), name));
        let entrant = |(index, name): (usize, &str)| {
            let stated = methods.iter().find(|method| method.0 == name).and_then(|method| method.1);
            let family = stated.or_else(|| registry::find(name).map(|method| method.info().family()));
            let stands_out = CLASSICS.contains(&name) || place(name).is_none();
            Entrant {
                name: name.into(),
                family: family.unwrap_or(Family::Explicit),
                style: Style::of_method(name),
                index,
                stands_out,
            }
        };
        let mut entrants: Vec<Entrant> = names.into_iter().enumerate().map(entrant).collect();

        let mut picking: Vec<&mut Entrant> = entrants.iter_mut().collect();
        picking.sort_by_key(|entrant| !(entrant.stands_out || leaders.contains(&entrant.name.as_str())));
        let mut free: Vec<_> =
            [false, true].into_iter().flat_map(|hollow| SHAPES.map(|shape| (Some(shape), hollow))).collect();
        let mut taken = Vec::new();
        for Entrant { style, .. } in picking {
            if let Some(last) = free.len().checked_sub(1) {
                let usual = free.iter().position(|&look| look == (style.marker, style.hollow));
                (style.marker, style.hollow) = free.remove(usual.unwrap_or(last));
            }
            // Once the markers have run out, only the colour can tell a method from an earlier one.
            *style = style.in_each_colour().find(|look| !taken.contains(look)).unwrap_or(*style);
            taken.push(*style);
        }
        Self(entrants)
    }

    /// Of the methods in these races.
    pub fn of_races(races: &[Results], leaders: &[&str]) -> Self {
        Self::of(races.iter().flat_map(Results::placings).map(|own| (&*own.standing.method, own.family)), leaders)
    }

    pub fn entrants(&self) -> &[Entrant] {
        &self.0
    }

    pub fn find(&self, name: &str) -> Option<&Entrant> {
        self.0.iter().find(|entrant| entrant.name == name)
    }

    /// How an entrant is drawn in a panel where it `leads`, or does not.
    pub fn owner(&self, entrant: &Entrant, leads: bool) -> Owner {
        let emphasis = match self.0.len() {
            _ if leads || entrant.stands_out => Emphasis::Bold,
            ..=CROWD => Emphasis::Thin,
            _ => Emphasis::Faint,
        };
        Owner { index: entrant.index, family: entrant.family, emphasis }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_bold_methods_share_a_marker() {
        let built_in: Vec<&str> = registry::names_of_methods().collect();
        let leaders = &built_in[built_in.len() - 12..];
        let roster = Roster::of(built_in.iter().chain(&["mine", "yours"]).map(|&name| (name, None)), leaders);
        let is_bold =
            |entrant: &&Entrant| roster.owner(entrant, leaders.contains(&&*entrant.name)).emphasis == Emphasis::Bold;
        let looks: Vec<_> =
            roster.entrants().iter().filter(is_bold).map(|bold| (bold.style.marker, bold.style.hollow)).collect();
        assert!(looks.len() >= 14 && distinct(&looks).len() == looks.len());
    }

    #[test]
    fn no_two_methods_look_alike_whoever_leads() {
        let built_in: Vec<&str> = registry::names_of_methods().collect();
        for leaders in built_in.windows(5) {
            let roster = Roster::of(built_in.iter().map(|&name| (name, None)), leaders);
            assert_eq!(distinct(roster.entrants().iter().map(|entrant| entrant.style)).len(), built_in.len());
        }
    }
}
