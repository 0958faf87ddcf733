//! Arnoldi's process in every lane at once.
//!
//! Each lane builds unit vectors v₀, v₁, … with Π p(L(ω)) vⱼ = Σᵢ hᵢⱼ vᵢ, where v₀ is random, p is a
//! polynomial, and Π projects out some known eigenvectors. A new vector is orthogonalised against
//! the latest few only (Saad, Iterative Methods for Sparse Linear Systems, §6.4.2), so memory does
//! not grow with the steps. The caller reads from h whether L(ω) has another slow eigenvalue, and
//! then starts that lane on its next ω while the others go on.

use super::chebyshev::{Chebyshev, recurrence};
use super::lanes::LaneMatrix;
use super::layout::STRETCH;
use crate::linalg::{LANES, Line, scramble, simd};
use crate::runtime::error::{Error, Result};
use crate::runtime::memory;
use crate::runtime::threads::{self, Cancel};
use std::array::from_fn;
use std::sync::Arc;

/// The states of one task.
const PIECE: usize = 8 * STRETCH;
/// The rows of a basis that pass together, with their sums in registers.
const GROUP: usize = 4;
type Group = Vec<[f32; GROUP]>;
/// A second pass follows if the first leaves a larger cosine with an earlier vector. Left alone,
/// that grows from step to step.
const SLANT: f32 = 1e-2;

#[derive(Default)]
struct Lane {
    /// Orthonormal combinations of the basis, which Π projects out.
    known: Vec<Vec<f32>>,
    /// Of the start, until that is drawn.
    seed: Option<u64>,
    /// How many of the latest vectors are its own.
    n_vectors: usize,
}

pub struct Probe {
    matrix: Arc<LaneMatrix>,
    /// Orthonormal vectors over the states, stored entry by entry in groups.
    basis: Vec<Group>,
    lanes: [Lane; LANES],
    /// Slots of one block of vectors each: the latest ones, and two to work in.
    slots: Vec<Line>,
    /// The slots of the latest vectors, oldest first, and the free ones.
    latest: Vec<usize>,
    free: [usize; 2],
    /// Of the newest vectors, which the next step divides out.
    lengths: Line,
}

impl Probe {
    /// `window` is how many of the latest vectors are kept.
    pub fn new(matrix: Arc<LaneMatrix>, basis: &[&[f64]], window: usize) -> Result<Self> {
        let n_states = matrix.n_states();
        if basis.iter().any(|row| row.len() != n_states) || window == 0 {
            return Err(Error::Input("the probe's arguments do not fit together".into()));
        }
        let bytes = (basis.len() * n_states * size_of::<f32>()) as f64;
        memory::require(bytes, "the check of lambda2", memory::SMALLER_NETWORK)?;
        let basis = threads::map(basis.chunks(GROUP), |group| {
            let entry = |state: usize, k: usize| group.get(k).map_or(0.0, |row| row[state] as f32);
            (0..n_states).map(|state| from_fn(|k| entry(state, k))).collect()
        });
        let (slots, latest, free) = (matrix.blocks(window + 2)?, (2..window + 2).collect(), [0, 1]);
        Ok(Self {
            matrix,
            basis,
            lanes: Default::default(),
            slots,
            latest,
            free,
            lengths: Line::default(),
        })
    }

    /// The lane's v₀ has independent, uniform entries, with mean 0 and a length of about 1.
    pub fn start(&mut self, lane: usize, known: Vec<Vec<f32>>, seed: u64) -> Result<()> {
        if lane >= LANES || known.iter().any(|weights| weights.len() > GROUP * self.basis.len()) {
            return Err(Error::Input("the lane or its weights do not fit the probe".into()));
        }
        self.lanes[lane] = Lane { known, seed: Some(scramble(seed)), n_vectors: 1 };
        Ok(())
    }

    /// The lower end of h's next column. Its last entry is the length of the new vector.
    pub fn advance(&mut self, polynomials: &[Chebyshev], cancel: &Cancel) -> Result<Vec<Line>> {
        let (n_states, window, steps) =
            (self.matrix.n_states(), self.latest.len(), recurrence(polynomials));
        let len = self.slots.len() / (window + 2);
        let mut slots: Vec<_> = self.slots.chunks_mut(len).collect();
        let [even, odd] = self.free.map(|slot| std::mem::take(&mut slots[slot]));
        let newest = &mut *slots[self.latest[window - 1]];
        let seeds = self
            .lanes
            .iter_mut()
            .enumerate()
            .filter_map(|(at, lane)| Some((at, lane.seed.take()?)));
        normalise_or_draw(&mut newest[..n_states], self.lengths, &seeds.collect::<Vec<_>>());
        self.matrix.apply(&steps, Some(newest), [even, odd], cancel)?;
        let parity = steps.len() % 2;
        let image = if parity == 0 { even } else { odd };
        let earlier: Vec<&[Line]> = self.latest.iter().map(|&slot| &*slots[slot]).collect();
        let column = orthogonalise(&mut image[..n_states], &self.basis, &self.lanes, &earlier);
        self.lengths = column[window];
        self.latest.push(self.free[parity]);
        self.free[parity] = self.latest.remove(0);
        self.lanes.iter_mut().for_each(|lane| lane.n_vectors += 1);
        Ok(column)
    }
}

