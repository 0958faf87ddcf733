//! The multifrontal factorisation of a generator, and solves with it.

use super::front::{Panel, Triangles};
use super::number::{Number, Values};
use super::plan::Plan;
use crate::linalg::{Side, simd, vector};
use crate::runtime::error::{Message, Part, Result};
use crate::runtime::memory;
use crate::runtime::threads::Cancel;
use std::sync::Arc;

/// What underflow takes from a rate is negligible beside flows above this.
const LEAST_FLOW: f64 = 1e-250;

pub struct Factor<T> {
    plan: Arc<Plan>,
    triangles: Triangles<T>,
}

impl<T: Number> Factor<T> {
    pub fn new(plan: Arc<Plan>, rate: impl Fn(usize) -> [f64; 2], cancel: &Cancel) -> Result<Self> {
        let bytes = plan.bytes() * (size_of::<T>() / size_of::<f64>()) as f64;
        memory::require(
            bytes,
            "the direct method's factor",
            Message::new("use a machine with more memory").then(Part::UseAutomaticMethod),
        )?;
        let mut triangles = Triangles {
            onward: Vec::with_capacity(plan.triangle),
            inward: Vec::with_capacity(plan.triangle),
            holding: Vec::with_capacity(plan.order.len()),
        };
        let mut panel = Panel::new(plan.largest_front);
        let mut dense: Vec<T> = Vec::with_capacity(plan.largest_front.pow(2));
        // What eliminated fronts leave to their parents, and which fronts those are.
        let (mut updates, mut waiting) = (Vec::<T>::with_capacity(plan.stack), Vec::new());
        for front in &plan.fronts {
            let (size, pivots) = (front.size(), front.pivots.len());
            dense.clear();
            dense.resize(size * size, T::ZERO);
            for entry in &plan.entries[front.entries.clone()] {
                let [a, b] = rate(entry.edge as usize);
                let slot = &mut dense[entry.row as usize * size + entry.column as usize];
                *slot = *slot + T::from(a) * T::from(b);
            }
            for child in waiting.drain(waiting.len() - front.children..).rev() {
                let places: &[u32] = &plan.places_in_parent[child];
                let start = updates.len() - places.len().pow(2);
                for (&row, update) in places.iter().zip(updates[start..].chunks(places.len())) {
                    let row = &mut dense[row as usize * size..][..size];
                    for (&column, &rate) in places.iter().zip(update) {
                        row[column as usize] = row[column as usize] + rate;
                    }
                }
                updates.truncate(start);
            }
            panel.eliminate(&mut dense, (size, pivots), &mut triangles, cancel)?;
            for row in dense.chunks(size).skip(pivots) {
                updates.extend_from_slice(&row[pivots..]);
            }
            waiting.push(front.boundary.clone());
        }
        Ok(Self { plan, triangles })
    }

    /// The solution of x L = 0 that is 1 at the last vertex, in the graph's own order.
    pub fn null_vector(&self) -> Vec<T> {
        self.plan.unpermuted(&self.permuted_null_vector())
    }

    fn permuted_null_vector(&self) -> Vec<T> {
        let mut x = vec![T::ZERO; self.plan.order.len()];
        x[self.plan.order.len() - 1] = T::from(1.0);
        self.substitute_back(Side::Left, &mut x);
        x
    }

    /// The second half of a solve. On the left side, it turns what arrives at each pivot from outside
    /// into its mass. The last vertex is left as it is.
    fn substitute_back<V: Values<T>>(&self, side: Side, x: &mut [V]) {
        let Triangles { onward, inward, holding } = &self.triangles;
        let triangle = if side == Side::Left { inward } else { onward };
        let mut local = vec![V::NOTHING; self.plan.largest_front];
        let mut end = triangle.len();
        simd(
            #[inline(always)]
            || {
                for front in self.plan.fronts.iter().rev() {
                    let (size, pivots) = (front.size(), front.pivots.len());
                    let boundary = &self.plan.boundaries[front.boundary.clone()];
                    local[pivots..].iter_mut().zip(boundary).for_each(|(l, &b)| *l = x[b as usize]);
                    for (k, pivot) in front.pivots.clone().enumerate().rev() {
                        let start = end - (size - k - 1);
                        let later = V::weighted_sum(&triangle[start..end], &local[k + 1..size]);
                        local[k] = match side {
                            Side::Left => x[pivot].plus(later).times(holding[pivot]),
                            Side::Right => x[pivot].plus(later),
                        };
                        x[pivot] = local[k];
                        end = start;
                    }
                }
            },
        );
    }
}

impl Factor<f64> {
    /// The null vector scaled to a largest entry of 1, unless underflow may have changed it.
    pub fn stationary_if_in_range(&self) -> Option<Vec<f64>> {
        let mut x = self.permuted_null_vector();
        let scale = vector::norm_max(&x).recip();
        vector::scale(&mut x, scale);
        let mut flows = x.iter().zip(&self.triangles.holding).map(|(x, holding)| x / holding);
        flows.all(|flow| flow >= LEAST_FLOW).then(|| self.plan.unpermuted(&x))
    }

    /// The mass of the last vertex, over the largest.
    pub fn ground_share(&self) -> f64 {
        vector::norm_max(&self.permuted_null_vector()).recip()
    }

    /// Whether every pivot is far enough from underflow to have kept its digits.
    pub fn is_in_range(&self) -> bool {
        vector::norm_max(&self.triangles.holding) <= LEAST_FLOW.recip()
    }

    /// Replaces b by the x that is zero at the last vertex, and has x L = b or L x = b at the
    /// others. Both are in the order of elimination.
    pub fn solve<V: Values<f64>>(&self, side: Side, x: &mut [V]) {
        let Triangles { onward, inward, holding } = &self.triangles;
        let mut triangle = if side == Side::Left { &onward[..] } else { &inward[..] };
        let mut local = vec![V::NOTHING; self.plan.largest_front];
        simd(
            #[inline(always)]
            || {
                for front in &self.plan.fronts {
                    let (size, pivots) = (front.size(), front.pivots.len());
                    local[..size].fill(V::NOTHING);
                    for (k, pivot) in front.pivots.clone().enumerate() {
                        let mut own = x[pivot].plus(local[k]);
                        if side == Side::Right {
                            own = own.times(holding[pivot]);
                        }
                        x[pivot] = own;
                        let row;
                        (row, triangle) = triangle.split_at(size - k - 1);
                        for (later, &entry) in local[k + 1..size].iter_mut().zip(row) {
                            *later = later.plus(own.times(entry));
                        }
                    }
                    let boundary = &self.plan.boundaries[front.boundary.clone()];
                    for (&vertex, &added) in boundary.iter().zip(&local[pivots..]) {
                        x[vertex as usize] = x[vertex as usize].plus(added);
                    }
                }
            },
        );
        x[self.plan.order.len() - 1] = V::NOTHING;
        self.substitute_back(side, x);
    }
}
