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

/// π covers the chain's own states, and the matrix covers every node in every layer.
pub fn assemble(chain: &Chain, omega: f64, matrix: Matrix) -> Result<Assembled> {
    let n_states = chain.n_states();
    let layers: Vec<_> =
        (0..chain.n_layers()).map(|layer| Rows::new(chain, omega, matrix, layer)).collect();
    let bound = layers.iter().map(Rows::most_entries).sum::<usize>()
        + if omega > 0.0 { chain.coupling().n_switches() } else { 0 };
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
    let tasks = layers.iter().flat_map(|rows| {
        threads::ranges(rows.len(), nodes_per_task).map(move |nodes| (rows, nodes))
    });
    let counted = threads::map(tasks, |(rows, nodes)| {
        let diagonal = rows.diagonal(nodes.clone());
        (rows, nodes.start, rows.count(nodes, &diagonal), diagonal)
    });

    let total = counted.iter().map(|task| task.2).sum();
    let mut starts = vec![0i32; n_states + 1];
    let (mut columns, mut values) = (Vec::with_capacity(total), Vec::with_capacity(total));
    let mut ends_left = &mut starts[1..];
    let (mut left, mut offset) = ((columns.spare_capacity_mut(), values.spare_capacity_mut()), 0);
    let pieces = counted.into_iter().map(|(rows, first, length, diagonal)| {
        let ends = ends_left.split_off_mut(..diagonal.len()).expect("the rows add up");
        let room = left.0.split_off_mut(..length).zip(left.1.split_off_mut(..length));
        let (columns, values) = room.expect("the pieces add up");
        offset += length;
        (rows, first, diagonal, Piece { columns, values, ends, offset: offset - length })
    });
    let write =
        |(rows, first, diagonal, piece): (&Rows, _, Vec<_>, _)| rows.write(first, &diagonal, piece);
    let written: usize = threads::map(pieces, write).iter().sum();
    assert_eq!(written, total, "the rows were miscounted");
    // SAFETY: the pieces divide the first `total` entries, and each was filled from its start without
    // gaps. As many were written as there are, so all of them are initialised.
    unsafe {
        columns.set_len(total);
        values.set_len(total);
    }
    if let Some(states) = chain.present_states() {
        columns.iter_mut().for_each(|column| *column = states[*column as usize] as i32);
        let mut all_starts = Vec::with_capacity(chain.n_pairs() + 1);
        states
            .iter()
            .zip(&starts)
            .for_each(|(&row, &start)| all_starts.resize(row as usize + 1, start));
        all_starts.resize(chain.n_pairs() + 1, total as i32);
        starts = all_starts;
    }
    Ok(Assembled { starts, columns, values })
}
