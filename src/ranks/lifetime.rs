//! How the ranks begin together, and how they end together whatever happens to one of them.

use std::panic::{self, AssertUnwindSafe};
use std::sync::OnceLock;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::collectives::ranks_with;
use super::launcher::launch;
use super::link::Joined;
use super::{IS_LEAD, TEAM, Team, meet};
use crate::{Error, Result, notice};

/// A rank that has failed waits this long for the others to end too, and then ends them.
const GRACE: Duration = Duration::from_secs(3);

static FIRST_PANIC: OnceLock<String> = OnceLock::new();

/// Runs a command on every rank, if a launcher started several, and gives the exit status. One rank tells of an error.
pub(crate) fn run(command: impl FnOnce() -> Result<()>) -> u8 {
    let outcome = join().and_then(|has_team| if has_team { without_panic(command) } else { command() });
    match (TEAM.take(), outcome) {
        (Some(team), outcome) => team.end(outcome),
        (None, Ok(())) => 0,
        (None, Err(error)) => {
            notice::failure(&error);
            error.exit_status()
        }
    }
}

/// Sends the other ranks home, before a job that has nothing to share. True on the rank that is to do it.
pub(crate) fn leave_to_lead() -> bool {
    meet();
    TEAM.take().inspect(|team| team.link.close());
    super::is_lead()
}

fn join() -> Result<bool> {
    let Some(launch) = launch() else { return Ok(false) };
    let Some(Joined { link, rank, count, machine }) = connect()? else { return Ok(false) };
    if count == 1 {
        link.close();
        if !launch.has_others() {
            return Ok(false);
        }
        return Err(launch.refusal("its MPI is not the one of this build", "use that library's launcher"));
    }
    let team = Team { link, rank, count, on_machine: 1, on_cores: 1, state_shape: [count, 1] };
    TEAM.set(Some(team));
    IS_LEAD.store(rank == 0, Ordering::Relaxed);
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let cores = status.lines().find(|line| line.starts_with("Cpus_allowed:"));
    TEAM.set(Some(Team { on_machine: ranks_with(&machine), on_cores: ranks_with((&machine, cores)), ..team }));
    Ok(true)
}

fn connect() -> Result<Option<Joined>> {
    #[cfg(feature = "mpi")]
    return super::rsmpi::join().map(Some);
    #[cfg(not(feature = "mpi"))]
    Ok(None)
}

fn without_panic(command: impl FnOnce() -> Result<()>) -> Result<()> {
    panic::set_hook(Box::new(|panic| drop(FIRST_PANIC.set(panic.to_string().replace('\n', " ")))));
    let failure = |_| Err(Error::Failed(FIRST_PANIC.get().map_or("panicked", String::as_str).into()));
    panic::catch_unwind(AssertUnwindSafe(command)).unwrap_or_else(failure)
}

impl Team {
    /// The others may be waiting for a rank that has failed, so nothing here blocks. The first that failed speaks.
    fn end(self, outcome: Result<()>) -> u8 {
        let Self { link, rank, count, .. } = self;
        let (own, began) = (outcome.as_ref().map_or_else(Error::exit_status, |()| 0), Instant::now());
        (0..count).filter(|&other| other != rank).for_each(|other| link.announce(other, own));
        let mut statuses = vec![None; count];
        statuses[rank] = Some(own);
        loop {
            while let Some((other, status)) = link.announcement() {
                statuses[other] = Some(status);
            }
            let first_failed = statuses.iter().position(|status| status.is_some_and(|status| status != 0));
            let all_ended = !statuses.contains(&None);
            if let Err(error) = &outcome
                && first_failed == Some(rank)
                && (all_ended || began.elapsed() > GRACE)
            {
                notice::failure(&if rank == 0 { error.clone() } else { error.placed(&format!("on rank {rank}")) });
                if !all_ended {
                    link.abort(own);
                }
            }
            if all_ended {
                link.close();
                return first_failed.and_then(|rank| statuses[rank]).unwrap_or(0);
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}
