//! One step of one walker, drawn from the layers and the coupling as they are stored.

use crate::linalg::Csr;
use crate::model::{Chain, Coupling};
use crate::runtime::threads;
use rand::Rng;

pub struct Stepper<'a> {
    chain: &'a Chain,
    omega: f64,
    /// For each weighted layer, the running total of the weights along each row.
    running: Vec<Vec<f64>>,
}

impl<'a> Stepper<'a> {
    pub fn new(chain: &'a Chain, omega: f64) -> Self {
        let running =
            threads::map(0..chain.n_layers(), |i| running_totals(chain.layer(i).outgoing()));
        Self { chain, omega, running }
    }

    #[inline]
    pub fn step(&self, state: u32, source: &mut impl Rng) -> u32 {
        let n_nodes = self.chain.n_nodes() as u32;
        let (layer, node) = ((state / n_nodes) as usize, (state % n_nodes) as usize);
        let (layer, node) = if source.random::<f64>() < self.omega {
            (self.next_layer(layer, node, source), node)
        } else if source.random::<f64>() < self.chain.jump_at(state as usize) {
            (layer, source.random_range(0..n_nodes) as usize)
        } else {
            (layer, self.next_node(layer, node, source))
        };
        layer as u32 * n_nodes + node as u32
    }

    #[inline]
    fn next_layer(&self, layer: usize, node: usize, source: &mut impl Rng) -> usize {
        let (coupling, n_layers) = (self.chain.coupling(), self.chain.n_layers());
        let mut draw = source.random::<f64>();
        match coupling {
            Coupling::AllToAll { .. } if draw < coupling.leaving(layer, node) => {
                let other = source.random_range(0..n_layers as u32 - 1) as usize;
                other + usize::from(other >= layer)
            }
            Coupling::AllToAll { .. } => layer,
            Coupling::Linked(linked) => {
                let taken = linked.links(layer).iter().find(|link| {
                    draw -= linked.at(link.to, node);
                    draw < 0.0
                });
                taken.map_or(layer, |link| link.layer)
            }
        }
    }

    /// A loop's weight comes first, so rounding cannot hold a walker at a node that has none.
    #[inline]
    fn next_node(&self, layer: usize, node: usize, source: &mut impl Rng) -> usize {
        let edges = self.chain.layer(layer);
        let row = edges.outgoing().span(node);
        let draw = source.random::<f64>() * edges.degree(node) - edges.self_weight(node);
        if draw < 0.0 || row.is_empty() {
            return node;
        }
        let place = match self.running[layer].get(row.clone()) {
            Some(totals) => totals.partition_point(|&total| total <= draw),
            None => draw as usize,
        };
        edges.outgoing().columns[row.start + place.min(row.len() - 1)] as usize
    }
}

/// Empty when every weight is 1.
fn running_totals(edges: &Csr) -> Vec<f64> {
    let Some(mut totals) = edges.values.clone() else { return Vec::new() };
    for row in 0..edges.n_rows() {
        edges.span(row).skip(1).for_each(|entry| totals[entry] += totals[entry - 1]);
    }
    totals
}
