//! One layer's weighted adjacency matrix, validated and owned.

use crate::linalg::Csr;
use std::sync::OnceLock;

pub struct Layer {
    /// Edges by source, without loops.
    pub(super) outgoing: Csr,
    /// Edges by target, found on first use; `None` when the layer is symmetric.
    pub(super) incoming: Option<OnceLock<Csr>>,
    /// Empty when there are none.
    pub(super) loops: Vec<f64>,
    /// Each node's total weight to other nodes.
    pub(super) leaving: Vec<f64>,
}

impl Layer {
    pub fn n_nodes(&self) -> usize {
        self.leaving.len()
    }

    pub fn is_symmetric(&self) -> bool {
        self.incoming.is_none()
    }

    pub fn outgoing(&self) -> &Csr {
        &self.outgoing
    }

    #[inline]
    pub fn incoming(&self) -> &Csr {
        let Some(incoming) = &self.incoming else { return &self.outgoing };
        incoming.get_or_init(|| self.outgoing.transposed())
    }

    pub fn n_loops(&self) -> usize {
        self.loops.iter().filter(|&&weight| weight > 0.0).count()
    }

    #[inline]
    pub fn self_weight(&self, node: usize) -> f64 {
        self.loops.get(node).copied().unwrap_or(0.0)
    }

    #[inline]
    pub fn leaving(&self, node: usize) -> f64 {
        self.leaving[node]
    }

    #[inline]
    pub fn degree(&self, node: usize) -> f64 {
        self.leaving[node] + self.self_weight(node)
    }

    /// Visits, in order, each node from `first` on that an edge joins to `node` in either
    /// direction, with the weights to it and from it.
    #[inline(always)]
    pub fn for_each_neighbour(
        &self,
        node: usize,
        first: usize,
        mut visit: impl FnMut(usize, f64, f64),
    ) {
        let outgoing = &self.outgoing;
        let mut ahead = outgoing.span_from(node, first);
        if self.is_symmetric() {
            for entry in ahead {
                let weight = outgoing.value(entry);
                visit(outgoing.columns[entry] as usize, weight, weight);
            }
            return;
        }
        let incoming = self.incoming();
        let mut behind = incoming.span_from(node, first);
        while !(ahead.is_empty() && behind.is_empty()) {
            let target = if ahead.is_empty() { u32::MAX } else { outgoing.columns[ahead.start] };
            let source = if behind.is_empty() { u32::MAX } else { incoming.columns[behind.start] };
            let to = if target <= source { outgoing.value(ahead.start) } else { 0.0 };
            let from = if source <= target { incoming.value(behind.start) } else { 0.0 };
            ahead.start += usize::from(target <= source);
            behind.start += usize::from(source <= target);
            visit(target.min(source) as usize, to, from);
        }
    }

    /// The whole matrix, loops included.
    pub fn to_csr(&self) -> Csr {
        let entries = self.outgoing.columns.len() + self.n_loops();
        let mut starts = vec![0];
        let (mut columns, mut values) = (Vec::with_capacity(entries), Vec::with_capacity(entries));
        for node in 0..self.n_nodes() {
            let row = || self.outgoing.row(node);
            let own = Some((node, self.self_weight(node))).filter(|entry| entry.1 > 0.0);
            let before = row().take_while(|entry| entry.0 < node);
            for (column, value) in before.chain(own).chain(row().filter(|entry| entry.0 > node)) {
                columns.push(column as u32);
                values.push(value);
            }
            starts.push(columns.len() as u32);
        }
        Csr { starts, columns, values: Some(values) }
    }
}
