//! Eliminating the first vertices of a dense matrix of rates, a panel at a time.

use super::number::{Number, add_scaled};
use crate::linalg::simd;
use crate::runtime::error::Result;
use crate::runtime::threads::Cancel;

/// For each pivot in turn, its entries towards the later vertices of its front.
pub struct Triangles<T> {
    /// The probabilities of stepping from the pivot.
    pub onward: Vec<T>,
    /// The rates into the pivot.
    pub inward: Vec<T>,
    /// One over the total rate out of each pivot.
    pub holding: Vec<T>,
}

/// Scratch space: the rows and the columns of the pivots in hand.
pub struct Panel<T> {
    rows: Vec<T>,
    columns: Vec<T>,
}

/// Wider panels pay only when the front no longer fits in cache.
fn panel_width(size: usize) -> usize {
    (size / 16).clamp(16, 96)
}

impl<T: Number> Panel<T> {
    pub fn new(largest_front: usize) -> Self {
        let rows = vec![T::ZERO; panel_width(largest_front) * largest_front];
        Self { columns: rows.clone(), rows }
    }

    /// Leaves the rates among the other vertices in `front`, whose diagonal is never read.
    pub fn eliminate(
        &mut self,
        front: &mut [T],
        (size, pivots): (usize, usize),
        out: &mut Triangles<T>,
        cancel: &Cancel,
    ) -> Result<()> {
        let width = panel_width(size);
        for first in (0..pivots).step_by(width) {
            cancel.check()?;
            let end = pivots.min(first + width);
            simd(
                #[inline(always)]
                || {
                    self.load(front, size, first, end);
                    for pivot in first..end {
                        self.finish(size, first, pivot, out);
                    }
                    let used = (end - first) * size;
                    T::update(front, size, end, &self.columns[..used], &self.rows[..used]);
                },
            );
        }
        Ok(())
    }

    #[inline(always)]
    fn load(&mut self, front: &[T], size: usize, first: usize, end: usize) {
        self.rows[..(end - first) * size].copy_from_slice(&front[first * size..end * size]);
        for i in first..size {
            for (k, &rate) in front[i * size + first..i * size + end].iter().enumerate() {
                self.columns[k * size + i] = rate;
            }
        }
    }

    /// Brings a pivot's row and column up to date with the panel's earlier pivots (Crout's order).
    #[inline(always)]
    fn finish(&mut self, size: usize, first: usize, pivot: usize, out: &mut Triangles<T>) {
        let (rows, row) = self.rows.split_at_mut((pivot - first) * size);
        let (columns, column) = self.columns.split_at_mut((pivot - first) * size);
        let (row, column) = (&mut row[pivot + 1..size], &mut column[pivot + 1..size]);
        for (earlier_row, earlier_column) in rows.chunks_exact(size).zip(columns.chunks_exact(size))
        {
            add_scaled(row, earlier_column[pivot], &earlier_row[pivot + 1..]);
            add_scaled(column, earlier_row[pivot], &earlier_column[pivot + 1..]);
        }
        let holding = T::from(1.0) / T::sum(row);
        row.iter_mut().for_each(|rate| *rate = *rate * holding);
        out.onward.extend_from_slice(row);
        out.inward.extend_from_slice(column);
        out.holding.push(holding);
    }
}
