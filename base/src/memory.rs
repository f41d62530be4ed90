//! How much memory some work has taken, and how much it may take when the user sets no limit.

use std::fs;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;

/// Assumed where the system does not tell how much there is.
const ASSUMED: u64 = 8 << 30;

/// The address space that glibc's allocator reserves for an arena, of which each thread gets one.
const ARENA: u64 = 64 << 20;

/// This much growth does not count. It covers stacks and the allocator's spare pages, so that a small limit is decided
/// by estimates, which are the same in every run.
pub(crate) const OVERHEAD: u64 = 32 << 20;

/// The system is asked for the size of the process no more often than this.
const SAMPLE_INTERVAL: Duration = Duration::from_millis(5);

/// Measures how far the resident size of the process has grown. Only Linux tells that size; elsewhere it reads 0.
#[derive(Debug, Default)]
pub struct Gauge {
    /// The size from which growth counts, or 0 before the first sample.
    baseline: AtomicU64,
    /// The growth at the last sample, and the microsecond from which the next one is due.
    growth: AtomicU64,
    next_sample: AtomicU64,
    is_paused: AtomicBool,
    has_passed: AtomicBool,
}

impl Gauge {
    pub(crate) fn resume(&self) {
        self.sample();
        self.has_passed.store(false, Relaxed);
        self.is_paused.store(false, Relaxed);
    }

    pub(crate) fn pause(&self) {
        self.is_paused.store(true, Relaxed);
    }

    /// Whether the growth has been above `most` since it last resumed.
    pub(crate) fn has_passed(&self, most: u64, now: Duration) -> bool {
        if self.used(now) > most {
            self.has_passed.store(true, Relaxed);
        }
        self.has_passed.load(Relaxed) && !self.is_paused.load(Relaxed)
    }

    pub(crate) fn used(&self, now: Duration) -> u64 {
        if self.is_paused.load(Relaxed) {
            return 0;
        }
        if now.as_micros() as u64 >= self.next_sample.load(Relaxed) {
            self.next_sample.store((now + SAMPLE_INTERVAL).as_micros() as u64, Relaxed);
            self.sample();
        }
        self.growth.load(Relaxed)
    }

    /// Writes off any growth beyond `most`.
    pub(crate) fn lower_to(&self, most: u64) {
        self.sample();
        self.baseline.fetch_add(self.growth.fetch_min(most, Relaxed).saturating_sub(most), Relaxed);
        self.has_passed.store(false, Relaxed);
    }

    #[cold]
    fn sample(&self) {
        let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
        if let Some(size) = kibibytes(&status, "RssAnon:").or_else(|| kibibytes(&status, "VmRSS:")) {
            let _ = self.baseline.compare_exchange(0, size + OVERHEAD, Relaxed, Relaxed);
            self.growth.store(size.saturating_sub(self.baseline.load(Relaxed)), Relaxed);
        }
    }
}

/// Three quarters of the least that is left of: the physical memory, the control groups' limits and the process's
/// limits. Threads should be started first, so that their stacks count.
pub fn default_limit() -> u64 {
    allowance(&|path| fs::read_to_string(path).ok()) / 4 * 3
}

/// Under a limit on the address space, the most arenas that glibc's allocator should make. A program passes it to
/// `mallopt` as `M_ARENA_MAX`, before it starts threads. [`default_limit`] leaves room for so many.
pub fn most_arenas() -> Option<u16> {
    let address_space = figure(&fs::read_to_string("/proc/self/limits").ok()?, "Max address space")?;
    u16::try_from(1 + for_arenas(address_space) / ARENA).ok()
}

/// The share of a limited address space that is set aside for arenas besides the main one.
fn for_arenas(address_space: u64) -> u64 {
    address_space / 8
}

fn allowance(read: &dyn Fn(&Path) -> Option<String>) -> u64 {
    let text = |path: &str| read(Path::new(path)).unwrap_or_default();
    let physical = kibibytes(&text("/proc/meminfo"), "MemAvailable:").unwrap_or(ASSUMED);
    let (limits, status) = (text("/proc/self/limits"), text("/proc/self/status"));
    let left = |limit: u64, used: &str| limit.saturating_sub(kibibytes(&status, used).unwrap_or(0));
    let arenas = figure(&status, "Threads:").unwrap_or(0) * ARENA;
    let address_space = figure(&limits, "Max address space")
        .map(|limit| left(limit, "VmSize:").saturating_sub(arenas.min(for_arenas(limit))));
    let data = figure(&limits, "Max data size").map(|limit| left(limit, "VmData:"));
    // These count what is reserved as well as what is used, and a growing vector reserves twice its length.
    let process = address_space.into_iter().chain(data).map(|left| left / 2);
    let groups = text("/proc/self/cgroup");
    process.chain(groups.lines().filter_map(|line| left_in_groups(line, read))).fold(physical, u64::min)
}

