//! Conjugate residuals, in the form of Orthomin(1) (Vinsome, 1976).
//!
//! With undirected layers, T is often close to self-adjoint when each state is weighted by the
//! reciprocal of its arrivals. This short recurrence then does nearly as well as full GMRES, with
//! about 30% fewer products than BiCGStab. Elsewhere it stalls, but never diverges.

use super::operator::Embedded;
use super::stepper::{Correction, Stepper};
use crate::linalg::vector::{self, CHUNK, serial_dot};
use crate::linalg::{Real, simd};
use crate::runtime::threads;

const LANES: usize = 8;
/// A state with less than this share of the mean flow is weighted as if it had that much.
pub const LEAST_SHARE: f64 = 0.05;

pub struct ConjugateResiduals {
    correction: Correction<f32>,
    weights: Vec<f32>,
    residual_image: Vec<f32>,
    /// Kept over a restart, and scaled so that the image has length 1.
    direction: Vec<f32>,
    direction_image: Vec<f32>,
}

impl ConjugateResiduals {
    /// Each state's `arrivals` need only be roughly right.
    pub fn new(operator: &Embedded, arrivals: &[f64]) -> Self {
        let [mut weights, residual_image, direction, direction_image] =
            [(); 4].map(|()| operator.zeros());
        let mean = vector::norm1(arrivals) / arrivals.len() as f64;
        let weight = |y: f64| (mean / y.max(LEAST_SHARE * mean)) as f32;
        if operator.width == 1 {
            vector::update(&mut weights, arrivals, |_, y| weight(y));
        } else {
            weights
                .chunks_mut(operator.width)
                .zip(arrivals)
                .for_each(|(row, &y)| row.fill(weight(y)));
        }
        Self {
            correction: Correction::new(operator),
            weights,
            residual_image,
            direction,
            direction_image,
        }
    }
}

/// The weighted products q·q, q·r, q·v and v·r.
#[inline(always)]
fn products(q: &[f32], r: &[f32], v: &[f32], w: &[f32]) -> [f64; 4] {
    let terms = |q: f32, r: f32, v: f32, w: f32| [w * q * q, w * q * r, w * q * v, w * v * r];
    let mut sums = [[0.0; LANES]; 4];
    let (whole, rest) = q.as_chunks::<LANES>();
    let [rs, vs, ws] = [r, v, w].map(|other| other.as_chunks::<LANES>().0);
    for (((q, r), v), w) in whole.iter().zip(rs).zip(vs).zip(ws) {
        for lane in 0..LANES {
            for (sum, term) in sums.iter_mut().zip(terms(q[lane], r[lane], v[lane], w[lane])) {
                sum[lane] += term;
            }
        }
    }
    let mut totals = sums.map(|lanes| lanes.map(f64::from).iter().sum());
    for k in q.len() - rest.len()..q.len() {
        totals
            .iter_mut()
            .zip(terms(q[k], r[k], v[k], w[k]))
            .for_each(|(sum, t)| *sum += f64::from(t));
    }
    totals
}

impl Stepper for ConjugateResiduals {
    fn restart(&mut self, residual: &[f64], norm: f64) {
        self.correction.restart(residual, norm);
    }

    fn step(&mut self, operator: &Embedded) -> Option<f64> {
        let Self { correction, weights, residual_image, direction, direction_image } = self;
        let Correction { y, residual, scratch, unit } = correction;
        let [qq, qr, qv, vr] = operator.apply(
            residual,
            scratch,
            residual_image,
            #[inline(always)]
            |at, q| products(q, &residual[at..], &direction_image[at..], &weights[at..]),
        );
        // Below this, the new direction would be mostly rounding.
        let fresh = qq - qv * qv;
        if !(fresh > 1e-4 * qq && fresh.is_finite()) {
            return None;
        }
        let scale = fresh.sqrt().recip();
        let [length, overlap, scale] = [(qr - qv * vr) * scale, qv, scale].map(|x| x as f32);

        let unknowns = y.chunks_mut(CHUNK).zip(residual.chunks_mut(CHUNK));
        let directions = direction.chunks_mut(CHUNK).zip(direction_image.chunks_mut(CHUNK));
        let squares = threads::map(
            unknowns.zip(directions).zip(residual_image.chunks(CHUNK)),
            |(((y, r), (p, v)), q)| {
                simd(
                    #[inline(always)]
                    move || {
                        for ((((y, r), p), v), q) in y.iter_mut().zip(&mut *r).zip(p).zip(v).zip(q)
                        {
                            (*p, *v) = (scale * (*r - overlap * *p), scale * (q - overlap * *v));
                            *y += length * *p;
                            *r -= length * *v;
                        }
                        serial_dot(r, r)
                    },
                )
            },
        );
        Some(*unit * squares.iter().sum::<f64>().sqrt())
    }

    fn correct(&self, y: &mut [f64]) {
        self.correction.add_to(y);
    }

    fn reach(&self) -> f64 {
        f32::REACH
    }
}
