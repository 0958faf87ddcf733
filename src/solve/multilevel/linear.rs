//! Systems with a loss and b ≥ 0, by aggregation.
//!
//! If the sink sends the walker back in proportion to b, the stationary vector is a multiple of the
//! x with x K = b. For K x = b, take any positive u K = c and reverse time: with the rates
//! u_p r_pq / u_q from q to p and the losses c / u, the left solution for u ∘ b is u ∘ x.

use super::level::Ties;
use super::{Start, aggregate};
use crate::graph::{A, B, Edge, Graph, TRANSIENT};
use crate::linalg::{Side, vector};
use crate::runtime::error::Result;
use crate::runtime::memory;
use crate::runtime::threads::{Cancel, try_cached};
use crate::solve::System;
use std::sync::OnceLock;

/// A solution, the relative error of its entries, and the products that it took.
type Found = (Vec<f64>, f64, usize);

/// Keeps u, which is the same for every right-hand side.
#[derive(Default)]
pub struct Linear {
    occupancy: OnceLock<Found>,
}

impl Linear {
    pub fn solve(&self, system: &System, odds: f64, b: &[f64], cancel: &Cancel) -> Result<Found> {
        let graph = system.graph()?;
        let (sink, mut supply) = (graph.n_vertices() - 1, graph.to_vertices(b));
        if supply.iter().all(|&b| b == 0.0) {
            return Ok((vec![0.0; b.len()], 0.0, 0));
        }
        let bytes = 80.0 * graph.rates.len() as f64;
        memory::require(bytes, "multilevel aggregation", memory::SMALLER_NETWORK)?;
        let switches = graph.part(B).map(|edge| Edge { part: A, rate: odds * edge.rate, ..edge });
        let edges = graph.part(A).chain(switches);
        if system.side() == Side::Left {
            let (x, error, matvecs) = regenerate(edges.collect(), &supply, &[], cancel)?;
            return Ok((graph.to_states(x, b.len()), error, matvecs));
        }
        let mut ones = vec![1.0; graph.n_states()];
        ones.resize(graph.n_vertices(), 0.0);
        let (u, u_error, _) = try_cached(&self.occupancy, || {
            regenerate(edges.clone().collect(), &ones, &[], cancel)
        })?;
        if !u_error.is_finite() {
            return Ok((vec![0.0; b.len()], f64::INFINITY, 0));
        }
        let steps = edges.filter(|edge| edge.target as usize != sink);
        let reversed = steps.map(|Edge { source, target, part, rate }| {
            let rate = rate * (u[source as usize] / u[target as usize]);
            Edge { source: target, target: source, part, rate }
        });
        let lost = |state: usize| Edge {
            source: state as u32,
            target: sink as u32,
            part: A,
            rate: u[state].recip(),
        };
        let reversed = reversed.chain((0..graph.n_states()).map(lost)).collect();
        vector::update(&mut supply, u, |b, u| b * u);
        // Under u, the reversed flows are the forward ones, so the first aggregates are sound.
        let (mut x, error, matvecs) = regenerate(reversed, &supply, u, cancel)?;
        vector::update(&mut x, u, |x, u| x / u);
        // u enters each reversed rate twice, and the result once more.
        Ok((graph.to_states(x, b.len()), error + 3.0 * u_error, matvecs))
    }
}

/// The x with x K = `supply`, where the last vertex is the sink and every vertex leads to it.
fn regenerate(
    mut edges: Vec<Edge>,
    supply: &[f64],
    shape: &[f64],
    cancel: &Cancel,
) -> Result<Found> {
    let (size, total) = (supply.len(), vector::sum(supply));
    let restart = |(target, b): (u32, &f64)| Edge {
        source: size as u32 - 1,
        target,
        part: A,
        rate: b / total,
    };
    edges.extend((0..).zip(supply).map(restart));
    let whole = Graph::from_edges(size, size, &edges)?;
    drop(edges);
    let reached: Vec<bool> = whole.closed_classes(None).iter().map(|&c| c != TRANSIENT).collect();
    let graph = whole.restricted(&reached, None)?;
    drop(whole);
    let shape = if shape.is_empty() { Vec::new() } else { graph.to_vertices(shape) };
    let largest_ratio =
        |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a / b).ln().abs()).fold(0.0, f64::max);
    let (mut x, error, matvecs) = aggregate(
        (&graph, Some(graph.n_vertices() - 1)),
        0.0,
        Start { seed: 0, ties: Ties::In, shape: &shape },
        largest_ratio,
        cancel,
    )?;
    let scale = total / x[x.len() - 1];
    vector::scale(&mut x, scale);
    // Both the entry and the sink's mass have that error.
    Ok((graph.to_states(x, size), 2.0 * error, matvecs))
}
