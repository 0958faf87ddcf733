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
    let pi = chain.own(&pi)?.into_owned();
    let (sources, targets, net): (Vec<_>, Vec<_>, Vec<_>) = chain.run(py, 2, move |chain, _| {
        let edges = cycles::currents(chain, omega, &pi, accuracy)?.edges;
        let pair = |state| chain.pair_of(state);
        Ok(edges.iter().map(|edge| (pair(edge.source), pair(edge.target), edge.net)).collect())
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
    let pi = chain.own(&pi)?.into_owned();
    let (found, total) = chain.run(py, top.saturating_add(20), move |chain, cancel| {
        let currents = cycles::currents(chain, omega, &pi, accuracy)?;
        let mut found = cycles::decompose(pi.len(), &currents.edges, top, cancel)?;
        found.states.iter_mut().for_each(|state| *state = chain.pair_of(*state));
        Ok((found, currents.total))
    })?;
    Ok((
        found.states.into_pyarray(py),
        found.lengths.into_pyarray(py),
        found.flows.into_pyarray(py),
        found.affinities.into_pyarray(py),
        total,
    ))
}
