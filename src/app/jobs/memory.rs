//! The cap on a worker's memory. z3 passes its own limit, so only the system can hold it to one.

use std::{fs, process::Command};

use crate::base::{background::confinement, limits::WORKER_BYTES};

/// For glibc's allocator. z3 takes some 30 MB as it starts, and page by page that is a third of the
/// time of a small proof. These ask for huge pages, and keep what a job frees for the next.
const ALLOCATOR: &str = "glibc.malloc.hugetlb=1:glibc.malloc.arena_max=1:glibc.malloc.tcache_count=200:\
    glibc.malloc.mmap_threshold=33554432:glibc.malloc.trim_threshold=67108864";

pub fn tune(worker: &mut Command) -> &mut Command {
    worker.env("GLIBC_TUNABLES", std::env::var_os("GLIBC_TUNABLES").unwrap_or(ALLOCATOR.into()))
}

/// Caps this process, unless it has inherited a lower limit.
pub fn cap() {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{Resource, getrlimit, setrlimit};
        // To die of the cap is no fault, and must not leave gigabytes in a core file.
        for (resource, most) in [(Resource::Data, WORKER_BYTES), (Resource::Core, 0)] {
            let mut limit = getrlimit(resource);
            limit.current = Some(limit.current.map_or(most, |own| own.min(most)));
            // Lowering a limit cannot be refused.
            let _ = setrlimit(resource, limit);
        }
    }
}

/// glibc reserves 64 MB of address space for each thread's arena, and a few threads would use up a
/// low `ulimit -v`. It reads its settings only at the start, so a confined process starts again.
pub fn share_one_arena() {
    #[cfg(target_os = "linux")]
    if confinement().is_some()
        && std::env::var_os("MALLOC_ARENA_MAX").is_none()
        && let Ok(binary) = std::env::current_exe()
    {
        let mut again = Command::new(binary);
        again.args(std::env::args_os().skip(1)).env("MALLOC_ARENA_MAX", "1");
        let _ = std::os::unix::process::CommandExt::exec(&mut again);
    }
}

/// Whether a process has held enough that an allocation may have failed. z3 does not always say so
/// before it crashes. Stacks, libraries and a table that doubles account for the other quarters.
pub fn is_strained(process: u32) -> bool {
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    let peak = status.split_once("VmHWM:").and_then(|(_, rest)| rest.split_whitespace().next());
    let kilobytes = peak.and_then(|peak| peak.parse::<u64>().ok()).unwrap_or(0);
    kilobytes << 10 > confinement().unwrap_or(WORKER_BYTES) / 4
}

/// Whether a dying worker's words are those of Rust, C++, z3, GMP or glibc on running out.
pub fn ran_out(words: &str) -> bool {
    let signs =
        ["memory allocation of", "bad_alloc", "out_of_memory", "out of memory", "allocate memory"];
    // The full stack is enough for every input within the limits, so there an overflow is a fault.
    signs.iter().any(|sign| words.contains(sign))
        || words.contains("overflowed its stack") && confinement().is_some()
}
