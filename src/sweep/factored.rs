//! The sweep of a chain that eliminates cheaply: a few factors, and an expansion around each.

use super::Sweep;
use super::expansion::{Estimate, Expansion};
use super::record::Combination;
use crate::linalg::vector;
use crate::runtime::error::Result;
use crate::runtime::{memory, threads};
use crate::solve::{Exact, Plan};
use std::ops::Range;
use std::sync::Arc;

/// The ratio of odds that one anchor serves.
const WINDOW: f64 = 128.0;
const MOST_VECTORS: usize = 60;
/// Up to this many points, a factor each is cheaper than an expansion.
const FEW: usize = 3;

impl Sweep<'_> {
    pub(super) fn by_factors(&self, plan: &Arc<Plan>, among: Range<usize>) -> Result<()> {
        let bytes = 2.0 * plan.bytes()
            + 8.0 * ((MOST_VECTORS + 16) * self.solver.chain().n_states()) as f64;
        let at_once = if memory::fits(bytes * threads::width() as f64) { usize::MAX } else { 1 };
        let mut pending = self.windows(among, WINDOW);
        while !pending.is_empty() {
            let round = pending.split_off(pending.len().saturating_sub(at_once));
            let left_over = threads::try_map(round, |window| self.expand(plan, window))?;
            pending.extend(left_over.into_iter().flatten().filter(|window| !window.is_empty()));
        }
        Ok(())
    }

    /// The imbalance vanishes like ω and like 1 − ω, and should keep four digits as it does.
    fn goal(&self, point: usize) -> f64 {
        let omega = self.points[point].omega;
        self.tol.min(1e-5 * omega.min(1.0 - omega))
    }

    /// Solves what it can of a window from its middle, and returns the windows that are left.
    fn expand(&self, plan: &Arc<Plan>, window: Range<usize>) -> Result<Vec<Range<usize>>> {
        let anchor = self.middle(&window);
        let Exact { solution, resolvent } =
            self.solver.exact(plan, self.points[anchor].odds, self.cancel)?;
        self.recorder.record(anchor, &solution)?;
        let around =
            |solved: Range<usize>| vec![window.start..solved.start, solved.end..window.end];
        let Some(resolvent) = resolvent.filter(|_| window.len() > FEW) else {
            return Ok(around(anchor..anchor + 1));
        };
        memory::require_vectors(MOST_VECTORS, solution.pi.len(), "the sweep")?;
        let (coupling, odds) = (self.solver.chain().coupling(), self.points[anchor].odds);
        let mut expansion = Expansion::new(coupling, &resolvent, &solution.pi, odds);

        let typical = expansion.rounding();
        let error = |estimate: &Estimate, rounding: f64| {
            estimate.truncation + rounding * estimate.exposure + solution.error
        };
        let ends = [window.start, window.end - 1];
        let reachable = |point: usize, estimate: &Estimate| {
            typical * estimate.exposure + solution.error < 0.5 * self.goal(point)
        };
        let wanted = [anchor.max(window.start + 1) - 1, (anchor + 1).min(window.end - 1)];
        if !wanted
            .iter()
            .any(|&p| p != anchor && reachable(p, &expansion.estimate(self.points[p].odds)))
        {
            return Ok(around(anchor..anchor + 1));
        }
        let settled = |expansion: &Expansion, point: usize| {
            let estimate = expansion.estimate(self.points[point].odds);
            estimate.truncation <= (0.2 * self.goal(point)).max(0.1 * typical * estimate.exposure)
        };
        while expansion.len() < MOST_VECTORS && !ends.iter().all(|&end| settled(&expansion, end)) {
            self.cancel.check()?;
            expansion.grow();
        }
        let estimates: Vec<_> =
            window.clone().map(|p| expansion.estimate(self.points[p].odds)).collect();
        let estimate = |point: usize| &estimates[point - window.start];
        let basis = expansion.into_basis();
        let reach = |rounding: f64, within: &Range<usize>| {
            let meets = |&point: &usize| error(estimate(point), rounding) <= self.goal(point);
            let below = (within.start..anchor).rev().take_while(meets).count();
            anchor - below..anchor + 1 + (anchor + 1..within.end).take_while(meets).count()
        };

        // The estimates so far are forecasts. A step of refinement at a few points measures the error.
        let hoped = reach(typical, &window);
        let (last, mut rounding) = (hoped.end - 1, typical);
        let mut checked =
            vec![hoped.start, hoped.start.midpoint(anchor), anchor.midpoint(last), last];
        checked.dedup();
        for point in checked.into_iter().filter(|&point| point != anchor) {
            let Estimate { weights, truncation, exposure, growth } = estimate(point);
            let mut x = vec![0.0; solution.pi.len()];
            vector::add_combination(&mut x, weights, &basis);
            let mut step = resolvent.refinement(&x, self.points[point].odds, &solution.pi);
            vector::update(
                &mut step,
                &solution.pi,
                |step, pi| if pi > 0.0 { step / pi } else { 0.0 },
            );
            rounding = rounding.max((growth * vector::norm_max(&step) - truncation) / exposure);
        }
        drop(resolvent);
        let solved = reach(rounding, &hoped);
        let combinations =
            solved.clone().filter(|&point| point != anchor).map(|point| Combination {
                point,
                weights: estimate(point).weights.clone(),
                error: error(estimate(point), rounding),
            });
        self.recorder.record_combinations(&basis, &combinations.collect::<Vec<_>>())?;
        Ok(around(solved))
    }
}
