//! Whether a launcher started several copies of this program.

use std::time::Duration;

use crate::{Error, Result};

/// The number of copies and the rank of this one, as Open MPI, MPICH and its kin, MVAPICH and Slurm's `srun` name them.
const VARIABLES: [[&str; 2]; 4] = [
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
    ["PMI_SIZE", "PMI_RANK"],
    ["MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"],
    ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
];
/// Set by a user whose copies each have a job of their own.
const ALONE: &str = "WIGNER_ALONE";
/// Once the first copy has refused, a launcher mostly ends the others within this time.
const PATIENCE: Duration = Duration::from_secs(3);

pub(super) struct Launch {
    pub copies: usize,
    rank: usize,
}

/// None for a process that works alone.
pub(super) fn launch() -> Option<Launch> {
    let number = |name: &str| std::env::var(name).ok()?.trim().parse().ok();
    let launch = |[copies, rank]: [&str; 2]| Some(Launch { copies: number(copies)?, rank: number(rank).unwrap_or(0) });
    let alone = std::env::var_os(ALONE).is_some_and(|value| !value.is_empty() && value != "0");
    VARIABLES.into_iter().find_map(launch).filter(|launch| launch.copies > 1 && !alone)
}

impl Launch {
    /// The error of copies that cannot reach each other. Only the first gives it at once.
    pub fn refusal(&self, cause: &str, remedy: &str) -> Error {
        if self.rank > 0 {
            std::thread::sleep(PATIENCE);
        }
        Error::Input(format!(
            "a launcher started {} copies, but {cause}, so each would do the whole job and write the same files; \
             {remedy}, or set {ALONE}=1 if each copy has an --out of its own",
            self.copies
        ))
    }
}

/// Refuses to be one of several copies in a build without MPI.
pub(crate) fn refuse_copies() -> Result<()> {
    let launch = launch().filter(|_| !cfg!(feature = "mpi"));
    launch.map_or(Ok(()), |launch| Err(launch.refusal("this build has no MPI", "build it with `--features mpi`")))
}
