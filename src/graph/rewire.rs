//! A random simple graph with the same degrees as a given one.
//!
//! A swap turns the edges a → b and c → d into a → d and c → b, unless that makes a loop or repeats
//! an edge (Maslov and Sneppen 2002). Each swap is proposed as often as its reverse, and a refused
//! one counts as a step, so the chain tends to the uniform distribution (Fosdick, Larremore,
//! Nishimura and Ugander 2018). Swaps cannot reverse a directed triangle, so that is a move of its
//! own (Rao, Jana and Bandyopadhyay 1996).

use crate::linalg::{prefetch, scramble};
use crate::runtime::error::Result;
use crate::runtime::memory;
use crate::runtime::threads::Cancel;
use rand::Rng;
use rand::seq::SliceRandom;

/// A source and a target.
pub type Edge = [u32; 2];

/// A proposal picks two edges, so an edge is never picked with probability e⁻²⁰.
const PROPOSALS_PER_EDGE: usize = 10;
/// A tiny graph may refuse most proposals, and more of them cost nothing.
const FEWEST_PROPOSALS: usize = 1024;
/// Proposals whose memory is fetched together, since each would otherwise wait for six reads.
const BATCH: usize = 32;
/// With half as many, probes of unpredictable length take most of the time.
const SLOTS_PER_EDGE: usize = 4;
/// The edges, their complement, and the set's slots rounded up to a power of two.
const BYTES_PER_EDGE: f64 = 16.0 + 16.0 * SLOTS_PER_EDGE as f64;

/// Rewires `edges`, which hold no loop or repeat and are sorted by source, and shuffles `weights`.
///
/// A directed graph keeps its order of sources, and each source keeps its own weights. An
/// undirected graph lists each edge once, and its weights are shuffled over all of them.
pub fn rewire(
    n_nodes: usize,
    edges: Vec<Edge>,
    weights: &mut [f64],
    directed: bool,
    random: &mut impl Rng,
    cancel: &Cancel,
) -> Result<Vec<Edge>> {
    memory::require(BYTES_PER_EDGE * edges.len() as f64, "rewiring", "use a smaller network")?;
    if directed {
        let mut start = 0;
        for row in edges.chunk_by(|one, other| one[0] == other[0]) {
            weights[start..start + row.len()].shuffle(random);
            start += row.len();
        }
    } else {
        weights.shuffle(random);
    }
    let nodes = nodes_with_edges(n_nodes, &edges);
    let pairs = nodes.len() * nodes.len().saturating_sub(1) / if directed { 1 } else { 2 };
    let mut graph = Graph::new(edges, directed);
    // A dense graph refuses nearly every swap, and its complement nearly none.
    if 2 * graph.edges.len() > pairs {
        graph = Graph::new(graph.complement(&nodes), directed);
        graph.mix(random, cancel)?;
        return Ok(graph.complement(&nodes));
    }
    graph.mix(random, cancel)?;
    Ok(graph.edges)
}

fn nodes_with_edges(n_nodes: usize, edges: &[Edge]) -> Vec<u32> {
    let mut has_edge = vec![false; n_nodes];
    edges.as_flattened().iter().for_each(|&node| has_edge[node as usize] = true);
    (0..n_nodes as u32).filter(|&node| has_edge[node as usize]).collect()
}

/// A swap changes only targets, so directed edges stay sorted by source.
struct Graph {
    edges: Vec<Edge>,
    set: EdgeSet,
    directed: bool,
}

/// The positions of two edges, and whether the second, if undirected, is taken the other way.
#[derive(Clone, Copy)]
struct Proposal(usize, usize, bool);

impl Graph {
    fn new(edges: Vec<Edge>, directed: bool) -> Self {
        let mut set = EdgeSet::with_room_for(edges.len(), directed);
        edges.iter().for_each(|&edge| set.insert(edge));
        Self { edges, set, directed }
    }

    /// The pairs of `nodes` that are no edge, sorted by source.
    fn complement(&self, nodes: &[u32]) -> Vec<Edge> {
        let pairs = nodes.iter().flat_map(|&a| nodes.iter().map(move |&b| [a, b]));
        let is_listed = |[a, b]: Edge| if self.directed { a != b } else { a < b };
        pairs.filter(|&edge| is_listed(edge) && !self.set.contains(edge)).collect()
    }

    fn mix(&mut self, random: &mut impl Rng, cancel: &Cancel) -> Result<()> {
        let count = self.edges.len() as u32;
        if count < 2 {
            return Ok(());
        }
        let proposals = (PROPOSALS_PER_EDGE * count as usize).max(FEWEST_PROPOSALS);
        for _ in 0..proposals.div_ceil(BATCH) {
            cancel.check()?;
            let batch: [Proposal; BATCH] = std::array::from_fn(|_| {
                let [first, second] = [(); 2].map(|()| random.random_range(0..count) as usize);
                prefetch(&self.edges[first]);
                prefetch(&self.edges[second]);
                Proposal(first, second, !self.directed && random.random())
            });
            for proposal in batch {
                let ([a, b], [c, d]) = self.ends(proposal);
                [[a, b], [c, d], [a, d], [c, b]].into_iter().for_each(|e| self.set.prefetch(e));
            }
            batch.into_iter().for_each(|proposal| self.try_swap(proposal));
        }
        Ok(())
    }

