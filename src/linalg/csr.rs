//! A matrix in compressed sparse rows.

use std::ops::Range;

/// In a layer's matrix, the columns are sorted and distinct within a row.
#[derive(Debug, Clone, PartialEq)]
pub struct Csr {
    pub starts: Vec<u32>,
    pub columns: Vec<u32>,
    /// `None` when every stored value is 1.
    pub values: Option<Vec<f64>>,
}

impl Csr {
    pub fn n_rows(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    #[inline(always)]
    pub fn value(&self, entry: usize) -> f64 {
        self.values.as_ref().map_or(1.0, |values| values[entry])
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.span(row).map(|entry| (self.columns[entry] as usize, self.value(entry)))
    }

    /// The entries of a row whose column is `first` or later.
    #[inline(always)]
    pub fn span_from(&self, row: usize, first: usize) -> Range<usize> {
        let span = self.span(row);
        if first == 0 {
            return span;
        }
        let skipped = self.columns[span.clone()].partition_point(|&c| (c as usize) < first);
        span.start + skipped..span.end
    }

    /// Of a square matrix.
    pub fn transposed(&self) -> Self {
        let mut starts = vec![0u32; self.starts.len() + 1];
        self.columns.iter().for_each(|&column| starts[column as usize + 2] += 1);
        (2..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
        let mut columns = vec![0; self.columns.len()];
        let mut values = self.values.as_ref().map(|values| vec![0.0; values.len()]);
        self.for_each_entry(0..self.n_rows(), |row, column, value| {
            let slot = starts[column + 1] as usize;
            starts[column + 1] += 1;
            columns[slot] = row as u32;
            if let Some(values) = &mut values {
                values[slot] = value;
            }
        });
        starts.pop();
        Self { starts, columns, values }
    }

    /// Visits the row, column and value of each entry of `rows`, in order.
    #[inline(always)]
    pub fn for_each_entry(&self, rows: Range<usize>, mut visit: impl FnMut(usize, usize, f64)) {
        let mut batches = Batches::new(&self.starts, rows);
        while let Some(batch) = batches.next(self) {
            for ((&row, &column), &value) in batch.rows.iter().zip(batch.columns).zip(batch.values)
            {
                visit(row as usize, column as usize, value);
            }
        }
    }
}

/// Entries in a batch: a few arrays of them fit the fastest cache.
pub const BATCH: usize = 512;

static ONES: [f64; BATCH] = [1.0; BATCH];

/// Up to [`BATCH`] entries, in order.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub rows: &'a [u32],
    pub columns: &'a [u32],
    pub values: &'a [f64],
}

/// Gives each entry its row, so that one flat loop can stand for a loop over each row. The ends of
/// short rows cannot be predicted, and cost more than their entries.
pub struct Batches<'a, I> {
    /// Where the rows that are still to come start.
    starts: &'a [I],
    next_row: u32,
    entries: Range<usize>,
    rows: [u32; BATCH],
}

impl<'a, I: Copy + Into<i64>> Batches<'a, I> {
    /// `starts` must not fall.
    #[inline(always)]
    pub fn new(starts: &'a [I], rows: Range<usize>) -> Self {
        let entries = starts[rows.start].into() as usize..starts[rows.end].into() as usize;
        Self { next_row: rows.start as u32, starts: &starts[rows], entries, rows: [0; BATCH] }
    }

    /// The next stretch of entries, and the row of each.
    #[inline(always)]
    pub fn next_span(&mut self) -> Option<(Range<usize>, &[u32])> {
        let span = self.entries.start..self.entries.end.min(self.entries.start + BATCH);
        if span.is_empty() {
            return None;
        }
        self.entries.start = span.end;
        let (rows, first_row) = (&mut self.rows[..span.len()], self.next_row);
        rows.fill(0);
        // Of the rows that start at one entry, the last is the one that holds it.
        let mut begun = 0;
        for &start in self.starts {
            let Some(slot) = rows.get_mut(start.into() as usize - span.start) else { break };
            *slot = first_row + begun;
            begun += 1;
        }
        (self.starts, self.next_row) = (&self.starts[begun as usize..], first_row + begun);
        carry_forward(rows, first_row.saturating_sub(1));
        Some((span, rows))
    }

    #[inline(always)]
    pub fn next<'b>(&'b mut self, matrix: &'b Csr) -> Option<Batch<'b>> {
        let (span, rows) = self.next_span()?;
        let values = matrix.values.as_ref().map_or(&ONES[..span.len()], |all| &all[span.clone()]);
        Some(Batch { rows, columns: &matrix.columns[span], values })
    }
}

/// Replaces each number by the largest so far, counting `largest` as the first.
#[inline(always)]
pub fn carry_forward(numbers: &mut [u32], mut largest: u32) {
    for number in numbers {
        largest = largest.max(*number);
        *number = largest;
    }
}
