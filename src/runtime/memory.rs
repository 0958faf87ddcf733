//! Refusing work that cannot fit, before an allocation aborts the process.

use crate::runtime::error::{Error, Message, Result};
use sysinfo::{MemoryRefreshKind, System};

/// Asking the system takes longer than allocating less than this.
const UNCHECKED_BYTES: f64 = 64e6;

/// Bytes that the system, and a container's limit, can still give.
pub fn available() -> f64 {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    if system.total_memory() == 0 {
        return f64::INFINITY;
    }
    // A container's page cache can be reclaimed, so only its resident memory counts.
    let contained = system
        .cgroup_limits()
        .map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    system.available_memory().min(contained) as f64
}

pub fn fits(bytes: f64) -> bool {
    // The trial reservation is never touched; it finds address-space limits (`ulimit -v`).
    let reservable = || {
        let mut trial = Vec::<u8>::new();
        let granted = trial.try_reserve_exact(bytes as usize).is_ok();
        std::hint::black_box(&trial);
        granted
    };
    bytes <= UNCHECKED_BYTES || (bytes <= available() && reservable())
}

pub fn require(bytes: f64, what: &str, remedy: impl Into<Message>) -> Result<()> {
    if fits(bytes) {
        return Ok(());
    }
    let free = available();
    let limit = if bytes > free {
        format!("only {} is available", gibibytes(free))
    } else {
        "this process may not allocate that much".into()
    };
    let fault = format!("{what} needs {} of memory, and {limit}; ", gibibytes(bytes));
    Err(Error::TooLarge(Message::new(fault).then(remedy)))
}

/// Room for `count` vectors of `len` floats.
pub fn require_vectors(count: usize, len: usize, what: &str) -> Result<()> {
    require(8.0 * count as f64 * len as f64, what, SMALLER_NETWORK)
}

pub const SMALLER_NETWORK: &str = "use a smaller network, or a machine with more memory";

pub fn gibibytes(bytes: f64) -> String {
    format!("{:.1} GiB", bytes / f64::from(1u32 << 30))
}
