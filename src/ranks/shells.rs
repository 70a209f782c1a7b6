//! The messages that carry shells, and fields over them.

use wigner_integrators::internal::spread::{self, Spread};

use super::{TEAM, Team, bounds, count, rank};
use crate::{Error, Result};

/// A neighbouring rank.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Inner,
    Outer,
}

impl Side {
    fn neighbour(self) -> Option<(Team, usize)> {
        let neighbour = if self == Self::Inner { rank().checked_sub(1)? } else { rank() + 1 };
        TEAM.get().filter(|team| neighbour < team.count).map(|team| (team, neighbour))
    }
}

/// From now on every state has so many shells, and this rank holds its block of them.
///
/// A shell has one length in a file, and another in memory.
pub(crate) fn spread_shells(shells: usize, [in_file, in_memory]: [usize; 2]) -> Result<()> {
    let Some(team @ Team { count, .. }) = TEAM.get() else { return Ok(()) };
    if shells < count {
        return Err(Error::Input(format!(
            "there are {count} ranks, but grid.nr is {shells} and each rank needs a shell; start at most {shells}, or \
             raise grid.nr"
        )));
    }
    TEAM.set(Some(Team { state_shape: [shells, in_file], ..team }));
    spread::replace(Some(Box::leak(Box::new(Spread::new(bounds(shells, in_memory), team.rank, gather)))));
    Ok(())
}

fn gather(values: &mut [f64], bounds: &[usize]) {
    TEAM.get().inspect(|team| team.link.gather(values, bounds));
}

/// Gives every rank all the rows of this length, of which each has filled its own block.
pub(crate) fn gather_rows(rows: &mut [f64], len: usize) {
    if count() > 1 {
        gather(rows, &bounds(rows.len() / len, len));
    }
}

/// Gives every rank the values of the rank `root`.
pub(crate) fn broadcast(root: usize, values: &mut [f64]) {
    TEAM.get().inspect(|team| team.link.broadcast(root, bytemuck::cast_slice_mut(values)));
}

/// Sends to the neighbour on this side, if there is one.
pub(crate) fn send_to(side: Side, values: &[f64]) {
    side.neighbour().inspect(|(team, neighbour)| team.link.send(*neighbour, values));
}

/// Receives from the neighbour on this side, and says whether there is one.
pub(crate) fn receive_from(side: Side, values: &mut [f64]) -> bool {
    side.neighbour().inspect(|(team, neighbour)| team.link.receive(*neighbour, values)).is_some()
}

/// Trades values with the inner and the outer neighbour while `meanwhile` runs.
pub(crate) fn exchange(sent: [&[f64]; 2], rooms: [&mut [f64]; 2], meanwhile: &mut dyn FnMut()) {
    let Some(team) = TEAM.get() else { return meanwhile() };
    let sides = [Side::Inner, Side::Outer].into_iter().zip(sent).zip(rooms);
    team.link
        .trade(sides.filter_map(|((side, sent), room)| Some((side.neighbour()?.1, sent, room))).collect(), meanwhile);
}
