//! What every iteration for y (I − T) = b has in common.

use super::operator::Embedded;
use crate::linalg::{Real, vector};

pub trait Stepper {
    /// Starts on the correction that would remove `residual`, whose 2-norm is `norm`.
    fn restart(&mut self, residual: &[f64], norm: f64);

    /// The 2-norm of the updated residual; `None` if the recurrence has broken down.
    fn step(&mut self, operator: &Embedded) -> Option<f64>;

    /// Adds the correction so far to `y`.
    fn correct(&self, y: &mut [f64]);

    /// See [`Real::REACH`].
    fn reach(&self) -> f64;
}

/// A correction and its residual, in units of the first residual so that any precision holds them.
pub struct Correction<T> {
    pub y: Vec<T>,
    pub residual: Vec<T>,
    pub scratch: Vec<T>,
    pub unit: f64,
}

impl<T: Real> Correction<T> {
    pub fn new(operator: &Embedded) -> Self {
        let scratch = Vec::new();
        Self { y: operator.zeros(), residual: operator.zeros(), scratch, unit: 1.0 }
    }

    pub fn restart(&mut self, residual: &[f64], norm: f64) {
        let scale = norm.recip();
        vector::update(&mut self.residual, residual, |_, residual| T::of(residual * scale));
        self.y.fill(T::default());
        self.unit = norm;
    }

    pub fn add_to(&self, y: &mut [f64]) {
        let unit = self.unit;
        vector::update(y, &self.y, |y, correction| y + unit * correction.into());
    }
}
