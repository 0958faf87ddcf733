//! Whether a chain is worth eliminating, or can be at all.

use super::Solver;
use super::direct::{Cost, Plan};
use crate::model::Chain;
use crate::runtime::error::{Error, Result};
use crate::runtime::memory;
use crate::runtime::threads::Cancel;
use std::sync::{Arc, PoisonError};

/// The most products that an iteration is taken to need.
pub(super) const SLOWEST: f64 = 2000.0;

/// A quick guess that the factor takes more than `flops`, with its cost if so: a breadth-first search
/// meets very many well-connected states at once, as it does in a random graph but not in a lattice.
fn entanglement(chain: &Chain, flops: f64) -> Option<Cost> {
    let n_nodes = chain.n_nodes();
    // In a random graph, about a third of those states end up in one dense front.
    let front = (1.5 * flops).cbrt();
    if (chain.n_states() as f64) < 3.0 * front {
        return None;
    }
    let edges = || (0..chain.n_layers()).map(|layer| chain.layer(layer).outgoing());
    let degree = |node: usize| edges().map(|edges| edges.span(node).len()).sum::<usize>();
    let busy = |node: usize| edges().filter(|edges| edges.span(node).len() >= 5).count();
    // Hubs are eliminated last, and tangle nothing.
    let hub = (2 * chain.n_states().isqrt()).max(10 * chain.n_edges() / n_nodes);
    let mut open: Vec<bool> =
        (0..n_nodes).map(|node| busy(node) > 0 && degree(node) <= hub).collect();
    let start = (0..n_nodes).filter(|&node| open[node]).max_by_key(|&node| degree(node));
    let mut level = Vec::from_iter(start);
    while !level.is_empty() {
        let (mut next, mut width) = (Vec::new(), 0);
        for (other, _) in
            level.iter().flat_map(|&node| edges().flat_map(move |edges| edges.row(node)))
        {
            if std::mem::take(&mut open[other]) {
                next.push(other);
                width += busy(other);
                if width as f64 > 3.0 * front {
                    return Some(Cost { flops, bytes: 16.0 * front * front, visits: 0.0 });
                }
            }
        }
        level = next;
    }
    None
}

impl Solver {
    /// A plan whose factor costs no more than the slowest iteration would.
    pub fn cheap_plan(&self, cancel: &Cancel) -> Result<Option<Arc<Plan>>> {
        self.plan_worth(SLOWEST, cancel)
    }

    /// A plan that costs less than a probe of this many products and the solves after it.
    pub(super) fn plan_worth(&self, products: f64, cancel: &Cancel) -> Result<Option<Arc<Plan>>> {
        let size = self.chain.size() as f64;
        let budget = Cost {
            flops: 40.0 * products * size + 1e9,
            bytes: 4e3 * size + 1e8,
            visits: 0.05 * products * size + 1e7,
        };
        if entanglement(&self.chain, budget.flops).is_some() {
            return Ok(None);
        }
        Ok(self.plan_within(budget, cancel)?.filter(|plan| memory::fits(plan.bytes())))
    }

    /// A plan that takes the memory that there is and some minutes of arithmetic, at most.
    pub fn affordable_plan(&self, cancel: &Cancel) -> Result<Arc<Plan>> {
        let size = self.chain.size() as f64;
        let all_dense = 24.0 * (2.0 * self.chain.n_states() as f64).powi(2);
        let bytes = if memory::fits(all_dense) { f64::INFINITY } else { memory::available() };
        let flops = (2e5 * size).max(1e13);
        // The guess can be wrong, but then the ordering is quickly done.
        let guess = entanglement(&self.chain, flops);
        let visits = if guess.is_some() { 2.0 * size + 3e7 } else { f64::INFINITY };
        self.plan_within(Cost { flops, bytes, visits }, cancel)?.ok_or_else(|| {
            let mut cost = self.known_cost();
            cost.raise(guess.unwrap_or_default());
            Error::too_large(format!(
                "the direct method's factor fills in: it needs upwards of {} of memory and {:.0e} \
                 operations, where {} is available and the limit is {flops:.0e} operations; use \
                 method=\"auto\"",
                memory::gibibytes(cost.bytes),
                cost.flops,
                memory::gibibytes(memory::available()),
            ))
        })
    }

    fn known_cost(&self) -> Cost {
        *self.cost.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The known cost only ever grows along one fixed path, so earlier calls cannot change whether
    /// a budget is met.
    fn plan_within(&self, budget: Cost, cancel: &Cancel) -> Result<Option<Arc<Plan>>> {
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
