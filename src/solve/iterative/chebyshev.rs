//! Chebyshev iteration for y (I − T) = b, where T's eigenvalues are nearly real and a loss bounds
//! them by ρ < 1: yₖ₊₁ = wₖ (yₖ T + b) + (1 − wₖ) yₖ₋₁ (Golub and Varga, 1961).
//!
//! It takes about as many steps as conjugate residuals, but reads less than half as many vectors in
//! each, which is what a block waits on.

use super::operator::Embedded;
use super::stepper::{Correction, Stepper};
use crate::linalg::Real;
use crate::linalg::vector::serial_dot;

pub struct Chebyshev {
    /// Its `residual` stays the first one, which is b.
    correction: Correction<f32>,
    previous: Vec<f32>,
    next: Vec<f32>,
    radius: f64,
    /// wₖ₋₁, which is absent before the first step.
    weight: Option<f64>,
}

impl Chebyshev {
    pub fn new(operator: &Embedded, radius: f64) -> Self {
        let (previous, next) = (operator.zeros(), operator.zeros());
        Self { correction: Correction::new(operator), previous, next, radius, weight: None }
    }
}

impl Stepper for Chebyshev {
    fn restart(&mut self, residual: &[f64], norm: f64) {
        self.correction.restart(residual, norm);
        // From y₀ = 0, the first step gives y₁ = b without a product.
        std::mem::swap(&mut self.previous, &mut self.correction.y);
        self.correction.y.copy_from_slice(&self.correction.residual);
        self.weight = None;
    }

    fn step(&mut self, operator: &Embedded) -> Option<f64> {
        let Self { correction, previous, next, radius, weight } = self;
        let Correction { y, residual: b, scratch, unit } = correction;
        let square = *radius * *radius;
        let w = *weight.insert((1.0 - square * weight.unwrap_or(2.0) / 4.0).recip()) as f32;
        let [squares] = operator.apply(
            y,
            scratch,
            next,
            #[inline(always)]
            |at, out| {
                out.iter_mut().zip(&b[at..]).for_each(|(image, b)| *image = b - *image);
                let squares = serial_dot(out, out);
                for ((out, y), previous) in out.iter_mut().zip(&y[at..]).zip(&previous[at..]) {
                    *out = previous + w * (y + *out - previous);
                }
                [squares]
            },
        );
        std::mem::swap(previous, y);
        std::mem::swap(y, next);
        // That was the residual before this step, which lowers it at about the asymptotic rate.
        Some(*unit * squares.sqrt() * *radius / (1.0 + (1.0 - square).sqrt()))
    }

    fn correct(&self, y: &mut [f64]) {
        self.correction.add_to(y);
    }

    /// The residual is computed from y, whose rounding is larger than b's by up to 1 / (1 − ρ).
    fn reach(&self) -> f64 {
        f32::REACH / (1.0 - self.radius)
    }
}
