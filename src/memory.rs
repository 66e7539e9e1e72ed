//! Refuses jobs that cannot fit in memory before they start.

use crate::error::{Result, bad_input};
use sysinfo::{Process, ProcessRefreshKind, ProcessesToUpdate, System};

/// Asking the system takes time, and a job this small fits anywhere.
const ALWAYS_FITS: u64 = 64 << 20;

pub(crate) fn fits(bytes: u64) -> bool {
    bytes <= ALWAYS_FITS || bytes <= available()
}

pub(crate) fn require(bytes: u64, what: &str, remedy: &str) -> Result<()> {
    if fits(bytes) {
        return Ok(());
    }
    let [needed, free] = [bytes, available()].map(|bytes| bytes >> 20);
    Err(bad_input!(
        "{what} needs {needed} MiB of memory and {free} MiB is free; {remedy}"
    ))
}

/// The least of what the machine has free, and of what this process's limits leave it.
fn available() -> u64 {
    let Ok(mut system) = System::new() else {
        return u64::MAX;
    };
    system.refresh_memory();
    let on_machine = Some(system.available_memory()).filter(|&free| free > 0);
    let container = system.cgroup_limits();
    let process = this_process(&mut system);
    // Slurm and systemd limit the process's own control group. What it holds as cache can be reclaimed.
    let group = process.and_then(Process::cgroup_limits).or(container);
    let in_group = group.map(|limits| limits.total_memory.saturating_sub(limits.rss));
    let mapped = process.map_or(0, Process::virtual_memory);
    let in_address_space = address_space_limit().map(|limit| limit.saturating_sub(mapped));
    [on_machine, in_group, in_address_space]
        .into_iter()
        .flatten()
        .min()
        .unwrap_or(u64::MAX)
}

fn this_process(system: &mut System) -> Option<&Process> {
    let id = sysinfo::get_current_pid().ok()?;
    let wanted = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[id]), false, wanted);
    system.process(id)
}

/// What `ulimit -v` sets.
fn address_space_limit() -> Option<u64> {
    #[cfg(target_os = "linux")]
    return rustix::process::getrlimit(rustix::process::Resource::As).current;
    #[cfg(not(target_os = "linux"))]
    None
}

/// The bytes of memory that this process occupies.
#[cfg(feature = "window")]
pub(crate) fn resident() -> Option<u64> {
    this_process(&mut System::new().ok()?).map(Process::memory)
}
