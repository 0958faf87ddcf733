//! Sums over the unordered pairs of nodes in a layer.
//!
//! Jumps join every pair. Among nodes with few edges their part of a sum has a closed form, which
//! is then corrected along the edges. Pairs with a well-connected node are listed one by one,
//! because there the correction could cancel the whole closed form and leave only rounding.

use crate::model::{Chain, Layer, Steps};
use std::ops::Range;

pub const NODES_PER_TASK: usize = 2048;
const PAIRS_PER_BATCH: usize = 256;

/// Two nodes, the probabilities of stepping between them, and whether their term is added (1) or
/// taken back out of the closed form (−1).
pub struct Pair {
    pub nodes: [usize; 2],
    pub rates: [f64; 2],
    pub sign: f64,
}

pub struct LayerPairs<'a> {
    edges: &'a Layer,
    pub steps: Steps<'a>,
    /// Empty without jumps.
    listed: Vec<bool>,
}

impl<'a> LayerPairs<'a> {
    pub fn new(chain: &'a Chain, layer: usize) -> Self {
        let (steps, edges) = (chain.steps(layer), chain.layer(layer));
        let n_nodes = steps.jump.len();
        let ends = |node| edges.outgoing().span(node).len() + edges.incoming().span(node).len();
        let mut listed: Vec<bool> = (0..n_nodes).map(|node| 4 * ends(node) > n_nodes).collect();
        if 4 * listed.iter().filter(|&&listed| listed).count() > n_nodes {
            listed.fill(true);
        }
        Self { edges, steps, listed }
    }

    /// The nodes whose jumps to one another are left to the closed form.
    pub fn pooled(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        (0..self.listed.len()).filter(|&node| !self.listed[node])
    }

    /// As `for_each`, in batches: walking the rows mispredicts branches, which would keep a
    /// visitor's scattered reads from overlapping. `announce` sees each pair before its batch.
    #[inline(always)]
    pub fn for_each_batch(
        &self,
        nodes: Range<usize>,
        announce: impl Fn(&Pair),
        mut visit: impl FnMut(&[Pair]),
    ) {
        let mut batch = Vec::with_capacity(PAIRS_PER_BATCH);
        self.for_each(
            nodes,
            #[inline(always)]
            |pair| {
                announce(&pair);
                batch.push(pair);
                if batch.len() == PAIRS_PER_BATCH {
                    visit(&batch);
                    batch.clear();
                }
            },
        );
        visit(&batch);
    }

    /// Visits the pairs that belong to `nodes`; every pair belongs to one of its two nodes.
    #[inline(always)]
    pub fn for_each(&self, nodes: Range<usize>, mut visit: impl FnMut(Pair)) {
        let Self { edges, steps, listed } = self;
        let scale = steps.scale;
        for p in nodes {
            if listed.is_empty() {
                edges.for_each_neighbour(
                    p,
                    p + 1,
                    #[inline(always)]
                    |q, to, from| {
                        visit(Pair {
                            nodes: [p, q],
                            rates: [to * scale[p], from * scale[q]],
                            sign: 1.0,
                        });
                    },
                );
                continue;
            }
            let joined = |q: usize, to: f64, from: f64, sign: f64| {
                let rates = [steps.chance(p, to), steps.chance(q, from)];
                Pair { nodes: [p, q], rates, sign }
            };
            if listed[p] {
                let mut weights = vec![(0.0, 0.0); listed.len()];
                edges.for_each_neighbour(p, 0, |q, to, from| weights[q] = (to, from));
                for (q, (to, from)) in weights.into_iter().enumerate() {
                    if q > p || !listed[q] {
                        visit(joined(q, to, from, 1.0));
                    }
                }
            } else {
                edges.for_each_neighbour(
                    p,
                    p + 1,
                    #[inline(always)]
                    |q, to, from| {
                        if !listed[q] {
                            visit(joined(q, to, from, 1.0));
                            visit(joined(q, 0.0, 0.0, -1.0));
                        }
                    },
                );
            }
        }
    }
}
