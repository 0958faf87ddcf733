//! A chain as an explicit graph, and a quick test that spares building one.

use super::{Chain, Switching};
use crate::graph::{Graph, Partition};
use crate::runtime::error::Result;

/// From this many states on, joining all of them through a relay takes fewer edges.
const RELAYED_COPIES: usize = 5;

impl Chain {
    /// The relays are one for each layer if the chain has jumps, and then one for each node whose
    /// many states are coupled all to all.
    pub fn graph(&self) -> Result<Graph> {
        let (n_states, coupling) = (self.n_states(), self.coupling());
        let n_layer_relays = if self.has_jumps() { self.n_layers() } else { 0 };
        let (mut relay_of, mut relayed) = (vec![None; n_states], Vec::new());
        let mut n_switches = coupling.n_switches();
        for node in (0..self.n_nodes()).filter(|_| coupling.is_all_to_all()) {
            coupling.for_each_at_node(node, |switching| {
                if let Switching::Among(copies, each) = switching
                    && copies.len() >= RELAYED_COPIES
                {
                    // One visit in `count` to the relay returns to the same state.
                    let (count, relay) = (copies.len(), n_states + n_layer_relays + relayed.len());
                    let entry = Some((relay, each * count as f64));
                    copies.clone().for_each(|state| relay_of[state] = entry);
                    n_switches -= count * (count - 3);
                    relayed.push(copies);
                }
            });
        }
        let n_jumps = if self.has_jumps() { 2 * n_states } else { 0 };
        let mut graph = Graph::with_capacity(n_states, self.n_edges() + n_jumps + n_switches)?;
        for layer in 0..self.n_layers() {
            let first = self.states_of(layer).start;
            for (row, &scale) in self.scale(layer).iter().enumerate() {
                if scale > 0.0 {
                    for (other, weight) in self.layer(layer).outgoing().row(row) {
                        // An edge whose probability underflows is still an edge.
                        graph.push(first + other, (weight * scale).max(f64::MIN_POSITIVE));
                    }
                }
                graph.push(n_states + layer, self.jump_at(first + row));
                graph.end_part();
                match relay_of[first + row] {
                    Some((relay, rate)) => graph.push(relay, rate),
                    None => {
                        coupling.for_each_switch(layer, row, |to, rate, _| graph.push(to, rate))
                    }
                }
                graph.end_part();
            }
        }
        for states in (0..n_layer_relays).map(|layer| self.states_of(layer)) {
            states.clone().for_each(|state| graph.push(state, 1.0 / states.len() as f64));
            graph.end_part();
            graph.end_part();
        }
        for copies in relayed {
            graph.end_part();
            copies.clone().for_each(|state| graph.push(state, 1.0 / copies.len() as f64));
            graph.end_part();
        }
        Ok(graph)
    }

    /// A sufficient test that settles the usual case: every node joins all of the layers, and
    /// jumps or undirected edges join all of the nodes.
    pub(super) fn is_plainly_irreducible(&self) -> bool {
        if !self.coupling().joins_all_layers() {
            return false;
        }
        if self.jump(0).is_some_and(|jump| !jump.contains(&0.0)) {
            return true;
        }
        let mut pieces = Partition::new(self.n_nodes());
        // A couple of edges from each node usually join everything, so those are tried first.
        for edges_tried in [2, usize::MAX] {
            for layer in self.layers().filter(|layer| layer.is_symmetric()) {
                for node in 0..self.n_nodes() {
                    let neighbours = layer.outgoing().row(node).take(edges_tried);
                    neighbours.for_each(|(other, _)| pieces.join(node, other));
                    if pieces.n_sets == 1 {
                        return true;
                    }
                }
            }
        }
        false
    }
}
