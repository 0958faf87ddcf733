//! The chain watched only when the walker changes node.
//!
//! Split L_A + s L_B = M − N, with the steps along edges and the jumps in N. Then T = M⁻¹ N is
//! stochastic, the *arrivals* y = x M satisfy y = y T, and y (I − T) is the residual of x. Holds and
//! quick switches of layer, the main causes of stiffness, are gone from T.

use super::blocks::NodeBlocks;
use crate::linalg::{Real, simd, vector};
use crate::model::{Chain, Product, Signal};
use crate::runtime::error::Result;
use std::sync::atomic::{AtomicUsize, Ordering};

pub struct Embedded<'a> {
    product: &'a Product,
    blocks: NodeBlocks,
    matvecs: AtomicUsize,
}

impl<'a> Embedded<'a> {
    pub fn new(product: &'a Product, odds: f64) -> Result<Self> {
        Ok(Self { product, blocks: NodeBlocks::new(product, odds)?, matvecs: AtomicUsize::new(0) })
    }

    pub fn chain(&self) -> &'a Chain {
        self.product.chain()
    }

    pub fn matvecs(&self) -> usize {
        self.matvecs.load(Ordering::Relaxed)
    }

    pub fn zeros<T: Real>(&self) -> Vec<T> {
        vec![T::default(); self.chain().n_states()]
    }

    /// x = y M⁻¹.
    pub fn occupancy(&self, y: &[f64], x: &mut [f64]) {
        self.blocks.solve(y, (x, self.chain().n_nodes()), |_, _| ());
    }

    /// out ← y (I − T). Returns the sums of what `measure` gives for each block of `out` and its
    /// first state.
    pub fn apply<T: Real, const K: usize>(
        &self,
        y: &[T],
        signal: &mut Signal<T>,
        out: &mut [T],
        measure: impl Fn(usize, &[T]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        self.emit(y, signal);
        let parts = self.product.collect(signal, out, |first, out| {
            simd(
                #[inline(always)]
                || {
                    out.iter_mut().zip(&y[first..]).for_each(|(out, &y)| *out = y - *out);
                    measure(first, out)
                },
            )
        });
        std::array::from_fn(|k| parts.iter().map(|part| part[k]).sum())
    }

    fn emit<T: Real>(&self, y: &[T], signal: &mut Signal<T>) {
        self.matvecs.fetch_add(1, Ordering::Relaxed);
        let (chain, n_nodes) = (self.chain(), self.chain().n_nodes());
        let (scale, jump) = self.product.factors::<T>();
        let jumped = self.blocks.solve(
            y,
            (&mut signal.along_edges, n_nodes + 1),
            #[inline(always)]
            |node, x| {
                let mut jumped = Vec::new();
                for (layer, x) in x.iter_mut().enumerate() {
                    let first = layer * n_nodes + node;
                    if !jump.is_empty() {
                        jumped.push(vector::serial_dot(x, &jump[first..]));
                    }
                    x.iter_mut().zip(&scale[first..]).for_each(|(x, &scale)| *x *= scale);
                }
                jumped
            },
        );
        for (layer, each) in signal.by_jumps.iter_mut().enumerate().take(jumped[0].len()) {
            let total = vector::accurate_sum(jumped.iter().map(|part| part[layer]));
            *each = T::of(total / chain.n_nodes() as f64);
        }
    }
}
