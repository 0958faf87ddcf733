//! The triangle R of A = QR, for a tall matrix A that arrives a row at a time.
//!
//! ‖R w‖ is ‖A w‖ to within rounding of A's columns. A Gram matrix would lose half the digits.

use super::{simd, vector};

/// Rows folded in at once: few enough for the first-level cache, and no power of two, which would
/// put all columns in the same cache sets.
const ROWS: usize = 144;
/// A sum of squares below this may have underflowed, and would give a reflection that is not one.
const NEGLIGIBLE: f64 = 1e-290;

pub struct Triangle {
    /// Row-major and square.
    upper: Vec<f64>,
    /// The columns of the rows that are not yet folded in.
    pending: Vec<[f64; ROWS]>,
    n_pending: usize,
}

impl Triangle {
    pub fn new(width: usize) -> Self {
        Self { upper: vec![0.0; width * width], pending: vec![[0.0; ROWS]; width], n_pending: 0 }
    }

    #[inline(always)]
    pub fn push(&mut self, row: impl Iterator<Item = f64>) {
        let at = self.n_pending % ROWS;
        self.pending.iter_mut().zip(row).for_each(|(column, entry)| column[at] = entry);
        self.n_pending += 1;
        if self.n_pending == ROWS {
            self.fold();
        }
    }

    /// R, row-major.
    pub fn finish(mut self) -> Vec<f64> {
        if self.n_pending > 0 {
            self.pending.iter_mut().for_each(|column| column[self.n_pending..].fill(0.0));
            self.fold();
        }
        self.upper
    }

    /// The triangle of several matrices, one above another, from the triangle of each.
    pub fn stack(width: usize, triangles: impl IntoIterator<Item = Vec<f64>>) -> Vec<f64> {
        let mut whole = Self::new(width);
        for triangle in triangles {
            let rows = triangle.chunks(width).filter(|row| row.iter().any(|&entry| entry != 0.0));
            rows.for_each(|row| whole.push(row.iter().copied()));
        }
        whole.finish()
    }

    /// ‖R w‖².
    pub fn square(upper: &[f64], w: &[f64]) -> f64 {
        upper.chunks(w.len()).map(|row| vector::serial_dot(row, w).powi(2)).sum()
    }

    /// Householder reflections, each between one row of R and the pending rows.
    #[inline(never)]
    fn fold(&mut self) {
        let width = self.pending.len();
        simd(
            #[inline(always)]
            || {
                for (j, row) in self.upper.chunks_mut(width).enumerate() {
                    let (done, later) = self.pending.split_at_mut(j + 1);
                    let (pivot, diagonal) = (&done[j], row[j]);
                    let squares = vector::serial_dot(pivot, pivot);
                    if squares < NEGLIGIBLE {
                        continue;
                    }
                    let length = (diagonal * diagonal + squares).sqrt().copysign(diagonal);
                    let head = diagonal + length;
                    let gain = (length * head).recip();
                    row[j] = -length;
                    for (entry, column) in row[j + 1..].iter_mut().zip(later) {
                        let share = gain * (head * *entry + vector::serial_dot(pivot, column));
                        *entry -= share * head;
                        vector::add_scaled(column, -share, pivot);
                    }
                }
            },
        );
        self.n_pending = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::noise;

    fn norms(rows: &[[f64; 3]], w: [f64; 3]) -> (f64, f64) {
        let parts = rows.chunks(200).map(|part| {
            let mut triangle = Triangle::new(3);
            part.iter().for_each(|row| triangle.push(row.iter().copied()));
            triangle.finish()
        });
        let plain: f64 = rows.iter().map(|row| vector::serial_dot(row, &w).powi(2)).sum();
        (Triangle::square(&Triangle::stack(3, parts), &w).sqrt(), plain.sqrt())
    }

    #[test]
    fn any_number_of_rows_keeps_its_norm() {
        for count in [0, 1, 2, ROWS - 1, ROWS, ROWS + 1, 1000] {
            let (found, plain) = norms(noise(1, 3 * count).as_chunks().0, [0.3, -2.0, 1.0]);
            assert!((found - plain).abs() <= 1e-14 * plain, "{count} rows");
        }
    }

    #[test]
    fn columns_that_nearly_cancel_keep_their_digits() {
        let rows: Vec<_> =
            noise(2, 1500).chunks(3).map(|r| [r[0], r[0] + 1e-10 * r[1], r[2]]).collect();
        let (found, plain) = norms(&rows, [1.0, -1.0, 0.0]);
        assert!((found - plain).abs() <= 1e-5 * plain);
    }

    #[test]
    fn a_vanishing_column_does_not_disturb_the_others() {
        for scale in [0.0, 1e-320, 1e-161, 1e-155, 1e-144] {
            let rows: Vec<_> =
                noise(3, 1500).chunks(3).map(|r| [scale * r[0], r[1], r[2]]).collect();
            let (found, plain) = norms(&rows, [1.0, 1.0, 1.0]);
            assert!((found - plain).abs() <= 1e-14 * plain, "scale {scale}");
        }
    }
}
