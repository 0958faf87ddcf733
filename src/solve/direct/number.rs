//! The two kinds of non-negative number that elimination runs on.

use crate::linalg::vector;
use crate::runtime::threads;
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use std::ops::{Add, Div, Mul};

/// Rows of a front that one task updates.
const ROWS_PER_TASK: usize = 384;
/// Below this many products, calling the matrix kernel costs more than it saves.
const SMALL_UPDATE: usize = 1500;

pub trait Number:
    Copy + Send + Sync + From<f64> + Add<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const ZERO: Self;

    #[inline(always)]
    fn dot(a: &[Self], b: &[Self]) -> Self {
        a.iter().zip(b).fold(Self::ZERO, |sum, (&a, &b)| sum + a * b)
    }

    #[inline(always)]
    fn sum(a: &[Self]) -> Self {
        a.iter().fold(Self::ZERO, |sum, &a| sum + a)
    }

    /// Adds Σₖ `columns`ₖ ⊗ `rows`ₖ to the entries of `front` from (`first`, `first`) on. All three
    /// are row-major with `size` columns.
    #[inline(always)]
    fn update(front: &mut [Self], size: usize, first: usize, columns: &[Self], rows: &[Self]) {
        update_by_rows(front, size, first, columns, rows);
    }
}

/// What a solve holds for each vertex: a number, or one for each of several right-hand sides.
pub trait Values<T>: Copy {
    const NOTHING: Self;

    fn plus(self, other: Self) -> Self;

    fn times(self, factor: T) -> Self;

    fn weighted_sum(weights: &[T], values: &[Self]) -> Self;
}

impl<T: Number> Values<T> for T {
    const NOTHING: Self = T::ZERO;

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self + other
    }

    #[inline(always)]
    fn times(self, factor: T) -> Self {
        self * factor
    }

    #[inline(always)]
    fn weighted_sum(weights: &[T], values: &[Self]) -> Self {
        T::dot(weights, values)
    }
}

impl<const W: usize> Values<f64> for [f64; W] {
    const NOTHING: Self = [0.0; W];

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        std::array::from_fn(|lane| self[lane] + other[lane])
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        std::array::from_fn(|lane| self[lane] * factor)
    }

    #[inline(always)]
    fn weighted_sum(weights: &[f64], values: &[Self]) -> Self {
        let mut sum = Self::NOTHING;
        for (&weight, &value) in weights.iter().zip(values) {
            sum = sum.plus(value.times(weight));
        }
        sum
    }
}

#[inline(always)]
pub fn add_scaled<T: Number>(out: &mut [T], factor: T, a: &[T]) {
    out.iter_mut().zip(a).for_each(|(out, &a)| *out = *out + factor * a);
}

#[inline(always)]
fn update_by_rows<T: Number>(
    front: &mut [T],
    size: usize,
    first: usize,
    columns: &[T],
    rows: &[T],
) {
    for (column, row) in columns.chunks_exact(size).zip(rows.chunks_exact(size)) {
        for i in first..size {
            add_scaled(&mut front[i * size + first..(i + 1) * size], column[i], &row[first..]);
        }
    }
}

impl Number for f64 {
    const ZERO: Self = 0.0;

    #[inline(always)]
    fn dot(a: &[f64], b: &[f64]) -> f64 {
        vector::fold(a, b, |a, b| a * b)
    }

    #[inline(always)]
    fn sum(a: &[f64]) -> f64 {
        vector::fold(a, a, |a, _| a)
    }

    #[inline(always)]
    fn update(front: &mut [f64], size: usize, first: usize, columns: &[f64], rows: &[f64]) {
        let (depth, rest) = (rows.len() / size, size - first);
        if depth * rest * rest < SMALL_UPDATE {
            return update_by_rows(front, size, first, columns, rows);
        }
        // The kernel prefers column-major output, so it is given the transposed product.
        let rows = MatRef::from_column_major_slice(rows, size, depth).subrows(first, rest);
        let columns = MatRef::from_row_major_slice(columns, depth, size);
        let bands = front[first * size..].chunks_mut(ROWS_PER_TASK * size);
        threads::map(bands.enumerate(), |(index, band)| {
            let height = band.len() / size;
            let out = MatMut::from_column_major_slice_mut(band, size, height);
            let columns = columns.subcols(first + index * ROWS_PER_TASK, height);
            matmul(out.subrows_mut(first, rest), Accum::Add, rows, columns, 1.0, Par::Seq);
        });
    }
}

/// `fraction · 2^(STEP · exponent)`: a float that cannot overflow or underflow.
#[derive(Clone, Copy)]
pub struct Wide {
    fraction: f64,
    exponent: i32,
}

/// 2²⁵⁶. Fractions lie between its reciprocal and itself.
const STEP: f64 = f64::from_bits((1023 + 256) << 52);

impl Wide {
    #[inline(always)]
    fn new(mut fraction: f64, mut exponent: i32) -> Self {
        if fraction == 0.0 || !fraction.is_finite() {
            return Self { fraction, exponent: Self::ZERO.exponent };
        }
        while fraction >= STEP {
            (fraction, exponent) = (fraction / STEP, exponent + 1);
        }
        while fraction < STEP.recip() {
            (fraction, exponent) = (fraction * STEP, exponent - 1);
        }
        Self { fraction, exponent }
    }

    /// The value, in units of `2^(STEP · exponent)`.
    #[inline(always)]
    fn below(self, exponent: i32) -> f64 {
        (0..(exponent - self.exponent).min(6)).fold(self.fraction, |fraction, _| fraction / STEP)
    }

    /// Ordinary floats in the same proportions, with a sum of 1.
    pub fn rescaled(x: &[Self]) -> Vec<f64> {
        let total = Self::sum(x);
        x.iter().map(|&x| x / total).map(|x| x.below(0) * STEP.powi(x.exponent.max(0))).collect()
    }
}

impl Number for Wide {
    const ZERO: Self = Self { fraction: 0.0, exponent: i32::MIN / 4 };
}

impl From<f64> for Wide {
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        if other.fraction == 0.0 {
            return self;
        }
        let exponent = self.exponent.max(other.exponent);
        Self::new(self.below(exponent) + other.below(exponent), exponent)
    }
}

impl Mul for Wide {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self::new(self.fraction * other.fraction, self.exponent + other.exponent)
    }
}

impl Div for Wide {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        Self::new(self.fraction / other.fraction, self.exponent - other.exponent)
    }
}
