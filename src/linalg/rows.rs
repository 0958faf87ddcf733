//! The product of a sparse matrix with a block of vectors that stand side by side.
//!
//! Each entry then fills a vector register by itself, so plain compressed rows are the best layout.

use super::{Csr, Numbers, Real, prefetch, simd};

/// The terms that are summed before their total is set aside, so that a hub's rounding stays small.
pub(super) const RUN: usize = 128;
/// How many entries ahead a line of the block is asked for, which hides the wait for it.
const AHEAD: usize = 24;

pub struct Rows {
    starts: Vec<u32>,
    /// With [`AHEAD`] more than there are entries.
    columns: Vec<u32>,
    values: Numbers,
}

impl Rows {
    /// From where each row starts, and where the last ends, among the (column, value) `entries`.
    pub fn new(starts: &[usize], entries: &[(u32, f64)]) -> Self {
        let entries = &entries[starts[0]..starts[starts.len() - 1]];
        Self {
            starts: starts.iter().map(|start| (start - starts[0]) as u32).collect(),
            columns: entries.iter().map(|entry| entry.0).chain([0; AHEAD]).collect(),
            values: Vec::from_iter(entries.iter().map(|entry| entry.1)).into(),
        }
    }

    pub fn n_rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn to_csr(&self) -> Csr {
        let values = f64::pick(&self.values).to_vec();
        let columns = self.columns[..values.len()].to_vec();
        Csr { starts: self.starts.clone(), columns, values: Some(values) }
    }

    /// Fills `out` with the rows from `first` on of the product with `W` vectors.
    pub fn multiply<T: Real, const W: usize>(&self, first: usize, x: &[T], out: &mut [T]) {
        let x = x.as_chunks::<W>().0;
        simd(
            #[inline(always)]
            || {
                for (row, out) in (first..).zip(out.as_chunks_mut().0) {
                    *out = self.row(row, x);
                }
            },
        );
    }

    /// One row of the product.
    #[inline(always)]
    fn row<T: Real, const W: usize>(&self, row: usize, x: &[[T; W]]) -> [T; W] {
        let (mut start, end) = (self.starts[row] as usize, self.starts[row + 1] as usize);
        let mut total = [T::default(); W];
        while start < end {
            let stop = end.min(start + RUN);
            let sum = self.sum(&T::pick(&self.values)[start..stop], start, x);
            total = std::array::from_fn(|lane| total[lane] + sum[lane]);
            start = stop;
        }
        total
    }

    #[inline(always)]
    fn sum<T: Real, const W: usize>(&self, values: &[T], start: usize, x: &[[T; W]]) -> [T; W] {
        let columns = self.columns[start..].iter().zip(&self.columns[start + AHEAD..]);
        let mut sum = [T::default(); W];
        for (&value, (&column, &coming)) in values.iter().zip(columns) {
            prefetch(x.as_ptr().wrapping_add(coming as usize));
            let x = x[column as usize];
            sum = std::array::from_fn(|lane| sum[lane] + value * x[lane]);
        }
        sum
    }
}
