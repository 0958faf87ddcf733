//! The memory that Linux's control groups leave to this process, as in a SLURM job or a container.
//!
//! A process is killed when its own group, or any parent, passes its limit. So the room is the
//! least of `limit − resident` over those groups. The files are described in the kernel's
//! `admin-guide/cgroup-v2.rst` and `admin-guide/cgroup-v1/memory.rst`.

use std::fs::read_to_string;
use std::path::{Component, Path, PathBuf};

/// The names that one version of control groups uses.
struct Version {
    filesystem: &'static str,
    /// Version 2 has one hierarchy for all controllers, and leaves this empty.
    controller: &'static str,
    usual_mount: &'static str,
    limit_file: &'static str,
    usage_file: &'static str,
    /// The entries of `memory.stat` that, unlike the page cache, cannot be reclaimed.
    private_and_shared: [&'static str; 2],
}

const VERSIONS: [Version; 2] = [
    Version {
        filesystem: "cgroup",
        controller: "memory",
        usual_mount: "/sys/fs/cgroup/memory",
        limit_file: "memory.limit_in_bytes",
        usage_file: "memory.usage_in_bytes",
        private_and_shared: ["total_rss", "total_shmem"],
    },
    Version {
        filesystem: "cgroup2",
        controller: "",
        usual_mount: "/sys/fs/cgroup",
        limit_file: "memory.max",
        usage_file: "memory.current",
        private_and_shared: ["anon", "shmem"],
    },
];

/// Bytes left under the tightest limit, or `None` without one. `root` is `/`, except in tests.
pub fn room(root: &Path) -> Option<u64> {
    let memberships = read_to_string(root.join("proc/self/cgroup")).ok()?;
    let mounts = read_to_string(root.join("proc/self/mountinfo")).unwrap_or_default();
    let under = |version: &Version| {
        let (mount, group) = version.locate(version.group(&memberships)?, &mounts)?;
        let mount = root.join(mount.strip_prefix("/").ok()?);
        group.ancestors().filter_map(|group| version.room_in(&mount.join(group))).min()
    };
    VERSIONS.iter().filter_map(under).min()
}

impl Version {
    /// The process's group, from lines of the form `id:controllers:path`.
    fn group<'a>(&self, memberships: &'a str) -> Option<&'a Path> {
        memberships.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').any(|name| name == self.controller).then(|| Path::new(path))
        })
    }

    /// Where the hierarchy is mounted, and the group's path from there. A container may mount
    /// only its own branch. The lines are those of `proc_pid_mountinfo(5)`.
    fn locate<'a>(&self, group: &'a Path, mounts: &str) -> Option<(PathBuf, &'a Path)> {
        let listed = mounts.lines().find_map(|line| {
            let (places, kind) = line.split_once(" - ")?;
            let mut options = kind.rsplit(' ').next()?.split(',');
            let matches = kind.split(' ').next() == Some(self.filesystem)
                && (self.controller.is_empty() || options.any(|name| name == self.controller));
            let mut paths = places.split(' ').skip(3).map(unescape);
            let (branch, mount) = (paths.next()?, paths.next()?);
            Some((mount, group.strip_prefix(branch).ok()?)).filter(|_| matches)
        });
        listed
            .or_else(|| Some((self.usual_mount.into(), group.strip_prefix("/").ok()?)))
            // A group outside the process's namespace is shown with `..`, and cannot be read.
            .filter(|(_, group)| group.components().all(|part| part != Component::ParentDir))
    }

    fn room_in(&self, folder: &Path) -> Option<u64> {
        // Version 2 writes "max" for no limit, which is no number.
        let number = |file| read_to_string(folder.join(file)).ok()?.trim().parse::<u64>().ok();
        let own_limit = number(self.limit_file)?;
        let statistics = read_to_string(folder.join("memory.stat")).unwrap_or_default();
        let entry = |name: &str| {
            let value = |line: &str| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok();
            statistics.lines().find_map::<u64, _>(value)
        };
        // Version 1 also reports the limit of parents that a container cannot see.
        let limit = own_limit.min(entry("hierarchical_memory_limit").unwrap_or(u64::MAX));
        let resident = match self.private_and_shared.map(entry) {
            [Some(private), shared] => private.saturating_add(shared.unwrap_or(0)),
            [None, _] => number(self.usage_file).unwrap_or(0),
        };
        Some(limit.saturating_sub(resident))
    }
}

