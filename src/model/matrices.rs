//! A layer from a dense or a compressed matrix.

use super::builder::Builder;
use super::{Layer, layer_from_list};
use crate::linalg::{BATCH, Batch, Batches, simd};
use crate::runtime::error::{Error, Result};
use crate::runtime::threads;

impl Layer {
    /// From a row-major `size × size` array.
    pub fn from_dense(size: usize, weights: &[f64]) -> Result<Self> {
        assert_eq!(weights.len(), size * size);
        let mut builder = Builder::new(size, weights.iter().filter(|&&w| w != 0.0).count())?;
        let (mut rows, mut columns) = (Vec::new(), Vec::new());
        for (span, values) in threads::ranges(weights.len(), BATCH).zip(weights.chunks(BATCH)) {
            rows.clear();
            columns.clear();
            for row in span.start / size..span.end.div_ceil(size) {
                let first = span.start.saturating_sub(row * size);
                columns.extend(first as u32..size.min(span.end - row * size) as u32);
                rows.resize(columns.len(), row as u32);
            }
            builder.push(Batch { rows: &rows, columns: &columns, values })?;
        }
        builder.finish()
    }

    /// From compressed rows. Columns may be unsorted, and repeated ones add up.
    pub fn from_rows<I: Copy + Ord + Into<i64>>(
        size: usize,
        starts: &[I],
        columns: &[I],
        weights: &[f64],
    ) -> Result<Self> {
        check_indices(size, starts, columns, weights.len()).map_err(|fault| {
            Error::Input(format!(
                "the sparse indices are inconsistent: {fault}; rebuild the matrix from its entries"
            ))
        })?;
        let mut builder = Builder::new(size, columns.len())?;
        let mut batches = Batches::new(starts, 0..size);
        if !is_canonical(starts, columns) {
            drop(builder);
            let mut sources = Vec::with_capacity(columns.len());
            while let Some((_, rows)) = batches.next_span() {
                sources.extend(rows.iter().map(|&row| row as i32));
            }
            let targets: Vec<_> = columns.iter().map(|&column| column.into() as i32).collect();
            return Ok(layer_from_list(size, [&sources, &targets], weights, false)?.0);
        }
        let mut narrow = Vec::new();
        while let Some((span, rows)) = batches.next_span() {
            narrow.clear();
            narrow.extend(columns[span.clone()].iter().map(|&column| column.into() as u32));
            builder.push(Batch { rows, columns: &narrow, values: &weights[span] })?;
        }
        builder.finish()
    }
}

fn check_indices<I: Copy + Ord + Into<i64>>(
    size: usize,
    starts: &[I],
    columns: &[I],
    n_values: usize,
) -> std::result::Result<(), String> {
    if starts.len() != size + 1 || starts[0].into() != 0 || columns.len() != n_values {
        return Err(format!(
            "{size} rows need {} pointers from 0 and an index for each value, but there are {} \
             pointers, {} indices and {n_values} values",
            size + 1,
            starts.len(),
            columns.len(),
        ));
    }
    if starts[size].into() != n_values as i64 {
        return Err(format!("the rows end at entry {} of {n_values}", starts[size].into()));
    }
    if !starts.is_sorted() {
        let wrong = |ends: &[I]| ends[0] > ends[1] || ends[1] > starts[size];
        let row = starts.windows(2).position(wrong).unwrap_or_default();
        let (start, end) = (starts[row].into(), starts[row + 1].into());
        return Err(format!("row {row} spans entries {start} to {end}"));
    }
    let outside = |&column: &I| column.into() as u64 >= size as u64;
    let extremes = simd(
        #[inline(always)]
        || [columns.iter().copied().min(), columns.iter().copied().max()],
    );
    if extremes.iter().flatten().any(outside) {
        let entry = columns.iter().position(outside).unwrap_or_default();
        let row = starts.partition_point(|&start| start.into() as usize <= entry) - 1;
        return Err(format!("row {row} has column {} of {size}", columns[entry].into()));
    }
    Ok(())
}

/// Whether the columns rise within each row, that is, fail to rise only where a row starts.
fn is_canonical<I: Copy + Ord + Into<i64>>(starts: &[I], columns: &[I]) -> bool {
    let Some(later) = columns.get(1..).filter(|later| !later.is_empty()) else { return true };
    let falls = simd(
        #[inline(always)]
        || columns.iter().zip(later).map(|(a, b)| u32::from(a >= b)).sum::<u32>(),
    );
    let at_starts = starts.windows(2).map(|ends| {
        let entry = (ends[0].into() as usize).clamp(1, later.len());
        let counts = (ends[0] < ends[1]) & (ends[0].into() > 0);
        u32::from(counts & (columns[entry - 1] >= columns[entry]))
    });
    falls == at_starts.sum::<u32>()
}
