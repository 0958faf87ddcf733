//! The chain as one explicit graph of rates, for methods that work on its structure.
//!
//! A jump to any node of a layer, or to any layer of a node, passes through an extra *relay*
//! vertex, which keeps the graph sparse. Leaving out the time spent at relays gives back exactly
//! the original chain, so their mass is simply dropped from a solution.

use super::{Chain, Coupling};
use crate::linalg::vector;
use crate::runtime::error::{Error, Result};
use crate::runtime::memory;
use std::ops::Range;

/// From this many layers on, a relay takes fewer edges than joining every pair.
const RELAYED_LAYERS: usize = 5;

/// Vertices are states, in order, and then relays. At ω, a vertex's first edges (intralayer) count
/// 1 − ω times, and the rest ω times. There are no loops.
pub struct Pencil {
    /// Vertex v's intralayer edges start at `bounds[2v]`, its interlayer edges at `bounds[2v + 1]`.
    bounds: Vec<usize>,
    pub targets: Vec<u32>,
    pub rates: Vec<f64>,
    interlayer: Vec<bool>,
    /// The chain's state for each vertex that is not a relay.
    pub states: Vec<u32>,
}

impl Pencil {
    pub fn new(chain: &Chain) -> Result<Self> {
        let (n_nodes, n_layers, n_states) = (chain.n_nodes(), chain.n_layers(), chain.n_states());
        let coupling = chain.coupling();
        let relayed = matches!(coupling, Coupling::AllToAll { .. }) && n_layers >= RELAYED_LAYERS;
        let n_layer_relays = if chain.jump(0).is_some() { n_layers } else { 0 };
        let n_edges = chain.n_edges()
            + 2 * n_layer_relays * n_nodes
            + if relayed { 2 * n_states } else { coupling.n_links() * n_nodes };
        if n_edges >= u32::MAX as usize {
            return Err(Error::too_large(format!(
                "the chain's graph has {n_edges} edges, past the limit of {}; use a smaller network",
                u32::MAX
            )));
        }
        let bytes = 13.0 * n_edges as f64 + 60.0 * n_states as f64;
        memory::require(bytes, "the chain's graph", memory::SMALLER_NETWORK)?;

        let mut pencil = Self::with_capacity(n_edges, (0..n_states as u32).collect());
        for layer in 0..n_layers {
            let first = layer * n_nodes;
            for (node, &scale) in chain.scale(layer).iter().enumerate() {
                if scale > 0.0 {
                    for (other, weight) in chain.layer(layer).outgoing().row(node) {
                        // An edge whose probability underflows is still an edge.
                        pencil.push(first + other, (weight * scale).max(f64::MIN_POSITIVE));
                    }
                }
                pencil.push(n_states + layer, chain.jump_at(first + node));
                pencil.close_part();
                if relayed {
                    // One visit in I to the relay returns to the same layer.
                    let rate = coupling.leaving(layer, node) / (n_layers - 1) as f64;
                    pencil.push(n_states + n_layer_relays + node, rate * n_layers as f64);
                } else {
                    coupling.for_each_link(layer, node, 0..n_layers, |other, to, _| {
                        pencil.push(other * n_nodes + node, to);
                    });
                }
                pencil.close_part();
            }
        }
        for layer in 0..n_layer_relays {
            (0..n_nodes).for_each(|node| pencil.push(layer * n_nodes + node, 1.0 / n_nodes as f64));
            pencil.close_part();
            pencil.close_part();
        }
        for node in 0..if relayed { n_nodes } else { 0 } {
            pencil.close_part();
            (0..n_layers).for_each(|l| pencil.push(l * n_nodes + node, 1.0 / n_layers as f64));
            pencil.close_part();
        }
        Ok(pencil)
    }

    fn with_capacity(n_edges: usize, states: Vec<u32>) -> Self {
        let (targets, rates) = (Vec::with_capacity(n_edges), Vec::with_capacity(n_edges));
        Self { bounds: vec![0], targets, rates, interlayer: Vec::new(), states }
    }

    #[inline]
    fn push(&mut self, target: usize, rate: f64) {
        if rate > 0.0 {
            self.targets.push(target as u32);
            self.rates.push(rate);
        }
    }

    fn close_part(&mut self) {
        self.interlayer.resize(self.targets.len(), self.bounds.len().is_multiple_of(2));
        self.bounds.push(self.targets.len());
    }

    pub fn n_vertices(&self) -> usize {
        self.bounds.len() / 2
    }

