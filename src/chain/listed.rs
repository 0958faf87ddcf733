//! A layer from a list of edges in any order.

use super::layer::{Builder, Layer};
use crate::error::{Error, Result};
use crate::kernels::group_by_key;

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

#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
struct Neighbour {
    /// Twice the other node, plus one if the edge comes from it.
    key: u32,
    weight: f64,
}

/// Repeats add up to a matrix W. The layer is W, or if `mirrored` max(W, Wᵀ), and only then is the
/// listing counted.
pub fn layer_from_list(
    size: usize,
    [sources, targets]: [&[i32]; 2],
    weights: &[f64],
    mirrored: bool,
) -> Result<(Layer, Listing)> {
    let fits =
        |ends: &[i32]| ends.len() == weights.len() && ends.iter().all(|&end| (end as usize) < size);
    if !(fits(sources) && fits(targets)) {
        return Err(Error::Input(format!("the edges do not fit {size} nodes")));
    }
    let mut builder = Builder::new(size, weights.len() << usize::from(mirrored))?;
    let seen_from = |ends: [i32; 2], back: u32, weight| {
        (ends[0] as usize, Neighbour { key: 2 * ends[1] as u32 + back, weight })
    };
    let edges = sources.iter().zip(targets).zip(weights);
    let ahead =
        edges.clone().map(|((&source, &target), &weight)| seen_from([source, target], 0, weight));
    let back = edges.map(|((&source, &target), &weight)| seen_from([target, source], 1, weight));
    let (starts, mut neighbours) =
        group_by_key(size, ahead.chain(back.take(if mirrored { weights.len() } else { 0 })));

    let mut listing = Listing::default();
    for node in 0..size {
        let row = &mut neighbours[starts[node]..starts[node + 1]];
        // Stable, so that both ends of a pair add its weights in one order.
        row.sort_by_key(|neighbour| neighbour.key);
        builder.push_row(row.chunk_by(|a, b| a.key / 2 == b.key / 2).map(|pair| {
            let (other, mut sums) = (pair[0].key as usize / 2, [0.0; 2]);
            pair.iter().for_each(|neighbour| sums[neighbour.key as usize % 2] += neighbour.weight);
            let larger = f64::max(sums[0], sums[1]);
            let counted = mirrored & (other > node);
            listing.pairs += usize::from(counted);
            listing.both_ways += usize::from(counted & (pair[0].key != pair[pair.len() - 1].key));
            listing.unequal +=
                usize::from(counted & ((sums[0] - sums[1]).abs() > SAME_WEIGHT * larger));
            (other, larger)
        }))?;
    }
    drop(neighbours);
    Ok((if mirrored { builder.finish_symmetric() } else { builder.finish() }, listing))
}
