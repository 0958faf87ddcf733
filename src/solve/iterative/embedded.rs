//! The chain watched only when the walker changes node.
//!
//! Split L_A + s L_B = M − N, with the steps along edges and the jumps in N. Then T = M⁻¹ N is
//! stochastic, the *arrivals* y = x M satisfy y = y T, and y (I − T) is the residual of x. Holds and
//! quick switches of layer, the main causes of stiffness, are gone from T.

use super::blocks::NodeBlocks;
use crate::chain::{Product, Signal};
use crate::error::Result;
use crate::kernels::{simd, vector};

pub struct Embedded<'a> {
    product: &'a Product,
    blocks: NodeBlocks,
    signal: Signal,
    pub matvecs: usize,
}

impl<'a> Embedded<'a> {
    pub fn new(product: &'a Product, odds: f64) -> Result<Self> {
        let (blocks, signal) = (NodeBlocks::new(product, odds)?, Signal::new(product.chain()));
        Ok(Self { product, blocks, signal, matvecs: 0 })
    }

    /// x = y M⁻¹.
    pub fn occupancy(&self, y: &[f64], x: &mut [f64]) {
        self.blocks.solve(y, (x, self.product.chain().n_nodes()), |_, _| ());
    }

    /// out ← y (I − T). Returns the sums of what `measure` gives for each block of `out` and its
    /// first state.
    pub fn apply<const K: usize>(
        &mut self,
        y: &[f64],
        out: &mut [f64],
        measure: impl Fn(usize, &[f64]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        let chain = self.product.chain();
        let sent = (&mut self.signal.along_edges[..], chain.n_nodes() + 1);
        let jumped = self.blocks.solve(
            y,
            sent,
            #[inline(always)]
            |first, x| {
                let mut jumped = Vec::new();
                for (layer, x) in x.iter_mut().enumerate() {
                    if let Some(jump) = chain.jump(layer) {
                        jumped.push(vector::fold(x, &jump[first..], |x, jump| x * jump));
                    }
                    x.iter_mut()
                        .zip(&chain.scale(layer)[first..])
                        .for_each(|(x, scale)| *x *= scale);
                }
                jumped
            },
        );
        for (layer, each) in self.signal.by_jumps.iter_mut().enumerate().take(jumped[0].len()) {
            *each = vector::accurate_sum(jumped.iter().map(|part| part[layer]))
                / chain.n_nodes() as f64;
        }
        self.matvecs += 1;
        let parts = self.product.collect(&self.signal, out, |first, out| {
            simd(
                #[inline(always)]
                || {
                    out.iter_mut().zip(&y[first..]).for_each(|(out, y)| *out = y - *out);
                    measure(first, out)
                },
            )
        });
        std::array::from_fn(|k| parts.iter().map(|part| part[k]).sum())
    }
}
