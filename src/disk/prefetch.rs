//! Asks the processor for memory ahead of its use.

#![allow(unsafe_code)]

const CACHE_LINE_BYTES: usize = 64;

/// Starts fetching every cache line of `bytes`.
#[inline(always)]
pub(crate) fn prefetch(bytes: &[u8]) {
    let range = bytes.as_ptr_range();
    let mut line = range.start.wrapping_sub(range.start.addr() % CACHE_LINE_BYTES);
    while line < range.end {
        prefetch_address(line);
        line = line.wrapping_add(CACHE_LINE_BYTES);
    }
}

#[inline(always)]
pub(super) fn prefetch_address(address: *const u8) {
    // SAFETY: a prefetch is a hint that never faults, whatever the address; x86-64 always has SSE.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
