//! Asks for huge pages, where the system gives them on request. On small ones, a short run spends a
//! seventh of its time in page faults, and a look-up in a large table misses the TLB.

use std::sync::LazyLock;

const HUGE_PAGE: usize = 2 << 20;
const PAGE: usize = 4096;
/// Bytes of the heap that one call asks for.
const ADVISED: usize = 3 * HUGE_PAGE;

/// For what the calling thread allocates next. Each call costs memory, so it is not for every
/// thread. The first must come before there is a second thread.
pub fn prefer_huge_pages() {
    /// More than the heap has to spare, so it grows and this block lies at its end.
    const PROBE: usize = 256 << 10;
    static GROWS_AT_ONCE: LazyLock<bool> = LazyLock::new(|| system::grow_heap_by(ADVISED + HUGE_PAGE));
    if !*GROWS_AT_ONCE {
        return;
    }
    let mut filler = std::hint::black_box(Vec::<u8>::with_capacity(PROBE));
    let start = filler.as_ptr().addr();
    let first_untouched = (start + PROBE + PAGE).next_multiple_of(HUGE_PAGE);
    system::advise(first_untouched, ADVISED);
    // What comes before is set aside untouched, which costs nothing.
    filler.reserve_exact(first_untouched - start);
    std::hint::black_box(filler.leak());
}

/// For a table that has not been touched yet.
pub fn prefer_huge_pages_for<T>(table: &[T]) {
    let range = table.as_ptr_range();
    let (start, end) = (range.start.addr().next_multiple_of(HUGE_PAGE), range.end.addr() / HUGE_PAGE * HUGE_PAGE);
    if start < end {
        system::advise(start, end - start);
    }
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod system {
    pub fn grow_heap_by(bytes: usize) -> bool {
        // SAFETY: no other thread runs yet, and these only set how far the heap grows at once, and which
        // blocks get a mapping of their own.
        unsafe {
            libc::mallopt(libc::M_TOP_PAD, bytes as i32) == 1
                && libc::mallopt(libc::M_MMAP_THRESHOLD, super::HUGE_PAGE as i32) == 1
        }
    }

    pub fn advise(address: usize, length: usize) {
        // SAFETY: this advice changes no memory and no access to it, whatever the range holds.
        unsafe { libc::madvise(std::ptr::without_provenance_mut(address), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
mod system {
    pub fn grow_heap_by(_bytes: usize) -> bool {
        false
    }

    pub fn advise(_address: usize, _length: usize) {}
}
