//! Power and Krylov iteration, with an estimate of the error and not just of the residual.
//!
//! The error is the residual times a *sensitivity* of about 1 / gap, and a bottleneck can hide from
//! the iteration for π. So the sensitivity is measured by a *probe*: a solve with a random
//! right-hand side, which has a share of order 1 in every slow mode and cannot converge without
//! finding them all.

mod bicgstab;
mod blocks;
mod conjugate;
mod descent;
mod embedded;
mod power;
mod stepper;

use super::{Method, Solution, Solver, UNKNOWN_ERROR};
use crate::linalg::noise;
use crate::linalg::vector::{self, fold};
use crate::model::{Side, Signal};
use crate::runtime::error::Result;
use crate::runtime::memory;
use crate::runtime::threads::Cancel;
use descent::{Descent, Rung};
use embedded::Embedded;
use stepper::Stepper;

/// A slow mode escapes the probe with about this probability.
const PROBE_RESIDUAL: f64 = 1e-4;
/// The probe sees the worst case only roughly.
pub const SAFETY: f64 = 8.0;
/// Where a residual grows by more than this, a few modes carry all of the error. A random probe can
/// understate those by much more than it does a bulk of them.
const SLOW: f64 = 100.0;
/// Products after which another method is likely to be quicker.
const USUAL_LIMIT: usize = 3000;

#[derive(Clone, Copy, PartialEq)]
pub enum Scheme {
    Power,
    Krylov,
}

/// An approximate stationary vector.
pub struct Iterate {
    /// Sums to 1 in absolute value.
    pub x: Vec<f64>,
    /// x M.
    pub arrivals: Vec<f64>,
    /// ‖x (L_A + s L_B)‖₂, and never less than its rounding.
    pub residual: f64,
    /// The residual of the start.
    pub first_residual: f64,
}

pub struct Iteration<'a> {
    solver: &'a Solver,
    operator: Embedded<'a>,
    signal: Signal<f64>,
    /// Where the latest solve ended, and so where the next starts.
    rung: Rung,
    odds: f64,
    limit: usize,
    cancel: &'a Cancel,
}

impl<'a> Iteration<'a> {
    pub fn new(solver: &'a Solver, odds: f64, scheme: Scheme, cancel: &'a Cancel) -> Result<Self> {
        memory::require_vectors(24, solver.chain().n_states(), "the iteration")?;
        let product = solver.product(Side::Left)?;
        let (operator, signal) = (Embedded::new(product, odds)?, Signal::new(solver.chain()));
        let rung =
            Rung::first(scheme, &operator, product.fits_single() && (1e-4..1e8).contains(&odds));
        Ok(Self { solver, operator, signal, rung, odds, limit: USUAL_LIMIT, cancel })
    }

    /// For when there is no other method to turn to: allows each solve some tens of seconds.
    pub fn patient(self) -> Self {
        let limit = 20_000_000_000 / self.solver.chain().size() as u64;
        Self { limit: limit.clamp(USUAL_LIMIT as u64, 200_000) as usize, ..self }
    }

    pub fn matvecs(&self) -> usize {
        self.operator.matvecs()
    }

    /// The largest ratio of ‖error in x‖₁ to ‖residual‖₂; `None` if the probe does not converge.
    /// `carry_on` sees each forecast of the products that it will take.
    pub fn probe(&mut self, mut carry_on: impl FnMut(f64) -> Result<bool>) -> Result<Option<f64>> {
        let class = self.solver.class()?;
        let n_states = class.contains.len();
        let mut b = noise(self.odds.to_bits(), n_states);
        let members = || class.contains.iter().map(|&member| f64::from(u8::from(member)));
        b.iter_mut().zip(members()).for_each(|(b, member)| *b *= member);
        let mean = vector::sum(&b) / (n_states - class.n_transient) as f64;
        b.iter_mut().zip(members()).for_each(|(b, member)| *b -= mean * member);

        // The slowest modes come to dominate the residual, so each later checkpoint is in effect a
        // step of inverse iteration.
        let mut checkpoints = vec![(vector::norm2(&b), vec![0.0; n_states])];
        let solved =
            self.solve_for_arrivals(&b, PROBE_RESIDUAL, |y, stepper, residual, forecast| {
                let latest = checkpoints[checkpoints.len() - 1].0;
                if residual < 0.1 * latest && residual > 10.0 * PROBE_RESIDUAL {
                    let mut y = y.to_vec();
                    stepper.correct(&mut y);
                    checkpoints.push((residual, y));
                }
                carry_on(forecast)
            })?;
        let Some(y) = solved else { return Ok(None) };
        let growth = checkpoints.into_iter().map(|(residual, mut error)| {
            vector::update(&mut error, &y, |earlier, y| y - earlier);
            self.operator.occupancy(&error, &mut b);
            vector::norm1(&b) / residual
        });
        let growth = growth.fold(0.0, f64::max);
        let safety = if growth > SLOW * (n_states as f64).sqrt() { 5.0 * SAFETY } else { SAFETY };
        Ok(Some(safety * growth).filter(|sensitivity| sensitivity.is_finite()))
    }