/// The list of mounts writes these four characters in octal.
fn unescape(path: &str) -> PathBuf {
    let spaced = path.replace("\\040", " ").replace("\\011", "\t").replace("\\012", "\n");
    spaced.replace("\\134", "\\").into()
}

#[cfg(all(test, unix))]
mod tests {
    use super::room;
    use std::fs;

    const V1: &str = "36 32 0:33 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n";
    const V2: &str = "42 32 0:39 / /sys/fs/cgroup rw shared:9 - cgroup2 cgroup2 rw,nsdelegate\n";

    /// The room in a made-up file system, whose `files` are under `sys/fs/cgroup`.
    fn room_with(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let name = format!("mmc-cgroup-{}-{:?}", std::process::id(), std::thread::current().id());
        let root = std::env::temp_dir().join(name);
        let write = |path: &str, text: &str| {
            fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
            fs::write(root.join(path), text).unwrap();
        };
        write("proc/self/cgroup", groups);
        write("proc/self/mountinfo", mounts);
        for (path, text) in files {
            write(&format!("sys/fs/cgroup/{path}"), text);
        }
        let found = room(&root);
        fs::remove_dir_all(root).unwrap();
        found
    }

    #[test]
    fn a_job_s_limit_binds_its_steps_and_the_page_cache_is_free() {
        let files = [
            ("slurm/memory.max", "9000\n"),
            ("slurm/job/memory.max", "1000\n"),
            ("slurm/job/memory.current", "990\n"),
            ("slurm/job/memory.stat", "anon_thp 7\nanon 300\nfile 690\nshmem 50\n"),
            ("slurm/job/step/memory.max", "max\n"),
            ("slurm/other/memory.max", "1\n"),
        ];
        assert_eq!(room_with("0::/slurm/job/step\n", V2, &files), Some(650));
        assert_eq!(room_with("0::/slurm/job/step\n", "", &files), Some(650));
        assert_eq!(room_with("0::/\n", V2, &files), None);
    }

    #[test]
    fn a_parent_that_others_have_filled_binds_before_a_lower_limit() {
        let files = [
            ("memory/user/memory.limit_in_bytes", "5000\n"),
            ("memory/user/memory.stat", "rss 0\ntotal_rss_huge 1\ntotal_rss 4900\n"),
            ("memory/user/job/memory.limit_in_bytes", "1000\n"),
            ("memory/user/job/memory.stat", "total_rss 200\n"),
        ];
        let groups = "5:cpu,cpuacct:/elsewhere\n4:memory:/user/job\n0::/\n";
        let mounts = format!("33 32 0:30 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n{V1}");
        assert_eq!(room_with(groups, &mounts, &files), Some(100));
    }

    #[test]
    fn a_container_mounts_its_own_branch_and_feels_a_hidden_parent() {
        let mounts = "1 0 0:1 /a\\134x2db /sys/fs/cgroup/my\\040m ro - cgroup cgroup rw,cpu,memory";
        let files = [
            ("my m/c:d/memory.limit_in_bytes", "9223372036854771712\n"),
            ("my m/c:d/memory.stat", "hierarchical_memory_limit 800\ntotal_rss 100\n"),
        ];
        assert_eq!(room_with("4:cpu,memory:/a\\x2db/c:d\n", mounts, &files), Some(700));
    }

    #[test]
    fn without_statistics_all_usage_counts_and_the_room_stops_at_zero() {
        let files = |used| [("memory.max", "1000\n"), ("memory.current", used)];
        assert_eq!(room_with("0::/\n", V2, &files("400\n")), Some(600));
        assert_eq!(room_with("0::/\n", V2, &files("1200\n")), Some(0));
    }

    #[test]
    fn what_cannot_be_read_is_no_limit() {
        assert_eq!(room_with("0::/../outside\n", V2, &[("memory.max", "1\n")]), None);
        assert_eq!(room_with("nonsense", "more - nonsense", &[("memory.max", "1\n")]), None);
        assert_eq!(room_with("0::/\n", V2, &[("memory.max", "")]), None);
    }
}
