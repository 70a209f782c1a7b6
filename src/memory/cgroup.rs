//! The memory that Linux's control groups leave this process.

use std::fs;
use std::path::Path;

/// The folder under the mount, and the names of the limits, of the use, and of the file cache in `memory.stat`.
type Version = (&'static str, &'static [&'static str], &'static str, [&'static str; 2]);

const UNIFIED: Version = ("", &["memory.max", "memory.high"], "memory.current", ["inactive_file", "active_file"]);
const LEGACY: Version =
    ("memory", &["memory.limit_in_bytes"], "memory.usage_in_bytes", ["total_inactive_file", "total_active_file"]);

pub(super) fn free_bytes() -> Option<u64> {
    free_under(Path::new("/sys/fs/cgroup"), &fs::read_to_string("/proc/self/cgroup").ok()?)
}

/// Every group above ours has its own limit, and its own use by others.
fn free_under(mount: &Path, membership: &str) -> Option<u64> {
    let free = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let has_memory = controllers.split(',').any(|controller| controller == "memory");
        let version = if controllers.is_empty() { UNIFIED } else { has_memory.then_some(LEGACY)? };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| free_in(&mount.join(version.0).join(group), version)).min()
    };
    membership.lines().filter_map(free).min()
}

/// The kernel gives back the cache of files on demand, but not shared memory or its own.
fn free_in(folder: &Path, (_, limits, usage, caches): Version) -> Option<u64> {
    let number = |name: &str| fs::read_to_string(folder.join(name)).ok()?.trim().parse::<u64>().ok();
    let limit = limits.iter().filter_map(|name| number(name)).min()?;
    let statistics = fs::read_to_string(folder.join("memory.stat")).unwrap_or_default();
    let pairs = statistics.lines().filter_map(|line| line.split_once(' '));
    let cache: u64 =
        pairs.filter(|(name, _)| caches.contains(name)).filter_map(|(_, bytes)| bytes.parse::<u64>().ok()).sum();
    Some(limit.saturating_sub(number(usage).unwrap_or(0).saturating_sub(cache)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shared_memory_and_the_siblings_of_a_group_count_as_used() {
        let mount = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| {
            let path = mount.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        };
        write("job/step/memory.max", "1000\n");
        write("job/step/memory.current", "700\n");
        write("job/step/memory.stat", "anon 100\nfile 600\nshmem 400\ninactive_file 150\nactive_file 50\n");
        write("job/memory.max", "max\n");
        assert_eq!(free_under(mount.path(), "0::/job/step\n"), Some(500));
        write("job/memory.max", "2000\n");
        write("job/memory.current", "1900\n");
        assert_eq!(free_under(mount.path(), "0::/job/step\n"), Some(100));
        // In a container, the group's own files lie at the mount.
        write("memory/memory.limit_in_bytes", "90\n");
        write("memory/memory.usage_in_bytes", "20\n");
        assert_eq!(free_under(mount.path(), "5:cpu:/x\n4:memory:/docker/abc\n"), Some(70));
        assert_eq!(free_under(mount.path(), "0::/\n"), None);
    }
}
