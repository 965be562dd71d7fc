//! The system's allocator, with huge pages for large arrays. A grid's arrays are read at random, so with small pages
//! much of the time goes to page faults and misses of the TLB. A library leaves this choice to its program.

use std::alloc::{GlobalAlloc, Layout, System};

/// Below this size, rounding to whole pages would cost a noticeable share of memory.
const LARGE: usize = 4 << 20;
const PAGE: usize = 1 << 16;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

#[inline]
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if size >= LARGE && !block.is_null() {
        let skipped = block.align_offset(PAGE).min(PAGE);
        // SAFETY: the range lies within the block, and this advice changes no contents. It may fail without harm.
        unsafe { libc::madvise(block.add(skipped).cast(), (size - skipped) / PAGE * PAGE, libc::MADV_HUGEPAGE) };
    }
    block
}

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
