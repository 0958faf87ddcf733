//! Polynomials in L(ω), and the check for slow eigenvalues, at sixteen values of ω at once.

use super::job;
use super::layer::Array;
use crate::linalg::LANES;
use crate::measures::spectrum::{Chebyshev, LaneMatrix, Probe};
use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use std::sync::{Arc, Mutex, PoisonError};

type Doubles<'py> = PyReadonlyArray1<'py, f64>;
type CompressedArrays<'py> = (PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i32>, Doubles<'py>);
/// The fields of [`Chebyshev`], in order.
type Polynomial = (f64, f64, f64, f64, usize);

fn chebyshev(polynomials: Vec<Polynomial>) -> Vec<Chebyshev> {
    let each =
        |(omega, centre, radius, reach, degree)| Chebyshev { omega, centre, radius, reach, degree };
    polynomials.into_iter().map(each).collect()
}

/// What [`job::run`] is told of these polynomials. Sixteen lanes take about four times as long as
/// one vector.
fn work(matrix: &LaneMatrix, polynomials: &[Chebyshev]) -> usize {
    let passes = polynomials.chunks(LANES).flat_map(|lanes| lanes.iter().map(|p| p.degree).max());
    job::products(4 * matrix.size, passes.sum())
}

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
        null: Doubles,
    ) -> PyResult<Self> {
        let [a, b] = &parts;
        let parts = [
            (a.0.as_slice()?, a.1.as_slice()?, a.2.as_slice()?),
            (b.0.as_slice()?, b.1.as_slice()?, b.2.as_slice()?),
        ];
        let (diagonals, null) =
            ([diagonals[0].as_slice()?, diagonals[1].as_slice()?], null.as_slice()?);
        let matrix = job::run_briefly(py, 0, || LaneMatrix::new(parts, diagonals, null))?;
        Ok(Self(Arc::new(matrix)))
    }

    fn filter<'py>(
        &self,
        py: Python<'py>,
        factors: Vec<Vec<Polynomial>>,
        columns: PyReadonlyArray1<f32>,
    ) -> PyResult<Array<'py, f32>> {
        let factors: Vec<_> = factors.into_iter().map(chebyshev).collect();
        let work = factors.iter().map(|factor| work(&self.0, factor)).sum();
        let (matrix, mut x) = (self.0.clone(), columns.as_slice()?.to_vec());
        let images =
            job::run(py, work, move |cancel| matrix.filter(&factors, &mut x, cancel).map(|()| x));
        Ok(images?.into_pyarray(py))
    }

    fn probe(&self, py: Python<'_>, basis: Vec<Doubles>, window: usize) -> PyResult<PyProbe> {
        let rows: Vec<&[f64]> = basis.iter().map(|row| row.as_slice()).collect::<Result<_, _>>()?;
        let (matrix, size) = (self.0.clone(), rows.len() * self.0.n_states());
        let probe = job::run_briefly(py, size, || Probe::new(matrix, &rows, window))?;
        Ok(PyProbe { probe: Arc::new(Mutex::new(probe)), matrix: self.0.clone() })
    }
}

#[pyclass(frozen, name = "Probe", module = "mmc_fast._core")]
pub struct PyProbe {
    probe: Arc<Mutex<Probe>>,
    matrix: Arc<LaneMatrix>,
}

#[pymethods]
impl PyProbe {
    fn start(&self, lane: usize, known: PyReadonlyArray2<f32>, seed: u64) -> PyResult<()> {
        let known = known.as_array().rows().into_iter().map(|row| row.to_vec()).collect();
        Ok(self.probe.lock().unwrap_or_else(PoisonError::into_inner).start(lane, known, seed)?)
    }

    fn advance(&self, py: Python<'_>, polynomials: Vec<Polynomial>) -> PyResult<Vec<Vec<f32>>> {
        let (probe, polynomials) = (self.probe.clone(), chebyshev(polynomials));
        let column = job::run(py, work(&self.matrix, &polynomials), move |cancel| {
            probe.lock().unwrap_or_else(PoisonError::into_inner).advance(&polynomials, cancel)
        })?;
        Ok((0..LANES).map(|lane| column.iter().map(|line| line.0[lane]).collect()).collect())
    }
}
