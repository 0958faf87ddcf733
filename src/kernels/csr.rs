//! A square matrix in compressed sparse rows.

use std::ops::Range;

/// Columns are sorted and distinct within a row.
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

    /// For a matrix with an empty diagonal.
    pub fn is_symmetric(&self) -> bool {
        // Rows are met in order, so each mirror image must be the next unmatched entry of its row.
        let mut unmatched = self.starts.clone();
        for row in 0..self.n_rows() {
            // Without a branch for each entry, the scattered reads overlap.
            let mut matches = true;
            for entry in unmatched[row] as usize..self.span(row).end {
                let column = self.columns[entry] as usize;
                let mirror = (unmatched[column] as usize).min(self.columns.len() - 1);
                unmatched[column] += 1;
                matches &= (column > row)
                    & (unmatched[column] <= self.starts[column + 1])
                    & (self.columns[mirror] as usize == row)
                    & (self.value(mirror) == self.value(entry));
            }
            if !matches {
                return false;
            }
        }
        true
    }

    pub fn transposed(&self) -> Self {
        let mut starts = vec![0u32; self.starts.len()];
        self.columns.iter().for_each(|&column| starts[column as usize + 1] += 1);
        (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
        let mut next = starts.clone();
        let mut columns = vec![0; self.columns.len()];
        let mut values = self.values.as_ref().map(|values| vec![0.0; values.len()]);
        for row in 0..self.n_rows() {
            for (column, value) in self.row(row) {
                let slot = next[column] as usize;
                next[column] += 1;
                columns[slot] = row as u32;
                if let Some(values) = &mut values {
                    values[slot] = value;
                }
            }
        }
        Self { starts, columns, values }
    }
}
