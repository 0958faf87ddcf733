//! Stable sorts by integer keys, in linear time.

use crate::runtime::threads;

/// Items that are sorted within the second-level cache.
const BUCKET: usize = 8192;
const DIGIT_BITS: u32 = 11;
/// Fewer items than this do not repay the counters of a digit.
const FEW: usize = 256;

/// A stable counting sort: where each key's items start (and the last end), and the items.
pub fn group_by_key<T: Copy + Default>(
    n_keys: usize,
    items: impl Iterator<Item = (usize, T)> + Clone,
) -> (Vec<usize>, Vec<T>) {
    let mut starts = vec![0; n_keys + 2];
    items.clone().for_each(|(key, _)| starts[key + 2] += 1);
    (2..starts.len()).for_each(|key| starts[key] += starts[key - 1]);
    let mut sorted = vec![T::default(); starts[n_keys + 1]];
    items.for_each(|(key, item)| {
        sorted[starts[key + 1]] = item;
        starts[key + 1] += 1;
    });
    starts.pop();
    (starts, sorted)
}

pub type Keyed<T> = (u64, T);

/// Sorts about `count` items whose keys are below `2^bits`.
///
/// One pass parts them by their leading bits, so that the other passes stay in the cache.
pub fn sorted_by_key<T: Copy + Default + Send>(
    count: usize,
    bits: u32,
    items: impl Iterator<Item = Keyed<T>> + Clone,
) -> Vec<Keyed<T>> {
    let leading = (count / BUCKET + 1).ilog2().min(DIGIT_BITS).min(bits);
    let trailing = bits - leading;
    let by_bucket = items.map(|item| (item.0.unbounded_shr(trailing) as usize, item));
    let (starts, mut sorted) = group_by_key(1 << leading, by_bucket);
    let mut rest = &mut sorted[..];
    let buckets = starts.windows(2).filter_map(|ends| rest.split_off_mut(..ends[1] - ends[0]));
    threads::map(buckets, |bucket| sort_by_digits(bucket, trailing));
    sorted
}

/// Sorts by the last `bits` of each key, from the lowest digit up.
fn sort_by_digits<T: Copy + Default>(items: &mut [Keyed<T>], bits: u32) {
    if items.len() < FEW || items.is_sorted_by_key(|item| item.0) {
        return items.sort_by_key(|item| item.0);
    }
    let passes = bits.div_ceil(DIGIT_BITS);
    let width = bits.div_ceil(passes);
    let mut spare = items.to_vec();
    // The last pass must end in `items`.
    let (mut from, mut to) = (items, &mut spare[..]);
    if passes % 2 == 1 {
        (from, to) = (to, from);
    }
    let mask = ((1 << width) - 1) & ((1 << DIGIT_BITS) - 1);
    for pass in 0..passes {
        let digit = |key: u64| (key >> (pass * width)) as usize & mask;
        let mut next = [0usize; 1 << DIGIT_BITS];
        from.iter().for_each(|item| next[digit(item.0)] += 1);
        next[..=mask].iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        for item in &*from {
            let slot = &mut next[digit(item.0)];
            to[*slot] = *item;
            *slot += 1;
        }
        (from, to) = (to, from);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::scramble;

    #[test]
    fn it_is_a_stable_sort_however_the_keys_cluster() {
        let masks = [u64::MAX, 0xf, 0x3_0000_ffff, 0x8000_0000_0000_0fff, 0x1ff_ffff_ffff, 0];
        for (mask, count) in masks.into_iter().flat_map(|m| [0, 255, 3000, 40_000].map(|n| (m, n)))
        {
            let mut items: Vec<_> = (0..count).map(|k| (scramble(k as u64) & mask, k)).collect();
            let found = sorted_by_key(count, 64 - mask.leading_zeros(), items.iter().copied());
            items.sort();
            assert_eq!(found, items, "mask {mask:x}");
        }
    }
}
