//! BiCGStab (van der Vorst, 1992), with its vector updates fused into few passes.

use super::embedded::Embedded;
use super::{Stepper, Unknowns};
use crate::kernels::simd;
use crate::kernels::vector::{self, CHUNK, fold};
use crate::threads;

/// The least cosine allowed in the stabilising step (Sleijpen and van der Vorst, 1995). Without
/// it, the complex eigenvalues of directed cycles break the recurrence.
const LEAST_COSINE: f64 = 0.3;

#[derive(Default)]
pub struct BiCgStab {
    shadow: Vec<f64>,
    direction: Vec<f64>,
    direction_image: Vec<f64>,
    residual_image: Vec<f64>,
    /// shadow · residual.
    rho: f64,
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    fold(a, b, |a, b| a * b)
}

impl Stepper for BiCgStab {
    fn restart(&mut self, residual: &[f64]) {
        residual.clone_into(&mut self.shadow);
        residual.clone_into(&mut self.direction);
        if self.direction_image.is_empty() {
            self.direction_image = vec![0.0; residual.len()];
            self.residual_image = vec![0.0; residual.len()];
        }
        self.rho = vector::dot(residual, residual);
    }

    fn step(
        &mut self,
        operator: &mut Embedded,
        Unknowns { y, residual }: &mut Unknowns,
    ) -> Option<f64> {
        let Self { shadow, direction, direction_image, residual_image, rho } = self;
        let [slope] = operator.apply(
            direction,
            direction_image,
            #[inline(always)]
            |at, v| [dot(v, &shadow[at..])],
        );
        let alpha = *rho / slope;
        if !alpha.is_finite() || alpha == 0.0 {
            return None;
        }
        vector::update(residual, direction_image, |r, v| r - alpha * v);
        let [tt, ts, ss, shadow_t, shadow_s] = operator.apply(
            residual,
            residual_image,
            #[inline(always)]
            |at, t| {
                let (s, shadow) = (&residual[at..][..t.len()], &shadow[at..]);
                [dot(t, t), dot(t, s), dot(s, s), dot(t, shadow), dot(s, shadow)]
            },
        );
        let least = LEAST_COSINE * (ss / tt).sqrt();
        let omega = if tt > 0.0 { (ts.abs() / tt).max(least).copysign(ts) } else { 1.0 };
        if !omega.is_finite() {
            return None;
        }
        let next_rho = shadow_s - omega * shadow_t;
        let beta = next_rho / *rho * alpha / omega;
        *rho = next_rho;

        let changed =
            y.chunks_mut(CHUNK).zip(residual.chunks_mut(CHUNK)).zip(direction.chunks_mut(CHUNK));
        let images = direction_image.chunks(CHUNK).zip(residual_image.chunks(CHUNK));
        let squares = threads::map(changed.zip(images), |(((y, r), p), (v, t))| {
            simd(
                #[inline(always)]
                || {
                    for ((((y, r), p), v), t) in y.iter_mut().zip(&mut *r).zip(p).zip(v).zip(t) {
                        *y += alpha * *p + omega * *r;
                        *r -= omega * t;
                        *p = *r + beta * (*p - omega * v);
                    }
                    dot(r, r)
                },
            )
        });
        Some(squares.iter().sum::<f64>().sqrt())
    }
}
