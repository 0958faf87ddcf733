//! Arnoldi's process at eight values of ω at once, in single precision.
//!
//! Each lane builds unit vectors v₀, v₁, … with Π p(L(ω)) vⱼ = Σᵢ hᵢⱼ vᵢ, where v₀ is random, p is a
//! polynomial, and Π projects out some known eigenvectors. A new vector is orthogonalised against
//! the latest few only (Saad, Iterative Methods for Sparse Linear Systems, §6.4.2), so memory does
//! not grow with the steps. The caller reads from h whether L(ω) has another slow eigenvalue.

use crate::linalg::{prefetch, scramble, simd};
use crate::runtime::error::{Error, Result};
use crate::runtime::memory;
use crate::runtime::threads::Cancel;
use std::array::from_fn;
use std::sync::Arc;

/// As many as one AVX2 register holds.
pub const LANES: usize = 8;
pub type Lanes = [f32; LANES];

/// Rows are visited by length within stretches of this many, which stay in the first cache. The
/// processor then predicts where each row ends.
const STRETCH: usize = 512;

/// A sparse matrix as SciPy keeps it: row bounds, columns and values.
pub type Compressed<'a> = (&'a [i64], &'a [i64], &'a [f64]);

struct Row {
    vertex: u32,
    /// The numbers of entries in A and in B.
    lengths: [u32; 2],
    diagonals: [f32; 2],
}

/// L(ω) = (1 − ω) (D_A − A) + ω (D_B − B), laid out for products with columns.
///
/// Vertices past the states are relays. A relay's value is its row's sum over the states.
pub struct LaneMatrix {
    n_states: usize,
    /// The relays come first, since the states read them.
    rows: Vec<Row>,
    entries: Vec<(u32, f32)>,
}

impl LaneMatrix {
    pub fn new(parts: [Compressed; 2], diagonals: [&[f64]; 2]) -> Result<Self> {
        let (n_states, n_vertices) = (diagonals[0].len(), parts[0].0.len().saturating_sub(1));
        let well_formed = |(bounds, columns, values): &Compressed| {
            bounds.len() == n_vertices + 1
                && bounds.is_sorted()
                && (bounds[0], bounds[n_vertices]) == (0, columns.len() as i64)
                && columns.len() == values.len()
                && columns.iter().all(|&column| (0..n_vertices as i64).contains(&column))
        };
        let sizes_fit = diagonals[1].len() == n_states && n_states <= n_vertices;
        if !(sizes_fit && u32::try_from(n_vertices).is_ok() && parts.iter().all(well_formed)) {
            return Err(Error::Input("the matrices do not fit together".into()));
        }
        let span = |part: usize, v: usize| parts[part].0[v] as usize..parts[part].0[v + 1] as usize;
        let mut order: Vec<usize> = (n_states..n_vertices).chain(0..n_states).collect();
        for stretch in order[n_vertices - n_states..].chunks_mut(STRETCH) {
            stretch.sort_by_key(|&vertex| (span(0, vertex).len(), span(1, vertex).len()));
        }
        let mut entries = Vec::with_capacity(parts[0].1.len() + parts[1].1.len());
        let rows = order.into_iter().map(|vertex| Row {
            vertex: vertex as u32,
            lengths: [0, 1].map(|part| {
                let (_, columns, values) = parts[part];
                entries
                    .extend(span(part, vertex).map(|at| (columns[at] as u32, values[at] as f32)));
                span(part, vertex).len() as u32
            }),
            diagonals: diagonals.map(|diagonal| diagonal.get(vertex).map_or(0.0, |&d| d as f32)),
        });
        Ok(Self { n_states, rows: rows.collect(), entries })
    }

    /// Roughly the entries that one product reads.
    fn size(&self) -> usize {
        self.entries.len() + self.rows.len()
    }

