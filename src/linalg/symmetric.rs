//! A small, dense, symmetric matrix with a zero diagonal.
//!
//! Its product waits on the cache, so only one triangle is stored, and each entry is used twice.

use super::{Csr, Numbers, Real};
use std::array::from_fn;

const SIDE: usize = 4;

/// Square tiles of the lower triangle, row by row.
pub struct Symmetric(Numbers);

impl Symmetric {
    pub fn new(matrix: &Csr) -> Self {
        let tiles_before = |band: usize| band * (band + 1) / 2;
        let mut tiles = vec![[[0.0; SIDE]; SIDE]; tiles_before(matrix.n_rows().div_ceil(SIDE))];
        for row in 0..matrix.n_rows() {
            let band = &mut tiles[tiles_before(row / SIDE)..];
            for (column, value) in matrix.row(row).take_while(|entry| entry.0 < row) {
                band[column / SIDE][row % SIDE][column % SIDE] = value;
            }
        }
        Self(tiles.into_flattened().into_flattened().into())
    }

    #[inline(always)]
    pub fn multiply<T: Real>(&self, x: &[T], out: &mut [T]) {
        let zeros = [T::default(); SIDE];
        let mut room = vec![zeros; 2 * out.len().div_ceil(SIDE)];
        let (padded, sums) = room.split_at_mut(out.len().div_ceil(SIDE));
        padded.as_flattened_mut()[..out.len()].copy_from_slice(&x[..out.len()]);
        let mut tiles = T::pick(&self.0).as_chunks::<SIDE>().0.as_chunks::<SIDE>().0;
        for (index, &own) in padded.iter().enumerate() {
            let (band, mut along) = (tiles.split_off(..=index).unwrap_or_default(), [zeros; SIDE]);
            for ((&tile, &x), sum) in band.iter().zip(&*padded).zip(&mut *sums) {
                along = from_fn(|row| from_fn(|k| along[row][k] + tile[row][k] * x[k]));
                let term = |row: usize, k: usize| own[row] * tile[row][k];
                *sum =
                    from_fn(|k| sum[k] + ((term(0, k) + term(1, k)) + (term(2, k) + term(3, k))));
            }
            // If the compiler can see these sums, the loop above takes twice as long.
            for (sum, [a, b, c, d]) in sums[index].iter_mut().zip(std::hint::black_box(along)) {
                *sum += (a + b) + (c + d);
            }
        }
        out.copy_from_slice(&sums.as_flattened()[..out.len()]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_size_of_last_tile_gives_the_full_product() {
        let weight = |i: usize, j: usize| if i == j { 0.0 } else { ((i * j + i + j) % 7) as f64 };
        for size in 1..14 {
            let entries = || (0..size * size).map(|entry| (entry / size, entry % size));
            let matrix = Symmetric::new(&Csr {
                starts: (0..=size).map(|row| (row * size) as u32).collect(),
                columns: entries().map(|(_, j)| j as u32).collect(),
                values: Some(entries().map(|(i, j)| weight(i, j)).collect()),
            });
            let x: Vec<f64> = (0..size).map(|j| (j * j) as f64 - 20.0).collect();
            let mut expected = vec![0.0; size];
            entries().for_each(|(i, j)| expected[i] += weight(i, j) * x[j]);
            let mut found = vec![f64::NAN; size];
            matrix.multiply(&x, &mut found);
            assert_eq!(found, expected);
        }
    }
}
