//! The memory that is free, and whether a job fits in it.

mod cgroup;
mod footprint;

use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, RefreshKind, System};

pub(crate) use self::footprint::Footprint;

/// The least of what the machine, the process's control group and its `ulimit -v` leave.
///
/// The ranks on a machine share the first two evenly.
pub(crate) fn available_bytes() -> Option<u64> {
    let ram = RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram());
    let mut machine = System::new_with_specifics(ram).ok()?;
    let us = sysinfo::get_current_pid().ok()?;
    let wanted = ProcessRefreshKind::nothing().with_memory();
    let _ = machine.refresh_processes_specifics(ProcessesToUpdate::Some(&[us]), false, wanted);
    let process = machine.process(us);
    let group = cgroup::free_bytes();
    let mapped = process.map_or(0, |process| process.virtual_memory());
    let address_space = address_space_limit().map(|limit| limit.saturating_sub(mapped));
    let shared = [Some(machine.available_memory()).filter(|&bytes| bytes > 0), group].into_iter().flatten();
    shared.map(|bytes| bytes / crate::ranks::on_machine() as u64).chain(address_space).min()
}

fn address_space_limit() -> Option<u64> {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    limits.lines().find_map(|line| line.strip_prefix("Max address space"))?.split_whitespace().next()?.parse().ok()
}
