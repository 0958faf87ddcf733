//! Loops over vectors and sparse rows, which know nothing of Markov chains.

mod csr;
mod gather;
mod real;
pub mod vector;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub use csr::Csr;
pub use gather::{Gather, ROWS_PER_BLOCK};
pub use real::{Numbers, Real};

/// Runs `kernel` compiled for AVX2 if this processor has it. The kernels wait on memory, so wider
/// vectors would only lengthen the build.
///
/// Only code inlined into the closure is affected, so mark it `#[inline(always)]`.
#[inline(always)]
pub fn simd<R>(kernel: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = pulp::x86::V3::try_new() {
        return avx2.vectorize(kernel);
    }
    kernel()
}

/// Reproducible uniform noise with mean 0 and variance 1.
pub fn noise(seed: u64, len: usize) -> Vec<f64> {
    let mut source = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..len).map(|_| (source.random::<f64>() - 0.5) * 12f64.sqrt()).collect()
}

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
