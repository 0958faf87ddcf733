//! The net flow above its noise, and its cycles.

use super::chain::PyChain;
use super::layer::Array;
use crate::measures::cycles;
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

type Indices<'py> = Array<'py, u32>;
type Floats<'py> = Array<'py, f64>;

#[pyfunction]
pub fn currents<'py>(
    py: Python<'py>,
    chain: &PyChain,
    omega: f64,
    pi: PyReadonlyArray1<f64>,
    accuracy: [f64; 2],
) -> PyResult<(Indices<'py>, Indices<'py>, Floats<'py>)> {
    let pi = chain.vector(&pi)?;
    let (sources, targets, net): (Vec<_>, Vec<_>, Vec<_>) =
        chain.run(py, 2, move |solver, _| {
            let edges = cycles::currents(solver.chain(), omega, &pi, accuracy)?.edges;
            Ok(edges.iter().map(|edge| (edge.source, edge.target, edge.net)).collect())
        })?;
    Ok((sources.into_pyarray(py), targets.into_pyarray(py), net.into_pyarray(py)))
}

#[pyfunction]
pub fn decompose<'py>(
    py: Python<'py>,
    chain: &PyChain,
    omega: f64,
    pi: PyReadonlyArray1<f64>,
    accuracy: [f64; 2],
    top: usize,
) -> PyResult<(Indices<'py>, Indices<'py>, Floats<'py>, Floats<'py>, f64)> {
    let pi = chain.vector(&pi)?;
    let (found, total) = chain.run(py, top.saturating_add(20), move |solver, cancel| {
        let currents = cycles::currents(solver.chain(), omega, &pi, accuracy)?;
        Ok((cycles::decompose(pi.len(), &currents.edges, top, cancel)?, currents.total))
    })?;
    Ok((
        found.states.into_pyarray(py),
        found.lengths.into_pyarray(py),
        found.flows.into_pyarray(py),
        found.affinities.into_pyarray(py),
        total,
    ))
}
