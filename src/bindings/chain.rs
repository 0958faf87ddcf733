//! A chain, and everything that is computed from one.

use super::job::{self, owned};
use super::layer::{Array, CsrArrays, PyLayer};
use crate::linalg::vector;
use crate::measures::assemble::{Matrix, assemble};
use crate::measures::flow::{entropy_production, imbalances};
use crate::model::{Chain, Coupling, Dangling, Linked, Pencil, Side, Signal};
use crate::runtime::error::{Error, Result};
use crate::runtime::threads::Cancel;
use crate::solve::iterative::{Iteration, Scheme};
use crate::solve::{Exact, Method, Resolvent, Solver, odds};
use crate::sweep::{Request, sweep};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use std::borrow::Cow;
use std::sync::Arc;

pub type Vector<'py> = PyReadonlyArray1<'py, f64>;

const METHODS: [(&str, Method); 4] = [
    ("power", Method::Power),
    ("krylov", Method::Krylov),
    ("multilevel", Method::Multilevel),
    ("direct", Method::Direct),
];

#[derive(FromPyObject)]
enum CouplingArrays<'py> {
    AllToAll(Vector<'py>),
    Linked(Vec<(usize, usize, f64)>, Vector<'py>, Vector<'py>),
}

#[pyclass(frozen, name = "Chain", module = "mmc_fast._core")]
pub struct PyChain(pub Arc<Solver>);

impl PyChain {
    /// Runs a job that makes about `passes` passes over the chain.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        passes: usize,
        job: impl FnOnce(&Solver, &Cancel) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let solver = self.0.clone();
        job::run(py, passes.saturating_mul(solver.chain().size()), move |cancel| {
            job(&solver, cancel)
        })
    }

    /// Makes one pass over the edges with a vector over the states, without copying it.
    fn pass<T: Send>(
        &self,
        x: &Vector,
        pass: impl FnOnce(&Chain, &[f64]) -> Result<T> + Send,
    ) -> PyResult<T> {
        let chain = self.0.chain();
        let entries = match x.as_slice() {
            Ok(entries) if entries.len() == chain.n_states() => Cow::Borrowed(entries),
            _ => Cow::Owned(self.vector(x)?),
        };
        job::run_briefly(x.py(), chain.size(), || pass(chain, &entries))
    }

    /// A copy of a vector over the states.
    pub fn vector(&self, x: &Vector) -> PyResult<Vec<f64>> {
        owned(x, self.0.chain().n_states())
    }
}

#[pymethods]
impl PyChain {
    #[new]
    fn new(
        py: Python<'_>,
        layers: Vec<PyRef<PyLayer>>,
        coupling: CouplingArrays,
        jump_when_dangling: bool,
        teleport: f64,
    ) -> PyResult<Self> {
        let layers: Vec<_> = layers.iter().map(|layer| layer.0.clone()).collect();
        let (n_nodes, n_layers) = (layers.first().map_or(0, |layer| layer.n_nodes()), layers.len());
        let coupling = match coupling {
            CouplingArrays::AllToAll(switch) => {
                Coupling::AllToAll { n_layers, switch: owned(&switch, n_nodes)? }
            }
            CouplingArrays::Linked(moves, profiles, stay) => {
                let stay = owned(&stay, n_nodes * n_layers)?;
                Coupling::Linked(Linked::new(n_nodes, &moves, profiles.as_array().to_vec(), stay)?)
            }
        };
        let dangling = if jump_when_dangling { Dangling::Uniform } else { Dangling::Stay };
        let chain = py.detach(|| Chain::new(layers, coupling, dangling, teleport))?;
        Ok(Self(Arc::new(Solver::new(chain))))
    }

    fn n_transient(&self, py: Python<'_>) -> PyResult<usize> {
        self.run(py, 1, |solver, _| Ok(solver.class()?.n_transient))
    }

    fn recurrent<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, bool>> {
        Ok(self.run(py, 1, |solver, _| Ok(solver.class()?.contains.clone()))?.into_pyarray(py))
    }