    #[inline]
    pub fn edges(&self, vertex: usize) -> Range<usize> {
        self.bounds[2 * vertex]..self.bounds[2 * vertex + 2]
    }

    /// A vertex's intralayer edges (`part` 0) or interlayer edges (`part` 1).
    #[inline]
    fn part(&self, vertex: usize, part: usize) -> Range<usize> {
        self.bounds[2 * vertex + part]..self.bounds[2 * vertex + part + 1]
    }

    /// Visits each edge as (source, target, part, rate).
    #[inline]
    pub fn for_each_edge(&self, mut visit: impl FnMut(usize, usize, usize, f64)) {
        for (index, span) in self.bounds.windows(2).enumerate() {
            for edge in span[0]..span[1] {
                visit(index / 2, self.targets[edge] as usize, index % 2, self.rates[edge]);
            }
        }
    }

    /// The two ends of each edge.
    pub fn ends(&self) -> Vec<[u32; 2]> {
        let mut ends = Vec::with_capacity(self.targets.len());
        self.for_each_edge(|source, target, _, _| ends.push([source as u32, target as u32]));
        ends
    }

    /// What an edge's rate is multiplied by in L_A + `odds` · L_B.
    #[inline]
    pub fn weight(&self, edge: usize, odds: f64) -> f64 {
        if self.interlayer[edge] { odds } else { 1.0 }
    }

    /// x (L_A + `odds` · L_B) on the vertices, for `x` on the states. The sums are exact to twice the
    /// usual precision, so a flow that leaves one vertex reaches another in full, and the result
    /// shows what crosses even the narrowest bottleneck.
    pub fn net_outflow(&self, x: &[f64], odds: f64) -> Vec<f64> {
        let add = |[sum, lost]: &mut [f64; 2], term: f64| {
            let next = *sum + term;
            let taken = next - *sum;
            *lost += (*sum - (next - taken)) + (term - taken);
            *sum = next;
        };
        let rate = |edge: usize| self.rates[edge] * self.weight(edge, odds);
        let mut net = vec![[0.0; 2]; self.n_vertices()];
        for vertex in 0..net.len() {
            // Relays come after all that feeds them, and hold just enough to pass that on.
            let mass = match self.states.get(vertex) {
                Some(&state) => x[state as usize],
                None => {
                    -(net[vertex][0] + net[vertex][1])
                        / vector::accurate_sum(self.edges(vertex).map(rate))
                }
            };
            let mut own = net[vertex];
            for edge in self.edges(vertex) {
                add(&mut own, mass * rate(edge));
                add(&mut net[self.targets[edge] as usize], -mass * rate(edge));
            }
            net[vertex] = own;
        }
        net.into_iter().map(|[sum, lost]| sum + lost).collect()
    }

    /// Keeps only what can be reached from the given states, which must be closed.
    pub fn restricted(self, keep_state: &[bool]) -> Self {
        let mut keep = keep_state.to_vec();
        keep.resize(self.n_vertices(), false);
        self.for_each_edge(|source, target, _, _| keep[target] |= keep[source]);
        if !keep.contains(&false) {
            return self;
        }
        let kept: Vec<usize> = (0..keep.len()).filter(|&vertex| keep[vertex]).collect();
        let mut renamed = vec![0; keep.len()];
        kept.iter().enumerate().for_each(|(new, &old)| renamed[old] = new);
        let states = kept.iter().filter_map(|&vertex| self.states.get(vertex).copied()).collect();
        let mut pencil = Self::with_capacity(0, states);
        for (vertex, part) in kept.iter().flat_map(|&vertex| [(vertex, 0), (vertex, 1)]) {
            for edge in self.part(vertex, part) {
                pencil.push(renamed[self.targets[edge] as usize], self.rates[edge]);
            }
            pencil.close_part();
        }
        pencil
    }

    /// Spreads a vector over the vertices onto the chain's states, dropping the relays.
    pub fn to_states(&self, mut x: Vec<f64>, n_states: usize) -> Vec<f64> {
        if self.states.len() == n_states {
            x.truncate(n_states);
            return x;
        }
        let mut spread = vec![0.0; n_states];
        self.states.iter().zip(x).for_each(|(&state, x)| spread[state as usize] = x);
        spread
    }

    /// The reverse of [`Self::to_states`], with nothing on the relays.
    pub fn to_vertices(&self, x: &[f64]) -> Vec<f64> {
        let mut picked: Vec<f64> = self.states.iter().map(|&state| x[state as usize]).collect();
        picked.resize(self.n_vertices(), 0.0);
        picked
    }
}
