//! A layer from a list of edges in any order.

use super::Layer;
use super::builder::{Builder, Scratch};
use crate::linalg::{BATCH, sorted_by_key};
use crate::runtime::error::{Error, Result};

/// Sums of the same weights in another order differ by rounding.
const SAME_WEIGHT: f64 = 1e-12;

/// How a list gave the pairs of distinct nodes. A zero weight still lists its pair.
#[derive(Default)]
pub struct Listing {
    pub pairs: usize,
    pub both_ways: usize,
    /// Pairs whose two directions differ in weight.
    pub unequal: usize,
}

/// Repeats add up to a matrix W. The layer is W, or if `mirrored` max(W, Wᵀ), and only then is the
/// listing counted.
pub fn layer_from_list(
    size: usize,
    [sources, targets]: [&[i32]; 2],
    weights: &[f64],
    mirrored: bool,
) -> Result<(Layer, Listing)> {
    let fits = |ends: &[i32]| {
        let last = ends.iter().map(|&end| end as u32).max();
        ends.len() == weights.len() && last.is_none_or(|last| (last as usize) < size)
    };
    if !(fits(sources) && fits(targets)) {
        return Err(Error::Input(format!("the edges do not fit {size} nodes")));
    }
    let count = weights.len() << usize::from(mirrored);
    let mut builder = Builder::new(size, count)?;
    if mirrored {
        builder.trust_symmetry();
    }

    // A key holds a row, a column, and in its last bit whether the edge was listed the other way.
    let bits = size.next_power_of_two().ilog2();
    let key = |row: i32, column: i32| (row as u64) << bits | column as u64;
    let edges = sources.iter().zip(targets).zip(weights);
    let ahead = edges.clone().map(|((&from, &to), &weight)| (key(from, to) << 1, weight));
    let back = edges.map(|((&from, &to), &weight)| (key(to, from) << 1 | 1, weight));
    // Stable, so that both ends of a pair add its weights in one order.
    let entries = sorted_by_key(count, 2 * bits + 1, ahead.chain(back.take(count - weights.len())));

    let (mut listing, mut scratch, mut filled) = (Listing::default(), Scratch::new(), 0);
    for same in entries.chunk_by(|a, b| a.0 / 2 == b.0 / 2) {
        let (first, mut weight) = same[0];
        let (row, column) = ((first / 2) >> bits, (first / 2) & ((1 << bits) - 1));
        let counted = mirrored & (column > row);
        let mut lesser = 0.0;
        if same.len() > 1 {
            let mut sums = [0.0; 2];
            same.iter().for_each(|&(key, weight)| sums[key as usize % 2] += weight);
            [weight, lesser] =
                if mirrored & (sums[1] > sums[0]) { [sums[1], sums[0]] } else { sums };
            listing.both_ways += usize::from(counted & (first != same[same.len() - 1].0));
        }
        listing.pairs += usize::from(counted);
        listing.unequal += usize::from(counted & (weight - lesser > SAME_WEIGHT * weight));
        scratch.set(filled, row as u32, column as u32, weight);
        filled += 1;
        if filled == BATCH {
            builder.push(scratch.first(std::mem::take(&mut filled)))?;
        }
    }
    builder.push(scratch.first(filled))?;
    drop(entries);
    Ok((builder.finish()?, listing))
}
