//! The check for slow eigenvalues at eight values of ω at once.

use super::job;
use crate::measures::spectrum::{LANES, LaneMatrix, LanePolynomial, Lanes, Probe};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use std::sync::{Arc, Mutex, PoisonError};

type Doubles<'py> = PyReadonlyArray1<'py, f64>;
type CompressedArrays<'py> = (PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>, Doubles<'py>);

#[pyclass(frozen, name = "LaneMatrix", module = "mmc_fast._core")]
pub struct PyLaneMatrix(Arc<LaneMatrix>);

#[pymethods]
impl PyLaneMatrix {
    #[classattr]
    const LANES: usize = LANES;

    #[new]
    fn new(
        py: Python<'_>,
        parts: [CompressedArrays; 2],
        diagonals: [Doubles; 2],
    ) -> PyResult<Self> {
        let [a, b] = &parts;
        let parts = [
            (a.0.as_slice()?, a.1.as_slice()?, a.2.as_slice()?),
            (b.0.as_slice()?, b.1.as_slice()?, b.2.as_slice()?),
        ];
        let diagonals = [diagonals[0].as_slice()?, diagonals[1].as_slice()?];
        Ok(Self(Arc::new(job::run_briefly(py, 0, || LaneMatrix::new(parts, diagonals))?)))
    }

    fn probe(
        &self,
        py: Python<'_>,
        polynomial: (Vec<Lanes>, [Lanes; 2]),
        basis: PyReadonlyArray1<f32>,
        known: Vec<Vec<Lanes>>,
        window: usize,
        seed: u64,
    ) -> PyResult<PyProbe> {
        let basis = basis.as_slice()?;
        let (matrix, (keeps, weights)) = (self.0.clone(), polynomial);
        let probe = job::run_briefly(py, 0, || {
            Probe::new(matrix, LanePolynomial { keeps, weights }, (basis, &known), window, seed)
        })?;
        let (start_length, work) = (probe.start_length, probe.work());
        Ok(PyProbe { probe: Arc::new(Mutex::new(probe)), start_length, work })
    }
}

#[pyclass(frozen, name = "Probe", module = "mmc_fast._core")]
pub struct PyProbe {
    probe: Arc<Mutex<Probe>>,
    #[pyo3(get)]
    start_length: Lanes,
    work: usize,
}

#[pymethods]
impl PyProbe {
    fn advance(&self, py: Python<'_>) -> PyResult<Vec<Lanes>> {
        let probe = self.probe.clone();
        // A step uses one thread, so it goes to the pool only if Ctrl-C would otherwise wait.
        job::run(py, job::products(1, self.work), move |cancel| {
            probe.lock().unwrap_or_else(PoisonError::into_inner).advance(cancel)
        })
    }
}