/// Fills each lane that has a seed with a random start, and divides the others by their lengths. A
/// lane without a usable length becomes zero, so that it cannot spoil its next run.
fn normalise_or_draw(x: &mut [Line], lengths: Line, seeds: &[(usize, u64)]) {
    let factors = Line(lengths.0.map(|x| if x.is_normal() { x.recip() } else { 0.0 }));
    let unit = (3.0 / x.len() as f32).sqrt() / i32::MAX as f32;
    threads::map(x.chunks_mut(PIECE).enumerate(), |(piece, lines)| {
        for (state, line) in (piece * PIECE..).zip(lines) {
            *line = line.zip(factors, |x, factor| if factor > 0.0 { x * factor } else { 0.0 });
            for &(lane, seed) in seeds {
                line.0[lane] = unit * scramble(seed.wrapping_add(state as u64)) as i32 as f32;
            }
        }
    });
}

/// From the vectors' products with the basis, the weights of their known parts.
fn known_parts(lanes: &[Lane], products: &[Line]) -> Vec<Line> {
    let mut parts = vec![Line::default(); products.len()];
    for (at, lane) in lanes.iter().enumerate() {
        for weights in &lane.known {
            let along: f32 = weights.iter().zip(products).map(|(w, x)| w * x.0[at]).sum();
            parts.iter_mut().zip(weights).for_each(|(part, w)| part.0[at] += along * w);
        }
    }
    parts
}

/// Classical Gram–Schmidt. Returns the multiples of `earlier` that were subtracted, and then the
/// lengths that are left.
fn orthogonalise(
    x: &mut [Line],
    basis: &[Group],
    lanes: &[Lane],
    earlier: &[&[Line]],
) -> Vec<Line> {
    // A lane's older vectors belong to what it did before its start.
    let own = |mut parts: Vec<Line>| {
        for (at, lane) in lanes.iter().enumerate() {
            parts.iter_mut().rev().skip(lane.n_vectors).for_each(|part| part.0[at] = 0.0);
        }
        parts
    };
    let mut on_basis = products(x, basis, earlier);
    let mut column = own(on_basis.split_off(GROUP * basis.len()));
    let (left, mut lengths) =
        subtract(x, (basis, &known_parts(lanes, &on_basis)), (earlier, &column));
    let left = own(left);
    if left.iter().any(|left| left.0.iter().zip(lengths.0).any(|(x, len)| x.abs() > SLANT * len)) {
        lengths = subtract(x, (&[], &[]), (earlier, &left)).1;
        column.iter_mut().zip(left).for_each(|(part, left)| *part = *part + left);
    }
    column.push(lengths);
    column
}

/// Of `x` with each row of the basis, and then with each of `earlier`.
fn products(x: &[Line], basis: &[Group], earlier: &[&[Line]]) -> Vec<Line> {
    totals(threads::map(x.chunks(PIECE).enumerate(), |(piece, x)| {
        simd(
            #[inline(always)]
            || {
                let mut sums = vec![Line::default(); GROUP * basis.len() + earlier.len()];
                let (on_basis, on_earlier) = sums.split_at_mut(GROUP * basis.len());
                for (first, x) in (piece * PIECE..).step_by(STRETCH).zip(x.chunks(STRETCH)) {
                    for (group, sums) in basis.iter().zip(on_basis.as_chunks_mut().0) {
                        *sums = plus_products(*sums, &group[first..], x);
                    }
                    for (vector, sum) in earlier.iter().zip(&mut *on_earlier) {
                        *sum = plus_dot(*sum, x, &vector[first..]);
                    }
                }
                sums
            },
        )
    }))
}

/// Subtracts these multiples of both kinds of vector. Returns the products of what is left with
/// `earlier`, and its lengths.
fn subtract(
    x: &mut [Line],
    (basis, known_parts): (&[Group], &[Line]),
    (earlier, parts): (&[&[Line]], &[Line]),
) -> (Vec<Line>, Line) {
    let mut sums = totals(threads::map(x.chunks_mut(PIECE).enumerate(), |(piece, x)| {
        simd(
            #[inline(always)]
            || {
                let mut sums = vec![Line::default(); earlier.len() + 1];
                for (first, x) in (piece * PIECE..).step_by(STRETCH).zip(x.chunks_mut(STRETCH)) {
                    for (group, &weights) in basis.iter().zip(known_parts.as_chunks::<GROUP>().0) {
                        for (x, entries) in x.iter_mut().zip(&group[first..]) {
                            for (&weight, &entry) in weights.iter().zip(entries) {
                                *x = *x - weight * entry;
                            }
                        }
                    }
                    for (vector, &part) in earlier.iter().zip(parts) {
                        for (x, &entry) in x.iter_mut().zip(&vector[first..]) {
                            *x = *x - part * entry;
                        }
                    }
                    for (index, sum) in sums.iter_mut().enumerate() {
                        *sum = plus_dot(*sum, x, earlier.get(index).map_or(x, |v| &v[first..]));
                    }
                }
                sums
            },
        )
    }));
    let squares = sums.pop().unwrap_or_default();
    (sums, Line(squares.0.map(f32::sqrt)))
}

fn totals(pieces: Vec<Vec<Line>>) -> Vec<Line> {
    (0..pieces[0].len()).map(|at| pieces.iter().map(|sums| sums[at]).sum()).collect()
}

#[inline(always)]
fn plus_dot(mut sum: Line, x: &[Line], y: &[Line]) -> Line {
    for (x, y) in x.iter().zip(y) {
        sum = sum + *x * *y;
    }
    sum
}

#[inline(always)]
fn plus_products(mut sums: [Line; GROUP], group: &[[f32; GROUP]], x: &[Line]) -> [Line; GROUP] {
    for (x, entries) in x.iter().zip(group) {
        for (sum, &entry) in sums.iter_mut().zip(entries) {
            *sum = *sum + *x * entry;
        }
    }
    sums
}
