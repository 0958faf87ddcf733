//! Lazy power iteration: y ← y ((1 − θ) I + θ T), which converges on periodic chains too.

use super::embedded::Embedded;
use super::{Stepper, Unknowns};
use crate::kernels::vector;

const THETA: f64 = 0.75;

#[derive(Default)]
pub struct Power {
    image: Vec<f64>,
}

impl Stepper for Power {
    fn restart(&mut self, residual: &[f64]) {
        self.image.resize(residual.len(), 0.0);
    }

    fn step(
        &mut self,
        operator: &mut Embedded,
        Unknowns { y, residual }: &mut Unknowns,
    ) -> Option<f64> {
        operator.apply(residual, &mut self.image, |_, _| []);
        vector::update(y, residual, |y, r| y + THETA * r);
        vector::update(residual, &self.image, |r, image| r - THETA * image);
        Some(vector::norm2(residual))
    }
}
