//! One layer's weighted adjacency matrix, validated and owned.

use crate::error::{Error, Result};
use crate::kernels::{Csr, vector};
use crate::memory;

/// The most states in a chain, and the most stored entries in one layer.
pub const MAX_STATES: usize = 1_000_000_000;
pub const MAX_ENTRIES: usize = 2_000_000_000;

/// Outside this range, a probability divided by a degree can leave the range of a float.
const DEGREES: std::ops::RangeInclusive<f64> = 1e-280..=1e250;

pub struct Layer {
    /// Edges by source, without loops.
    outgoing: Csr,
    /// Edges by target; `None` when the layer is symmetric.
    incoming: Option<Csr>,
    /// Empty when there are none.
    loops: Vec<f64>,
    /// Each node's total weight to other nodes.
    leaving: Vec<f64>,
}

/// Collects rows in order.
pub(super) struct Builder {
    size: usize,
    edges: Csr,
    loops: Vec<f64>,
    leaving: Vec<f64>,
    /// Room for one row.
    row: (Vec<u32>, Vec<f64>),
}

impl Builder {
    pub(super) fn new(size: usize, entries: usize) -> Result<Self> {
        if size > MAX_STATES || entries > MAX_ENTRIES {
            return Err(Error::TooLarge(format!(
                "a layer with {size} nodes and {entries} entries passes the limits of \
                 {MAX_STATES} nodes and {MAX_ENTRIES} entries; use a smaller network"
            )));
        }
        let bytes = 24.0 * entries as f64 + 44.0 * size as f64;
        memory::require(bytes, "storing the layer", memory::SMALLER_NETWORK)?;
        let mut starts = Vec::with_capacity(size + 1);
        starts.push(0);
        let edges = Csr { starts, columns: Vec::with_capacity(entries), values: None };
        let row = (vec![0; size], vec![0.0; size]);
        Ok(Self { size, edges, loops: Vec::new(), leaving: Vec::with_capacity(size), row })
    }

