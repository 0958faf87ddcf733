//! Polynomials in L(ω) for sixteen vectors at once, in single precision.
//!
//! Each vector has a lane, with its own ω and its own polynomial. A product waits on scattered
//! reads, and one read serves all the lanes.

use super::chebyshev::{Chebyshev, Step, recurrence};
use super::layout::{Compressed, Entry, Piece, STRETCH, lay_out, sum_next};
use crate::linalg::{LANES, Line, prefetch, simd};
use crate::runtime::error::{Error, Result};
use crate::runtime::memory;
use crate::runtime::threads::{self, Cancel};

/// The rows of one task. A dense chain has few, and its product must be shared too.
const PIECE: usize = STRETCH;

/// L(ω) = (1 − ω) (D_A − A) + ω (D_B − B), laid out for products with columns.
///
/// Vertices past the states are relays. A relay's value is its row's sum over the states. The unit
/// vector `null`, unless it is zero, is an eigenvector for 0 on one side. A polynomial sees that
/// eigenvalue at its centre instead (Wielandt's deflation), so that it does not swamp the others.
pub struct LaneMatrix {
    null: Vec<f32>,
    diagonals: Vec<[f32; 2]>,
    states: Vec<Piece>,
    relays: Vec<Piece>,
    entries: Vec<Entry>,
    n_vertices: usize,
    /// Roughly the entries that one product reads.
    pub size: usize,
}

impl LaneMatrix {
    pub fn new(parts: [Compressed; 2], diagonals: [&[f64]; 2], null: &[f64]) -> Result<Self> {
        let (n_states, n_vertices) = (null.len(), parts[0].0.len().saturating_sub(1));
        let well_formed = |(bounds, columns, values): &Compressed| {
            bounds.len() == n_vertices + 1
                && bounds.is_sorted()
                && (bounds[0], bounds[n_vertices]) == (0, columns.len() as i64)
                && columns.len() == values.len()
                && columns.iter().all(|&column| (column as usize) < n_vertices)
        };
        let sizes_fit = diagonals.iter().all(|diagonal| diagonal.len() == n_states);
        if !(sizes_fit && (1..=n_vertices).contains(&n_states) && parts.iter().all(well_formed)) {
            return Err(Error::Input("the matrices do not fit together".into()));
        }
        let relays = threads::ranges(n_vertices - n_states, PIECE);
        let relays = relays.map(|range| range.start + n_states..range.end + n_states);
        let ranges = threads::ranges(n_states, PIECE).chain(relays);
        let (mut states, entries) = lay_out(parts, ranges, n_states);
        let relays = states.split_off(n_states.div_ceil(PIECE));
        let diagonals = (0..n_states).map(|state| diagonals.map(|d| d[state] as f32)).collect();
        let (null, size) = (
            null.iter().map(|&x| x as f32).collect(),
            parts[0].1.len() + parts[1].1.len() + n_vertices,
        );
        Ok(Self { null, diagonals, states, relays, entries, n_vertices, size })
    }

    pub fn n_states(&self) -> usize {
        self.null.len()
    }

    /// Room for `count` blocks of vectors, in one allocation so that it gets huge pages.
    pub fn blocks(&self, count: usize) -> Result<Vec<Line>> {
        let bytes = (count * self.n_vertices * size_of::<Line>()) as f64;
        memory::require(bytes, "the search for lambda2", memory::SMALLER_NETWORK)?;
        Ok(vec![Line::default(); count * self.n_vertices])
    }

    /// Multiplies each column of `x`, which is stored by rows, by its polynomial in each of the
    /// `factors`. The images are orthogonal to the null vector.
    pub fn filter(&self, factors: &[Vec<Chebyshev>], x: &mut [f32], cancel: &Cancel) -> Result<()> {
        let width = x.len() / self.n_states();
        let fits = x.len() == width * self.n_states() && factors.iter().all(|f| f.len() == width);
        if !fits || factors.is_empty() {
            return Err(Error::Input("each column needs one polynomial in each factor".into()));
        }
        let mut room = self.blocks(2)?;
        let (even, odd) = room.split_at_mut(self.n_vertices);
        for columns in threads::ranges(width, LANES) {
            let steps: Vec<Step> =
                factors.iter().flat_map(|factor| recurrence(&factor[columns.clone()])).collect();
            threads::map(even.chunks_mut(PIECE).zip(x.chunks(PIECE * width)), |(lines, rows)| {
                for (line, row) in lines.iter_mut().zip(rows.chunks(width)) {
                    line.0[..columns.len()].copy_from_slice(&row[columns.clone()]);
                }
            });
            let parts = self.apply(&steps, None, [even, odd], cancel)?;
            let images = if steps.len().is_multiple_of(2) { &*even } else { &*odd };
            let pieces = images.chunks(PIECE).zip(self.null.chunks(PIECE));
            threads::map(x.chunks_mut(PIECE * width).zip(pieces), |(rows, (lines, null))| {
                for (row, (&line, &null)) in rows.chunks_mut(width).zip(lines.iter().zip(null)) {
                    row[columns.clone()].copy_from_slice(&(line - parts * null).0[..columns.len()]);
                }
            });
        }
        Ok(())
    }

