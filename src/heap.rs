//! Advice to the allocator. A short run touches a few megabytes once, and on small pages the faults
//! for those take a seventh of its time.

/// Asks that the calling thread's next few megabytes lie on huge pages, where the system gives them on request.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn prefer_huge_pages() {
    const HUGE_PAGE: usize = 2 << 20;
    const ADVISED: usize = 3 * HUGE_PAGE;
    /// More than the heap has to spare, so it grows and this block lies at its end.
    const PROBE: usize = 256 << 10;
    // SAFETY: these only set how far the heap grows at once, and which blocks get a mapping of their own.
    unsafe {
        libc::mallopt(libc::M_TOP_PAD, (ADVISED + HUGE_PAGE) as i32);
        libc::mallopt(libc::M_MMAP_THRESHOLD, 2 * HUGE_PAGE as i32);
    }
    let mut filler = std::hint::black_box(Vec::<u8>::with_capacity(PROBE));
    let start = filler.as_mut_ptr();
    let length = (start.addr() + PROBE + 4096).next_multiple_of(HUGE_PAGE) - start.addr();
    // SAFETY: this advice changes no memory and no access to it, whatever the range holds.
    unsafe { libc::madvise(start.wrapping_add(length).cast(), ADVISED, libc::MADV_HUGEPAGE) };
    // What comes before the first huge page is set aside untouched, which costs nothing.
    filler.reserve_exact(length);
    std::hint::black_box(filler.leak());
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn prefer_huge_pages() {}
