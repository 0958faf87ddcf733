//! M⁻¹, where M = diag(moving) + s L_B holds all that a walker does without leaving its node.
//!
//! M is an I × I block for each node. The blocks are inverted without subtraction, many nodes at a
//! time so that the loops run along the nodes.

use super::pattern::Pattern;
use crate::linalg::{Numbers, Real, simd};
use crate::model::{Coupling, Linked, Product};
use crate::runtime::error::Result;
use crate::runtime::{memory, threads};
use std::ops::Range;

pub struct NodeBlocks {
    n_nodes: usize,
    nodes_per_batch: usize,
    /// Absent for all-to-all coupling, whose blocks are a diagonal plus rank one.
    pattern: Option<Pattern>,
    /// For each batch, rows of one number for each node. The first I are reciprocal pivots.
    batches: Vec<Numbers>,
}

impl NodeBlocks {
    pub fn new(product: &Product, odds: f64) -> Result<Self> {
        let chain = product.chain();
        let (n_nodes, n_layers) = (chain.n_nodes(), chain.n_layers());
        let nodes_per_batch = (8192 / n_layers).clamp(64, 1024);
        let batches = threads::ranges(n_nodes, nodes_per_batch);
        let moving = |nodes: &Range<usize>| -> Vec<f64> {
            let rows = product.moving().chunks(n_nodes).map(|row| &row[nodes.clone()]);
            rows.collect::<Vec<_>>().concat()
        };
        let (pattern, batches) = match chain.coupling() {
            Coupling::AllToAll { switch, .. } => {
                let factor = |nodes: Range<usize>| {
                    invert_all_to_all(moving(&nodes), &switch[nodes], odds).into()
                };
                (None, threads::map(batches, factor))
            }
            Coupling::Linked(linked) => {
                let links = |layer| linked.links(layer).iter().map(move |link| [layer, link.layer]);
                let pattern = Pattern::new(n_layers, (0..n_layers).flat_map(links));
                memory::require_vectors(2 * pattern.n_rows(), n_nodes, "inverting the coupling")?;
                let factor =
                    |nodes| invert_linked(&pattern, linked, moving(&nodes), nodes, odds).into();
                let batches = threads::map(batches, factor);
                (Some(pattern), batches)
            }
            Coupling::Partial(_) => unreachable!("a product has every node in every layer"),
        };
        Ok(Self { n_nodes, nodes_per_batch, pattern, batches })
    }

    /// Writes y M⁻¹ to `out`, whose layers start `stride` apart. Each batch's rows, while still in
    /// cache, are handed to `finish` with its first node.
    pub fn solve<T: Real, R: Send>(
        &self,
        y: &[T],
        (out, stride): (&mut [T], usize),
        finish: impl Fn(usize, &mut [&mut [T]]) -> R + Sync,
    ) -> Vec<R> {
        let mut rows: Vec<_> = out
            .chunks_mut(stride)
            .map(|row| row[..self.n_nodes].chunks_mut(self.nodes_per_batch))
            .collect();
        let tasks = self.batches.iter().enumerate().map(|(index, factors)| {
            let x: Vec<&mut [T]> = rows.iter_mut().filter_map(Iterator::next).collect();
            (index * self.nodes_per_batch, T::pick(factors), x)
        });
        threads::map(tasks, |(first, factors, mut x)| {
            let y = y.chunks(self.n_nodes).map(|row| &row[first..]);
            simd(
                #[inline(always)]
                || {
                    match &self.pattern {
                        None => solve_all_to_all(factors, y, &mut x),
                        Some(pattern) => solve_linked(pattern, factors, y, &mut x),
                    }
                    finish(first, &mut x)
                },
            )
        })
    }
}

/// Sherman–Morrison. The last row is the rate at which a node's total returns to each layer.
fn invert_all_to_all(mut rows: Vec<f64>, switch: &[f64], odds: f64) -> Vec<f64> {
    let width = switch.len();
    let n_layers = (rows.len() / width) as f64;
    let each = if n_layers > 1.0 { odds / (n_layers - 1.0) } else { 0.0 };
    let mut escape = vec![0.0; width];
    for row in rows.chunks_mut(width) {
        for ((entry, escape), switch) in row.iter_mut().zip(&mut escape).zip(switch) {
            let reciprocal = (*entry + n_layers * each * switch).recip();
            *escape += *entry * reciprocal;
            *entry = reciprocal;
        }
    }
    rows.extend(
        escape.iter().zip(switch).map(|(escape, switch)| n_layers * each * switch / escape),
    );
    rows
}

#[inline(always)]
fn solve_all_to_all<'a, T: Real>(
    factors: &[T],
    y: impl Iterator<Item = &'a [T]> + Clone,
    x: &mut [&mut [T]],
) {
    let width = x[0].len();
    let (reciprocals, gain) = factors.split_at(x.len() * width);
    let mut returning = vec![T::default(); width];
    for (y, reciprocals) in y.clone().zip(reciprocals.chunks(width)) {
        add_products(&mut returning, y, reciprocals);
    }
    returning.iter_mut().zip(gain).for_each(|(returning, &gain)| *returning *= gain);
    for ((x, y), reciprocals) in x.iter_mut().zip(y).zip(reciprocals.chunks(width)) {
        for (((x, &y), &returning), &reciprocal) in
            x.iter_mut().zip(y).zip(&returning).zip(reciprocals)
        {
            *x = (y + returning) * reciprocal;
        }
    }
}

#[inline(always)]
fn add_products<T: Real>(out: &mut [T], a: &[T], b: &[T]) {
    for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
        *out += a * b;
    }
}

/// `rows` starts with each layer's rate of leaving the node.
fn invert_linked(
    pattern: &Pattern,
    linked: &Linked,
    mut rows: Vec<f64>,
    nodes: Range<usize>,
    odds: f64,
) -> Vec<f64> {
    let width = nodes.len();
    rows.resize(pattern.n_rows() * width, 0.0);
    for layer in 0..pattern.size() {
        for link in linked.links(layer) {
            let rates =
                rows[pattern.row(layer, link.layer) * width..].iter_mut().zip(nodes.clone());
            rates.for_each(|(rate, node)| *rate = odds * linked.at(link.to, node));
        }
    }
    pattern.eliminate(&mut rows, width);
    rows
}

#[inline(always)]
fn solve_linked<'a, T: Real>(
    pattern: &Pattern,
    factors: &[T],
    y: impl Iterator<Item = &'a [T]>,
    x: &mut [&mut [T]],
) {
    let width = x[0].len();
    x.iter_mut().zip(y).for_each(|(x, y)| x.copy_from_slice(&y[..width]));
    for layer in 0..pattern.size() {
        let (done, rest) = x.split_at_mut(layer + 1);
        for (to, row) in pattern.later(layer) {
            add_products(rest[to - layer - 1], done[layer], &factors[row * width..]);
        }
    }
    for layer in (0..pattern.size()).rev() {
        let (open, done) = x.split_at_mut(layer + 1);
        for (from, row) in pattern.later(layer) {
            add_products(open[layer], done[from - layer - 1], &factors[(row + 1) * width..]);
        }
        open[layer].iter_mut().zip(&factors[layer * width..]).for_each(|(x, &r)| *x *= r);
    }
}
