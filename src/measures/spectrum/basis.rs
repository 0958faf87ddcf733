//! The orthonormal vectors of Arnoldi's process.

use crate::linalg::{simd, vector};
use crate::runtime::threads;

/// Entries of every vector that are rotated together, within the cache.
const STRETCH: usize = 512;

pub struct Basis {
    vectors: Vec<Vec<f64>>,
    /// A new part shorter than this counts as none.
    tol: f64,
}

/// A vector's coordinates in the basis, ending with the length of its new part; and whether that
/// part joined the basis.
pub type Step = (Vec<f64>, bool);

impl Basis {
    pub fn new(tol: f64) -> Self {
        Self { vectors: Vec::new(), tol }
    }

    pub fn vectors(&self) -> &[Vec<f64>] {
        &self.vectors
    }

    pub fn extend(&mut self, mut image: Vec<f64>) -> Step {
        let known = &self.vectors[..];
        // Most of the image lies along the last two vectors. Without that, one full pass is enough.
        let recent = known.len().saturating_sub(2);
        let mut column = vec![0.0; recent];
        column.extend(vector::orthogonalise(&mut image, &known[recent..]));
        let mut length = vector::norm2(&image);
        let whole = length.hypot(vector::norm2(&column));
        for _ in 0..if known.is_empty() { 0 } else { 3 } {
            vector::add_scaled(&mut column, 1.0, &vector::orthogonalise(&mut image, known));
            let before = std::mem::replace(&mut length, vector::norm2(&image));
            if length > 0.5 * before {
                break;
            }
        }
        column.push(length);
        let joins = length > 0.01 * f64::EPSILON * whole + self.tol;
        if joins {
            vector::scale(&mut image, length.recip());
            self.vectors.push(image);
        }
        (column, joins)
    }

    /// Replaces all but the last vector by fewer combinations of them.
    pub fn rotate(&mut self, combinations: &[Vec<f64>]) {
        let Some((_, earlier)) = self.vectors.split_last_mut() else { return };
        let count = earlier.len();
        let mut pieces: Vec<_> = earlier.iter_mut().map(|v| v.chunks_mut(STRETCH)).collect();
        let stretches = std::iter::from_fn(|| {
            let stretch: Vec<_> = pieces.iter_mut().filter_map(Iterator::next).collect();
            (!stretch.is_empty()).then_some(stretch)
        });
        threads::map(stretches, |mut stretch| {
            let (old, len) = (stretch.concat(), stretch[0].len());
            for (new, weights) in stretch.iter_mut().zip(combinations) {
                new.fill(0.0);
                simd(
                    #[inline(always)]
                    || {
                        for (old, &weight) in old.chunks(len).zip(weights) {
                            vector::add_scaled(new, weight, old);
                        }
                    },
                );
            }
        });
        self.vectors.drain(combinations.len().min(count)..count);
    }

    /// A combination of the first vectors.
    pub fn combine(&self, weights: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.vectors.first().map_or(0, Vec::len)];
        vector::add_combination(&mut sum, weights, &self.vectors);
        sum
    }
}
