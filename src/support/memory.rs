//! How much memory is in use, and how much is left. Only Linux tells.

use super::hash;

/// The figure after a key in a file such as `/proc/meminfo`, in bytes.
pub(super) fn kibibytes(file: &str, key: &str) -> Option<u64> {
    number_after(file, key).map(|kibibytes| 1024 * kibibytes)
}

fn number_after(file: &str, key: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

/// What the processes of this machine, or of its container, can still get together.
pub(crate) fn left_on_machine() -> Option<u64> {
    let swap = kibibytes("/proc/meminfo", "SwapFree:").unwrap_or(0);
    let limits = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    let held = kibibytes("/proc/self/status", "VmRSS:").unwrap_or(0);
    let in_container = limits.into_iter().filter_map(|file| Some(number_after(file, "")?.saturating_sub(held)));
    in_container.chain(kibibytes("/proc/meminfo", "MemAvailable:").map(|free| free + swap)).min()
}

/// What `ulimit -v` leaves this process.
pub(crate) fn left_to_process() -> Option<u64> {
    let limit = number_after("/proc/self/limits", "Max address space")?;
    Some(limit.saturating_sub(kibibytes("/proc/self/status", "VmSize:")?))
}

/// A number that the processes of one machine share.
pub(crate) fn machine() -> u64 {
    hash::sequence(std::fs::read("/proc/sys/kernel/random/boot_id").into_iter().flatten().map(u64::from))
}
