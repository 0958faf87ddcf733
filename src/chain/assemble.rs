//! Sparse matrices over the states: P(ω), the supraLaplacian, and the flows F and Δ.

use super::{Chain, Coupling, Layer};
use crate::error::{Error, Result};
use crate::{memory, threads};
use std::ops::Range;

/// Roughly the entries that one task writes.
const ENTRIES_PER_TASK: usize = 32_768;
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
        return Err(Error::TooLarge(format!(
            "{what} ({size}) passes the limit of {MAX_ENTRIES} entries; {remedy}"
        )));
    }

    let nodes_per_task = (ENTRIES_PER_TASK * n_states).div_ceil(bound);
    let tasks = layers
        .iter()
        .flat_map(|rows| threads::ranges(n_nodes, nodes_per_task).map(move |nodes| (rows, nodes)));
    let mut starts = vec![0i32; n_states + 1];
    let counts = starts[1..].chunks_mut(n_nodes).flat_map(|layer| layer.chunks_mut(nodes_per_task));
    threads::map(tasks.clone().zip(counts), |((rows, nodes), counts)| {
        nodes.zip(counts).for_each(|(node, count)| *count = rows.count(node) as i32);
    });
    let mut total = 0;
    for start in &mut starts {
        total += *start;
        *start = total;
    }

    let (mut columns, mut values) = (vec![0; total as usize], vec![0.0; total as usize]);
    let (mut columns_left, mut values_left) = (&mut columns[..], &mut values[..]);
    let pieces = tasks.map(|(rows, nodes)| {
        let length = ..(starts[rows.first + nodes.end] - starts[rows.first + nodes.start]) as usize;
        let piece = columns_left.split_off_mut(length).zip(values_left.split_off_mut(length));
        let (columns, values) = piece.expect("the pieces add up to the total");
        (rows, nodes, Output { columns, values, next: 0 })
    });
    threads::map(pieces, |(rows, nodes, mut out)| {
        for node in nodes {
            rows.write_links(node, 0..rows.layer, &mut out);
            rows.write_layer(node, &mut out);
            rows.write_links(node, rows.layer + 1..layers.len(), &mut out);
        }
    });
    Ok(Assembled { starts, columns, values })
}

struct Output<'a> {
    columns: &'a mut [i32],
    values: &'a mut [f64],
    next: usize,
}

impl Output<'_> {
    #[inline(always)]
    fn push(&mut self, column: usize, value: f64) {
        (self.columns[self.next], self.values[self.next]) = (column as i32, value);
        self.next += 1;
    }

    /// Pushes `value(node, weight)` for a stretch of a layer's edges.
    #[inline(always)]
    fn extend(&mut self, rows: &Rows, span: Range<usize>, value: impl Fn(usize, f64) -> f64) {
        let (edges, first) = (rows.edges.outgoing(), rows.first as i32);
        let slots = self.next..self.next + span.len();
        self.next = slots.end;
        let entries = self.columns[slots.clone()].iter_mut().zip(&mut self.values[slots]);
        let entries = entries.zip(&edges.columns[span.clone()]);
        let put = |((column, slot), &other): ((&mut i32, &mut f64), &u32), weight: f64| {
            (*column, *slot) = (first + other as i32, value(other as usize, weight));
        };
        match &edges.values {
            None => entries.for_each(|entry| put(entry, 1.0)),
            Some(weights) => {
                entries.zip(&weights[span]).for_each(|(entry, &weight)| put(entry, weight))
            }
        }
    }
}

/// The rows of one layer.
struct Rows<'a> {
    chain: &'a Chain,
    omega: f64,
    matrix: Matrix<'a>,
    layer: usize,
    /// The state of node 0.
    first: usize,
    edges: &'a Layer,
    scale: &'a [f64],
    /// Empty without jumps.
    jump: &'a [f64],
    per_node: f64,
    /// For all-to-all coupling, the switch rates and the share of one other layer.
    uniform: Option<(&'a [f64], f64)>,
}

impl<'a> Rows<'a> {
    fn new(chain: &'a Chain, omega: f64, matrix: Matrix<'a>, layer: usize) -> Self {
        let uniform = match chain.coupling() {
            Coupling::AllToAll { n_layers, switch } => {
                Some((&switch[..], ((n_layers - 1) as f64).recip()))
            }
            Coupling::Linked(_) => None,
        };
        Self {
            chain,
            omega,
            matrix,
            layer,
            first: layer * chain.n_nodes(),
            edges: chain.layer(layer),
            scale: chain.scale(layer),
            jump: chain.jump(layer).unwrap_or_default(),
            per_node: (chain.n_nodes() as f64).recip(),
            uniform,
        }
    }

    /// The probability of a jump to one given node.
    #[inline(always)]
    fn jump(&self, node: usize) -> f64 {
        self.jump.get(node).map_or(0.0, |jump| jump * self.per_node)
    }

    /// Whether the row holds every node of its layer, because of jumps.
    #[inline(always)]
    fn is_full(&self, node: usize) -> bool {
        self.jump(node) > 0.0
            && self.omega < 1.0
            && matches!(self.matrix, Matrix::Transition | Matrix::Laplacian)
    }

    /// Whether a row holds the edges into its node too.
    #[inline(always)]
    fn merges(&self) -> bool {
        matches!(self.matrix, Matrix::Net(_)) && !self.edges.is_symmetric()
    }

