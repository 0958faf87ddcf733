//! Stationary distributions, and the choice of a method.
//!
//! Solvers work with L_A + s L_B, where s = ω / (1 − ω) is the `odds`; it has the same null vector
//! as L(ω).

mod budget;
mod direct;
mod exact;
pub mod iterative;
mod multilevel;

pub use direct::Plan;
pub use exact::{Exact, Resolvent};

use crate::linalg::vector;
use crate::model::{Chain, ClosedClass, Pencil, Product, Side, Signal, closed_class};
use crate::runtime::error::{Error, Result};
use crate::runtime::threads::Cancel;
use budget::SLOWEST;
use direct::Cost;
use iterative::{Iteration, Scheme};
use std::sync::{Arc, Mutex, OnceLock};

/// No two distributions are further apart than this.
pub const UNKNOWN_ERROR: f64 = 2.0;

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Method {
    Power,
    Krylov,
    Multilevel,
    Direct,
}

pub struct Solution {
    pub pi: Vec<f64>,
    /// An estimate of ‖π̂ − π‖₁.
    pub error: f64,
    pub method: Method,
    pub matvecs: usize,
}

/// How much a factorisation is worth: a sweep gets many points from one.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    OnePoint,
    Sweep,
}

/// What a first look at a chain suggests.
pub enum Route {
    Direct(Arc<Plan>),
    /// Holds the ratio of error to residual.
    Krylov(f64),
    Stiff,
}

/// A chain, with what has been worked out about it for every ω. The caches change how long a call
/// takes, never its result.
pub struct Solver {
    chain: Arc<Chain>,
    class: OnceLock<ClosedClass>,
    products: [OnceLock<Product>; 2],
    pencil: OnceLock<Arc<Pencil>>,
    plan: OnceLock<Arc<Plan>>,
    /// What a factorisation is known to take at least.
    cost: Mutex<Cost>,
}

/// Makes the value outside the lock: a pool thread that waited here could be waiting for itself.
fn cached<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}

pub fn odds(omega: f64) -> f64 {
    omega / (1.0 - omega)
}

impl Solver {
    pub fn new(chain: Chain) -> Self {
        Self {
            chain: Arc::new(chain),
            class: OnceLock::new(),
            products: Default::default(),
            pencil: OnceLock::new(),
            plan: OnceLock::new(),
            cost: Mutex::default(),
        }
    }

    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    pub fn class(&self) -> Result<&ClosedClass> {
        cached(&self.class, || closed_class(&self.chain))
    }

    pub fn product(&self, side: Side) -> Result<&Product> {
        cached(&self.products[side as usize], || Product::new(self.chain.clone(), side))
    }

    /// The graph of the closed class.
    fn pencil(&self) -> Result<&Arc<Pencil>> {
        cached(&self.pencil, || {
            Ok(Arc::new(Pencil::new(&self.chain)?.restricted(&self.class()?.contains)))
        })
    }

    /// ‖π P − π‖₁.
    pub fn residual(&self, omega: f64, pi: &[f64]) -> Result<f64> {
        let (mut signal, mut out) = (Signal::new(&self.chain), vec![0.0; pi.len()]);
        self.product(Side::Left)?.apply(omega, (0.0, 1.0), pi, &mut signal, &mut out);
        Ok(vector::norm1(&out))
    }

    /// For 0 < ω < 1. Without a `method`, one is chosen. A result whose error is above `tol` is the
    /// best that was found.
    pub fn stationary(
        &self,
        omega: f64,
        method: Option<Method>,
        tol: f64,
        cancel: &Cancel,
    ) -> Result<Solution> {
        let odds = odds(omega);
        let scheme = match method {
            // The iterations step from node to node, so they need two.
            _ if self.is_within_one_node()? => None,
            None => return self.choose_and_solve(odds, tol, cancel),
            Some(Method::Multilevel) => return self.by_aggregation(odds, cancel),
            Some(Method::Direct) => None,
            Some(Method::Power) => Some(Scheme::Power),
            Some(Method::Krylov) => Some(Scheme::Krylov),
        };
        let Some(scheme) = scheme else {
            return Ok(self.exact(&self.affordable_plan(cancel)?, odds, cancel)?.solution);
        };
        let mut iteration = Iteration::new(self, odds, scheme, cancel)?.patient();
        let sensitivity = iteration.probe(|_| Ok(true))?;
        iteration.stationary(sensitivity, tol)
    }

