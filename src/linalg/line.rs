//! Sixteen numbers in single precision that fill one cache line, with arithmetic lane by lane.

use std::array::from_fn;
use std::iter::Sum;
use std::ops::{Add, Mul, Sub};

pub const LANES: usize = 16;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Line(pub [f32; LANES]);

impl Line {
    #[inline(always)]
    pub fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    // A plain loop, since `from_fn` is not always inlined and then loses the wide registers.
    #[inline(always)]
    pub fn zip(mut self, other: Self, join: impl Fn(f32, f32) -> f32) -> Self {
        for lane in 0..LANES {
            self.0[lane] = join(self.0[lane], other.0[lane]);
        }
        self
    }
}

impl Add for Line {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.zip(other, f32::add)
    }
}

impl Sub for Line {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.zip(other, f32::sub)
    }
}

impl Mul for Line {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.zip(other, f32::mul)
    }
}

impl Mul<f32> for Line {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f32) -> Self {
        self * Self::splat(factor)
    }
}

/// In double precision, for the partial sums of long vectors.
impl Sum for Line {
    fn sum<I: Iterator<Item = Self>>(lines: I) -> Self {
        let add = |sum: [f64; LANES], x: Self| from_fn(|lane| sum[lane] + f64::from(x.0[lane]));
        Self(lines.fold([0.0; LANES], add).map(|sum| sum as f32))
    }
}
