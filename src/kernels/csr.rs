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

    /// For a matrix with an empty diagonal. Compares fingerprints of the two triangles, which needs
    /// no scattered reads. One unmatched weight always shows; several cancel with odds of 2⁻⁶⁴.
    pub fn is_symmetric(&self) -> bool {
        // The finaliser of SplitMix64, which is one to one.
        let mix = |mut x: u64| {
            x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
            x ^ (x >> 31)
        };
        let (mut difference, mut surplus) = (0u64, 0i64);
        for row in 0..self.n_rows() {
            for (column, value) in self.row(row) {
                let pair = (row.min(column) as u64) << 32 | row.max(column) as u64;
                let sign = if row < column { 1 } else { -1 };
                let print = if self.values.is_some() {
                    mix(mix(pair) ^ value.to_bits())
                } else {
                    mix(pair)
                };
                difference = difference.wrapping_add(print.wrapping_mul(sign as u64));
                surplus += sign;
            }
        }
        difference == 0 && surplus == 0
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