    /// A solution of x (L_A + s L_B) = `b` with a residual of at most `target` in the 2-norm.
    pub fn solve(&mut self, b: &[f64], target: f64) -> Result<Option<Vec<f64>>> {
        Ok(self.solve_for_arrivals(b, target, |_, _, _, _| Ok(true))?.map(|y| {
            let mut x = vec![0.0; y.len()];
            self.operator.occupancy(&y, &mut x);
            x
        }))
    }

    fn solve_for_arrivals(
        &mut self,
        b: &[f64],
        target: f64,
        mut watch: impl FnMut(&[f64], &dyn Stepper, f64, f64) -> Result<bool>,
    ) -> Result<Option<Vec<f64>>> {
        let (mut y, mut residual, shape) = (vec![0.0; b.len()], b.to_vec(), self.first_guess()?);
        let mut descent = Descent::new(&self.operator, &shape, self.rung, self.limit, self.cancel);
        let mut norm = vector::norm2(b);
        while norm > target && descent.is_hopeful(norm) {
            let mut watch =
                |stepper: &dyn Stepper, residual, forecast| watch(&y, stepper, residual, forecast);
            if let Some(stepper) = descent.round(&residual, norm, 0.9 * target, &mut watch)? {
                stepper.correct(&mut y);
                self.operator.apply(&y, &mut self.signal, &mut residual, |_, _| []);
                vector::update(&mut residual, b, |image, b| b - image);
                norm = vector::norm2(&residual);
            }
        }
        self.rung = descent.rung;
        Ok((norm <= target).then_some(y))
    }

    /// Without a `sensitivity`, the error is unknown however small the residual.
    pub fn stationary(&mut self, sensitivity: Option<f64>, tol: f64) -> Result<Solution> {
        let target = sensitivity.map_or(0.0, |sensitivity| tol / sensitivity);
        let Iterate { x: mut pi, residual, .. } = self.refine(self.first_guess()?, target)?;
        vector::normalise(&mut pi);
        let error = sensitivity.map_or(UNKNOWN_ERROR, |k| (k * residual).min(UNKNOWN_ERROR));
        let method = if self.rung == Rung::Power { Method::Power } else { Method::Krylov };
        Ok(Solution { pi, error, method, matvecs: self.matvecs() })
    }

    /// Arrivals as if the layers were weakly coupled. Transient states start, and so stay, at zero.
    pub fn first_guess(&self) -> Result<Vec<f64>> {
        let (chain, class) = (self.solver.chain(), self.solver.class()?);
        let mut guess = Vec::with_capacity(chain.n_states());
        for (layer, share) in chain.coupling().rough_shares().into_iter().enumerate() {
            let layer = chain.layer(layer);
            let weights = (0..chain.n_nodes()).map(|node| layer.leaving(node));
            let mean = weights.clone().sum::<f64>() / chain.n_nodes() as f64;
            let by_degree = layer.is_symmetric() && mean > 0.0 && class.n_transient == 0;
            guess.extend(
                weights.map(|weight| if by_degree { share * (weight / mean) } else { share }),
            );
        }
        guess
            .iter_mut()
            .zip(&class.contains)
            .filter(|state| !state.1)
            .for_each(|state| *state.0 = 0.0);
        Ok(guess)
    }

    /// Improves `arrivals` until the residual is at most `target`, or can fall no further.
    pub fn refine(&mut self, mut y: Vec<f64>, target: f64) -> Result<Iterate> {
        let (mut x, mut residual, shape) = (vec![0.0; y.len()], vec![0.0; y.len()], y.clone());
        let mut descent = Descent::new(&self.operator, &shape, self.rung, self.limit, self.cancel);
        let mut first_residual = None;
        loop {
            self.operator.occupancy(&y, &mut x);
            let scale = vector::norm1(&x).recip().copysign(vector::sum(&x));
            vector::scale(&mut y, scale);
            let [squares, total, y_squares, y_total] = self.operator.apply(
                &y,
                &mut self.signal,
                &mut residual,
                #[inline(always)]
                |at, r| {
                    let y = &y[at..][..r.len()];
                    [
                        fold(r, r, |r, _| r * r),
                        fold(r, r, |r, _| r),
                        fold(y, y, |y, _| y * y),
                        fold(y, y, |y, _| y.abs()),
                    ]
                },
            );
            let rounding = f64::EPSILON * y_squares.sqrt();
            let norm = squares.sqrt() + rounding;
            let first_residual = *first_residual.get_or_insert(norm);
            if norm <= target.max(2.0 * rounding) || !descent.is_hopeful(norm) {
                vector::scale(&mut x, scale);
                let residual = if norm.is_nan() { f64::INFINITY } else { norm };
                return Ok(Iterate { x, arrivals: y, residual, first_residual });
            }
            // Rounding leaves the residual a little outside the range of I − T.
            let excess = total / y_total;
            vector::update(&mut residual, &y, |image, y| excess * y.abs() - image);
            let goal = (0.8 * target - 2.0 * rounding).max(0.3 * rounding);
            if let Some(stepper) = descent.round(&residual, norm, goal, &mut |_, _, _| Ok(true))? {
                stepper.correct(&mut y);
            }
        }
    }
}
