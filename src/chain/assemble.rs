//! Sparse matrices over the states: P(ω), the supraLaplacian, and the flows F and Δ.

use super::Chain;
use crate::error::{Error, Result};
use crate::{memory, threads};

const STATES_PER_TASK: usize = 4096;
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
    let rows = Rows { chain, omega, matrix };
    let n_states = chain.n_states();
    let bound = rows.most_entries();
    let remedy = "stationary, sweep and the scalar flows never assemble it, so use those";
    let what = format!("assembling a matrix of up to {bound} entries");
    memory::require(12.0 * bound as f64, &what, remedy)?;
    if bound > MAX_ENTRIES {
        let size = memory::gibibytes(12.0 * bound as f64);
        return Err(Error::TooLarge(format!(
            "{what} ({size}) passes the limit of {MAX_ENTRIES} entries; {remedy}"
        )));
    }

    let mut starts = vec![0i32; n_states + 1];
    let tasks = threads::ranges(n_states, STATES_PER_TASK);
    threads::map(tasks.clone().zip(starts[1..].chunks_mut(STATES_PER_TASK)), |(states, counts)| {
        states.zip(counts).for_each(|(state, count)| *count = rows.count(state) as i32);
    });
    (1..=n_states).for_each(|state| starts[state] += starts[state - 1]);

    let total = starts[n_states] as usize;
    let (mut columns, mut values) = (vec![0; total], vec![0.0; total]);
    let (mut columns_left, mut values_left) = (&mut columns[..], &mut values[..]);
    let pieces = tasks.map(|states| {
        let length = ..(starts[states.end] - starts[states.start]) as usize;
        let piece = columns_left.split_off_mut(length).zip(values_left.split_off_mut(length));
        (states, piece.expect("the pieces add up to the total"))
    });
    threads::map(pieces, |(states, (columns, values))| {
        let mut next = 0;
        for state in states {
            rows.visit(state, |column, value| {
                (columns[next], values[next]) = (column as i32, value);
                next += 1;
            });
        }
    });
    Ok(Assembled { starts, columns, values })
}

struct Rows<'a> {
    chain: &'a Chain,
    omega: f64,
    matrix: Matrix<'a>,
}

