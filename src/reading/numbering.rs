//! Numbering integer ids by rank, in time and memory that do not grow with their size.

use crate::linalg::{prefetch, scramble, simd, sorted_by_key};
use crate::runtime::error::{Error, Result};
use crate::runtime::{memory, threads};
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

/// The numbers of each column, and the distinct ids in order.
pub type Ranked = (Vec<Vec<i32>>, Vec<i64>);

/// The rank of each id among those of all columns.
pub fn rank<I: Copy + Ord + Sync + Into<i64>>(columns: &[&[I]]) -> Result<Ranked> {
    let total: usize = columns.iter().map(|column| column.len()).sum();
    memory::require(8.0 * total as f64, WHAT, memory::SMALLER_NETWORK)?;
    // Ids that lie far apart usually show it at once.
    let is_close = |[low, high]: [i64; 2]| high.abs_diff(low) < total.min(MOST_IDS) as u64;
    let sample = columns.iter().map(|column| &column[..column.len().min(1024)]);
    if is_close(extremes(sample)) {
        let [low, high] = extremes(columns.iter().flat_map(|column| column.chunks(PIECE)));
        if is_close([low, high]) {
            return Ok(rank_close(columns, low, high));
        }
    }
    merge(threads::try_map(columns, |column| Coded::new(column))?)
}

const WHAT: &str = "numbering the ids";
const MOST_IDS: usize = 1 << 30;
const PIECE: usize = 1 << 18;

fn extremes<'a, I: Copy + Ord + Sync + Into<i64> + 'a>(
    pieces: impl Iterator<Item = &'a [I]>,
) -> [i64; 2] {
    let found: Vec<[Option<i64>; 2]> = threads::map(pieces, |ids| {
        simd(
            #[inline(always)]
            || [ids.iter().copied().min(), ids.iter().copied().max()].map(|id| id.map(Into::into)),
        )
    });
    let found = found.into_iter().flatten().flatten();
    [found.clone().min().unwrap_or(0), found.max().unwrap_or(0)]
}

/// With a slot for every integer from `low` to `high`.
fn rank_close<I: Copy + Sync + Into<i64>>(columns: &[&[I]], low: i64, high: i64) -> Ranked {
    let slots: Vec<_> = (low..=high).map(|_| AtomicI32::new(0)).collect();
    let slot = |id: I| &slots[(id.into() - low) as usize];
    threads::map(columns.iter().flat_map(|column| column.chunks(PIECE)), |ids| {
        // Writing only once keeps the threads from taking cache lines from each other.
        let fresh = ids.iter().map(|&id| slot(id)).filter(|slot| slot.load(Relaxed) == 0);
        fresh.for_each(|slot| slot.store(1, Relaxed));
    });
    let mut distinct = Vec::new();
    for (id, slot) in (low..=high).zip(&slots).filter(|(_, slot)| slot.load(Relaxed) != 0) {
        slot.store(distinct.len() as i32, Relaxed);
        distinct.push(id);
    }
    let ranks = |ids: &&[I]| ids.iter().map(|&id| slot(id).load(Relaxed)).collect();
    (threads::map(columns, ranks), distinct)
}

/// An id, and its code: ids are counted from 1 as they first appear, and 0 marks a free slot.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
struct Slot(i64, i32);

/// Unlike a `HashMap`, this can fetch slots before they are needed.
struct Table {
    slots: Vec<Slot>,
    len: usize,
}

impl Table {
    const BATCH: usize = 1024;
    const AHEAD: usize = 32;

    #[inline(always)]
    fn home(slots: &[Slot], id: i64) -> usize {
        scramble(id as u64) as usize & (slots.len() - 1)
    }

    #[inline(always)]
    fn find(slots: &mut [Slot], id: i64, mut at: usize) -> &mut Slot {
        while slots[at].0 != id && slots[at].1 != 0 {
            at = (at + 1) & (slots.len() - 1);
        }
        &mut slots[at]
    }

