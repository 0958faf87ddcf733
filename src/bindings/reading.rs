//! The passes over a large file that Python and NumPy make too slowly.

use super::job;
use super::layer::Array;
use crate::reading::numbering::{Ranked, rank};
use numpy::{Element, IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

/// `text` with each CR LF and each other CR as LF.
#[pyfunction]
pub fn unify_line_ends(py: Python<'_>, mut text: &[u8]) -> Vec<u8> {
    py.detach(|| {
        let mut unified = Vec::with_capacity(text.len());
        while let Some(end) = memchr::memchr(b'\r', text) {
            unified.extend_from_slice(&text[..end]);
            unified.push(b'\n');
            text = &text[end + 1..];
            text = text.strip_prefix(b"\n").unwrap_or(text);
        }
        unified.extend_from_slice(text);
        unified
    })
}

#[derive(FromPyObject)]
pub enum Columns<'py> {
    Tiny(Vec<PyReadonlyArray1<'py, i8>>),
    Narrow(Vec<PyReadonlyArray1<'py, i32>>),
    Wide(Vec<PyReadonlyArray1<'py, i64>>),
}

/// The rank of each id among those of all columns, and the distinct ids in order.
#[pyfunction]
pub fn rank_ids<'py>(
    py: Python<'py>,
    columns: Columns<'py>,
) -> PyResult<(Vec<Array<'py, i32>>, Array<'py, i64>)> {
    fn ranked<I: Element + Copy + Ord + Into<i64>>(
        py: Python<'_>,
        columns: &[PyReadonlyArray1<I>],
    ) -> PyResult<Ranked> {
        let columns = columns.iter().map(|ids| ids.as_slice()).collect::<Result<Vec<_>, _>>()?;
        job::run_briefly(py, columns.iter().map(|ids| ids.len()).sum(), || rank(&columns))
    }
    let (ranks, ids) = match &columns {
        Columns::Tiny(columns) => ranked(py, columns),
        Columns::Narrow(columns) => ranked(py, columns),
        Columns::Wide(columns) => ranked(py, columns),
    }?;
    Ok((ranks.into_iter().map(|ranks| ranks.into_pyarray(py)).collect(), ids.into_pyarray(py)))
}
