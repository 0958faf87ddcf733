//! Power and Krylov iteration, with an estimate of the error and not just of the residual.
//!
//! The error is the residual times a *sensitivity* of about 1 / gap, and a bottleneck can hide from
//! the iteration for π. So the sensitivity is measured by a *probe*: a solve with a random
//! right-hand side, which has a share of order 1 in every slow mode and cannot converge without
//! finding them all.

mod bicgstab;
mod blocks;
mod embedded;
mod power;
mod progress;

use super::{Method, Solution, Solver, UNKNOWN_ERROR};
use crate::chain::Side;
use crate::error::Result;
use crate::kernels::{noise, vector};
use crate::memory;
use crate::threads::Cancel;
use embedded::Embedded;
use progress::Progress;

/// A slow mode escapes the probe with about this probability.
const PROBE_RESIDUAL: f64 = 1e-4;
/// The probe sees the worst case only roughly.
pub const SAFETY: f64 = 3.0;
/// Products after which another method is likely to be quicker.
const USUAL_LIMIT: usize = 3000;

#[derive(Clone, Copy, PartialEq)]
pub enum Scheme {
    Power,
    BiCgStab,
}

struct Unknowns {
    y: Vec<f64>,
    /// b − y (I − T).
    residual: Vec<f64>,
}

trait Stepper {
    fn restart(&mut self, residual: &[f64]);

    /// Returns the 2-norm of the updated residual, or `None` if it has to restart.
    fn step(&mut self, operator: &mut Embedded, unknowns: &mut Unknowns) -> Option<f64>;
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
    scheme: Scheme,
    stepper: Box<dyn Stepper>,
    odds: f64,
    limit: usize,
    cancel: &'a Cancel,
}

impl<'a> Iteration<'a> {
    pub fn new(solver: &'a Solver, odds: f64, scheme: Scheme, cancel: &'a Cancel) -> Result<Self> {
        memory::require_vectors(20, solver.chain().n_states(), "the iteration")?;
        let operator = Embedded::new(solver.product(Side::Left)?, odds)?;
        let stepper: Box<dyn Stepper> = match scheme {
            Scheme::Power => Box::new(power::Power::default()),
            Scheme::BiCgStab => Box::new(bicgstab::BiCgStab::default()),
        };
        Ok(Self { solver, operator, scheme, stepper, odds, limit: USUAL_LIMIT, cancel })
    }

    /// For when there is no other method to turn to: allows each solve some tens of seconds.
    pub fn patient(self) -> Self {
        let limit = 20_000_000_000 / self.solver.chain().size() as u64;
        Self { limit: limit.clamp(USUAL_LIMIT as u64, 200_000) as usize, ..self }
    }

    pub fn matvecs(&self) -> usize {
        self.operator.matvecs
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
        let solved = self.solve_for_arrivals(&b, PROBE_RESIDUAL, |y, residual, forecast| {
            let latest = checkpoints[checkpoints.len() - 1].0;
            if residual < 0.1 * latest && residual > 10.0 * PROBE_RESIDUAL {
                checkpoints.push((residual, y.to_vec()));
            }
            carry_on(forecast)
        })?;
        let Some(y) = solved else { return Ok(None) };
        let growth = checkpoints.into_iter().map(|(residual, mut error)| {
            vector::update(&mut error, &y, |earlier, y| y - earlier);
            self.operator.occupancy(&error, &mut b);
            vector::norm1(&b) / residual
        });
        Ok(Some(SAFETY * growth.fold(0.0, f64::max)).filter(|growth| growth.is_finite()))
    }

    /// A solution of x (L_A + s L_B) = `b` with a residual of at most `target` in the 2-norm.
    pub fn solve(&mut self, b: &[f64], target: f64) -> Result<Option<Vec<f64>>> {
        Ok(self.solve_for_arrivals(b, target, |_, _, _| Ok(true))?.map(|y| {
            let mut x = vec![0.0; y.len()];
            self.operator.occupancy(&y, &mut x);
            x
        }))
    }

    fn solve_for_arrivals(
        &mut self,
        b: &[f64],
        target: f64,
        mut watch: impl FnMut(&[f64], f64, f64) -> Result<bool>,
    ) -> Result<Option<Vec<f64>>> {
        let mut unknowns = Unknowns { y: vec![0.0; b.len()], residual: b.to_vec() };
        let mut run = self.start_run();
        // The recurrence's residual drifts from the true one, which alone decides.
        let mut residual = vector::norm2(b);
        while residual > target {
            if !(run.is_gaining(residual)
                && self.descend(&mut unknowns, target, &mut run, &mut watch)?)
            {
                return Ok(None);
            }
            self.operator.apply(&unknowns.y, &mut unknowns.residual, |_, _| []);
            vector::update(&mut unknowns.residual, b, |image, b| b - image);
            residual = vector::norm2(&unknowns.residual);
        }
        Ok((residual <= target).then_some(unknowns.y))
    }

