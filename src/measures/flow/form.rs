//! ‖Δ‖_F of any combination of a few vectors, after one pass over the edges.
//!
//! A pair's net flow is linear in the weights, so the sum of their squares is a small quadratic form.

use super::Imbalance;
use super::pairs::{LayerPairs, NODES_PER_TASK, Pair};
use crate::linalg::{Triangle, prefetch};
use crate::model::{Chain, Coupling};
use crate::runtime::error::Result;
use crate::runtime::threads::Cancel;
use crate::runtime::{memory, threads};
use std::ops::Range;

pub struct ImbalanceForm {
    intra: Vec<f64>,
    /// The terms that are taken back out of the closed form for jumps.
    withdrawn: Vec<f64>,
    inter: Vec<f64>,
}

/// One layer's part of the basis, with the values of a node side by side.
struct ByNode {
    values: Vec<f64>,
    width: usize,
}

impl ImbalanceForm {
    pub fn new(chain: &Chain, basis: &[Vec<f64>], cancel: &Cancel) -> Result<Self> {
        memory::require_vectors(basis.len(), chain.n_states(), "the sweep")?;
        let (n_nodes, width) = (chain.n_nodes(), basis.len());
        let tasks = threads::ranges(n_nodes, NODES_PER_TASK);
        let layers = threads::map(0..chain.n_layers(), |layer| {
            ByNode::new(basis, layer * n_nodes..(layer + 1) * n_nodes)
        });
        let within = threads::try_map(layers.iter().enumerate(), |(layer, x)| {
            let pairs = LayerPairs::new(chain, layer);
            let listed = threads::try_map(tasks.clone(), |nodes| {
                cancel.check().map(|()| listed_pairs(&pairs, nodes, x))
            })?;
            let (added, withdrawn): (Vec<_>, Vec<_>) = listed.into_iter().unzip();
            let mut jumps = Triangle::new(width);
            let senders = pairs.pooled().map(|node| (x.at(node), pairs.jump[node]));
            push_all_differences(&mut jumps, senders, 1.0, &mut vec![0.0; width]);
            let added = added.into_iter().chain([jumps.finish()]);
            Ok((Triangle::stack(width, added), Triangle::stack(width, withdrawn)))
        })?;
        let (intra, withdrawn): (Vec<_>, Vec<_>) = within.into_iter().unzip();
        let inter = threads::try_map(tasks, |nodes| {
            cancel.check().map(|()| interlayer_pairs(chain.coupling(), nodes, &layers))
        })?;
        let [intra, withdrawn, inter] =
            [intra, withdrawn, inter].map(|parts| Triangle::stack(width, parts));
        Ok(Self { intra, withdrawn, inter })
    }

    pub fn at(&self, omega: f64, weights: &[f64]) -> Imbalance {
        let [intra, withdrawn, inter] =
            [&self.intra, &self.withdrawn, &self.inter].map(|r| Triangle::square(r, weights));
        Imbalance::from_squares(omega, intra - withdrawn, inter)
    }
}

impl ByNode {
    fn new(basis: &[Vec<f64>], states: Range<usize>) -> Self {
        let width = basis.len();
        let mut values = vec![0.0; width * states.len()];
        threads::map(values.chunks_mut(256 * width).zip(states.step_by(256)), |(rows, first)| {
            for (k, vector) in basis.iter().enumerate() {
                rows.chunks_mut(width).zip(&vector[first..]).for_each(|(row, &x)| row[k] = x);
            }
        });
        Self { values, width }
    }

    #[inline(always)]
    fn at(&self, node: usize) -> &[f64] {
        &self.values[node * self.width..][..self.width]
    }
}

/// The triangles of the terms that are added, and of those withdrawn.
fn listed_pairs(pairs: &LayerPairs, nodes: Range<usize>, x: &ByNode) -> (Vec<f64>, Vec<f64>) {
    let (mut added, mut withdrawn) = (Triangle::new(x.width), Triangle::new(x.width));
    pairs.for_each_batch(
        nodes,
        #[inline(always)]
        |pair| {
            let far = x.at(pair.nodes[1]);
            far.iter().step_by(8).chain(far.last()).for_each(|value| prefetch(value));
        },
        |batch| {
            for &Pair { nodes: [p, q], rates, sign } in batch {
                let triangle = if sign > 0.0 { &mut added } else { &mut withdrawn };
                push_net(triangle, [x.at(p), x.at(q)], rates);
            }
        },
    );
    (added.finish(), withdrawn.finish())
}

fn interlayer_pairs(coupling: &Coupling, nodes: Range<usize>, layers: &[ByNode]) -> Vec<f64> {
    let (mut triangle, mut mean) = (Triangle::new(layers[0].width), vec![0.0; layers[0].width]);
    for node in nodes {
        if let Coupling::AllToAll { switch, .. } = coupling {
            let each = switch[node] / (layers.len() - 1).max(1) as f64;
            let copies = layers.iter().map(|x| (x.at(node), 1.0));
            push_all_differences(&mut triangle, copies, each, &mut mean);
            continue;
        }
        for (layer, x) in layers.iter().enumerate() {
            coupling.for_each_link(layer, node, layer + 1..layers.len(), |other, to, from| {
                push_net(&mut triangle, [x.at(node), layers[other].at(node)], [to, from]);
            });
        }
    }
    triangle.finish()
}

#[inline(always)]
fn push_net(triangle: &mut Triangle, [p, q]: [&[f64]; 2], [to, from]: [f64; 2]) {
    triangle.push(p.iter().zip(q).map(|(p, q)| p * to - q * from));
}

/// Rows worth `factor` · (a − b) for all unordered pairs of the scaled `values`: each one's distance
/// from the mean of those before it (Helmert's contrasts). `mean` is scratch space.
#[inline(always)]
fn push_all_differences<'a>(
    triangle: &mut Triangle,
    mut values: impl Iterator<Item = (&'a [f64], f64)> + Clone,
    factor: f64,
    mean: &mut [f64],
) {
    let count = values.clone().count() as f64;
    // Measuring from the first value keeps the mean exact when all are nearly equal.
    let Some((origin, origin_scale)) = values.next() else { return };
    mean.fill(0.0);
    for (before, (value, scale)) in (1u32..).map(f64::from).zip(values) {
        let share = (before + 1.0).recip();
        let weight = factor * (count * before * share).sqrt();
        triangle.push(mean.iter_mut().zip(value).zip(origin).map(|((mean, value), origin)| {
            let distance = (value * scale - origin * origin_scale) - *mean;
            *mean += share * distance;
            weight * distance
        }));
    }
}
