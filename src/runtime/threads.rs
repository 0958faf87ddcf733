//! The private thread pool, and cancellation.
//!
//! Work is always cut into pieces by its size alone, and partial results are combined in order,
//! so no result depends on the number of threads.

use crate::runtime::error::{Error, Result};
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

struct Shared {
    /// Zero means rayon's default: every core, or `RAYON_NUM_THREADS`.
    threads: usize,
    /// The pool, and the id of the process that started it.
    pool: Option<(u32, Arc<ThreadPool>)>,
}

static SHARED: Mutex<Shared> = Mutex::new(Shared { threads: 0, pool: None });

fn with_shared<T>(action: impl FnOnce(&mut Shared) -> T) -> T {
    let mut shared = SHARED.lock().unwrap_or_else(PoisonError::into_inner);
    // A forked child inherits the pool but not its threads: even dropping it could hang.
    std::mem::forget(shared.pool.take_if(|(owner, _)| *owner != std::process::id()));
    action(&mut shared)
}

pub fn pool() -> Result<Arc<ThreadPool>> {
    with_shared(|shared| {
        if let Some((_, pool)) = &shared.pool {
            return Ok(pool.clone());
        }
        let pool = ThreadPoolBuilder::new()
            .num_threads(shared.threads)
            .thread_name(|index| format!("mmc-fast-{index}"))
            .build()
            .map(Arc::new)
            .map_err(|cause| {
                Error::too_large(format!(
                    "could not start the threads ({cause}); ask for fewer with set_num_threads"
                ))
            })?;
        shared.pool = Some((std::process::id(), pool.clone()));
        Ok(pool)
    })
}

pub fn set_num_threads(threads: usize) {
    with_shared(|shared| *shared = Shared { threads, pool: None });
}

/// Maps in order: in parallel inside a pool, and serially outside, so that rayon's global pool,
/// which does not survive a fork, is never started.
pub fn map<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    task: impl Fn(T) -> R + Sync + Send,
) -> Vec<R> {
    let slots: Vec<_> = items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    for_each_index(slots.len(), &|index| {
        let mut slot = slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        slot.1 = slot.0.take().map(&task);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
}

/// Not generic, so that rayon's machinery is compiled once and not for every task.
#[inline(never)]
fn for_each_index(count: usize, task: &(dyn Fn(usize) + Sync)) {
    if count == 1 || rayon::current_thread_index().is_none() {
        return (0..count).for_each(task);
    }
    (0..count).into_par_iter().for_each(task);
}

pub fn try_map<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    task: impl Fn(T) -> Result<R> + Sync + Send,
) -> Result<Vec<R>> {
    map(items, task).into_iter().collect()
}

/// The value in `cell`, which is made outside its lock: a pool thread that waited for the lock
/// could be waiting for itself.
pub fn cached<T>(cell: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = make();
        cell.get_or_init(|| value)
    })
}

pub fn try_cached<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}

/// How many tasks of a [`map`] can be under way at once.
pub fn width() -> usize {
    rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads())
}

/// Cuts `0..len` into ranges of `size`.
pub fn ranges(len: usize, size: usize) -> impl Iterator<Item = std::ops::Range<usize>> + Clone {
    (0..len).step_by(size).map(move |start| start..len.min(start + size))
}

/// A flag that asks a running computation to stop.
#[derive(Clone, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn check(&self) -> Result<()> {
        if self.0.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }
}
