//! The operator of any system, from its graph: on either side, and for one vector or a block.

use super::operator::{Finish, Operator, Step, Sums};
use super::pattern::Pattern;
use crate::graph::{A, B, Graph, Moves, Partition};
use crate::linalg::{
    BLOCK_WIDTH, LEAST_SINGLE_RATE, Numbers, Real, Side, fits_single, group_by_key, simd,
};
use crate::runtime::error::Result;
use std::ops::Range;
use std::sync::Arc;

/// The bytes in a cache line. A block's rows are quickest to gather if each starts one.
const CACHE_LINE: usize = 64;
/// The vertices whose rows of a block stay in the first-level cache while M⁻¹ is applied to them.
const BATCH_VERTICES: usize = 512;

/// What is the same at every ω. Vectors hold all states, then the relays.
pub struct SparseLayout {
    side: Side,
    moves: Moves,
    pattern: Pattern,
    /// The vertices, in batches that each hold whole connected pieces of M.
    order: Vec<u32>,
    /// The two ends of each entry of the pattern, in that order.
    entries: Vec<[u32; 2]>,
    batches: Vec<Batch>,
    /// The rates and losses of part B, in the rows of a factor.
    switching: Vec<f64>,
}

/// Some whole pieces of M, as stretches of the ordered vertices and entries.
struct Batch {
    vertices: Range<usize>,
    entries: Range<usize>,
}

impl SparseLayout {
    /// `n_states` counts those of the graph that `graph` was cut from.
    pub fn new(graph: &Graph, n_states: usize, side: Side) -> Result<Self> {
        let moves = Moves::new(graph, n_states, A, side)?;
        let place = |vertex: u32| graph.place(vertex as usize, n_states);
        let is_lost = |target: u32| Some(target as usize) == graph.sink();
        let switches = graph.part(B).filter(|edge| !is_lost(edge.target));
        let size = n_states + graph.relays().len();
        let pattern =
            Pattern::new(size, switches.map(|edge| [edge.source, edge.target].map(place)));
        let mut switching = vec![0.0; pattern.n_rows()];
        for edge in graph.part(B) {
            let from = place(edge.source);
            let row =
                if is_lost(edge.target) { from } else { pattern.row(from, place(edge.target)) };
            switching[row] += edge.rate;
        }
        let mut pieces = Partition::new(size);
        (0..size).for_each(|v| pattern.later(v).for_each(|step| pieces.join(v, step.0)));
        let piece_of: Vec<usize> = (0..size).map(|vertex| pieces.find(vertex)).collect();
        let (starts, mut order) = group_by_key(size, piece_of.iter().copied().zip(0..));
        let (mut entries, mut batches, mut first) = (Vec::new(), Vec::new(), [0, 0]);
        for &end in &starts {
            if end > first[0] && end >= size.min(first[0] + BATCH_VERTICES) {
                // In their own order, neighbours in the list belong to different pieces, and so
                // need not wait for each other.
                order[first[0]..end].sort_unstable();
                for &vertex in &order[first[0]..end] {
                    entries
                        .extend(pattern.later(vertex as usize).map(|step| [vertex, step.0 as u32]));
                }
                batches.push(Batch { vertices: first[0]..end, entries: first[1]..entries.len() });
                first = [end, entries.len()];
            }
        }
        Ok(Self { side, moves, pattern, order, entries, batches, switching })
    }

    pub fn moving(&self) -> &[f64] {
        &self.moves.leaving
    }
}

pub struct Sparse {
    layout: Arc<SparseLayout>,
    width: usize,
    /// M⁻¹ is a pass forward over the entries, a scaling of each vertex, and a pass backward.
    forward: Numbers,
    holding: Numbers,
    backward: Numbers,
}

