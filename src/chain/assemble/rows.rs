//! The entries of one layer's rows.
//!
//! Most rows are short, so each loop here runs across many rows, and fills in one part of each.

use super::Matrix;
use super::output::Output;
use crate::chain::{Chain, Coupling, Layer};
use crate::kernels::{Batch, Batches, simd};
use std::ops::Range;

pub(super) struct Rows<'a> {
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
}

impl<'a> Rows<'a> {
    pub fn new(chain: &'a Chain, omega: f64, matrix: Matrix<'a>, layer: usize) -> Self {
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
        }
    }

    /// The probability of a jump to one given node.
    #[inline(always)]
    fn jump(&self, node: usize) -> f64 {
        self.jump.get(node).map_or(0.0, |jump| jump * self.per_node)
    }

    /// Whether a row with jumps holds every node of its layer.
    fn lists_jumps(&self) -> bool {
        !self.jump.is_empty()
            && self.omega < 1.0
            && matches!(self.matrix, Matrix::Transition | Matrix::Laplacian)
    }

    /// Whether a row holds the edges into its node too.
    fn merges(&self) -> bool {
        matches!(self.matrix, Matrix::Net(_)) && !self.edges.is_symmetric()
    }

    /// Within the layer.
    pub fn most_entries(&self) -> usize {
        let jumping = self.jump.iter().filter(|&&jump| jump > 0.0).count();
        let edges = self.edges.outgoing().columns.len() << usize::from(self.merges());
        let full_rows = if self.lists_jumps() { jumping } else { 0 };
        (full_rows + 1) * self.scale.len() + if self.omega < 1.0 { edges } else { 0 }
    }

    /// What the probabilities off the diagonal are multiplied by, in each row.
    fn factors(&self, nodes: Range<usize>) -> Vec<f64> {
        match self.matrix {
            Matrix::Transition => vec![1.0; nodes.len()],
            Matrix::Laplacian => vec![-1.0; nodes.len()],
            Matrix::Gross(pi) | Matrix::Net(pi) => pi[self.first..][nodes].to_vec(),
        }
    }

    /// Zeros are not stored.
    pub fn diagonal(&self, nodes: Range<usize>) -> Vec<f64> {
        let (coupling, omega, layer) = (self.chain.coupling(), self.omega, self.layer);
        if let Matrix::Net(_) = self.matrix {
            return vec![0.0; nodes.len()];
        }
        if let Matrix::Laplacian = self.matrix {
            let leaving = nodes.map(|node| {
                let jumps = self.jump(node) * (self.scale.len() - 1) as f64;
                (1.0 - omega) * (self.edges.leaving(node) * self.scale[node] + jumps)
                    + omega * coupling.leaving(layer, node)
            });
            return leaving.collect();
        }
        let (mut diagonal, lists_jumps) = (self.factors(nodes.clone()), self.lists_jumps());
        let (holds, stays) =
            (self.chain.holds(layer, nodes.clone()), coupling.stays(layer, nodes.clone()));
        let each = diagonal.iter_mut().zip(holds).zip(stays);
        if self.jump.is_empty() {
            each.for_each(|((entry, hold), stay)| *entry *= (1.0 - omega) * hold + omega * stay);
        } else {
            for (((entry, hold), stay), node) in each.zip(nodes) {
                let stored = hold > 0.0 || stay > 0.0 || lists_jumps;
                let jump = if stored { self.jump(node) } else { 0.0 };
                *entry *= (1.0 - omega) * (hold + jump) + omega * stay;
            }
        }
        diagonal
    }

    /// The lengths of the rows from node `from` on.
    pub fn count(&self, from: usize, diagonal: &[f64], counts: &mut [i32]) {
        counts.iter_mut().zip(diagonal).for_each(|(count, &own)| *count = i32::from(own != 0.0));
        let (nodes, net) = (from..from + counts.len(), matches!(self.matrix, Matrix::Net(_)));
        match self.chain.coupling() {
            _ if self.omega == 0.0 => {}
            Coupling::AllToAll { n_layers, switch } => {
                for (count, &switch) in counts.iter_mut().zip(&switch[from..]) {
                    *count += if switch > 0.0 { *n_layers as i32 - 1 } else { 0 };
                }
            }
            Coupling::Linked(linked) => {
                for link in linked.links(self.layer) {
                    for (count, node) in counts.iter_mut().zip(nodes.clone()) {
                        let (to, back) = (linked.at(link.to, node), linked.at(link.from, node));
                        *count += i32::from((to > 0.0) | (net & (back > 0.0)));
                    }
                }
            }
        }
        if self.omega == 1.0 {
            return;
        }
        let starts = &self.edges.outgoing().starts[from..];
        if self.merges() {
            for (count, node) in counts.iter_mut().zip(nodes) {
                self.edges.for_each_neighbour(node, 0, |_, _, _| *count += 1);
            }
        } else if self.lists_jumps() {
            for (count, node) in counts.iter_mut().zip(nodes) {
                let (full, edges) = (self.jump(node) > 0.0, self.edges.outgoing().span(node));
                *count += if full { self.scale.len() - 1 } else { edges.len() } as i32;
            }
        } else {
            for ((count, start), end) in counts.iter_mut().zip(starts).zip(&starts[1..]) {
                *count += (end - start) as i32;
            }
        }
    }

    /// The rows from node `from` on.
    pub fn write(&self, from: usize, diagonal: &[f64], out: &mut Output) {
        let factors = self.factors(from..from + diagonal.len());
        self.write_links(from, &factors, 0..self.layer, out);
        match self.matrix {
            _ if self.omega == 1.0 => out.push_each(|row| {
                (diagonal[row] != 0.0).then_some((self.first + from + row, diagonal[row]))
            }),
            Matrix::Net(pi) => self.write_net(from, &pi[self.first..][..self.scale.len()], out),
            _ if self.lists_jumps() => self.write_with_jumps(from, &factors, diagonal, out),
            _ => self.write_steps(from, &factors, diagonal, out),
        }
        self.write_links(from, &factors, self.layer + 1..self.chain.n_layers(), out);
    }

    fn write_links(&self, from: usize, factors: &[f64], among: Range<usize>, out: &mut Output) {
        let (omega, len) = (self.omega, out.next.len());
        let (factors, first_in) = (&factors[..len], |layer| layer * self.scale.len() + from);
        // The probabilities of the states at the far ends, if flows from them count.
        let beyond = |layer| match self.matrix {
            Matrix::Net(pi) => Some(&pi[first_in(layer)..][..len]),
            _ => None,
        };
        match self.chain.coupling() {
            _ if omega == 0.0 => {}
            Coupling::AllToAll { n_layers, switch } => {
                let (switch, share) = (&switch[from..][..len], ((n_layers - 1) as f64).recip());
                for other in among {
                    let (first, beyond) = (first_in(other), beyond(other));
                    out.push_each(|row| {
                        let gap = factors[row] - beyond.map_or(0.0, |pi| pi[row]);
                        let value = omega * (switch[row] * share) * gap;
                        (switch[row] > 0.0).then_some((first + row, value))
                    });
                }
            }
            Coupling::Linked(linked) => {
                for link in linked.links(self.layer).iter().filter(|l| among.contains(&l.layer)) {
                    let (first, beyond) = (first_in(link.layer), beyond(link.layer));
                    out.push_each(|row| {
                        let to = linked.at(link.to, from + row);
                        let Some(pi) = beyond else {
                            return (to > 0.0)
                                .then_some((first + row, factors[row] * (omega * to)));
                        };
                        let back = linked.at(link.from, from + row);
                        let value = omega * (factors[row] * to - pi[row] * back);
                        (to > 0.0 || back > 0.0).then_some((first + row, value))
                    });
                }
            }
        }
    }

    /// The edges and the diagonal.
    fn write_steps(&self, from: usize, factors: &[f64], diagonal: &[f64], out: &mut Output) {
        let (within, len) = (1.0 - self.omega, out.next.len());
        let (factors, scale) = (&factors[..len], &self.scale[from..][..len]);
        let step =
            |row: usize, weight: f64, jump| within * (factors[row] * (weight * scale[row] + jump));
        if self.jump.is_empty() {
            self.write_edges(from, diagonal, out, |row, _, weight| step(row, weight, -0.0));
        } else {
            self.write_edges(from, diagonal, out, |row, _, w| step(row, w, self.jump(from + row)));
        }
    }

    /// Δ, where `pi` is this layer's.
    fn write_net(&self, from: usize, pi: &[f64], out: &mut Output) {
        let (within, scale) = (1.0 - self.omega, &self.scale[..pi.len()]);
        let flow = |node: usize, weight: f64| pi[node] * (weight * scale[node] + self.jump(node));
        if self.merges() {
            for (row, node) in (from..from + out.next.len()).enumerate() {
                self.edges.for_each_neighbour(node, 0, |other, to, back| {
                    out.push(row, self.first + other, within * (flow(node, to) - flow(other, back)))
                });
            }
        } else if self.jump.is_empty() {
            let flow = |node: usize, weight: f64| pi[node] * (weight * scale[node]);
            self.write_edges(from, &[], out, |row, other, weight| {
                within * (flow(from + row, weight) - flow(other, weight))
            });
        } else {
            self.write_edges(from, &[], out, |row, other, weight| {
                within * (flow(from + row, weight) - flow(other, weight))
            });
        }
    }

    /// Writes `value(row, node, weight)` for each edge, and the diagonal, if any, among them.
    #[inline(always)]
    fn write_edges(
        &self,
        from: usize,
        diagonal: &[f64],
        out: &mut Output,
        value: impl Fn(usize, usize, f64) -> f64,
    ) {
        let (edges, len) = (self.edges.outgoing(), out.next.len());
        let (starts, ends) = (&edges.starts[from..][..len], &edges.starts[from + 1..][..len]);
        // How far each row's edges move, and the node after which they make room for the diagonal.
        let mut moves: Vec<[u32; 2]> = Vec::with_capacity(len);
        for ((next, start), end) in out.next.iter_mut().zip(starts).zip(ends) {
            moves.push([next.wrapping_sub(*start), u32::MAX]);
            *next += end - start;
        }
        for (row, &own) in diagonal.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            let place = edges.span_from(from + row, from + row).start as u32;
            let slot = place.wrapping_add(moves[row][0]) as usize;
            (out.columns[slot], out.values[slot]) = ((self.first + from + row) as i32, own);
            moves[row][1] = (from + row) as u32;
            out.next[row] += 1;
        }
        let (moves, first) = (&moves[..len], self.first as u32);
        let (out_values, out_columns) = (&mut out.values[..out.columns.len()], &mut *out.columns);
        let mut entry = starts[0];
        simd(
            #[inline(always)]
            || {
                let mut batches = Batches::new(&edges.starts, from..from + len);
                while let Some(Batch { rows, columns, values }) = batches.next(edges) {
                    for ((&node, &other), &weight) in rows.iter().zip(columns).zip(values) {
                        let row = node as usize - from;
                        let [shift, pivot] = moves[row];
                        let slot = (entry.wrapping_add(shift) + u32::from(other > pivot)) as usize;
                        out_columns[slot] = (first + other) as i32;
                        out_values[slot] = value(row, other as usize, weight);
                        entry += 1;
                    }
                }
            },
        );
    }

    /// Rows that jump are written out in full.
    fn write_with_jumps(&self, from: usize, factors: &[f64], diagonal: &[f64], out: &mut Output) {
        let mut weights = Vec::new();
        for (row, node) in (from..from + diagonal.len()).enumerate() {
            let (edges, jump) = (self.edges.outgoing().row(node), self.jump(node));
            weights.clear();
            if jump > 0.0 {
                weights.extend((0..self.scale.len()).map(|other| (other, 0.0)));
                edges.for_each(|edge| weights[edge.0] = edge);
            } else {
                weights.extend(edges);
                weights.insert(weights.partition_point(|edge| edge.0 < node), (node, 0.0));
            }
            for &(other, weight) in &weights {
                let step = (1.0 - self.omega) * (factors[row] * (weight * self.scale[node] + jump));
                if other != node {
                    out.push(row, self.first + other, step);
                } else if diagonal[row] != 0.0 {
                    out.push(row, self.first + node, diagonal[row]);
                }
            }
        }
    }
}
