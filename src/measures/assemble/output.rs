//! A stretch of a sparse matrix's entries, which is filled from left to right.

use crate::linalg::Csr;
use std::array::from_fn;
use std::mem::MaybeUninit;
use std::ops::Range;

/// Edges that are written at a time.
const LANES: usize = 4;

/// A layer's edges, as plain slices that a loop can keep in registers.
#[derive(Clone, Copy)]
pub(super) struct Edges<'a> {
    starts: &'a [u32],
    nodes: &'a [u32],
    /// Empty when all are 1.
    weights: &'a [f64],
    /// The column of node 0.
    first: u32,
}

impl<'a> Edges<'a> {
    pub fn new(edges: &'a Csr, first: usize) -> Self {
        let weights = edges.values.as_deref().unwrap_or_default();
        Self { starts: &edges.starts, nodes: &edges.columns, weights, first: first as u32 }
    }

    #[inline(always)]
    pub fn span(self, node: usize) -> Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }
}

pub(super) struct Output<'a> {
    columns: &'a mut [MaybeUninit<i32>],
    values: &'a mut [MaybeUninit<f64>],
    /// Every entry before this one has been written.
    len: usize,
}

impl<'a> Output<'a> {
    #[inline(always)]
    pub fn new(columns: &'a mut [MaybeUninit<i32>], values: &'a mut [MaybeUninit<f64>]) -> Self {
        Self { values: &mut values[..columns.len()], columns, len: 0 }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn push(&mut self, column: usize, value: f64) {
        self.columns[self.len].write(column as i32);
        self.values[self.len].write(value);
        self.len += 1;
    }

    /// Adds `value(column)` in `count` columns that are `stride` apart.
    #[inline(always)]
    pub fn push_spaced(
        &mut self,
        mut column: usize,
        stride: usize,
        count: usize,
        value: impl Fn(usize) -> f64,
    ) {
        for _ in 0..count {
            self.push(column, value(column));
            column += stride;
        }
    }

    /// Adds the edges from `node`, and among them the diagonal entry `own` unless it is zero.
    #[inline(always)]
    pub fn push_row(&mut self, edges: Edges, node: usize, own: f64, value: impl Fn(f64) -> f64) {
        let value = |weight, ()| value(weight);
        let mut span = edges.span(node);
        if own != 0.0 {
            if !span.is_empty() {
                let before =
                    edges.nodes[span.clone()].partition_point(|&other| (other as usize) < node);
                self.push_edges(edges, span.start..span.start + before, |_| (), value);
                span.start += before;
            }
            self.push(edges.first as usize + node, own);
        }
        self.push_edges(edges, span, |_| (), value);
    }

    /// Adds `value(weight, fetch(node))` for each of the `entries` of `edges`.
    ///
    /// The ends of short rows cannot be predicted, and cost more than their entries. So this runs
    /// on past the end, and what it writes there is overwritten by whatever comes next.
    #[inline(always)]
    pub fn push_edges<T: Copy>(
        &mut self,
        edges: Edges,
        Range { start: mut entry, end }: Range<usize>,
        fetch: impl Fn(usize) -> T,
        value: impl Fn(f64, T) -> f64,
    ) {
        while entry < end {
            let (ahead, room) = (entry..entry + LANES, self.len..self.len + LANES);
            let written = if let (Some(nodes), Some(columns), Some(values)) = (
                edges.nodes.get(ahead.clone()),
                self.columns.get_mut(room.clone()),
                self.values.get_mut(room),
            ) {
                let weights = edges.weights.get(ahead).unwrap_or(&[1.0; LANES]);
                let nodes: [u32; LANES] = from_fn(|lane| nodes[lane]);
                // With the bounds checks behind it, the arithmetic can be vectorised.
                let fetched: [T; LANES] = from_fn(|lane| fetch(nodes[lane] as usize));
                let found: [f64; LANES] = from_fn(|lane| value(weights[lane], fetched[lane]));
                columns.copy_from_slice(
                    &nodes.map(|node| MaybeUninit::new((edges.first + node) as i32)),
                );
                values.copy_from_slice(&found.map(MaybeUninit::new));
                LANES.min(end - entry)
            } else {
                let (node, weight) = (edges.nodes[entry], edges.weights.get(entry).unwrap_or(&1.0));
                self.columns[self.len].write((edges.first + node) as i32);
                self.values[self.len].write(value(*weight, fetch(node as usize)));
                1
            };
            (self.len, entry) = (self.len + written, entry + written);
        }
    }
}