    fn is_within_one_node(&self) -> Result<bool> {
        let contains = &self.class()?.contains;
        let states = (0..contains.len()).filter(|&state| contains[state]);
        let mut nodes = states.map(|state| state % self.chain.n_nodes());
        let first = nodes.next();
        Ok(nodes.all(|node| Some(node) == first))
    }

    fn choose_and_solve(&self, odds: f64, tol: f64, cancel: &Cancel) -> Result<Solution> {
        let (route, spent) = self.route(odds, Purpose::OnePoint, cancel)?;
        let mut solution = match route {
            Route::Direct(plan) => self.exact(&plan, odds, cancel)?.solution,
            Route::Krylov(sensitivity) => self.by_krylov(odds, sensitivity, tol, cancel)?,
            Route::Stiff => self.by_last_resort(odds, tol, cancel)?,
        };
        solution.matvecs += spent;
        Ok(solution)
    }

    /// Starts to iterate, and turns to elimination if that goes slowly and the factor is small.
    /// Also returns the products spent.
    pub fn route(&self, odds: f64, purpose: Purpose, cancel: &Cancel) -> Result<(Route, usize)> {
        let (small, slow) = if purpose == Purpose::Sweep { (500, 120.0) } else { (300, 250.0) };
        let n_recurrent = self.chain.n_states() - self.class()?.n_transient;
        if n_recurrent <= small || self.is_within_one_node()? {
            return Ok((Route::Direct(self.affordable_plan(cancel)?), 0));
        }
        // So sparse a chain mixes slowly whatever its shape.
        let sparse =
            self.chain.n_edges() <= 3 * self.chain.n_states() && self.chain.jump(0).is_none();
        if sparse && let Some(plan) = self.plan_worth(500.0, cancel)? {
            return Ok((Route::Direct(plan), 0));
        }
        let mut iteration = Iteration::new(self, odds, Scheme::Krylov, cancel)?;
        // Ordering a chain that then fills in is wasted, so it gets a share of what iterating costs.
        let (mut plan, mut next_try) = (None, if sparse { 1000.0 } else { slow });
        let sensitivity = iteration.probe(|forecast| {
            if forecast >= next_try && next_try < f64::INFINITY {
                next_try =
                    if forecast < SLOWEST { SLOWEST.min(3.0 * forecast) } else { f64::INFINITY };
                plan = self.plan_worth(forecast.min(SLOWEST), cancel)?;
            }
            Ok(plan.is_none())
        })?;
        let route = match (plan, sensitivity) {
            (Some(plan), _) => Route::Direct(plan),
            (None, Some(sensitivity)) => Route::Krylov(sensitivity),
            (None, None) => Route::Stiff,
        };
        Ok((route, iteration.matvecs()))
    }

    /// Goes on to [`Self::by_last_resort`] if rounding keeps the iteration from `tol`.
    pub fn by_krylov(
        &self,
        odds: f64,
        sensitivity: f64,
        tol: f64,
        cancel: &Cancel,
    ) -> Result<Solution> {
        let iterated = Iteration::new(self, odds, Scheme::Krylov, cancel)?
            .stationary(Some(sensitivity), tol)?;
        if iterated.error <= tol {
            return Ok(iterated);
        }
        Ok(iterated.or_better(self.by_last_resort(odds, tol, cancel)?))
    }

    /// Cheap elimination, else aggregation, else elimination at any cost that can be paid.
    pub fn by_last_resort(&self, odds: f64, tol: f64, cancel: &Cancel) -> Result<Solution> {
        if let Some(plan) = self.cheap_plan(cancel)? {
            return Ok(self.exact(&plan, odds, cancel)?.solution);
        }
        let aggregated = self.by_aggregation(odds, cancel)?;
        if aggregated.error <= tol {
            return Ok(aggregated);
        }
        match self.affordable_plan(cancel).and_then(|plan| self.exact(&plan, odds, cancel)) {
            Ok(exact) => Ok(aggregated.or_better(exact.solution)),
            Err(Error::TooLarge(_)) => Ok(aggregated),
            Err(other) => Err(other),
        }
    }

    fn by_aggregation(&self, odds: f64, cancel: &Cancel) -> Result<Solution> {
        multilevel::solve(self.pencil()?, odds, self.chain.n_states(), cancel)
    }
}

impl Solution {
    fn or_better(self, other: Self) -> Self {
        let matvecs = self.matvecs + other.matvecs;
        Self { matvecs, ..if other.error < self.error { other } else { self } }
    }
}
