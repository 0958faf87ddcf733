//! Errors, the thread pool, cancellation, and refusing what cannot fit in memory.

pub mod error;
pub mod memory;
pub mod threads;