impl Sparse {
    /// The `width` is 1 or [`BLOCK_WIDTH`].
    pub fn new(layout: Arc<SparseLayout>, odds: f64, width: usize) -> Self {
        let mut rows: Vec<f64> = layout.switching.iter().map(|rate| odds * rate).collect();
        rows.iter_mut().zip(&layout.moves.leaving).for_each(|(loss, moving)| *loss += moving);
        layout.pattern.eliminate(&mut rows, 1);
        let steps = layout.order.iter().flat_map(|&vertex| {
            let (rows, holding) = (&rows, rows[vertex as usize]);
            layout
                .pattern
                .later(vertex as usize)
                .map(move |(_, row)| (rows[row], rows[row + 1] * holding))
        });
        let (onward, inward): (Vec<f64>, Vec<f64>) = steps.unzip();
        let holding = layout.order.iter().map(|&vertex| rows[vertex as usize]).collect();
        let (forward, backward) =
            if layout.side == Side::Left { (onward, inward) } else { (inward, onward) };
        let [forward, holding, backward] = [forward, holding, backward].map(Numbers::from);
        Self { layout, width, forward, holding, backward }
    }

    /// Fills the states and relays of `x` with y M⁻¹.
    fn solve<T: Real>(&self, y: &[T], x: &mut [T]) {
        if self.width == 1 {
            self.substitute::<T, 1>(y.as_chunks().0, x.as_chunks_mut().0);
        } else {
            self.substitute::<T, BLOCK_WIDTH>(y.as_chunks().0, x.as_chunks_mut().0);
        }
    }

    fn substitute<T: Real, const W: usize>(&self, y: &[[T; W]], x: &mut [[T; W]]) {
        simd(
            #[inline(always)]
            || {
                for batch in &self.layout.batches {
                    for &vertex in &self.layout.order[batch.vertices.clone()] {
                        x[vertex as usize] = *y.get(vertex as usize).unwrap_or(&[T::default(); W]);
                    }
                    self.solve_batch(batch, x);
                }
            },
        );
    }

    /// x ← x M⁻¹ on one batch's vertices.
    #[inline(always)]
    fn solve_batch<T: Real, const W: usize>(&self, batch: &Batch, x: &mut [[T; W]]) {
        let entries = &self.layout.entries[batch.entries.clone()];
        let forward = &T::pick(&self.forward)[batch.entries.clone()];
        for (&[earlier, later], &factor) in entries.iter().zip(forward) {
            add_row(x, later, factor, earlier);
        }
        let holding = &T::pick(&self.holding)[batch.vertices.clone()];
        for (&vertex, &holding) in self.layout.order[batch.vertices.clone()].iter().zip(holding) {
            x[vertex as usize].iter_mut().for_each(|x| *x *= holding);
        }
        let backward = &T::pick(&self.backward)[batch.entries.clone()];
        for (&[earlier, later], &factor) in entries.iter().zip(backward).rev() {
            add_row(x, earlier, factor, later);
        }
    }
}

/// `len` entries of `storage` that start a cache line.
fn aligned<T: Real>(storage: &mut Vec<T>, len: usize) -> &mut [T] {
    storage.resize(len + CACHE_LINE, T::default());
    let start = storage.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
    &mut storage[start..start + len]
}

#[inline(always)]
fn add_row<T: Real, const W: usize>(x: &mut [[T; W]], to: u32, factor: T, from: u32) {
    let source = x[from as usize];
    let target = x[to as usize];
    x[to as usize] = std::array::from_fn(|lane| target[lane] + factor * source[lane]);
}

impl<T: Real> Step<T> for Sparse {
    fn step(&self, y: &[T], scratch: &mut Vec<T>, out: &mut [T], finish: &Finish<T>) -> Vec<Sums> {
        let x = aligned(scratch, self.width * self.layout.moves.input_len());
        self.solve(y, x);
        self.layout.moves.multiply((x, self.width), out, finish)
    }
}

impl Operator for Sparse {
    fn occupancy(&self, y: &[f64], x: &mut [f64]) {
        let len = self.width * self.layout.pattern.size();
        if len == x.len() {
            return self.solve(y, x);
        }
        let mut with_relays = vec![0.0; len];
        self.solve(y, &mut with_relays);
        x.copy_from_slice(&with_relays[..y.len()]);
    }

    fn fits_single(&self) -> bool {
        fits_single(self.layout.moving(), LEAST_SINGLE_RATE)
    }
}
