//! The system's allocator, but with huge pages for large arrays, which go back to the system when they are freed. With
//! small pages, much of the time goes to page faults and misses of the TLB. A library leaves this choice to its program.

use libc::{MADV_HUGEPAGE, MAP_ANONYMOUS, MAP_FAILED, MAP_PRIVATE, MREMAP_MAYMOVE, PROT_READ, PROT_WRITE};
use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::null_mut;

const HUGE_PAGE: usize = 2 << 20;
/// Every mapping is aligned to this.
const SMALL_PAGE: usize = 4096;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

/// The length of a large block's own mapping. A last huge page is used if the block fills three quarters of it.
#[inline]
fn mapped(size: usize, layout: Layout) -> Option<usize> {
    let length = ((size + HUGE_PAGE / 4) / HUGE_PAGE * HUGE_PAGE).max(size);
    (length >= HUGE_PAGE && layout.align() <= SMALL_PAGE).then_some(length)
}

/// Has glibc reuse the smaller blocks, where it would give them back and fault them in again.
pub fn keep_small_blocks() {
    // SAFETY: these settings change only when memory is asked of the system and returned to it.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, HUGE_PAGE as libc::c_int);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 8 * HUGE_PAGE as libc::c_int);
    }
}

/// Zeroed memory that starts with a huge page; null if there is none.
fn map(size: usize) -> *mut u8 {
    // SAFETY: the mapping is new. It is cut down to `size` bytes from its first aligned place, and the advice changes
    // no contents. All three may fail without harm.
    unsafe {
        let wide = libc::mmap(null_mut(), size + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if wide == MAP_FAILED {
            return null_mut();
        }
        let skipped = wide.addr().wrapping_neg() % HUGE_PAGE;
        let block = wide.byte_add(skipped);
        libc::munmap(wide, skipped);
        libc::mremap(block, size + HUGE_PAGE - skipped, size, 0);
        libc::madvise(block, size, MADV_HUGEPAGE);
        block.cast()
    }
}

// SAFETY: a block's layout tells whether it is the system allocator's or a mapping of its own, and how long that is.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        mapped(layout.size(), layout).map_or_else(|| unsafe { System.alloc(layout) }, map)
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        mapped(layout.size(), layout).map_or_else(|| unsafe { System.alloc_zeroed(layout) }, map)
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let moved = match [layout.size(), size].map(|size| mapped(size, layout)) {
            [None, None] => return unsafe { System.realloc(block, layout, size) },
            [Some(old), Some(new)] => unsafe { libc::mremap(block.cast(), old, new, MREMAP_MAYMOVE) },
            _ => MAP_FAILED,
        };
        // A mapping that a network driver has split cannot be moved either.
        if moved != MAP_FAILED {
            return moved.cast();
        }
        unsafe {
            let copy = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !copy.is_null() {
                copy.copy_from_nonoverlapping(block, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            copy
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match mapped(layout.size(), layout) {
            Some(length) => _ = unsafe { libc::munmap(block.cast(), length) },
            None => unsafe { System.dealloc(block, layout) },
        }
    }
}
