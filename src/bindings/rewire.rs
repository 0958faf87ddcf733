//! Layers with their edges rewired.

use super::job;
use super::layer::PyLayer;
use crate::graph::rewire::rewire;
use crate::model::{Layer, layer_from_list};
use crate::runtime::error::Result;
use crate::runtime::threads::{self, Cancel};
use pyo3::prelude::*;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use std::sync::Arc;

/// Rewiring an edge takes about as long as this many visits in a product.
const WORK_PER_EDGE: usize = 100;

/// Each layer with its own seed. A symmetric layer stays symmetric, and loops stay in place.
#[pyfunction]
pub fn rewire_layers(
    py: Python<'_>,
    layers: Vec<(PyRef<'_, PyLayer>, u64)>,
) -> PyResult<Vec<PyLayer>> {
    let layers: Vec<_> = layers.iter().map(|(layer, seed)| (layer.0.clone(), *seed)).collect();
    let work = |layer: &Layer| layer.n_nodes() + WORK_PER_EDGE * layer.outgoing().columns.len();
    job::run(py, layers.iter().map(|(layer, _)| work(layer)).sum(), move |cancel| {
        threads::try_map(layers, |(layer, seed)| {
            Ok(PyLayer(Arc::new(rewired(&layer, seed, cancel)?)))
        })
    })
}

fn rewired(layer: &Layer, seed: u64, cancel: &Cancel) -> Result<Layer> {
    cancel.check()?;
    let (n_nodes, directed) = (layer.n_nodes(), !layer.is_symmetric());
    let (mut edges, mut weights) = (Vec::new(), Vec::new());
    layer.outgoing().for_each_entry(0..n_nodes, |source, target, weight| {
        if directed || source < target {
            edges.push([source as u32, target as u32]);
            weights.push(weight);
        }
    });
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut edges = rewire(n_nodes, edges, &mut weights, directed, &mut random, cancel)?;
    for node in (0..n_nodes).filter(|&node| layer.self_weight(node) > 0.0) {
        edges.push([node as u32; 2]);
        weights.push(layer.self_weight(node));
    }
    let [sources, targets] =
        [0, 1].map(|end| edges.iter().map(|e| e[end] as i32).collect::<Vec<_>>());
    Ok(layer_from_list(n_nodes, [&sources, &targets], &weights, !directed)?.0)
}
