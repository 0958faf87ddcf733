//! The direct method on a chain: its solution, and solves with its factor.

use super::direct::{Factor, Plan, eliminate};
use super::{Method, Solution, Solver};
use crate::linalg::vector;
use crate::model::Pencil;
use crate::runtime::error::Result;
use crate::runtime::threads::Cancel;
use std::sync::Arc;

pub struct Exact {
    pub solution: Solution,
    /// Absent when π spans more than a float's range.
    pub resolvent: Option<Resolvent>,
}

/// Solves x (L_A + s L_B) = b on the closed class.
pub struct Resolvent {
    pencil: Arc<Pencil>,
    factor: Factor<f64>,
}

impl Resolvent {
    /// The solution that sums to zero, for a `b` that does.
    pub fn solve(&self, b: &[f64], pi: &[f64]) -> Vec<f64> {
        self.solve_on_vertices(&self.pencil.to_vertices(b), pi)
    }

    /// What iterative refinement with this factor would take from `x`, as a null vector at `odds`.
    pub fn refinement(&self, x: &[f64], odds: f64, pi: &[f64]) -> Vec<f64> {
        self.solve_on_vertices(&self.pencil.net_outflow(x, odds), pi)
    }

    fn solve_on_vertices(&self, b: &[f64], pi: &[f64]) -> Vec<f64> {
        let mut x = self.pencil.to_states(self.factor.solve(b), pi.len());
        let total = vector::sum(&x);
        vector::update(&mut x, pi, |x, pi| x - total * pi);
        x
    }
}

impl Solver {
    pub fn exact(&self, plan: &Arc<Plan>, odds: f64, cancel: &Cancel) -> Result<Exact> {
        let pencil = self.pencil()?;
        let solve = |lowered: bool| {
            let rate = |edge: usize| {
                let (rate, weight) = (pencil.rates[edge], pencil.weight(edge, odds));
                if lowered && rate == f64::MIN_POSITIVE {
                    // Unevenly, since only the ratios of such rates may matter.
                    return [rate * 1e-12f64.powf((0.3 + 0.618 * edge as f64).fract()), weight];
                }
                [rate, weight]
            };
            let (x, factor) = eliminate(plan, rate, cancel)?;
            let mut pi = pencil.to_states(x, self.chain.n_states());
            vector::normalise(&mut pi);
            Ok((pi, factor))
        };
        let (pi, factor) = solve(false)?;
        let mut error = plan.rounding_error();
        if factor.is_none() && pencil.rates.contains(&f64::MIN_POSITIVE) {
            // These probabilities underflowed, so only an upper bound on each is known.
            error += vector::distance(&pi, &solve(true)?.0);
        }
        Ok(Exact {
            solution: Solution { pi, error, method: Method::Direct, matvecs: 0 },
            resolvent: factor.map(|factor| Resolvent { pencil: pencil.clone(), factor }),
        })
    }
}
