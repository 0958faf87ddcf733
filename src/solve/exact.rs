//! The direct method on a chain: what it may cost, its solution, and solves with its factor.

use super::direct::{Cost, Factor, Plan, eliminate};
use super::{Method, Solution, Solver};
use crate::chain::{Chain, Pencil};
use crate::error::{Error, Result};
use crate::kernels::vector;
use crate::memory;
use crate::threads::Cancel;
use std::sync::{Arc, PoisonError};

/// The most products that an iteration is taken to need.
pub(super) const SLOWEST: f64 = 2000.0;

/// What a factorisation may cost, in place of a probe of this many products and the solves after it.
fn worth(chain: &Chain, products: f64) -> Cost {
    let size = chain.size() as f64;
    Cost { flops: 40.0 * products * size + 1e9, bytes: 4e3 * size + 1e8, visits: 0.05 * products * size + 1e7 }
}

/// A quick guess that the factor would cost more than it is worth: a breadth-first search meets
/// very many well-connected states at once, as it does in a random graph but not in a lattice.
pub(super) fn looks_entangled(chain: &Chain, products: f64) -> bool {
    let n_nodes = chain.n_nodes();
    let edges = || (0..chain.n_layers()).map(|layer| chain.layer(layer).outgoing());
    let degree = |node: usize| edges().map(|edges| edges.span(node).len()).sum::<usize>();
    let busy = |node: usize| edges().filter(|edges| edges.span(node).len() >= 5).count();
    // In a random graph, about a third of these end up in one dense front.
    let most = 3.0 * (1.5 * worth(chain, products).flops).cbrt();
    // Hubs are eliminated last, and tangle nothing.
    let hub = (2 * chain.n_states().isqrt()).max(10 * chain.n_edges() / n_nodes);
    let mut open: Vec<bool> = (0..n_nodes).map(|node| busy(node) > 0 && degree(node) <= hub).collect();
    let mut level = Vec::from_iter((0..n_nodes).filter(|&node| open[node]).max_by_key(|&node| degree(node)));
    while !level.is_empty() {
        let (mut next, mut width) = (Vec::new(), 0);
        for (other, _) in level.iter().flat_map(|&node| edges().flat_map(move |edges| edges.row(node))) {
            if std::mem::take(&mut open[other]) {
                next.push(other);
                width += busy(other);
                if width as f64 > most {
                    return true;
                }
            }
        }
        level = next;
    }
    false
}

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
        let mut x = self.pencil.to_states(self.factor.solve(&self.pencil.to_vertices(b)), b.len());
        let total = vector::sum(&x);
        vector::add_scaled(&mut x, -total, pi);
        x
    }
}

impl Solver {
    pub fn exact(&self, plan: &Arc<Plan>, odds: f64, cancel: &Cancel) -> Result<Exact> {
        let pencil = self.pencil()?;
        let solve = |faint: f64| {
            let rate = |edge: usize| {
                let (rate, weight) = (pencil.rates[edge], pencil.weight(edge, odds));
                [if rate == f64::MIN_POSITIVE { faint } else { rate }, weight]
            };
            let (x, factor) = eliminate(plan, rate, cancel)?;
            let mut pi = pencil.to_states(x, self.chain.n_states());
            vector::normalise(&mut pi);
            Ok((pi, factor))
        };
        let (pi, factor) = solve(f64::MIN_POSITIVE)?;
        let mut error = plan.rounding_error();
        if factor.is_none() && pencil.rates.contains(&f64::MIN_POSITIVE) {
            // These probabilities underflowed, so only an upper bound on each is known.
            error += vector::distance(&pi, &solve(f64::MIN_POSITIVE * 1e-12)?.0);
        }
        Ok(Exact {
            solution: Solution { pi, error, method: Method::Direct, matvecs: 0 },
            resolvent: factor.map(|factor| Resolvent { pencil: pencil.clone(), factor }),
        })
    }

    /// A plan whose factor costs no more than the slowest iteration would.
    pub fn cheap_plan(&self, cancel: &Cancel) -> Result<Option<Arc<Plan>>> {
        if looks_entangled(&self.chain, 4.0 * SLOWEST) {
            return Ok(None);
        }
        self.plan_worth(SLOWEST, cancel)
    }

    pub(super) fn plan_worth(&self, products: f64, cancel: &Cancel) -> Result<Option<Arc<Plan>>> {
        let plan = self.plan_within(worth(&self.chain, products), cancel)?;
        Ok(plan.filter(|plan| memory::fits(plan.bytes())))
    }

    /// The memory that there is, and some minutes of arithmetic.
    pub(super) fn most_affordable(&self) -> Cost {
        let size = self.chain.size() as f64;
        let all_dense = 24.0 * (2.0 * self.chain.n_states() as f64).powi(2);
        let bytes = if memory::fits(all_dense) { f64::INFINITY } else { memory::available() };
        Cost { flops: (2e5 * size).max(1e13), bytes, visits: f64::INFINITY }
    }

    pub fn affordable_plan(&self, cancel: &Cancel) -> Result<Arc<Plan>> {
        let budget = self.most_affordable();
        self.plan_within(budget, cancel)?.ok_or_else(|| {
            let cost = self.known_cost();
            Error::TooLarge(format!(
                "the direct method's factor fills in: it needs at least {} of memory and {:.0e} \
                 operations, where {} is available and the limit is {:.0e} operations; use \
                 method=\"auto\"",
                memory::gibibytes(cost.bytes),
                cost.flops,
                memory::gibibytes(memory::available()),
                budget.flops
            ))
        })
    }

    fn known_cost(&self) -> Cost {
        *self.cost.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The known cost only ever grows along one fixed path, so earlier calls cannot change whether
    /// a budget is met.
    pub(super) fn plan_within(&self, budget: Cost, cancel: &Cancel) -> Result<Option<Arc<Plan>>> {
        let known = self.plan.get();
        if !self.known_cost().within(budget) {
            return Ok(None);
        }
        if known.is_some() {
            return Ok(known.cloned());
        }
        let (pencil, mut cost) = (self.pencil()?, Cost::default());
        let plan = Plan::new(pencil.n_vertices(), &pencil.ends(), budget, &mut cost, cancel)?;
        self.cost.lock().unwrap_or_else(PoisonError::into_inner).raise(cost);
        Ok(plan.map(|plan| self.plan.get_or_init(|| Arc::new(plan)).clone()))
    }
}