    #[pyo3(signature = (omega, kind, pi=None))]
    fn assemble<'py>(
        &self,
        py: Python<'py>,
        omega: f64,
        kind: &str,
        pi: Option<Vector>,
    ) -> PyResult<CsrArrays<'py>> {
        let matrix = match (kind, pi) {
            ("transition", None) => self
                .run(py, 1, move |solver, _| assemble(solver.chain(), omega, Matrix::Transition)),
            ("laplacian", None) => {
                self.run(py, 1, move |solver, _| assemble(solver.chain(), omega, Matrix::Laplacian))
            }
            ("gross", Some(pi)) => {
                self.pass(&pi, |chain, pi| assemble(chain, omega, Matrix::Gross(pi)))
            }
            ("net", Some(pi)) => {
                self.pass(&pi, |chain, pi| assemble(chain, omega, Matrix::Net(pi)))
            }
            _ => Err(Error::Input(format!("cannot assemble {kind:?} from these arguments")).into()),
        }?;
        Ok((
            matrix.values.into_pyarray(py),
            matrix.columns.into_pyarray(py),
            matrix.starts.into_pyarray(py),
        ))
    }

    fn stationary<'py>(
        &self,
        py: Python<'py>,
        omega: f64,
        method: &str,
        tol: f64,
    ) -> PyResult<(Array<'py, f64>, f64, f64, &'static str, usize)> {
        let method = METHODS.iter().find(|known| known.0 == method).map(|known| known.1);
        let passes = if matches!(method, None | Some(Method::Direct)) { 20 } else { usize::MAX };
        let (solution, residual) = self.run(py, passes, move |solver, cancel| {
            let solution = solver.stationary(omega, method, tol, cancel)?;
            let residual = solver.residual(omega, &solution.pi)?;
            Ok((solution, residual))
        })?;
        let name =
            METHODS.iter().find(|known| known.1 == solution.method).map_or("", |known| known.0);
        Ok((solution.pi.into_pyarray(py), solution.error, residual, name, solution.matvecs))
    }

    fn sweep<'py>(
        &self,
        py: Python<'py>,
        omegas: Vector,
        tol: f64,
        keep_pi: bool,
        entropy: bool,
    ) -> PyResult<([Array<'py, f64>; 6], usize)> {
        let (omegas, request) = (omegas.as_array().to_vec(), Request { tol, keep_pi, entropy });
        let passes = 20 + omegas.len() / 2;
        let curve =
            self.run(py, passes, move |solver, cancel| sweep(solver, &omegas, request, cancel))?;
        let arrays =
            [curve.intra, curve.inter, curve.error, curve.layer_mass, curve.entropy, curve.pi];
        Ok((arrays.map(|array| array.into_pyarray(py)), curve.matvecs))
    }

    fn imbalance(&self, omega: f64, pi: Vector) -> PyResult<(f64, f64)> {
        let [parts] =
            self.pass(&pi, |chain, pi| Ok(imbalances(chain, [omega], pi.as_chunks().0)))?;
        Ok((parts.intra, parts.inter))
    }

    fn entropy_production(&self, py: Python<'_>, omega: f64, pi: Vector) -> PyResult<f64> {
        let pi = self.vector(&pi)?;
        self.run(py, 4, move |solver, _| {
            let interior = 0.0 < omega && omega < 1.0;
            let recurrent = if interior { Some(&solver.class()?.contains[..]) } else { None };
            Ok(entropy_production(solver.chain(), omega, &pi, recurrent))
        })
    }

    #[pyo3(
        signature = (omega, x, *, right=false, keep=1.0, weight=-1.0, steps=1),
        text_signature = "($self, omega, x, *, right=False, keep=1.0, weight=-1.0, steps=1)"
    )]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn multiply<'py>(
        &self,
        py: Python<'py>,
        omega: f64,
        x: Vector,
        right: bool,
        keep: f64,
        weight: f64,
        steps: usize,
    ) -> PyResult<Array<'py, f64>> {
        let side = if right { Side::Right } else { Side::Left };
        let mut x = self.vector(&x)?;
        let solver = self.0.clone();
        let product = job::run(py, job::products(solver.chain().size(), steps), move |cancel| {
            let product = solver.product(side)?;
            let (mut signal, mut out) = (Signal::new(solver.chain()), vec![0.0; x.len()]);
            for _ in 0..steps {
                cancel.check()?;
                product.apply(omega, (keep, weight), &x, &mut signal, &mut out);
                std::mem::swap(&mut x, &mut out);
            }
            Ok(x)
        })?;
        Ok(product.into_pyarray(py))
    }

    fn graph<'py>(&self, py: Python<'py>) -> PyResult<GraphArrays<'py>> {
        let (pencil, ends) = self.run(py, 2, |solver, _| {
            let pencil = Pencil::new(solver.chain())?;
            let ends = pencil.ends().into_flattened();
            Ok((pencil, ends))
        })?;
        let interlayer = PyArray1::from_iter(
            py,
            (0..pencil.rates.len()).map(|edge| pencil.weight(edge, 0.0) == 0.0),
        );
        Ok((pencil.n_vertices(), ends.into_pyarray(py), pencil.rates.into_pyarray(py), interlayer))
    }

    fn factor(&self, py: Python<'_>, omega: f64, cheap_only: bool) -> PyResult<Option<PyFactor>> {
        self.run(py, 20, move |solver, cancel| {
            let plan = match cheap_only {
                true => solver.cheap_plan(cancel)?,
                false => Some(solver.affordable_plan(cancel)?),
            };
            let Some(plan) = plan else { return Ok(None) };
            let Exact { solution, resolvent } = solver.exact(&plan, odds(omega), cancel)?;
            Ok(resolvent.map(|resolvent| PyFactor {
                solved: Arc::new((resolvent, solution.pi)),
                omega,
                flops: plan.flops(),
            }))
        })
    }

    fn iterate<'py>(
        &self,
        py: Python<'py>,
        omega: f64,
        b: Vector,
        rtol: f64,
    ) -> PyResult<Option<Array<'py, f64>>> {
        let mut b = self.vector(&b)?;
        let x = self.run(py, usize::MAX, move |solver, cancel| {
            vector::scale(&mut b, (1.0 - omega).recip());
            Iteration::new(solver, odds(omega), Scheme::Krylov, cancel)?
                .solve(&b, rtol * vector::norm2(&b))
        })?;
        Ok(x.map(|x| x.into_pyarray(py)))
    }
}

type GraphArrays<'py> = (usize, Array<'py, u32>, Array<'py, f64>, Array<'py, bool>);

#[pyclass(frozen, name = "Factor", module = "mmc_fast._core")]
pub struct PyFactor {
    /// With its π.
    pub solved: Arc<(Resolvent, Vec<f64>)>,
    pub omega: f64,
    #[pyo3(get)]
    flops: f64,
}

#[pymethods]
impl PyFactor {
    #[getter]
    fn pi<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        PyArray1::from_slice(py, &self.solved.1)
    }

    fn solve<'py>(&self, py: Python<'py>, b: Vector) -> PyResult<Array<'py, f64>> {
        let (resolvent, pi) = &*self.solved;
        let mut b = owned(&b, pi.len())?;
        let x = py.detach(|| {
            vector::scale(&mut b, (1.0 - self.omega).recip());
            resolvent.solve(&b, pi)
        });
        Ok(x.into_pyarray(py))
    }
}
