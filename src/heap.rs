//! Asks the system for huge pages, and computes how many threads the process's memory limits allow.
//!
//! Both work only on Linux with glibc. The calls of the C library are the only `unsafe` code of the crate.

const HUGE_PAGE: usize = 2 << 20;
const PAGE: usize = 4096;
/// The bytes of the main heap for which huge pages are requested.
const ADVISED_BYTES: usize = 3 * HUGE_PAGE;

/// Asks for huge pages for the next allocations of the main thread. Call it before a second thread starts.
///
/// Some systems give huge pages only on request, and with small pages a short run spends much of its time in page
/// faults. Without this call, one small DocBook file takes 1.14 times as long.
pub fn prefer_huge_pages() {
    /// The size of an allocation that exceeds the heap's free space, so that the heap grows and it lies at the old end.
    const PROBE: usize = 256 << 10;
    if !system::set_heap_growth(ADVISED_BYTES + HUGE_PAGE) {
        return;
    }
    let mut filler = std::hint::black_box(Vec::<u8>::with_capacity(PROBE));
    let start = filler.as_ptr().addr();
    let first_untouched = (start + PROBE + PAGE).next_multiple_of(HUGE_PAGE);
    system::advise(first_untouched, ADVISED_BYTES);
    // Leak the memory before the first huge page, so that later allocations start there. Untouched memory is free.
    filler.reserve_exact(first_untouched - start);
    std::hint::black_box(filler.leak());
}

/// A limit that the system can put on the memory of a process.
#[derive(Clone, Copy)]
enum MemoryLimit {
    /// `ulimit -v`
    AddressSpace,
    /// `ulimit -d`
    Data,
}

/// The number of threads that fit into the process's memory limits, and at least one.
///
/// A failed allocation aborts the program, so each thread gets a share that holds a large document. The share of
/// address space is larger, because glibc reserves it for each thread in steps of 128 MiB.
pub fn max_threads() -> usize {
    let mut threads = u64::MAX;
    for (limit, share) in [(MemoryLimit::AddressSpace, 2 << 30), (MemoryLimit::Data, 512 << 20)] {
        if let Some(bytes) = system::bytes_allowed(limit) {
            threads = threads.min(bytes / share);
        }
    }
    usize::try_from(threads).unwrap_or(usize::MAX).max(1)
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod system {
    use super::MemoryLimit;

    /// The soft limit in bytes, or None if there is no limit.
    pub fn bytes_allowed(limit: MemoryLimit) -> Option<u64> {
        let resource = match limit {
            MemoryLimit::AddressSpace => libc::RLIMIT_AS,
            MemoryLimit::Data => libc::RLIMIT_DATA,
        };
        let mut found = libc::rlimit64 { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the call only writes to `found`.
        let status = unsafe { libc::getrlimit64(resource, &raw mut found) };
        (status == 0 && found.rlim_cur != libc::RLIM64_INFINITY).then_some(found.rlim_cur)
    }

    /// Makes `malloc` grow the heap by `bytes` more than it needs, and returns whether that succeeded.
    pub fn set_heap_growth(bytes: usize) -> bool {
        // SAFETY: no other thread runs yet, and these only set how far the heap grows at once, and which
        // blocks get a mapping of their own.
        unsafe {
            libc::mallopt(libc::M_TOP_PAD, bytes as i32) == 1
                && libc::mallopt(libc::M_MMAP_THRESHOLD, super::HUGE_PAGE as i32) == 1
        }
    }

    /// Asks the kernel to use huge pages for a range of addresses.
    pub fn advise(address: usize, length: usize) {
        // SAFETY: this advice changes no memory and no access to it, whatever the range holds.
        unsafe { libc::madvise(std::ptr::without_provenance_mut(address), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
mod system {
    pub fn bytes_allowed(_limit: super::MemoryLimit) -> Option<u64> {
        None
    }

    pub fn set_heap_growth(_bytes: usize) -> bool {
        false
    }

    pub fn advise(_address: usize, _length: usize) {}
}
