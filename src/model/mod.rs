//! The model: layers, their coupling, and what follows from their structure alone.

mod builder;
mod classes;
mod coupling;
mod layer;
mod listed;
mod matrices;
mod pencil;
mod product;

pub use builder::MAX_STATES;
pub use classes::{ClosedClass, closed_class};
pub use coupling::{Coupling, Link, Linked};
pub use layer::Layer;
pub use listed::{Listing, layer_from_list};
pub use pencil::Pencil;
pub use product::{Product, Side, Signal};

use crate::linalg::vector;
use crate::runtime::error::{Error, Result};
use crate::runtime::memory;
use std::ops::Range;
use std::sync::Arc;

/// What a walker does at a node with no outgoing edge in its layer.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Dangling {
    Stay,
    Uniform,
}

/// An intralayer step from state p follows an edge of weight w with probability `w · scale[p]`,
/// or jumps to a uniformly drawn node of the layer with probability `jump[p]`.
pub struct Chain {
    layers: Vec<Arc<Layer>>,
    coupling: Coupling,
    scale: Vec<f64>,
    /// Empty when no state jumps.
    jump: Vec<f64>,
    /// The probability of holding still at a node without edges.
    idle: f64,
}

impl Chain {
    pub fn new(
        layers: Vec<Arc<Layer>>,
        coupling: Coupling,
        dangling: Dangling,
        teleport: f64,
    ) -> Result<Self> {
        let (n_nodes, n_layers) = coupling.shape();
        let n_states = n_nodes * n_layers;
        if n_states == 0
            || layers.len() != n_layers
            || layers.iter().any(|l| l.n_nodes() != n_nodes)
        {
            return Err(Error::Input("the layers and the coupling differ in size".into()));
        }
        if n_states > MAX_STATES {
            return Err(Error::too_large(format!(
                "{n_states} states pass the limit of {MAX_STATES}; use a smaller network"
            )));
        }
        memory::require_vectors(2, n_states, "the chain")?;
        let follow = 1.0 - teleport;
        let (mut scale, mut jump) = (Vec::with_capacity(n_states), Vec::new());
        for layer in &layers {
            let degrees = (0..n_nodes).map(|node| layer.degree(node));
            let first = scale.len();
            scale.extend_from_slice(&layer.leaving);
            vector::add_scaled(&mut scale[first..], 1.0, &layer.loops);
            scale[first..].iter_mut().for_each(|d| *d = if *d > 0.0 { follow / *d } else { 0.0 });
            match dangling {
                Dangling::Uniform => {
                    jump.extend(degrees.map(|d| if d > 0.0 { teleport } else { 1.0 }));
                }
                Dangling::Stay if teleport > 0.0 => jump.resize(scale.len(), teleport),
                Dangling::Stay => {}
            }
        }
        if jump.iter().all(|&jump| jump == 0.0) {
            jump = Vec::new();
        }
        let idle = if dangling == Dangling::Stay { follow } else { 0.0 };
        Ok(Self { layers, coupling, scale, jump, idle })
    }

    pub fn n_nodes(&self) -> usize {
        self.layers[0].n_nodes()
    }

    pub fn n_layers(&self) -> usize {
        self.layers.len()
    }

    pub fn n_states(&self) -> usize {
        self.scale.len()
    }

    /// Intralayer edges, without loops.
    pub fn n_edges(&self) -> usize {
        self.layers.iter().map(|layer| layer.outgoing().columns.len()).sum()
    }

    /// A measure of the cost of one pass over the chain, in edge visits.
    pub fn size(&self) -> usize {
        let links = match &self.coupling {
            Coupling::AllToAll { .. } => 0,
            linked => linked.n_links() * self.n_nodes(),
        };
        self.n_edges() + links + 8 * self.n_states()
    }

    pub fn layer(&self, layer: usize) -> &Layer {
        &self.layers[layer]
    }

    pub fn coupling(&self) -> &Coupling {
        &self.coupling
    }

    /// For each node of a layer, the factor that turns its edges' weights into probabilities.
    pub fn scale(&self, layer: usize) -> &[f64] {
        &self.scale[layer * self.n_nodes()..][..self.n_nodes()]
    }

    /// For each node of a layer, the probability of a jump; `None` when the chain has no jumps.
    pub fn jump(&self, layer: usize) -> Option<&[f64]> {
        self.jump.get(layer * self.n_nodes()..(layer + 1) * self.n_nodes())
    }

    #[inline]
    pub fn jump_at(&self, state: usize) -> f64 {
        self.jump.get(state).copied().unwrap_or(0.0)
    }

    /// For each of `nodes`, the probability that an intralayer step stays put, other than by a jump.
    pub fn holds(&self, layer: usize, nodes: Range<usize>) -> Vec<f64> {
        let (scale, idle) = (&self.scale(layer)[nodes.clone()], self.idle);
        // Only a node without edges has no scale, unless every step jumps and none is idle.
        let mut holds: Vec<_> = scale.iter().map(|&s| if s == 0.0 { idle } else { 0.0 }).collect();
        let loops = self.layers[layer].loops.get(nodes).unwrap_or_default();
        holds.iter_mut().zip(loops).zip(scale).for_each(|((hold, weight), s)| *hold += weight * s);
        holds
    }

    /// 1 − [`Self::holds`], without the subtraction.
    #[inline]
    pub fn moving(&self, layer: usize, node: usize) -> f64 {
        let edges = &self.layers[layer];
        let state = layer * edges.n_nodes() + node;
        edges.leaving(node) * self.scale[state] + self.jump_at(state)
    }
}
