//! Products with P(ω) and L(ω), for a chain that has every node in every layer.

use super::Chain;
use crate::linalg::{
    Gather, LEAST_SINGLE_RATE, Numbers, ROWS_PER_BLOCK, Real, Side, fits_single, simd, vector,
};
use crate::runtime::error::Result;
use crate::runtime::{memory, threads};
use std::sync::Arc;

/// A chain with its edges laid out for repeated products.
pub struct Product {
    chain: Arc<Chain>,
    side: Side,
    gathers: Vec<Gather>,
    /// For each state, [`Chain::moving`].
    moving: Vec<f64>,
    scale: Numbers,
    jump: Numbers,
    fits_single: bool,
}

/// What every node sends along an edge of unit weight, and what each layer's jumps bring to a node.
pub struct Signal<'a, T> {
    /// A row for each layer, each with a zero at its end.
    pub along_edges: &'a mut [T],
    pub by_jumps: &'a mut [T],
}

impl<'a, T: Real> Signal<'a, T> {
    /// `scratch` must be empty, or have held a signal of this chain.
    pub fn within(scratch: &'a mut Vec<T>, chain: &Chain) -> Self {
        scratch.resize(chain.n_states() + 2 * chain.n_layers(), T::default());
        let (by_jumps, along_edges) = scratch.split_at_mut(chain.n_layers());
        Self { along_edges, by_jumps }
    }
}

impl Product {
    pub fn new(chain: Arc<Chain>, side: Side) -> Result<Self> {
        memory::require(20.0 * chain.size() as f64, "the product", memory::SMALLER_NETWORK)?;
        let gathers = threads::map(0..chain.n_layers(), |layer| {
            let layer = chain.layer(layer);
            let edges = if side == Side::Left { layer.incoming() } else { layer.outgoing() };
            Gather::new(edges, chain.n_nodes(), layer.is_symmetric())
        });
        let mut moving = Vec::with_capacity(chain.n_states());
        for layer in 0..chain.n_layers() {
            moving.extend((0..chain.n_nodes()).map(|node| chain.moving(layer, node)));
        }
        let layers = || 0..chain.n_layers();
        let scale = layers().map(|layer| chain.scale(layer)).collect::<Vec<_>>().concat();
        let jump = layers().filter_map(|layer| chain.jump(layer)).collect::<Vec<_>>().concat();
        let fits_single = fits_single(&scale, 1e-10) && fits_single(&moving, LEAST_SINGLE_RATE);
        Ok(Self {
            chain,
            side,
            gathers,
            moving,
            scale: scale.into(),
            jump: jump.into(),
            fits_single,
        })
    }

    /// Whether single precision has the range for this chain's weights.
    pub fn fits_single(&self) -> bool {
        self.fits_single
    }

    /// [`Chain::scale`] and [`Chain::jump`] for all states.
    pub fn factors<T: Real>(&self) -> (&[T], &[T]) {
        (T::pick(&self.scale), T::pick(&self.jump))
    }

    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    pub fn moving(&self) -> &[f64] {
        &self.moving
    }

    /// Fills `signal` from `x`.
    fn emit(&self, x: &[f64], signal: &mut Signal<f64>) {
        let chain = &*self.chain;
        let n_nodes = chain.n_nodes();
        let rows = signal.along_edges.chunks_mut(n_nodes + 1).zip(x.chunks(n_nodes));
        for (layer, (row, x)) in rows.enumerate() {
            let row = &mut row[..n_nodes];
            match self.side {
                Side::Left => vector::update2(row, x, chain.scale(layer), |_, x, scale| x * scale),
                Side::Right => row.copy_from_slice(x),
            }
            if let Some(jump) = chain.jump(layer) {
                let total =
                    if self.side == Side::Left { vector::dot(x, jump) } else { vector::sum(x) };
                signal.by_jumps[layer] = total / n_nodes as f64;
            }
        }
    }

    /// Writes the product with A, less its holds, to `out`. Each block, while still in cache, is
    /// handed to `finish` with its first state.
    pub fn collect<T: Real, R: Send>(
        &self,
        signal: &Signal<T>,
        out: &mut [T],
        finish: impl Fn(usize, &mut [T]) -> R + Sync,
    ) -> Vec<R> {
        let (n_nodes, (scale, jump)) = (self.chain.n_nodes(), self.factors::<T>());
        let blocks = out.chunks_mut(n_nodes).enumerate().flat_map(|(layer, row)| {
            row.chunks_mut(ROWS_PER_BLOCK).enumerate().map(move |(block, out)| (layer, block, out))
        });
        threads::map(blocks, |(layer, block, out)| {
            let sent = &signal.along_edges[layer * (n_nodes + 1)..][..n_nodes + 1];
            self.gathers[layer].multiply(block, sent, out);
            let (first, jumped) =
                (layer * n_nodes + block * ROWS_PER_BLOCK, signal.by_jumps[layer]);
            if self.side == Side::Right {
                out.iter_mut().zip(&scale[first..]).for_each(|(out, &scale)| *out *= scale);
            }
            match self.side {
                _ if jump.is_empty() => {}
                Side::Left => out.iter_mut().for_each(|out| *out += jumped),
                Side::Right => vector::add_scaled(out, jumped, &jump[first..]),
            }
            finish(first, out)
        })
    }

    /// out ← `keep` · x + `weight` · (x L(ω) or L(ω) x). So (1, −1) gives the product with P(ω).
    pub fn apply(
        &self,
        omega: f64,
        (keep, weight): (f64, f64),
        x: &[f64],
        mut signal: Signal<f64>,
        out: &mut [f64],
    ) {
        self.emit(x, &mut signal);
        let coupling = self.chain.coupling();
        let totals = coupling.node_totals(x);
        let (intra, inter) = (weight * (1.0 - omega), weight * omega);
        self.collect(&signal, out, |first, out| {
            simd(
                #[inline(always)]
                || {
                    for ((out, x), moving) in
                        out.iter_mut().zip(&x[first..]).zip(&self.moving[first..])
                    {
                        *out = keep * x + intra * (moving * x - *out);
                    }
                    coupling.add_product(self.side, inter, (x, &totals), first, out);
                },
            )
        });
    }
}
