//! Sparse matrices over the states: P(ω), the supraLaplacian, and the flows F and Δ.

mod output;
mod rows;

use crate::model::Chain;
use crate::runtime::error::{Error, Result};
use crate::runtime::{memory, threads};
use rows::{Piece, Rows};

/// Roughly the entries that one task writes.
const ENTRIES_PER_TASK: usize = 16_384;
const NODES_PER_TASK: usize = 2048;
/// SciPy's 32-bit indices hold no more.
const MAX_ENTRIES: usize = i32::MAX as usize;

#[derive(Clone, Copy)]
pub enum Matrix<'a> {
    Transition,
    Laplacian,
    /// diag(π) P, on loops and on the pairs that an edge leads along.
    Gross(&'a [f64]),
    /// F − Fᵀ, on the pairs that an edge joins in either direction.
    Net(&'a [f64]),
}

/// Compressed rows with sorted columns, as SciPy takes them.
pub struct Assembled {
    pub starts: Vec<i32>,
    pub columns: Vec<i32>,
    pub values: Vec<f64>,
}

pub fn assemble(chain: &Chain, omega: f64, matrix: Matrix) -> Result<Assembled> {
    let (n_nodes, n_states) = (chain.n_nodes(), chain.n_states());
    let layers: Vec<_> =
        (0..chain.n_layers()).map(|layer| Rows::new(chain, omega, matrix, layer)).collect();
    let bound = layers.iter().map(Rows::most_entries).sum::<usize>()
        + if omega > 0.0 { chain.coupling().n_links() * n_nodes } else { 0 };
    let remedy = "stationary, sweep and the scalar flows never assemble it, so use those";
    let what = format!("assembling a matrix of up to {bound} entries");
    memory::require(12.0 * bound as f64, &what, remedy)?;
    if bound > MAX_ENTRIES {
        let size = memory::gibibytes(12.0 * bound as f64);
        return Err(Error::too_large(format!(
            "{what} ({size}) passes the limit of {MAX_ENTRIES} entries; {remedy}"
        )));
    }

    let nodes_per_task = (ENTRIES_PER_TASK * n_states).div_ceil(bound).min(NODES_PER_TASK);
    let tasks = layers
        .iter()
        .flat_map(|rows| threads::ranges(n_nodes, nodes_per_task).map(move |nodes| (rows, nodes)));
    let counted = threads::map(tasks, |(rows, nodes)| {
        let diagonal = rows.diagonal(nodes.clone());
        (rows, nodes.start, rows.count(nodes, &diagonal), diagonal)
    });

    let total = counted.iter().map(|task| task.2).sum();
    let mut starts = vec![0i32; n_states + 1];
    let (mut columns, mut values) = (Vec::with_capacity(total), Vec::with_capacity(total));
    let ends = starts[1..].chunks_mut(n_nodes).flat_map(|layer| layer.chunks_mut(nodes_per_task));
    let (mut left, mut offset) = ((columns.spare_capacity_mut(), values.spare_capacity_mut()), 0);
    let pieces = counted.into_iter().zip(ends).map(|((rows, first, length, diagonal), ends)| {
        let room = left.0.split_off_mut(..length).zip(left.1.split_off_mut(..length));
        let (columns, values) = room.expect("the pieces add up");
        offset += length;
        (rows, first, diagonal, Piece { columns, values, ends, offset: offset - length })
    });
    threads::map(pieces, |(rows, first, diagonal, piece)| rows.write(first, &diagonal, piece));
    // SAFETY: the pieces cover the first `total` entries, and `Rows::write` has filled each.
    unsafe {
        columns.set_len(total);
        values.set_len(total);
    }
    Ok(Assembled { starts, columns, values })
}
