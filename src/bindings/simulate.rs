//! Random walkers.

use super::chain::PyChain;
use super::job;
use super::layer::Array;
use crate::measures::simulate::Walk;
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

#[pyfunction]
pub fn simulate<'py>(
    py: Python<'py>,
    chain: &PyChain,
    omega: f64,
    starts: PyReadonlyArray1<u32>,
    steps: (usize, usize),
    seed: u64,
    keep_trajectories: bool,
) -> PyResult<(Array<'py, i64>, Array<'py, i32>)> {
    let walk = Walk { omega, burn_in: steps.0, steps: steps.1, seed, keep_trajectories };
    let (chain, starts) = (chain.0.clone(), starts.as_array().to_vec());
    let work = walk.burn_in.saturating_add(walk.steps).saturating_mul(10 * starts.len());
    let record = job::run(py, work.max(chain.size()), move |cancel| {
        crate::measures::simulate::simulate(&chain, &starts, walk, cancel)
    })?;
    Ok((record.crossings.into_flattened().into_pyarray(py), record.trajectories.into_pyarray(py)))
}
