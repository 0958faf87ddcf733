//! A hierarchy of ever coarser chains, and one cycle through it.

use crate::linalg::{group_by_key, noise, vector};
use crate::runtime::error::Result;
use crate::runtime::threads::Cancel;
use crate::solve::direct::{Cost, Plan, eliminate};
use std::sync::Arc;

/// A chain this small is solved exactly.
const COARSEST: usize = 200;
/// The most steps from a vertex to the centre of its aggregate, plus one.
const DEPTH: u32 = 3;
const INSIDE: u32 = u32::MAX;

/// Which of a vertex's flows may tie it to a neighbour.
#[derive(Clone, Copy, PartialEq)]
pub enum Ties {
    /// The largest in either direction, which makes the best aggregates if flows go both ways.
    InOrOut,
    /// The largest into it, which is what sets its mass. That keeps a
    /// strong one-way edge from tying a rare state to a common one.
    In,
}

/// A connected graph of rates, stored by target.
pub struct Level {
    starts: Vec<usize>,
    sources: Vec<u32>,
    rates: Vec<f64>,
    leaving: Vec<f64>,
    /// A vertex that is joined to all others, and so is kept apart from them.
    sink: Option<usize>,
    below: Below,
}

enum Below {
    Nothing,
    Exact(Arc<Plan>),
    Coarser {
        level: Box<Level>,
        aggregate: Vec<u32>,
        /// For each edge, the coarse edge that it is part of.
        coarse_edge: Vec<u32>,
    },
}

impl Level {
    /// From (target, (source, rate)).
    pub fn new(
        size: usize,
        sink: Option<usize>,
        edges: impl Iterator<Item = (usize, (u32, f64))> + Clone,
    ) -> Self {
        let (starts, edges) = group_by_key(size, edges);
        let (sources, rates) = edges.into_iter().unzip();
        let mut level =
            Self { starts, sources, rates, leaving: vec![0.0; size], sink, below: Below::Nothing };
        level.total_rates();
        level
    }

    fn size(&self) -> usize {
        self.leaving.len()
    }

    fn total_rates(&mut self) {
        // Compensated, since a wrong total leaks probability at every visit.
        let mut sums = vec![[0.0; 2]; self.size()];
        for (&source, rate) in self.sources.iter().zip(&self.rates) {
            let [total, lost] = &mut sums[source as usize];
            let next = *total + (rate - *lost);
            (*lost, *total) = ((next - *total) - (rate - *lost), next);
        }
        self.leaving.iter_mut().zip(sums).for_each(|(leaving, sum)| *leaving = sum[0]);
    }

