//! Refusing work that cannot fit, before an allocation aborts the process.

use crate::runtime::cgroup;
use crate::runtime::error::{Error, Message, Result};
use std::path::Path;
use sysinfo::{MemoryRefreshKind, System};

/// Asking the system takes longer than allocating less than this.
const UNCHECKED_BYTES: f64 = 64e6;

/// Bytes that the system, and the limits of a job or a container, can still give.
pub fn available() -> f64 {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let limited = if cfg!(target_os = "linux") { cgroup::room(Path::new("/")) } else { None };
    least_known(system.available_memory(), system.total_memory(), limited)
}

/// The system reports zero for what it does not know, as macOS can for the free memory.
fn least_known(free: u64, total: u64, limited: Option<u64>) -> f64 {
    let reported = [free, total].into_iter().filter(|&bytes| bytes > 0);
    reported.chain(limited).min().map_or(f64::INFINITY, |bytes| bytes as f64)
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

#[cfg(test)]
mod tests {
    use super::least_known;

    #[test]
    fn a_reading_of_zero_is_unknown_but_a_full_job_is_full() {
        assert_eq!(least_known(300, 800, None), 300.0);
        assert_eq!(least_known(0, 800, None), 800.0);
        assert_eq!(least_known(0, 0, None), f64::INFINITY);
        assert_eq!(least_known(0, 0, Some(50)), 50.0);
        assert_eq!(least_known(300, 800, Some(0)), 0.0);
    }
}