    /// Without a `sensitivity`, the error is unknown however small the residual.
    pub fn stationary(&mut self, sensitivity: Option<f64>, tol: f64) -> Result<Solution> {
        let target = sensitivity.map_or(0.0, |sensitivity| tol / sensitivity);
        let Iterate { x: mut pi, residual, .. } = self.refine(self.first_guess()?, target)?;
        vector::normalise(&mut pi);
        let error = sensitivity.map_or(UNKNOWN_ERROR, |k| (k * residual).min(UNKNOWN_ERROR));
        let method = if self.scheme == Scheme::Power { Method::Power } else { Method::Krylov };
        Ok(Solution { pi, error, method, matvecs: self.matvecs() })
    }

    /// Arrivals as if each layer were alone. Transient states start, and so stay, at zero.
    pub fn first_guess(&self) -> Result<Vec<f64>> {
        let (chain, class) = (self.solver.chain(), self.solver.class()?);
        let mut guess = Vec::with_capacity(chain.n_states());
        for layer in (0..chain.n_layers()).map(|layer| chain.layer(layer)) {
            let weights = (0..chain.n_nodes()).map(|node| layer.leaving(node));
            let mean = weights.clone().sum::<f64>() / chain.n_nodes() as f64;
            let by_degree = layer.is_symmetric() && mean > 0.0 && class.n_transient == 0;
            guess.extend(weights.map(|weight| if by_degree { weight / mean } else { 1.0 }));
        }
        guess
            .iter_mut()
            .zip(&class.contains)
            .filter(|state| !state.1)
            .for_each(|state| *state.0 = 0.0);
        Ok(guess)
    }

    /// Improves `arrivals` until the residual is at most `target`, or can fall no further.
    pub fn refine(&mut self, arrivals: Vec<f64>, target: f64) -> Result<Iterate> {
        let mut x = vec![0.0; arrivals.len()];
        let mut unknowns = Unknowns { y: arrivals, residual: x.clone() };
        let (mut run, mut first_residual, mut in_time) = (self.start_run(), None, true);
        loop {
            let Unknowns { y, residual } = &mut unknowns;
            self.operator.occupancy(y, &mut x);
            let scale = vector::norm1(&x).recip().copysign(vector::sum(&x));
            vector::scale(y, scale);
            self.operator.apply(y, residual, |_, _| []);
            let rounding = f64::EPSILON * vector::norm2(y);
            let norm = vector::norm2(residual) + rounding;
            let first_residual = *first_residual.get_or_insert(norm);
            if norm <= target.max(2.0 * rounding) || !(in_time && run.is_gaining(norm)) {
                vector::scale(&mut x, scale);
                let residual = if norm.is_nan() { f64::INFINITY } else { norm };
                return Ok(Iterate { x, arrivals: unknowns.y, residual, first_residual });
            }
            // Rounding leaves the residual a little outside the range of I − T.
            let excess = vector::sum(residual) / vector::norm1(y);
            vector::update(residual, y, |image, y| excess * y.abs() - image);
            let goal = (0.8 * target - 2.0 * rounding).max(0.3 * rounding);
            in_time = self.descend(&mut unknowns, goal, &mut run, &mut |_, _, _| Ok(true))?;
        }
    }

    fn start_run(&self) -> Run {
        Run {
            progress: Progress::new(self.limit),
            start: self.matvecs(),
            best: f64::INFINITY,
            setbacks: 0,
        }
    }

    /// Steps until the recurrence reaches `target` or breaks down; false if given up before that.
    fn descend(
        &mut self,
        unknowns: &mut Unknowns,
        target: f64,
        run: &mut Run,
        watch: &mut impl FnMut(&[f64], f64, f64) -> Result<bool>,
    ) -> Result<bool> {
        self.stepper.restart(&unknowns.residual);
        while let Some(residual) = self.stepper.step(&mut self.operator, unknowns) {
            self.cancel.check()?;
            if residual <= target {
                break;
            }
            match run.progress.record(self.matvecs() - run.start, residual, target) {
                Some(forecast) if watch(&unknowns.y, residual, forecast)? => {}
                _ => return Ok(false),
            }
        }
        Ok(true)
    }
}

/// One solve, over all of its restarts.
struct Run {
    progress: Progress,
    start: usize,
    best: f64,
    setbacks: usize,
}

impl Run {
    /// Whether restarts still lower the true residual.
    fn is_gaining(&mut self, residual: f64) -> bool {
        self.setbacks += usize::from(residual > 0.5 * self.best);
        self.best = self.best.min(residual);
        self.setbacks < 3 && residual.is_finite()
    }
}