    /// Takes a row whose columns are in range, sorted and distinct.
    #[inline]
    pub(super) fn push_row(&mut self, entries: impl Iterator<Item = (usize, f64)>) -> Result<()> {
        let row = self.leaving.len();
        let (kept_columns, kept_weights) = (&mut self.row.0[..], &mut self.row.1[..]);
        let (mut kept, mut self_weight, mut unweighted) = (0, 0.0, true);
        for (column, weight) in entries {
            if !(0.0..f64::INFINITY).contains(&weight) {
                return Err(bad_weight(row, column, weight));
            }
            // Zeros and the loop are overwritten, which is quicker than branching on them.
            let is_edge = (weight > 0.0) & (column != row);
            (kept_columns[kept], kept_weights[kept]) = (column as u32, weight);
            kept += usize::from(is_edge);
            unweighted &= !is_edge | (weight == 1.0);
            if column == row {
                self_weight = weight;
            }
        }
        let Csr { starts, columns, values } = &mut self.edges;
        if !unweighted && values.is_none() {
            values.insert(Vec::with_capacity(columns.capacity())).resize(columns.len(), 1.0);
        }
        columns.extend_from_slice(&kept_columns[..kept]);
        starts.push(columns.len() as u32);
        let mut leaving = kept as f64;
        if let Some(values) = values {
            values.extend_from_slice(&kept_weights[..kept]);
            leaving =
                vector::accurate_sum(kept_weights[..kept].chunks(16).map(|run| run.iter().sum()));
        }
        let degree = leaving + self_weight;
        if degree != 0.0 && !DEGREES.contains(&degree) {
            return Err(Error::Input(format!(
                "row {row} sums to {degree:e}, outside the supported range {:e} to {:e}; rescale \
                 the weights",
                DEGREES.start(),
                DEGREES.end()
            )));
        }
        self.leaving.push(leaving);
        if self_weight > 0.0 {
            self.loops.resize(self.size, 0.0);
            self.loops[row] = self_weight;
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Layer {
        let incoming = (!self.edges.is_symmetric()).then(|| self.edges.transposed());
        Layer { incoming, ..self.finish_symmetric() }
    }

    /// For rows that are symmetric by construction.
    pub(super) fn finish_symmetric(self) -> Layer {
        Layer { outgoing: self.edges, incoming: None, loops: self.loops, leaving: self.leaving }
    }
}

#[cold]
fn bad_weight(row: usize, column: usize, weight: f64) -> Error {
    let remedy = if weight.is_finite() {
        "weights cannot be negative, so clip them to 0 or take absolute values"
    } else {
        "weights must be finite, so replace it (0 means no edge)"
    };
    Error::Input(format!("row {row}, column {column} is {weight:?}; {remedy}"))
}

#[cold]
fn inconsistent(fault: String) -> Error {
    Error::Input(format!(
        "the sparse indices are inconsistent: {fault}; rebuild the matrix from its entries"
    ))
}

impl Layer {
    /// From a row-major `size × size` array.
    pub fn from_dense(size: usize, weights: &[f64]) -> Result<Self> {
        assert_eq!(weights.len(), size * size);
        let mut builder = Builder::new(size, weights.iter().filter(|&&w| w != 0.0).count())?;
        for row in 0..size {
            builder.push_row(weights[row * size..][..size].iter().copied().enumerate())?;
        }
        Ok(builder.finish())
    }

    /// From compressed rows. Columns may be unsorted, and repeated ones add up.
    pub fn from_rows<I: Copy + Into<i64>>(
        size: usize,
        starts: &[I],
        columns: &[I],
        weights: &[f64],
    ) -> Result<Self> {
        if starts.len() != size + 1 || starts[0].into() != 0 || columns.len() != weights.len() {
            return Err(inconsistent(format!(
                "{size} rows need {} pointers from 0 and an index for each value, but there are {} \
                 pointers, {} indices and {} values",
                size + 1,
                starts.len(),
                columns.len(),
                weights.len()
            )));
        }
        if starts[size].into() != columns.len() as i64 {
            let end = starts[size].into();
            return Err(inconsistent(format!("the rows end at entry {end} of {}", columns.len())));
        }
        let mut builder = Builder::new(size, columns.len())?;
        let mut merged: Vec<(usize, f64)> = Vec::new();
        for row in 0..size {
            let (start, end) = (starts[row].into(), starts[row + 1].into());
            if start > end || end > columns.len() as i64 {
                return Err(inconsistent(format!("row {row} spans entries {start} to {end}")));
            }
            let span = start as usize..end as usize;
            let indices = columns[span.clone()].iter().map(|&column| column.into());
            let (mut sorted, mut plain, mut previous) = (true, true, -1);
            for (column, &weight) in indices.clone().zip(&weights[span.clone()]) {
                if !(0..size as i64).contains(&column) {
                    return Err(inconsistent(format!("row {row} has column {column} of {size}")));
                }
                sorted &= previous < column;
                plain &= (weight == 1.0) & (column != row as i64);
                previous = column;
            }
            if sorted && plain && builder.edges.values.is_none() {
                builder.edges.columns.extend(indices.map(|column| column as u32));
                builder.edges.starts.push(builder.edges.columns.len() as u32);
                builder.leaving.push(span.len() as f64);
                continue;
            }
            let entries = indices.map(|column| column as usize).zip(weights[span].iter().copied());
            if sorted {
                builder.push_row(entries)?;
                continue;
            }
            merged.clear();
            merged.extend(entries);
            merged.sort_by_key(|entry| entry.0);
            let repeats = merged.chunk_by(|a, b| a.0 == b.0);
            builder.push_row(repeats.map(|same| (same[0].0, same.iter().map(|e| e.1).sum())))?;
        }
        Ok(builder.finish())
    }

    pub fn n_nodes(&self) -> usize {
        self.leaving.len()
    }

    pub fn is_symmetric(&self) -> bool {
        self.incoming.is_none()
    }

    pub fn outgoing(&self) -> &Csr {
        &self.outgoing
    }

    pub fn incoming(&self) -> &Csr {
        self.incoming.as_ref().unwrap_or(&self.outgoing)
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
        let Some(incoming) = &self.incoming else {
            for entry in ahead {
                let weight = outgoing.value(entry);
                visit(outgoing.columns[entry] as usize, weight, weight);
            }
            return;
        };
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