    #[inline]
    fn ends(&self, Proposal(first, second, turned): Proposal) -> (Edge, Edge) {
        let other = self.edges[second];
        (self.edges[first], [other[usize::from(turned)], other[usize::from(!turned)]])
    }

    #[inline]
    fn try_swap(&mut self, proposal: Proposal) {
        let (([a, b], [c, d]), Proposal(first, second, _)) = (self.ends(proposal), proposal);
        if self.directed && b == c {
            self.try_reversing_triangle(first, second);
        } else if a != d && c != b && !self.set.contains([a, d]) && !self.set.contains([c, b]) {
            self.replace(first, [a, d]);
            self.replace(second, [c, b]);
        }
    }

    /// The edges a → b and b → c, if c → a closes them and none of the three has its reverse.
    fn try_reversing_triangle(&mut self, first: usize, second: usize) {
        let ([a, b], [_, c]) = (self.edges[first], self.edges[second]);
        let reversed = [[a, c], [b, a], [c, b]];
        if !self.set.contains([c, a]) || reversed.iter().any(|&edge| self.set.contains(edge)) {
            return;
        }
        let row = self.edges.partition_point(|edge| edge[0] < c);
        if let Some(offset) = self.edges[row..].iter().position(|&edge| edge == [c, a]) {
            for (position, edge) in [first, second, row + offset].into_iter().zip(reversed) {
                self.replace(position, edge);
            }
        }
    }

    #[inline]
    fn replace(&mut self, position: usize, edge: Edge) {
        self.set.remove(std::mem::replace(&mut self.edges[position], edge));
        self.set.insert(edge);
    }
}

/// A hash set with linear probing (Knuth, vol. 3, algorithms 6.4L and 6.4R). Unlike the standard
/// one, it can fetch a slot in advance, and does not fill up with the marks of removed keys.
struct EdgeSet {
    slots: Vec<u64>,
    directed: bool,
}

impl EdgeSet {
    /// The key of a loop, which is never stored.
    const EMPTY: u64 = u64::MAX;

    fn with_room_for(count: usize, directed: bool) -> Self {
        Self {
            slots: vec![Self::EMPTY; (SLOTS_PER_EDGE * count + 1).next_power_of_two()],
            directed,
        }
    }

    #[inline]
    fn key(&self, [a, b]: Edge) -> u64 {
        let [high, low] = if self.directed { [a, b] } else { [a.min(b), a.max(b)] };
        u64::from(high) << 32 | u64::from(low)
    }

    #[inline]
    fn wrapped(&self, slot: usize) -> usize {
        slot & (self.slots.len() - 1)
    }

    #[inline]
    fn home(&self, key: u64) -> usize {
        self.wrapped(scramble(key) as usize)
    }

    #[inline]
    fn prefetch(&self, edge: Edge) {
        prefetch(&self.slots[self.home(self.key(edge))]);
    }

    /// The slot that holds `key`, or else the empty one that would.
    #[inline]
    fn find(&self, key: u64) -> usize {
        let mut slot = self.home(key);
        while self.slots[slot] != key && self.slots[slot] != Self::EMPTY {
            slot = self.wrapped(slot + 1);
        }
        slot
    }

    #[inline]
    fn contains(&self, edge: Edge) -> bool {
        self.slots[self.find(self.key(edge))] != Self::EMPTY
    }

    #[inline]
    fn insert(&mut self, edge: Edge) {
        let key = self.key(edge);
        let slot = self.find(key);
        self.slots[slot] = key;
    }

    /// Later keys move back into the gap, unless that would put them before their home.
    #[inline]
    fn remove(&mut self, edge: Edge) {
        let mut gap = self.find(self.key(edge));
        let mut slot = self.wrapped(gap + 1);
        while self.slots[slot] != Self::EMPTY {
            let distance = |from: usize| self.wrapped(slot.wrapping_sub(from));
            if distance(self.home(self.slots[slot])) >= distance(gap) {
                self.slots[gap] = self.slots[slot];
                gap = slot;
            }
            slot = self.wrapped(slot + 1);
        }
        self.slots[gap] = Self::EMPTY;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;
    use rand_xoshiro::Xoshiro256PlusPlus;
    use std::collections::HashSet;

    #[test]
    fn the_set_agrees_with_the_standard_one() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let (mut set, mut standard) = (EdgeSet::with_room_for(30, true), HashSet::new());
        for _ in 0..20_000 {
            let edge = [random.random_range(0..8), random.random_range(8..16)];
            assert_eq!(set.contains(edge), standard.contains(&edge));
            if standard.remove(&edge) {
                set.remove(edge);
            } else if standard.len() < 30 {
                standard.insert(edge);
                set.insert(edge);
            }
        }
    }

    #[test]
    fn a_request_to_stop_is_heard() {
        let (mut random, cancel) = (Xoshiro256PlusPlus::seed_from_u64(0), Cancel::default());
        cancel.request();
        assert!(
            rewire(4, vec![[0, 1], [2, 3]], &mut [1.0; 2], true, &mut random, &cancel).is_err()
        );
    }
}
