//! Refuses jobs that cannot fit in memory before they start.

use crate::error::{Result, bad_input};

/// Asking the system takes time, and a job this small fits anywhere.
const ALWAYS_FITS: u64 = 256 << 20;

pub(crate) fn fits(bytes: u64) -> bool {
    bytes <= ALWAYS_FITS || bytes <= available()
}

pub(crate) fn require(bytes: u64, what: &str, remedy: &str) -> Result<()> {
    if fits(bytes) {
        return Ok(());
    }
    let [needed, free] = [bytes, available()].map(|bytes| bytes as f64 / f64::from(1 << 30));
    Err(bad_input!("{what} needs {needed:.1} GiB of memory and {free:.1} GiB is free; {remedy}"))
}

fn available() -> u64 {
    let Ok(mut system) = sysinfo::System::new() else { return u64::MAX };
    system.refresh_memory();
    let container = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
    match system.available_memory() {
        0 => container,
        free => free.min(container),
    }
}

/// The bytes of memory that this process occupies.
#[cfg(feature = "window")]
pub(crate) fn resident() -> Option<u64> {
    let (mut system, process) = (sysinfo::System::new().ok()?, sysinfo::get_current_pid().ok()?);
    system.refresh_processes(sysinfo::ProcessesToUpdate::Some(&[process]), false);
    Some(system.process(process)?.memory())
}
