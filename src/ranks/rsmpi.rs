//! The link over MPI.

use std::cell::Cell;

use mpi::datatype::PartitionMut;
use mpi::environment::{Threading, Universe};
use mpi::request::{self, WaitGuard};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, MatchedReceiveVec, Root, Source};
use mpi::{Count, Rank, Tag};

use super::link::{Joined, Link, Trade};
use crate::{Error, Result};

const VALUES: Tag = 0;
const ENDING: Tag = 1;

struct Mpi {
    world: SimpleCommunicator,
    universe: Cell<Option<Universe>>,
}

/// Only the calling thread may use the link.
pub(super) fn join() -> Result<Joined> {
    let started = mpi::initialize_with_threading(Threading::Funneled);
    let Some((universe, _)) = started.filter(|(_, granted)| *granted >= Threading::Funneled) else {
        return Err(Error::Failed("cannot start MPI with threads beside it (MPI_THREAD_FUNNELED)".into()));
    };
    let (world, machine) = (universe.world(), mpi::environment::processor_name().unwrap_or_default());
    let (rank, count) = (world.rank() as usize, world.size() as usize);
    Ok(Joined { link: Box::leak(Box::new(Mpi { world, universe: Cell::new(Some(universe)) })), rank, count, machine })
}

impl Link for Mpi {
    fn gather(&self, values: &mut [f64], bounds: &[usize]) {
        let rank = self.world.rank() as usize;
        let own = values[bounds[rank]..bounds[rank + 1]].to_vec();
        let block = |pair: &[usize]| ((pair[1] - pair[0]) as Count, pair[0] as Count);
        let (counts, starts): (Vec<Count>, Vec<Count>) = bounds.windows(2).map(block).unzip();
        self.world.all_gather_varcount_into(&own[..], &mut PartitionMut::new(values, counts, starts));
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) {
        for piece in bytes.chunks_mut(Count::MAX as usize) {
            self.world.process_at_rank(root as Rank).broadcast_into(piece);
        }
    }

    fn send(&self, rank: usize, values: &[f64]) {
        self.world.process_at_rank(rank as Rank).send_with_tag(values, VALUES);
    }

    fn receive(&self, rank: usize, values: &mut [f64]) {
        self.world.process_at_rank(rank as Rank).receive_into_with_tag(values, VALUES);
    }

    fn trade(&self, trades: Vec<Trade>, meanwhile: &mut dyn FnMut()) {
        request::scope(|scope| {
            let mut pending = Vec::new();
            for (rank, sent, room) in trades {
                let partner = self.world.process_at_rank(rank as Rank);
                pending.push(WaitGuard::from(partner.immediate_receive_into_with_tag(scope, room, VALUES)));
                pending.push(WaitGuard::from(partner.immediate_send_with_tag(scope, sent, VALUES)));
            }
            meanwhile();
        });
    }

    fn announce(&self, rank: usize, status: u8) {
        self.world.process_at_rank(rank as Rank).send_with_tag(&status, ENDING);
    }

    fn announcement(&self) -> Option<(usize, u8)> {
        let (status, envelope) =
            self.world.any_process().immediate_matched_probe_with_tag(ENDING)?.matched_receive_vec();
        Some((envelope.source_rank() as usize, *status.first()?))
    }

    fn close(&self) {
        drop(self.universe.take());
    }

    fn abort(&self, status: u8) -> ! {
        self.world.abort(status.into())
    }
}