impl Rows<'_> {
    /// Whether the row holds every node of its layer, because of jumps.
    fn is_full(&self, state: usize) -> bool {
        matches!(self.matrix, Matrix::Transition | Matrix::Laplacian)
            && self.omega < 1.0
            && self.chain.jump_at(state) > 0.0
    }

    fn most_entries(&self) -> usize {
        let chain = self.chain;
        let full_rows = (0..chain.n_states()).filter(|&state| self.is_full(state)).count();
        let edges = (0..chain.n_layers()).map(|layer| chain.layer(layer)).map(|layer| {
            let mirrored = matches!(self.matrix, Matrix::Net(_)) && !layer.is_symmetric();
            layer.outgoing().columns.len() << usize::from(mirrored)
        });
        let intra = if self.omega < 1.0 { edges.sum() } else { 0 };
        let links = if self.omega > 0.0 { chain.coupling().n_links() } else { 0 };
        intra + (full_rows + links) * chain.n_nodes() + chain.n_states()
    }

    fn count(&self, state: usize) -> usize {
        let (layer, node) = (state / self.chain.n_nodes(), state % self.chain.n_nodes());
        let edges = self.chain.layer(layer);
        let mut count = 0;
        self.visit_links(layer, node, 0..self.chain.n_layers(), &mut |_, _| count += 1);
        let needs_merging = matches!(self.matrix, Matrix::Net(_)) && !edges.is_symmetric();
        if needs_merging || self.is_full(state) || self.omega == 1.0 {
            self.visit_layer(layer, node, &mut |_, _| count += 1);
            return count;
        }
        count + edges.outgoing().span(node).len() + usize::from(self.diagonal(layer, node) != 0.0)
    }

    #[inline(always)]
    fn visit(&self, state: usize, mut emit: impl FnMut(usize, f64)) {
        let (layer, node) = (state / self.chain.n_nodes(), state % self.chain.n_nodes());
        self.visit_links(layer, node, 0..layer, &mut emit);
        self.visit_layer(layer, node, &mut emit);
        self.visit_links(layer, node, layer + 1..self.chain.n_layers(), &mut emit);
    }

    /// What an off-diagonal probability in this row is multiplied by.
    #[inline(always)]
    fn factor(&self, state: usize) -> f64 {
        match self.matrix {
            Matrix::Transition => 1.0,
            Matrix::Laplacian => -1.0,
            Matrix::Gross(pi) | Matrix::Net(pi) => pi[state],
        }
    }

    #[inline(always)]
    fn diagonal(&self, layer: usize, node: usize) -> f64 {
        let (chain, omega) = (self.chain, self.omega);
        let (n_nodes, state) = (chain.n_nodes() as f64, layer * chain.n_nodes() + node);
        let jump = chain.jump_at(state);
        match self.matrix {
            Matrix::Net(_) => 0.0,
            Matrix::Laplacian => {
                let along_edges = chain.layer(layer).leaving(node) * chain.scale(layer)[node];
                (1.0 - omega) * (along_edges + jump * (n_nodes - 1.0) / n_nodes)
                    + omega * chain.coupling().leaving(layer, node)
            }
            Matrix::Transition | Matrix::Gross(_) => {
                let (hold, stay) = (chain.hold(layer, node), chain.coupling().stay(layer, node));
                let stored = hold > 0.0 || stay > 0.0 || self.is_full(state);
                let jump = if stored { jump / n_nodes } else { 0.0 };
                self.factor(state) * ((1.0 - omega) * (hold + jump) + omega * stay)
            }
        }
    }

    #[inline(always)]
    fn visit_links(
        &self,
        layer: usize,
        node: usize,
        among: std::ops::Range<usize>,
        emit: &mut impl FnMut(usize, f64),
    ) {
        if self.omega == 0.0 {
            return;
        }
        let n_nodes = self.chain.n_nodes();
        let factor = self.factor(layer * n_nodes + node);
        self.chain.coupling().for_each_link(layer, node, among, |other, to, from| {
            let column = other * n_nodes + node;
            match self.matrix {
                Matrix::Net(pi) if to > 0.0 || from > 0.0 => {
                    emit(column, self.omega * (factor * to - pi[column] * from));
                }
                _ if to > 0.0 => emit(column, factor * (self.omega * to)),
                _ => {}
            }
        });
    }

    #[inline(always)]
    fn visit_layer(&self, layer: usize, node: usize, emit: &mut impl FnMut(usize, f64)) {
        let chain = self.chain;
        let (n_nodes, edges, scale) = (chain.n_nodes(), chain.layer(layer), chain.scale(layer));
        let (first, within) = (layer * n_nodes, 1.0 - self.omega);
        let (state, per_node) = (first + node, (n_nodes as f64).recip());
        let (factor, diagonal) = (self.factor(state), self.diagonal(layer, node));
        let (own_scale, own_jump) = (scale[node], chain.jump_at(state) * per_node);
        let ahead = |weight: f64| factor * (weight * own_scale + own_jump);
        let outgoing = edges.outgoing();

        if within == 0.0 {
            if diagonal != 0.0 {
                emit(state, diagonal);
            }
        } else if let Matrix::Net(pi) = self.matrix {
            edges.for_each_neighbour(node, 0, |other, to, from| {
                let back = from * scale[other] + chain.jump_at(first + other) * per_node;
                emit(first + other, within * (ahead(to) - pi[first + other] * back));
            });
        } else if self.is_full(state) {
            let mut row = outgoing.row(node).peekable();
            for other in 0..n_nodes {
                let weight = row.next_if(|edge| edge.0 == other).map_or(0.0, |edge| edge.1);
                if other != node || diagonal != 0.0 {
                    emit(
                        first + other,
                        if other == node { diagonal } else { within * ahead(weight) },
                    );
                }
            }
        } else {
            let mut diagonal_due = diagonal != 0.0;
            for (other, weight) in outgoing.row(node) {
                if diagonal_due && other > node {
                    emit(state, diagonal);
                    diagonal_due = false;
                }
                emit(first + other, within * ahead(weight));
            }
            if diagonal_due {
                emit(state, diagonal);
            }
        }
    }
}
