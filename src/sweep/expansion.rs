//! π near an anchor s₀, from one factor there.
//!
//! With K = s₀ L_B L(s₀)^# and t = s / s₀ − 1, π(s) (I + t K) = π₀. One Arnoldi basis for K serves
//! every t. Vectors are held relative to π₀, so that a state which is rare at the anchor and common
//! elsewhere is not overlooked.

use crate::linalg::{noise, vector};
use crate::model::Coupling;
use crate::solve::Resolvent;

/// The bound on (I + t K)⁻¹ is only rough.
const SAFETY: f64 = 4.0;
const LONG: usize = 4096;
const RECENT: usize = 8;

pub struct Expansion<'a> {
    coupling: &'a Coupling,
    resolvent: &'a Resolvent,
    pi: &'a [f64],
    odds: f64,
    basis: Vec<Vec<f64>>,
    /// The largest entry of each basis vector.
    peaks: Vec<f64>,
    /// The length of π₀ K.
    length: f64,
    /// The columns of K in the basis: a Hessenberg matrix.
    columns: Vec<Vec<f64>>,
}

/// π(s) / π₀ − 1 in the basis, with two bounds on its relative error.
pub struct Estimate {
    /// On the vectors of [`Expansion::into_basis`].
    pub weights: Vec<f64>,
    pub truncation: f64,
    /// What the rounding of one product with K is multiplied by.
    pub exposure: f64,
    /// A bound on (I + t K)⁻¹, with a margin.
    pub growth: f64,
}

impl<'a> Expansion<'a> {
    pub fn new(coupling: &'a Coupling, resolvent: &'a Resolvent, pi: &'a [f64], odds: f64) -> Self {
        let (basis, peaks, columns) = Default::default();
        let mut expansion =
            Self { coupling, resolvent, pi, odds, basis, peaks, length: 0.0, columns };
        let first = expansion.respond(coupling.net_outflow(pi));
        expansion.length = expansion.append(first);
        expansion
    }

    pub fn len(&self) -> usize {
        self.columns.len()
    }

    /// s₀ `outflow` L(s₀)^#, relative to π₀.
    fn respond(&self, outflow: Vec<f64>) -> Vec<f64> {
        let (mut response, odds) = (self.resolvent.solve(&outflow, self.pi), self.odds);
        vector::update(&mut response, self.pi, |x, pi| if pi > 0.0 { odds * x / pi } else { 0.0 });
        response
    }

    fn append(&mut self, mut vector: Vec<f64>) -> f64 {
        let length = vector::norm2(&vector);
        vector::scale(&mut vector, if length > 0.0 { length.recip() } else { 0.0 });
        self.peaks.push(vector::norm_max(&vector));
        self.basis.push(vector);
        length
    }

    /// A generous forecast of how far rounding moves a product with K.
    pub fn rounding(&self) -> f64 {
        let (n_nodes, n_layers) = self.coupling.shape();
        let states = (0..n_layers).flat_map(|layer| (0..n_nodes).map(move |node| (layer, node)));
        let mut flows = noise(self.odds.to_bits(), self.pi.len());
        for ((flow, pi), (layer, node)) in flows.iter_mut().zip(self.pi).zip(states) {
            *flow *= pi * self.coupling.leaving(layer, node);
        }
        f64::EPSILON * (1.0 + 5.0 * vector::norm_max(&self.respond(flows)))
    }

    pub fn grow(&mut self) {
        let mut latest = self.basis[self.len()].clone();
        vector::update(&mut latest, self.pi, |relative, pi| relative * pi);
        let mut image = self.respond(self.coupling.net_outflow(&latest));
        // K is near I at large s, and removing that part first spares a second full pass.
        let newest = &self.basis[self.len()];
        let diagonal = vector::dot(&image, newest);
        vector::update(&mut image, newest, |image, newest| image - diagonal * newest);
        // The estimates rest on the Arnoldi relation, not on orthogonality, and long vectors converge
        // almost as fast when only the recent ones are removed.
        let skip = if image.len() > LONG { self.basis.len().saturating_sub(RECENT) } else { 0 };
        let mut column = vec![0.0; skip];
        column.extend(vector::orthogonalise(&mut image, &self.basis[skip..]));
        column[self.len()] += diagonal;
        column.push(self.append(image));
        self.columns.push(column);
    }

    /// The Galerkin solution, whose residual lies along the newest vector.
    pub fn estimate(&self, odds: f64) -> Estimate {
        let t = (odds - self.odds) / self.odds;
        let mut weights = solve_shifted(&self.columns, t, -t * self.length);
        let residual = match (self.columns.last(), weights.last()) {
            (Some(column), Some(weight)) => t * column[self.len()] * weight,
            _ => t * self.length,
        };
        // K's eigenvalues lie near [0, 1], so (I + t K)⁻¹ enlarges by at most about s₀ / s.
        let growth = SAFETY * (self.odds / odds).max(1.0);
        let size: f64 = weights.iter().zip(&self.peaks).map(|(w, peak)| w.abs() * peak).sum();
        weights.insert(0, 1.0);
        Estimate {
            weights,
            truncation: growth * residual.abs() * self.peaks[self.len()],
            exposure: growth / SAFETY * (1.0 + t.abs() * (1.0 + size)),
            growth,
        }
    }

    /// π₀, then the basis in absolute terms.
    pub fn into_basis(mut self) -> Vec<Vec<f64>> {
        self.basis.pop();
        for vector in &mut self.basis {
            vector::update(vector, self.pi, |relative, pi| relative * pi);
        }
        self.basis.insert(0, self.pi.to_vec());
        self.basis
    }
}

/// Solves (I + t H) y = `first` e₁ by Hyman's recurrence, which runs up the Hessenberg matrix from
/// its last unknown and is backward stable.
fn solve_shifted(columns: &[Vec<f64>], t: f64, first: f64) -> Vec<f64> {
    let size = columns.len();
    // Entry k is the sum so far of row k, until it is replaced by the k-th unknown.
    let mut y = vec![0.0; size];
    let mut unknown = 1.0;
    for k in (0..size).rev() {
        vector::add_scaled(&mut y[..=k], t * unknown, &columns[k]);
        let row = std::mem::replace(&mut y[k], unknown) + unknown;
        // Rescaling all by the subdiagonal entry, in place of dividing by it, allows it to be zero.
        let below = if k > 0 { t * columns[k - 1][k] } else { first };
        let scale = if k > 0 { row.abs().max(below.abs()) } else { row };
        y.iter_mut().for_each(|y| *y *= below / scale);
        unknown = -row / scale;
    }
    y
}