    /// out ← (keep + weights₀ L_A + weights₁ L_B) x. It also fills in the relays of `x`.
    fn multiply(&self, keep: Lanes, weights: [Lanes; 2], x: &mut [Lanes], out: &mut [Lanes]) {
        let (relays, states) = self.rows.split_at(self.rows.len() - self.n_states);
        simd(
            #[inline(always)]
            || {
                let mut entries = &self.entries[..];
                for row in relays {
                    let length = row.lengths[0] + row.lengths[1];
                    x[row.vertex as usize] = sum_next(&mut entries, length, x);
                }
                for (index, row) in states.iter().enumerate() {
                    // The processor cannot foresee the order within a stretch.
                    prefetch(x.as_ptr().wrapping_add(index + STRETCH));
                    prefetch(out.as_ptr().wrapping_add(index + STRETCH));
                    let own = x[row.vertex as usize];
                    let within = sum_next(&mut entries, row.lengths[0], x);
                    let between = sum_next(&mut entries, row.lengths[1], x);
                    out[row.vertex as usize] = from_fn(|lane| {
                        keep[lane] * own[lane]
                            + weights[0][lane] * (row.diagonals[0] * own[lane] - within[lane])
                            + weights[1][lane] * (row.diagonals[1] * own[lane] - between[lane])
                    });
                }
            },
        )
    }
}

/// The product of the next `count` entries with `x`, which are then passed over.
#[inline(always)]
fn sum_next(entries: &mut &[(u32, f32)], count: u32, x: &[Lanes]) -> Lanes {
    let (row, rest) = entries.split_at(count as usize);
    *entries = rest;
    let add = |sum: &mut Lanes, (column, value): (u32, f32)| {
        sum.iter_mut().zip(x[column as usize]).for_each(|(sum, x)| *sum += value * x);
    };
    // Two sums, so that an addition need not wait for the one before.
    let (mut even, mut odd) = ([0.0; LANES], [0.0; LANES]);
    let (pairs, last) = row.as_chunks::<2>();
    for &[first, second] in pairs {
        add(&mut even, first);
        add(&mut odd, second);
    }
    if let [entry] = last {
        add(&mut even, *entry);
    }
    from_fn(|lane| even[lane] + odd[lane])
}

/// In each lane, the product over `keeps` of (keep + weights₀ L_A + weights₁ L_B).
pub struct LanePolynomial {
    pub keeps: Vec<Lanes>,
    pub weights: [Lanes; 2],
}

pub struct Probe {
    matrix: Arc<LaneMatrix>,
    polynomial: LanePolynomial,
    /// Slots of one vector each, in a single allocation so that it gets huge pages: first the known
    /// vectors, and then the latest ones and two to work in.
    slots: Vec<Lanes>,
    n_known: usize,
    /// The slots of the latest vectors, oldest first, and the free ones.
    latest: Vec<usize>,
    free: Vec<usize>,
    /// Of the start, once the known vectors are projected out.
    pub start_length: Lanes,
}

impl Probe {
    /// Each of `known` has weights that combine the rows of `basis` into a vector. In each lane,
    /// those vectors are orthonormal or zero. `window` is how many of the latest vectors are kept.
    pub fn new(
        matrix: Arc<LaneMatrix>,
        polynomial: LanePolynomial,
        (basis, known): (&[f32], &[Vec<Lanes>]),
        window: usize,
        seed: u64,
    ) -> Result<Self> {
        let (n_states, len, n_known) = (matrix.n_states, matrix.rows.len(), known.len());
        let fits = known.iter().all(|weights| weights.len() * n_states == basis.len());
        if !fits || n_states == 0 || window == 0 || polynomial.keeps.is_empty() {
            return Err(Error::Input("the probe's arguments do not fit together".into()));
        }
        let count = n_known + window + 2;
        let bytes = (count * len * size_of::<Lanes>()) as f64;
        memory::require(bytes, "the check of lambda2", memory::SMALLER_NETWORK)?;
        let mut slots = vec![[0.0; LANES]; count * len];
        let mut vectors: Vec<_> = slots.chunks_mut(len).map(|slot| &mut slot[..n_states]).collect();
        let (vectors, [start, ..]) = vectors.split_at_mut(n_known) else { unreachable!() };
        for (vector, weights) in vectors.iter_mut().zip(known) {
            combine(basis, weights, vector);
        }
        // Uniform, with mean 0 and variance 1.
        let (first, unit) = (scramble(seed), 3f32.sqrt() / i32::MAX as f32);
        for (index, entry) in start.as_flattened_mut().iter_mut().enumerate() {
            *entry = unit * scramble(first.wrapping_add(index as u64)) as i32 as f32;
        }
        let vectors: Vec<&[Lanes]> = vectors.iter().map(|vector| &**vector).collect();
        let start_length = orthonormalise(start, &vectors)[n_known];
        let (latest, free) = (vec![n_known], (n_known + 1..count).collect());
        Ok(Self { matrix, polynomial, slots, n_known, latest, free, start_length })
    }

