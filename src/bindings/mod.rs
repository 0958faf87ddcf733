//! The extension module `mmc_fast._core`: conversions only. Arguments are validated in Python.

#[cfg(target_os = "linux")]
mod allocator;
mod chain;
mod cycles;
mod job;
mod layer;
mod reading;
mod simulate;
mod spectrum;

use crate::runtime::error::Error;
use pyo3::prelude::*;

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        let message = error.to_string();
        let raised = Python::attach(|py| {
            let errors = py.import("mmc_fast._support._errors")?;
            let instance = match error {
                Error::Input(_) => errors.call_method1("InputError", (message,)),
                Error::TooLarge(_) => errors.call_method1("TooLargeError", (message,)),
                Error::Reducible(sizes) => {
                    errors.call_method1("ReducibleChainError", (message, sizes))
                }
                Error::Interrupted => errors.call_method1("MMCError", (message,)),
            };
            instance.map(PyErr::from_value)
        });
        raised.unwrap_or_else(|failure| failure)
    }
}

#[pyfunction]
fn set_num_threads(threads: usize) {
    crate::runtime::threads::set_num_threads(threads);
}

#[pyfunction]
fn num_threads() -> PyResult<usize> {
    Ok(crate::runtime::threads::pool()?.current_num_threads())
}

/// Raises `TooLargeError` unless `bytes` can be allocated.
#[pyfunction]
fn require_memory(bytes: f64, what: &str, remedy: &str) -> PyResult<()> {
    Ok(crate::runtime::memory::require(bytes, what, remedy)?)
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("MAX_STATES", crate::model::MAX_STATES)?;
    module.add_class::<layer::PyLayer>()?;
    module.add_class::<chain::PyChain>()?;
    module.add_class::<chain::PyFactor>()?;
    module.add_class::<job::PyStop>()?;
    module.add_class::<spectrum::PyBasis>()?;
    module.add_class::<spectrum::PyOperator>()?;
    module.add_function(wrap_pyfunction!(layer::build_layers, module)?)?;
    module.add_function(wrap_pyfunction!(cycles::currents, module)?)?;
    module.add_function(wrap_pyfunction!(cycles::decompose, module)?)?;
    module.add_function(wrap_pyfunction!(simulate::simulate, module)?)?;
    module.add_function(wrap_pyfunction!(layer::layers_from_lists, module)?)?;
    module.add_function(wrap_pyfunction!(reading::unify_line_ends, module)?)?;
    module.add_function(wrap_pyfunction!(reading::rank_ids, module)?)?;
    module.add_function(wrap_pyfunction!(set_num_threads, module)?)?;
    module.add_function(wrap_pyfunction!(num_threads, module)?)?;
    module.add_function(wrap_pyfunction!(require_memory, module)?)
}
