//! Whether a launcher started several copies of this program.
//!
//! A launcher that sets only `PMIX_RANK` or `PALS_RANKID` does not tell rank 0 of the others, so in a build without MPI
//! only they refuse. A command typed in the shell of `srun --pty` is one copy.

use std::time::Duration;

use crate::{Error, Result};

/// Set by a user whose copies each have a job of their own.
const ALONE: &str = "WIGNER_ALONE";
/// Once the first copy has refused, a launcher mostly ends the others within this time.
const PATIENCE: Duration = Duration::from_secs(3);

pub(super) struct Launch {
    /// None if the launcher gives only the rank. Rank 0 may then be the only copy.
    copies: Option<usize>,
    rank: usize,
}

fn number(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.trim().parse().ok()
}

/// None for a process that works alone.
pub(super) fn launch() -> Option<Launch> {
    let counted = |copies, rank| Some(Launch { copies: Some(number(copies)?), rank: number(rank).unwrap_or(0) });
    let ranked = |rank| Some(Launch { copies: None, rank: number(rank)? });
    // `srun` may set the variables of PMI and PALS beside its own, and an interactive shell passes them all on.
    let unless_typed = |launch: Option<Launch>| launch.filter(|_| !typed_in_srun_shell());
    let pmix_is_slurms = std::env::var("PMIX_NAMESPACE").is_ok_and(|namespace| namespace.starts_with("slurm."));
    let alone = std::env::var_os(ALONE).is_some_and(|value| !value.is_empty() && value != "0");
    counted("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK")
        .or_else(|| unless_typed(counted("PMI_SIZE", "PMI_RANK")))
        .or_else(|| counted("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"))
        .or_else(|| ranked("PMIX_RANK").filter(|_| !pmix_is_slurms))
        .or_else(|| unless_typed(counted("SLURM_STEP_NUM_TASKS", "SLURM_PROCID")))
        .or_else(|| unless_typed(ranked("PALS_RANKID")))
        .filter(|launch| launch.copies.is_none_or(|copies| copies > 1) && !alone)
}

/// Whether this command was typed in the shell of `srun --pty`, whose other tasks do not run it.
///
/// The variable of `--pty` alone does not tell, since an `srun` from that shell passes it on to tasks that have no
/// terminal. And a program or script that `srun --pty` starts itself does run on every task. It stays in the task's
/// process group, whereas an interactive shell gives each command a new one.
fn typed_in_srun_shell() -> bool {
    let typed = || {
        let (task, stat) = (number("SLURM_TASK_PID")?, std::fs::read_to_string("/proc/self/stat").ok()?);
        let fields: Vec<_> = stat.rsplit_once(')')?.1.split_whitespace().collect();
        let [_state, _parent, group, _session, terminal, ..] = fields[..] else { return None };
        Some(terminal != "0" && group != task.to_string())
    };
    number("SLURM_PTY_PORT").is_some() && typed() == Some(true)
}

impl Launch {
    /// Whether there certainly is another copy.
    pub fn has_others(&self) -> bool {
        self.copies.is_some() || self.rank > 0
    }

    /// The error of copies that cannot reach each other. Only the first that knows of the others gives it at once.
    pub fn refusal(&self, cause: &str, remedy: &str) -> Error {
        if self.rank > usize::from(self.copies.is_none()) {
            std::thread::sleep(PATIENCE);
        }
        let copies = self.copies.map_or("several".into(), |copies| copies.to_string());
        Error::Input(format!(
            "a launcher started {copies} copies, but {cause}, so each would do the whole job and write the same files; \
             {remedy}, or set {ALONE}=1 if each copy has an --out of its own"
        ))
    }
}

/// Refuses to be one of several copies in a build without MPI.
pub(crate) fn refuse_copies() -> Result<()> {
    let launch = launch().filter(|launch| launch.has_others() && !cfg!(feature = "mpi"));
    launch.map_or(Ok(()), |launch| Err(launch.refusal("this build has no MPI", "build it with `--features mpi`")))
}