    /// Roughly the entries that one step reads.
    pub fn work(&self) -> usize {
        self.matrix.size() * self.polynomial.keeps.len()
    }

    /// The lower end of h's next column. Its last entry is the length of the new vector.
    pub fn advance(&mut self, cancel: &Cancel) -> Result<Vec<Lanes>> {
        let (matrix, weights) = (&self.matrix, self.polynomial.weights);
        let mut slots: Vec<_> = self.slots.chunks_mut(matrix.rows.len()).collect();
        let mut newest = self.latest[self.latest.len() - 1];
        for (index, &keep) in self.polynomial.keeps.iter().enumerate() {
            cancel.check()?;
            let next = self.free[index % 2];
            let out = std::mem::take(&mut slots[next]);
            matrix.multiply(keep, weights, slots[newest], out);
            (slots[next], newest) = (out, next);
        }
        let image = &mut std::mem::take(&mut slots[newest])[..matrix.n_states];
        let earlier = (0..self.n_known).chain(self.latest.iter().copied());
        let earlier: Vec<&[Lanes]> = earlier.map(|slot| &*slots[slot]).collect();
        let column = orthonormalise(image, &earlier).split_off(self.n_known);
        self.free.retain(|&slot| slot != newest);
        self.latest.push(newest);
        if self.free.len() < 2 {
            self.free.push(self.latest.remove(0));
        }
        Ok(column)
    }
}

/// Adds, in each lane, the combination of the rows of `basis` with that lane's `weights`.
fn combine(basis: &[f32], weights: &[Lanes], sum: &mut [Lanes]) {
    let len = sum.len();
    simd(
        #[inline(always)]
        || {
            for (index, stretch) in sum.chunks_mut(STRETCH).enumerate() {
                for (row, &weight) in basis.chunks(len).zip(weights) {
                    if weight != [0.0; LANES] {
                        for (sum, &x) in stretch.iter_mut().zip(&row[index * STRETCH..]) {
                            *sum = from_fn(|lane| sum[lane] + weight[lane] * x);
                        }
                    }
                }
            }
        },
    )
}

/// One pass of classical Gram–Schmidt. Returns the multiples of `basis` that were subtracted, and
/// then the length that was divided out. A lane of zeros stays so.
fn orthonormalise(x: &mut [Lanes], basis: &[&[Lanes]]) -> Vec<Lanes> {
    simd(
        #[inline(always)]
        || {
            let mut sums = vec![[0.0; LANES]; basis.len()];
            for (index, stretch) in x.chunks(STRETCH).enumerate() {
                for (vector, sum) in basis.iter().zip(&mut sums) {
                    add_dot(sum, stretch, &vector[index * STRETCH..]);
                }
            }
            let mut parts: Vec<Lanes> = sums.iter().map(|sum| sum.map(|x| x as f32)).collect();
            let mut square = [0.0; LANES];
            for (index, stretch) in x.chunks_mut(STRETCH).enumerate() {
                for (vector, &part) in basis.iter().zip(&parts) {
                    for (x, v) in stretch.iter_mut().zip(&vector[index * STRETCH..]) {
                        *x = from_fn(|lane| x[lane] - part[lane] * v[lane]);
                    }
                }
                add_dot(&mut square, stretch, stretch);
            }
            let length = square.map(|square| square.sqrt() as f32);
            let factor = length.map(|length| if length > 0.0 { length.recip() } else { 0.0 });
            for x in x {
                *x = from_fn(|lane| x[lane] * factor[lane]);
            }
            parts.push(length);
            parts
        },
    )
}

/// A stretch is summed in single precision, and added to a total in double.
#[inline(always)]
fn add_dot(total: &mut [f64; LANES], x: &[Lanes], y: &[Lanes]) {
    let mut sum = [0.0f32; LANES];
    for (x, y) in x.iter().zip(y) {
        sum = from_fn(|lane| sum[lane] + x[lane] * y[lane]);
    }
    *total = from_fn(|lane| total[lane] + f64::from(sum[lane]));
}
