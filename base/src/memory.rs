//! How much memory an exploration may take when the user sets no limit.

use std::fs;
use std::path::Path;

/// Assumed where the system does not tell how much there is.
const ASSUMED: u64 = 8 << 30;

/// Three quarters of the least of: the free physical memory, the control group's limit and the process's limits.
pub fn default_limit() -> u64 {
    allowance(&|path| fs::read_to_string(path).ok()) / 4 * 3
}

fn allowance(read: &dyn Fn(&Path) -> Option<String>) -> u64 {
    let text = |path: &str| read(Path::new(path)).unwrap_or_default();
    let physical = figure(&text("/proc/meminfo"), "MemAvailable:").map_or(ASSUMED, |kibibytes| kibibytes << 10);
    let limits = text("/proc/self/limits");
    // These count what is reserved as well as what is used, and a growing vector reserves twice its length.
    let process =
        ["Max address space", "Max data size"].into_iter().filter_map(|name| Some(figure(&limits, name)? / 2));
    let groups = text("/proc/self/cgroup");
    process.chain(groups.lines().filter_map(|line| group_limit(line, read))).fold(physical, u64::min)
}

/// The number after `key` on the line that starts with it.
fn figure(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

/// For a line of `/proc/self/cgroup`, the least limit of that group and those above it.
fn group_limit(line: &str, read: &dyn Fn(&Path) -> Option<String>) -> Option<u64> {
    let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
    let (root, file) = match controllers {
        "" => ("/sys/fs/cgroup", "memory.max"),
        "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
        _ => return None,
    };
    Path::new(group).ancestors().filter_map(|group| figure(&read(&Path::new(root).join(group).join(file))?, "")).min()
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
}