    /// Within the layer.
    fn most_entries(&self) -> usize {
        let full_rows = (0..self.jump.len()).filter(|&node| self.is_full(node)).count();
        let edges = self.edges.outgoing().columns.len() << usize::from(self.merges());
        (full_rows + 1) * self.scale.len() + if self.omega < 1.0 { edges } else { 0 }
    }

    #[inline(always)]
    fn count(&self, node: usize) -> usize {
        let mut count = usize::from(self.diagonal(node) != 0.0);
        match self.uniform {
            _ if self.omega == 0.0 => {}
            Some((switch, _)) => {
                count += usize::from(switch[node] > 0.0) * (self.chain.n_layers() - 1)
            }
            None => self.visit_links(node, 0..self.chain.n_layers(), |_, _| count += 1),
        }
        if self.omega == 1.0 {
            count
        } else if self.is_full(node) {
            count + self.scale.len() - 1
        } else if self.merges() {
            self.edges.for_each_neighbour(node, 0, |_, _, _| count += 1);
            count
        } else {
            count + self.edges.outgoing().span(node).len()
        }
    }

    /// What an off-diagonal probability in this row is multiplied by.
    #[inline(always)]
    fn factor(&self, node: usize) -> f64 {
        match self.matrix {
            Matrix::Transition => 1.0,
            Matrix::Laplacian => -1.0,
            Matrix::Gross(pi) | Matrix::Net(pi) => pi[self.first + node],
        }
    }

    #[inline(always)]
    fn diagonal(&self, node: usize) -> f64 {
        let (coupling, omega) = (self.chain.coupling(), self.omega);
        match self.matrix {
            Matrix::Net(_) => 0.0,
            Matrix::Laplacian => {
                let jumps = self.jump(node) * (self.scale.len() - 1) as f64;
                (1.0 - omega) * (self.edges.leaving(node) * self.scale[node] + jumps)
                    + omega * coupling.leaving(self.layer, node)
            }
            Matrix::Transition | Matrix::Gross(_) => {
                let (hold, stay) =
                    (self.chain.hold(self.layer, node), coupling.stay(self.layer, node));
                let stored = hold > 0.0 || stay > 0.0 || self.is_full(node);
                let jump = if stored { self.jump(node) } else { 0.0 };
                self.factor(node) * ((1.0 - omega) * (hold + jump) + omega * stay)
            }
        }
    }

    #[inline(always)]
    fn visit_links(&self, node: usize, among: Range<usize>, mut emit: impl FnMut(usize, f64)) {
        let factor = self.factor(node);
        self.chain.coupling().for_each_link(
            self.layer,
            node,
            among,
            #[inline(always)]
            |other, to, from| {
                let column = other * self.scale.len() + node;
                match self.matrix {
                    Matrix::Net(pi) if to > 0.0 || from > 0.0 => {
                        emit(column, self.omega * (factor * to - pi[column] * from));
                    }
                    _ if to > 0.0 => emit(column, factor * (self.omega * to)),
                    _ => {}
                }
            },
        );
    }

    #[inline(always)]
    fn write_links(&self, node: usize, among: Range<usize>, out: &mut Output) {
        match self.uniform {
            _ if self.omega == 0.0 => {}
            None => self.visit_links(node, among, |column, value| out.push(column, value)),
            Some((switch, _)) if switch[node] == 0.0 => {}
            Some((switch, share)) => {
                let (rate, factor) = (self.omega * (switch[node] * share), self.factor(node));
                let columns = among.map(|other| other * switch.len() + node);
                match self.matrix {
                    Matrix::Net(pi) => columns.for_each(|c| out.push(c, rate * (factor - pi[c]))),
                    _ => columns.for_each(|column| out.push(column, rate * factor)),
                }
            }
        }
    }

    #[inline(always)]
    fn write_layer(&self, node: usize, out: &mut Output) {
        let (first, scale, within) = (self.first, self.scale, 1.0 - self.omega);
        let (factor, diagonal) = (self.factor(node), self.diagonal(node));
        let (own_scale, own_jump) = (scale[node], self.jump(node));
        let ahead = |weight: f64| factor * (weight * own_scale + own_jump);
        let write_diagonal = |out: &mut Output| {
            if diagonal != 0.0 {
                out.push(first + node, diagonal);
            }
        };
        let outgoing = self.edges.outgoing();
        let span = outgoing.span(node);

        if within == 0.0 {
            write_diagonal(out);
        } else if let Matrix::Net(pi) = self.matrix {
            let pi = &pi[first..][..scale.len()];
            let net = |other: usize, to: f64, from: f64| {
                within * (ahead(to) - pi[other] * (from * scale[other] + self.jump(other)))
            };
            if self.merges() {
                self.edges.for_each_neighbour(node, 0, |other, to, from| {
                    out.push(first + other, net(other, to, from))
                });
            } else {
                out.extend(self, span, |other, weight| net(other, weight, weight));
            }
        } else if self.is_full(node) {
            let mut row = outgoing.row(node).peekable();
            for other in 0..scale.len() {
                let weight = row.next_if(|edge| edge.0 == other).map_or(0.0, |edge| edge.1);
                if other == node {
                    write_diagonal(out)
                } else {
                    out.push(first + other, within * ahead(weight))
                }
            }
        } else if diagonal == 0.0 {
            out.extend(self, span, |_, weight| within * ahead(weight));
        } else {
            let later = outgoing.span_from(node, node + 1);
            out.extend(self, span.start..later.start, |_, weight| within * ahead(weight));
            write_diagonal(out);
            out.extend(self, later, |_, weight| within * ahead(weight));
        }
    }
}
