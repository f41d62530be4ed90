//! The `bigcheck` program.

fn main() -> std::process::ExitCode {
    // Large vectors stay in mappings of their own, where they grow without a copy and leave no hole. Left alone, glibc
    // raises that threshold to the largest block freed so far, which after a long model is the parser's. The
    // benchmark's floor plan of 1,000 rooms then peaks 17% higher.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` takes no pointer, and no other thread runs yet.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
        // Setting the first also stops this one from adapting, so give it the value that it would have reached.
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 << 20);
        // Each arena reserves address space, which `ulimit -v` counts.
        if let Some(most) = base::memory::most_arenas() {
            libc::mallopt(libc::M_ARENA_MAX, most.into());
        }
    }
    bigcheck::main()
}
