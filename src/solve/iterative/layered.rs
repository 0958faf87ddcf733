//! The operator of a chain that has every node in every layer. It reads the layers as they are
//! stored, and inverts M one node at a time.

use super::node_blocks::NodeBlocks;
use super::operator::{Finish, Operator, Step, Sums};
use crate::linalg::{Real, vector};
use crate::model::{Product, Signal};
use crate::runtime::error::Result;
use std::sync::Arc;

pub struct Layered {
    product: Arc<Product>,
    blocks: NodeBlocks,
}

impl Layered {
    pub fn new(product: Arc<Product>, odds: f64) -> Result<Self> {
        Ok(Self { blocks: NodeBlocks::new(&product, odds)?, product })
    }
}

impl<T: Real> Step<T> for Layered {
    fn step(&self, y: &[T], scratch: &mut Vec<T>, out: &mut [T], finish: &Finish<T>) -> Vec<Sums> {
        let chain = self.product.chain();
        let (n_nodes, signal) = (chain.n_nodes(), Signal::within(scratch, chain));
        let (scale, jump) = self.product.factors::<T>();
        let jumped = self.blocks.solve(
            y,
            (signal.along_edges, n_nodes + 1),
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
            *each = T::of(total / n_nodes as f64);
        }
        self.product.collect(&signal, out, finish)
    }
}

impl Operator for Layered {
    fn occupancy(&self, y: &[f64], x: &mut [f64]) {
        self.blocks.solve(y, (x, self.product.chain().n_nodes()), |_, _| ());
    }

    fn fits_single(&self) -> bool {
        self.product.fits_single()
    }
}
