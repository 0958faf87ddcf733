//! Checking a layer's entries and storing them, a batch at a time.

use super::Layer;
use crate::linalg::{BATCH, Batch, Csr, carry_forward, scramble, simd, vector};
use crate::runtime::error::{Error, Result};
use crate::runtime::memory;
use std::ops::Range;
use std::sync::OnceLock;

/// The most states in a chain, and the most stored entries in one layer.
pub const MAX_STATES: usize = 1_000_000_000;
const MAX_ENTRIES: usize = 2_000_000_000;

/// Outside this range, a probability divided by a degree can leave the range of a float.
const DEGREES: std::ops::RangeInclusive<f64> = 1e-280..=1e250;

/// Room for a [`Batch`].
pub(super) struct Scratch {
    rows: [u32; BATCH],
    columns: [u32; BATCH],
    values: [f64; BATCH],
}

impl Scratch {
    pub(super) fn new() -> Self {
        Self { rows: [0; BATCH], columns: [0; BATCH], values: [0.0; BATCH] }
    }

    #[inline(always)]
    pub(super) fn set(&mut self, at: usize, row: u32, column: u32, value: f64) {
        (self.rows[at], self.columns[at], self.values[at]) = (row, column, value);
    }

    pub(super) fn first(&self, count: usize) -> Batch<'_> {
        let Self { rows, columns, values } = self;
        Batch { rows: &rows[..count], columns: &columns[..count], values: &values[..count] }
    }
}

pub(super) struct Builder {
    /// Until the end, an empty row is marked as ending at 0.
    edges: Csr,
    loops: Vec<f64>,
    /// `None` if the entries are known to be symmetric.
    asymmetry: Option<Asymmetry>,
}

/// Compares the two triangles by fingerprints, which needs no scattered reads. One unmatched weight
/// always shows; several cancel with odds of 2⁻⁶⁴.
#[derive(Default, PartialEq)]
struct Asymmetry {
    fingerprint: u64,
    surplus: i64,
}

impl Asymmetry {
    #[inline(always)]
    fn add(&mut self, batch: Batch) {
        for ((&row, &column), &weight) in batch.rows.iter().zip(batch.columns).zip(batch.values) {
            let pair = u64::from(row.min(column)) << 32 | u64::from(row.max(column));
            // Negates where all of the bits are set.
            let below = -i64::from(row > column);
            let print = (scramble(scramble(pair) ^ weight.to_bits()) ^ below as u64)
                .wrapping_sub(below as u64);
            self.fingerprint = self.fingerprint.wrapping_add(print);
            self.surplus += below | 1;
        }
    }
}

impl Builder {
    pub(super) fn new(size: usize, entries: usize) -> Result<Self> {
        if size > MAX_STATES || entries > MAX_ENTRIES {
            return Err(Error::too_large(format!(
                "a layer with {size} nodes and {entries} entries passes the limits of \
                 {MAX_STATES} nodes and {MAX_ENTRIES} entries; use a smaller network"
            )));
        }
        let bytes = 28.0 * entries as f64 + 24.0 * size as f64;
        memory::require(bytes, "storing the layer", memory::SMALLER_NETWORK)?;
        let (starts, columns) = (vec![0; size + 1], Vec::with_capacity(entries));
        let edges = Csr { starts, columns, values: None };
        Ok(Self { edges, loops: Vec::new(), asymmetry: Some(Asymmetry::default()) })
    }

    /// For entries that are symmetric by construction.
    pub(super) fn trust_symmetry(&mut self) {
        self.asymmetry = None;
    }

    /// Takes entries that are in range, distinct, and in order after those before.
    pub(super) fn push(&mut self, batch: Batch) -> Result<()> {
        let Batch { rows, columns, values } = batch;
        let entries = || rows.iter().zip(columns).zip(values);
        let (all_edges, valid, has_loops) = simd(
            #[inline(always)]
            || {
                let has_loops = rows.iter().zip(columns).fold(false, |any, (r, c)| any | (r == c));
                let all = |test: fn(f64) -> bool| values.iter().fold(true, |all, &w| all & test(w));
                let positive = all(|weight| (weight > 0.0) & (weight < f64::INFINITY));
                (positive && !has_loops, positive || all(is_weight), has_loops)
            },
        );
        if all_edges {
            self.push_edges(batch);
            return Ok(());
        }
        if !valid && let Some(((row, column), &weight)) = entries().find(|e| !is_weight(*e.1)) {
            return Err(bad_weight(*row, *column, weight));
        }
        let (mut scratch, mut kept) = (Scratch::new(), 0);
        for ((&row, &column), &weight) in entries() {
            // Zeros and loops are overwritten, which is quicker than branching on them.
            scratch.set(kept, row, column, weight);
            kept += usize::from((weight > 0.0) & (row != column));
            if has_loops && row == column && weight > 0.0 {
                self.loops.resize(self.edges.n_rows(), 0.0);
                self.loops[row as usize] = weight;
            }
        }
        self.push_edges(scratch.first(kept));
        Ok(())
    }