    /// Each edge as (index, source, target).
    fn edges(&self) -> impl Iterator<Item = (usize, usize, usize)> + Clone + '_ {
        (0..self.size()).flat_map(move |target| {
            let edges = self.starts[target]..self.starts[target + 1];
            edges.map(move |edge| (edge, self.sources[edge] as usize, target))
        })
    }

    /// A Gauss–Seidel sweep: each vertex in turn balances its flows.
    pub fn smooth(&self, x: &mut [f64], order: impl Iterator<Item = usize>) {
        for vertex in order {
            let span = self.starts[vertex]..self.starts[vertex + 1];
            let runs = self.sources[span.clone()].chunks(32).zip(self.rates[span].chunks(32));
            let arriving = vector::accurate_sum(runs.map(|(sources, rates)| {
                sources.iter().zip(rates).map(|(&source, rate)| x[source as usize] * rate).sum()
            }));
            x[vertex] = arriving / self.leaving[vertex];
        }
    }

    /// Builds the coarser levels from the flows under `x`.
    pub fn coarsen(&mut self, x: &[f64], ties: Ties, seed: u64, cancel: &Cancel) -> Result<()> {
        cancel.check()?;
        self.below = Below::Nothing;
        if self.size() <= COARSEST {
            let ends: Vec<_> = self.edges().map(|(_, s, t)| [s as u32, t as u32]).collect();
            let plan = Plan::for_edges(
                (self.size(), false),
                &ends,
                Cost::UNLIMITED,
                &mut Cost::default(),
                cancel,
            )?;
            self.below = Below::Exact(Arc::new(plan.expect("the budget is unlimited")));
            return Ok(());
        }
        let (aggregate, size) = aggregates(&self.strongest_neighbours(x, ties, seed));
        let members = aggregate.iter().enumerate().map(|(vertex, &a)| (a as usize, vertex));
        let (member_starts, members) = group_by_key(size, members);
        let (mut starts, mut sources) = (vec![0], Vec::new());
        let (mut coarse_edge, mut latest) = (vec![INSIDE; self.rates.len()], vec![INSIDE; size]);
        for target in 0..size {
            for &member in &members[member_starts[target]..member_starts[target + 1]] {
                for edge in self.starts[member]..self.starts[member + 1] {
                    let source = aggregate[self.sources[edge] as usize] as usize;
                    if source == target {
                        continue;
                    }
                    if latest[source] == INSIDE || (latest[source] as usize) < starts[target] {
                        latest[source] = sources.len() as u32;
                        sources.push(source as u32);
                    }
                    coarse_edge[edge] = latest[source];
                }
            }
            starts.push(sources.len());
        }
        let (rates, leaving) = (vec![0.0; sources.len()], vec![0.0; size]);
        let sink = self.sink.map(|sink| aggregate[sink] as usize);
        let mut level =
            Box::new(Self { starts, sources, rates, leaving, sink, below: Below::Nothing });
        let masses = level.restrict(&self.sources, &self.rates, (&aggregate, &coarse_edge), x);
        level.coarsen(&masses, ties, seed + 1, cancel)?;
        self.below = Below::Coarser { level, aggregate, coarse_edge };
        Ok(())
    }

    /// The other end of each vertex's largest flow. Joining only these never merges two
    /// parts across a bottleneck.
    fn strongest_neighbours(&self, x: &[f64], ties: Ties, seed: u64) -> Vec<u32> {
        let jitter = noise(seed, self.size());
        // The sink is every vertex's last choice, and its own.
        let mut best = vec![(-1.0, self.sink.unwrap_or(0) as u32); self.size()];
        let avoids_sink =
            |&(_, p, q): &(_, _, _)| self.sink.is_none_or(|sink| p != sink && q != sink);
        for (edge, source, target) in self.edges().filter(avoids_sink) {
            let flow =
                x[source] * self.rates[edge] * (1.0 + 1e-3 * jitter[source] * jitter[target]);
            for (end, other) in [(source, target), (target, source)] {
                if flow > best[end].0 && (end == target || ties == Ties::InOrOut) {
                    best[end] = (flow, other as u32);
                }
            }
        }
        best.into_iter().map(|best| best.1).collect()
    }

    /// Sets the rates of this coarse level from the flows above it, and returns its masses.
    fn restrict(
        &mut self,
        sources: &[u32],
        rates: &[f64],
        (aggregate, coarse_edge): (&[u32], &[u32]),
        x: &[f64],
    ) -> Vec<f64> {
        let mut masses = vec![0.0; self.size()];
        aggregate.iter().zip(x).for_each(|(&a, x)| masses[a as usize] += x);
        self.rates.fill(0.0);
        for ((&source, rate), &coarse) in sources.iter().zip(rates).zip(coarse_edge) {
            if let Some(flow) = self.rates.get_mut(coarse as usize) {
                *flow += x[source as usize] * rate;
            }
        }
        self.rates.iter_mut().zip(&self.sources).for_each(|(flow, &s)| *flow /= masses[s as usize]);
        self.total_rates();
        masses
    }

    pub fn cycle(&mut self, x: &mut [f64], cancel: &Cancel) -> Result<()> {
        cancel.check()?;
        if let Below::Exact(plan) = &self.below {
            x.copy_from_slice(&eliminate(plan, |edge| [self.rates[edge], 1.0], cancel)?.0);
            return Ok(());
        }
        self.smooth(x, 0..x.len());
        if let Below::Coarser { level, aggregate, coarse_edge } = &mut self.below {
            let masses = level.restrict(&self.sources, &self.rates, (aggregate, coarse_edge), x);
            let mut gains = masses.clone();
            // A second visit is nearly free where the coarse level is much smaller.
            for _ in 0..1 + usize::from(3 * level.rates.len() < self.rates.len()) {
                level.cycle(&mut gains, cancel)?;
            }
            gains.iter_mut().zip(masses).for_each(|(gain, mass)| *gain /= mass);
            x.iter_mut().zip(&*aggregate).for_each(|(x, &a)| *x *= gains[a as usize]);
        }
        self.smooth(x, (0..x.len()).rev());
        Ok(())
    }
}

/// Cuts the forest that `strongest` points along into shallow trees. Returns each vertex's tree,
/// and their number.
fn aggregates(strongest: &[u32]) -> (Vec<u32>, usize) {
    const UNSET: u32 = u32::MAX;
    let (mut aggregate, mut depth) = (vec![UNSET; strongest.len()], vec![UNSET; strongest.len()]);
    let (mut count, mut path) = (0, Vec::new());
    for mut vertex in 0..strongest.len() {
        while depth[vertex] == UNSET {
            depth[vertex] = 0;
            path.push(vertex);
            vertex = strongest[vertex] as usize;
        }
        // A path that runs into itself has found a cycle, whose first two vertices start a tree.
        if aggregate[vertex] == UNSET {
            (aggregate[vertex], aggregate[strongest[vertex] as usize]) = (count, count);
            count += 1;
        }
        for vertex in path.drain(..).rev() {
            let parent = strongest[vertex] as usize;
            if aggregate[vertex] == UNSET {
                depth[vertex] = (depth[parent] + 1) % DEPTH;
                aggregate[vertex] = if depth[vertex] == 0 { count } else { aggregate[parent] };
                count += u32::from(depth[vertex] == 0);
            }
        }
    }
    (aggregate, count as usize)
}