/// The number after `key` on the line that starts with it.
fn figure(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

/// Such a number that counts kibibytes, in bytes.
fn kibibytes(text: &str, key: &str) -> Option<u64> {
    figure(text, key).map(|figure| figure << 10)
}

/// For a line of `/proc/self/cgroup`, the least that is left in that group and those above it.
fn left_in_groups(line: &str, read: &dyn Fn(&Path) -> Option<String>) -> Option<u64> {
    let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
    let (limits, usage, caches) = if controllers.is_empty() {
        (&["memory.max", "memory.high"][..], "memory.current", ["active_file ", "inactive_file "])
    } else if controllers.split(',').any(|controller| controller == "memory") {
        (&["memory.limit_in_bytes"][..], "memory.usage_in_bytes", ["total_active_file ", "total_inactive_file "])
    } else {
        return None;
    };
    let left = |(mount, group): (&str, &Path)| {
        let text = |file: &str| read(&Path::new("/sys/fs/cgroup").join(mount).join(group).join(file));
        let limit = limits.iter().filter_map(|file| figure(&text(file)?, "")).min()?;
        // The kernel gives up cached files before it refuses memory.
        let statistics = text("memory.stat").unwrap_or_default();
        let cached: u64 = caches.iter().filter_map(|key| figure(&statistics, key)).sum();
        let used = text(usage).and_then(|text| figure(&text, "")).unwrap_or(0).saturating_sub(cached);
        // A group may run above `memory.high`, and small work should still be tried there.
        Some(limit.saturating_sub(used).max(limit / 16))
    };
    // Controllers that share a mount may have it under their joint name, or under each one's own.
    let mounts = std::iter::once(controllers).chain(controllers.contains(',').then_some("memory"));
    mounts.flat_map(|mount| Path::new(group).ancestors().map(move |group| (mount, group))).filter_map(left).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn allowed(files: &[(&str, &str)]) -> u64 {
        allowance(&|path| files.iter().find(|(name, _)| Path::new(name) == path).map(|(_, text)| text.to_string()))
    }

    #[test]
    fn the_least_limit_counts() {
        let physical = ("/proc/meminfo", "MemTotal: 9 kB\nMemAvailable:       8 kB\n");
        assert_eq!(allowed(&[]), ASSUMED);
        assert_eq!(allowed(&[physical]), 8192);
        let limits = "Max data size   unlimited   unlimited   bytes\nMax address space   6000   unlimited   bytes\n";
        assert_eq!(allowed(&[physical, ("/proc/self/limits", limits)]), 3000);
        let (own, above) = (("/sys/fs/cgroup/a/b/memory.max", "max\n"), ("/sys/fs/cgroup/a/memory.max", "700\n"));
        assert_eq!(allowed(&[physical, ("/proc/self/cgroup", "0::/a/b\n"), own, above]), 700);
        let old = ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "500\n");
        assert_eq!(allowed(&[physical, ("/proc/self/cgroup", "5:cpu:/x\n4:memory:/docker/x\n"), old]), 500);
    }

    #[test]
    fn what_a_group_uses_is_not_available_unless_it_is_cached_files() {
        let group = [
            ("/proc/self/cgroup", "0::/a\n"),
            ("/sys/fs/cgroup/a/memory.max", "900\n"),
            ("/sys/fs/cgroup/a/memory.high", "800\n"),
            ("/sys/fs/cgroup/a/memory.current", "500\n"),
            ("/sys/fs/cgroup/a/memory.stat", "anon 300\ninactive_file 150\nactive_file 50\n"),
        ];
        assert_eq!([2, 3, 4, 5].map(|files| allowed(&group[..files])), [900, 800, 300, 500]);
        for mount in ["cpu,memory", "memory"] {
            let limit = format!("/sys/fs/cgroup/{mount}/x/memory.limit_in_bytes");
            assert_eq!(allowed(&[("/proc/self/cgroup", "4:cpu,memory:/x\n"), (&limit, "600\n")]), 600);
        }
    }

    #[test]
    fn stacks_and_arenas_count_towards_the_address_space() {
        let limits = ("/proc/self/limits", "Max address space   1073741824   unlimited   bytes\n");
        let with = |threads: u32| {
            allowed(&[limits, ("/proc/self/status", &format!("VmSize:\t  131072 kB\nThreads:\t{threads}\n"))]) >> 20
        };
        assert_eq!([with(1), with(16)], [(1024 - 128 - 64) / 2, (1024 - 128 - 128) / 2]);
    }
}
