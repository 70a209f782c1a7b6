//! The vector instructions of every pass.

use std::sync::OnceLock;

use pulp::Arch;

static CHOSEN: OnceLock<Arch> = OnceLock::new();

/// Takes these instructions in place of the processor's widest. Only the first choice of a process counts.
pub fn choose_arch(arch: Arch) {
    CHOSEN.get_or_init(|| arch);
}

/// The instructions in use.
#[inline(always)]
pub fn arch() -> Arch {
    CHOSEN.get().copied().unwrap_or_else(Arch::new)
}