    /// Takes the steps from `start`, whose states are left as they are, or else from the first of
    /// `blocks`. The vectors after k steps are in block k mod 2. Returns the last ones' parts along
    /// the null vector.
    pub fn apply(
        &self,
        steps: &[Step],
        mut start: Option<&mut [Line]>,
        [mut current, mut next]: [&mut [Line]; 2],
        cancel: &Cancel,
    ) -> Result<Line> {
        let (n_states, mut parts) = (self.n_states(), Line::default());
        for (index, step) in steps.iter().enumerate() {
            cancel.check()?;
            let (x, earlier) = match (index, start.as_deref_mut()) {
                (0, Some(start)) => (start, None),
                (1, Some(start)) => (&mut *current, Some(&*start)),
                _ => (&mut *current, None),
            };
            let (states, relays) = x.split_at_mut(n_states);
            threads::map(self.relays.iter().zip(relays.chunks_mut(PIECE)), |(piece, out)| {
                self.relay(piece, step.omegas, states, out)
            });
            let (x, outs) = (&*x, next[..n_states].chunks_mut(PIECE));
            let new_parts = threads::map(outs.enumerate(), |(piece, out)| {
                if index == 0 {
                    // What an earlier use left here may not be finite.
                    out.fill(Line::default());
                } else if let Some(earlier) = earlier {
                    out.copy_from_slice(&earlier[piece * PIECE..][..out.len()]);
                }
                self.step(piece, step, parts, x, out)
            });
            parts = new_parts.into_iter().sum();
            std::mem::swap(&mut current, &mut next);
        }
        Ok(parts)
    }

    fn relay(&self, piece: &Piece, omegas: Line, x: &[Line], out: &mut [Line]) {
        simd(
            #[inline(always)]
            || {
                let mut entries = &self.entries[piece.start..];
                for row in &piece.rows {
                    let a = sum_next(&mut entries, row.lengths[0], x);
                    let b = sum_next(&mut entries, row.lengths[1], x);
                    out[row.place as usize] = (Line::splat(1.0) - omegas) * a + omegas * b;
                }
            },
        )
    }

    /// `parts` are those of `x` along the null vector. Returns this piece's share of the result's.
    fn step(&self, piece: usize, step: &Step, parts: Line, x: &[Line], out: &mut [Line]) -> Line {
        let (Piece { rows, tiles, start }, first) = (&self.states[piece], piece * PIECE);
        let (own, null, diagonals) = (&x[first..], &self.null[first..], &self.diagonals[first..]);
        simd(
            #[inline(always)]
            || {
                let (mut entries, mut new_parts) = (&self.entries[*start..], Line::default());
                for (index, row) in rows.iter().enumerate() {
                    // The processor cannot foresee the order within a stretch.
                    prefetch(own.as_ptr().wrapping_add(index + STRETCH));
                    prefetch(out.as_ptr().wrapping_add(index + STRETCH));
                    prefetch(null.as_ptr().wrapping_add(index + STRETCH));
                    prefetch(diagonals.as_ptr().wrapping_add(index + STRETCH));
                    let a = sum_next(&mut entries, row.lengths[0], x);
                    let b = sum_next(&mut entries, row.lengths[1], x);
                    let at = row.place as usize;
                    out[at] = step.keep * (own[at] - parts * null[at])
                        + step.weights[0] * (own[at] * diagonals[at][0] - a)
                        + step.weights[1] * (own[at] * diagonals[at][1] - b)
                        + step.carry * out[at];
                    new_parts = new_parts + out[at] * null[at];
                }
                for tile in tiles {
                    for (at, sum) in (tile.place..).zip(tile.multiply(x)) {
                        out[at] = out[at] - step.weights[0] * sum;
                        new_parts = new_parts - step.weights[0] * sum * null[at];
                    }
                }
                new_parts
            },
        )
    }
}