    fn push_edges(&mut self, batch: Batch) {
        let Csr { starts, columns, values } = &mut self.edges;
        let (ends, first_end) = (&mut starts[1..], columns.len() as u32 + 1);
        batch.rows.iter().zip(first_end..).for_each(|(&row, end)| ends[row as usize] = end);
        let weighted = simd(
            #[inline(always)]
            || {
                if let Some(asymmetry) = &mut self.asymmetry {
                    asymmetry.add(batch);
                }
                batch.values.iter().fold(false, |any, &w| any | (w != 1.0))
            },
        );
        if weighted && values.is_none() {
            values.insert(Vec::with_capacity(columns.capacity())).resize(columns.len(), 1.0);
        }
        if let Some(values) = values {
            values.extend_from_slice(batch.values);
        }
        columns.extend_from_slice(batch.columns);
    }

    pub(super) fn finish(self) -> Result<Layer> {
        let Self { mut edges, loops, asymmetry } = self;
        carry_forward(&mut edges.starts, 0);
        let spans = edges.starts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize);
        let leaving: Vec<f64> = match &edges.values {
            None => spans.map(|span| (span.end - span.start) as i32 as f64).collect(),
            Some(values) => spans.map(|span| total(values, span)).collect(),
        };
        let symmetric = asymmetry.is_none_or(|found| found == Asymmetry::default());
        let incoming = (!symmetric).then(OnceLock::new);
        let layer = Layer { outgoing: edges, incoming, loops, leaving };
        let in_range = |node| {
            let degree = layer.degree(node);
            (degree <= *DEGREES.end()) & ((degree == 0.0) | (degree >= *DEGREES.start()))
        };
        let nodes = 0..layer.n_nodes();
        if !nodes.clone().fold(true, |all, node| all & in_range(node))
            && let Some(row) = nodes.into_iter().find(|&node| !in_range(node))
        {
            return Err(Error::Input(format!(
                "row {row} sums to {:e}, outside the supported range {:e} to {:e}; rescale the \
                 weights",
                layer.degree(row),
                DEGREES.start(),
                DEGREES.end()
            )));
        }
        Ok(layer)
    }
}

#[inline(always)]
fn is_weight(value: f64) -> bool {
    (0.0..f64::INFINITY).contains(&value)
}

/// The sum of a stretch of finite `values`.
#[inline(always)]
fn total(values: &[f64], span: Range<usize>) -> f64 {
    const WIDTH: usize = 8;
    const STEP: [f64; 2 * WIDTH] = [1., 1., 1., 1., 1., 1., 1., 1., 0., 0., 0., 0., 0., 0., 0., 0.];
    match values[span.start..].first_chunk::<WIDTH>() {
        // Reading past a short row, and masking, spares a branch on its length.
        Some(window) if span.len() <= WIDTH => {
            let mask = &STEP[WIDTH - span.len()..][..WIDTH];
            let [a, b, c, d, e, f, g, h] = std::array::from_fn(|k| window[k] * mask[k]);
            ((a + c) + (e + g)) + ((b + d) + (f + h))
        }
        _ if span.len() <= 32 => values[span].iter().fold(0.0, |sum, value| sum + value),
        _ => vector::accurate_sum(values[span].chunks(16).map(|run| run.iter().sum())),
    }
}

#[cold]
fn bad_weight(row: u32, column: u32, weight: f64) -> Error {
    let remedy = if weight.is_finite() {
        "weights cannot be negative, so clip them to 0 or take absolute values"
    } else {
        "weights must be finite, so replace it (0 means no edge)"
    };
    Error::Input(format!("row {row}, column {column} is {weight:?}; {remedy}"))
}
