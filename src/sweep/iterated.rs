//! The sweep of a well-mixed chain: solve where the interpolant is worst, add that, and repeat.

use super::Sweep;
use super::interpolant::Interpolant;
use super::record::Combination;
use crate::linalg::vector;
use crate::model::Side;
use crate::runtime::error::Result;
use crate::runtime::{memory, threads};
use crate::solve::iterative::{Iteration, Scheme};
use crate::solve::{Method, Solution};
use std::collections::btree_map::{BTreeMap, Entry};
use std::ops::Range;

/// The ratio of odds that one interpolant serves.
const WINDOW: f64 = 1e5;
const MOST_SNAPSHOTS: usize = 40;
/// A snapshot's residual is passed on, enlarged, to its neighbours.
const TIGHTER: f64 = 0.1;
/// The most points that are looked at to choose the next snapshot.
const SAMPLED: usize = 128;

/// The sensitivity at each point probed; `None` where iteration fails.
type Probes = BTreeMap<usize, Option<f64>>;

impl Sweep<'_> {
    pub(super) fn by_iteration(&self, first: Option<f64>) -> Result<()> {
        let mut probes = Probes::from([(0, first)]);
        let mut pending = self.windows(0..self.points.len(), WINDOW);
        while let Some(window) = pending.pop() {
            let ends =
                [self.probe(&mut probes, window.start)?, self.probe(&mut probes, window.end - 1)?];
            let middle = self.middle(&window);
            if window.len() <= 2 || ends == [None, None] {
                if !self.point_by_point(window, &probes)? {
                    break;
                }
            } else if ends.contains(&None)
                || self.probe(&mut probes, middle)?.is_none()
                || !self.interpolate(window.clone(), &probes)?
            {
                let cut = middle.max(window.start + 1);
                pending.extend([window.start..cut, cut..window.end]);
            }
        }
        Ok(())
    }

    fn iteration(&self, point: usize) -> Result<Iteration<'_>> {
        Iteration::new(self.solver, self.points[point].odds, Scheme::Krylov, self.cancel)
    }

    /// A point also fails if rounding alone would come near the tolerance.
    fn probe(&self, probes: &mut Probes, point: usize) -> Result<Option<f64>> {
        if let Entry::Vacant(unknown) = probes.entry(point) {
            let mut iteration = self.iteration(point)?;
            unknown.insert(iteration.probe(|_| Ok(true))?);
            self.recorder.count(iteration.matvecs());
        }
        let rounding = 10.0 * f64::EPSILON / (self.solver.chain().n_states() as f64).sqrt();
        Ok(probes[&point].filter(|sensitivity| sensitivity * rounding < self.tol))
    }

    /// False if a point could not be solved.
    fn point_by_point(&self, window: Range<usize>, probes: &Probes) -> Result<bool> {
        for point in window.clone() {
            let odds = self.points[point].odds;
            let solution: Solution = match probes.get(&point) {
                Some(&Some(sensitivity)) => {
                    self.solver.by_krylov(odds, sensitivity, self.tol, self.cancel)?
                }
                _ => self.solver.by_last_resort(odds, self.tol, self.cancel)?,
            };
            self.recorder.record(point, &solution)?;
            if solution.error > self.tol {
                return Ok(false);
            }
            if solution.method == Method::Direct && point + 1 < window.end {
                self.by_factors(&self.solver.affordable_plan(self.cancel)?, point + 1..window.end)?;
                break;
            }
        }
        Ok(true)
    }

    /// The sensitivity is about a / s + b, so a straight line on logarithmic axes lies above it.
    fn sensitivity(&self, probes: &Probes, point: usize) -> f64 {
        let known =
            |(&at, probe): (&usize, &Option<f64>)| Some((self.points[at].odds.ln(), (*probe)?));
        let below = probes.range(..=point).next_back().and_then(known);
        let above = probes.range(point..).next().and_then(known);
        let Some(((left, low), (right, high))) = below.zip(above) else { return f64::INFINITY };
        let share =
            if right > left { (self.points[point].odds.ln() - left) / (right - left) } else { 0.0 };
        low * (high / low).powf(share)
    }

    /// Records the whole window, or nothing.
    fn interpolate(&self, window: Range<usize>, probes: &Probes) -> Result<bool> {
        let moving = self.solver.product(Side::Left)?.moving();
        let mut interpolant = Interpolant::default();
        // Raised if a snapshot proves more sensitive than the probes around it.
        let mut caution = 1.0;
        let mut solved = Vec::new();
        let mut next = self.middle(&window);
        while solved.len() < MOST_SNAPSHOTS && !solved.contains(&next) {
            memory::require_vectors(4, moving.len(), "the sweep")?;
            let (odds, sensitivity) = (self.points[next].odds, self.sensitivity(probes, next));
            let mut iteration = self.iteration(next)?;
            let (start, arrivals) = if solved.is_empty() {
                (Vec::new(), iteration.first_guess()?)
            } else {
                interpolant.guess(odds, moving)
            };
            let snapshot =
                iteration.refine(arrivals, TIGHTER * self.tol / (caution * sensitivity))?;
            self.recorder.count(iteration.matvecs());
            drop(iteration);
            let seen = vector::distance(&start, &snapshot.x) / snapshot.first_residual;
            caution = f64::max(caution, seen / sensitivity);
            interpolant.add(odds, snapshot, moving);
            solved.push(next);

            let combine = |point: usize| {
                let fit = interpolant.fit(self.points[point].odds);
                let error = caution * self.sensitivity(probes, point) * fit.residual;
                Combination { point, weights: fit.weights, error }
            };
            for stride in [window.len().div_ceil(SAMPLED), 1] {
                self.cancel.check()?;
                let sample = window.clone().step_by(stride).collect::<Vec<_>>();
                let parts = threads::map(sample.chunks(32), |part| {
                    part.iter().map(|&p| combine(p)).collect::<Vec<_>>()
                });
                let combinations: Vec<_> = parts.into_iter().flatten().collect();
                let misses = combinations.iter().filter(|c| c.error > self.tol || c.error.is_nan());
                // Sensitive points are slow to solve, so they wait until others have narrowed their miss.
                let worth = |c: &Combination| c.error / self.sensitivity(probes, c.point).powi(2);
                if let Some(worst) = misses.max_by(|a, b| worth(a).total_cmp(&worth(b))) {
                    next = worst.point;
                    break;
                }
                if stride == 1 {
                    let snapshots = std::mem::take(&mut interpolant).snapshots;
                    self.recorder.record_combinations(&snapshots, &combinations)?;
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