    fn code<I: Copy + Into<i64>>(&mut self, batch: &[I], codes: &mut Vec<i32>) -> Result<()> {
        if 2 * (self.len + Self::BATCH) > self.slots.len() {
            self.grow()?;
        }
        let (slots, len) = (&mut self.slots[..], &mut self.len);
        let mut homes = [0; Self::BATCH + Self::AHEAD];
        homes.iter_mut().zip(batch).for_each(|(home, &id)| *home = Self::home(slots, id.into()));
        homes[..Self::AHEAD].iter().for_each(|&home| prefetch(&slots[home]));
        let homes = homes.iter().zip(&homes[Self::AHEAD..]);
        codes.extend(batch.iter().zip(homes).map(|(&id, (&home, &later))| {
            prefetch(&slots[later]);
            prefetch(&slots[(later + 2) & (slots.len() - 1)]);
            let slot = Self::find(slots, id.into(), home);
            if slot.1 == 0 {
                *len += 1;
                *slot = Slot(id.into(), *len as i32);
            }
            slot.1
        }));
        Ok(())
    }

    fn grow(&mut self) -> Result<()> {
        if self.len > MOST_IDS {
            return Err(too_many());
        }
        let size = 2 * self.slots.len();
        memory::require(32.0 * size as f64, WHAT, memory::SMALLER_NETWORK)?;
        let used = std::mem::replace(&mut self.slots, vec![Slot::default(); size]);
        for slot in without_free(used) {
            let home = Self::home(&self.slots, slot.0);
            *Self::find(&mut self.slots, slot.0, home) = slot;
        }
        Ok(())
    }
}

fn without_free(mut slots: Vec<Slot>) -> Vec<Slot> {
    let mut kept = 0;
    for at in 0..slots.len() {
        // Free slots are overwritten, which is quicker than branching on them.
        slots[kept] = slots[at];
        kept += usize::from(slots[at].1 != 0);
    }
    slots.truncate(kept);
    slots
}

fn too_many() -> Error {
    Error::too_large(format!("there are over a billion distinct ids; {}", memory::SMALLER_NETWORK))
}

struct Coded {
    codes: Vec<i32>,
    /// Each id with its code, by id.
    distinct: Vec<(i64, i32)>,
}

impl Coded {
    fn new<I: Copy + Into<i64>>(ids: &[I]) -> Result<Self> {
        let mut table = Table { slots: vec![Slot::default(); 4 * Table::BATCH], len: 0 };
        let mut codes = Vec::with_capacity(ids.len());
        ids.chunks(Table::BATCH).try_for_each(|batch| table.code(batch, &mut codes))?;

        let used = without_free(table.slots);
        let least = used.iter().map(|slot| slot.0).min().unwrap_or(0);
        let offsets = used.iter().map(|&Slot(id, code)| (id.abs_diff(least), code));
        let bits = u64::BITS - offsets.clone().fold(0, |all, item| all | item.0).leading_zeros();
        let sorted = sorted_by_key(used.len(), bits, offsets).into_iter();
        let distinct = sorted.map(|(offset, code)| (least.wrapping_add_unsigned(offset), code));
        Ok(Self { codes, distinct: distinct.collect() })
    }
}

fn merge(columns: Vec<Coded>) -> Result<Ranked> {
    let distinct = columns.iter().flat_map(|column| &column.distinct);
    let mut ids: Vec<i64> = distinct.map(|item| item.0).collect();
    // The stable sort merges runs that are already in order.
    ids.sort();
    ids.dedup();
    if ids.len() > MOST_IDS {
        return Err(too_many());
    }
    let ranked = threads::map(columns, |Coded { mut codes, distinct }| {
        let (mut ranks, mut rank) = (vec![0; distinct.len() + 1], 0);
        for (id, code) in distinct {
            while ids[rank] != id {
                rank += 1;
            }
            ranks[code as usize] = rank as i32;
        }
        codes.iter_mut().for_each(|code| *code = ranks[*code as usize]);
        codes
    });
    Ok((ranked, ids))
}
