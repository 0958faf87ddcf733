//! The interlayer chains P̃⁽ⁿ⁾, each stored in as little room as its form allows.

use super::Side;
use crate::linalg::{simd, vector};
use crate::runtime::error::{Error, Result};

pub enum Coupling {
    /// Node n leaves its layer with probability `switch[n]`, for any other layer alike.
    AllToAll {
        n_layers: usize,
        switch: Vec<f64>,
    },
    Linked(Linked),
}

/// A coupling given by the pairs of layers that it joins.
pub struct Linked {
    n_nodes: usize,
    /// For each layer, the layers joined to it in either direction, in order.
    links: Vec<Vec<Link>>,
    /// Rows of one factor for each node.
    profiles: Vec<f64>,
    /// The probability of keeping the layer, for each state.
    stay: Vec<f64>,
}

#[derive(Clone, Copy)]
pub struct Link {
    pub layer: usize,
    pub to: Rate,
    pub from: Rate,
}

/// At node n, `weight` times the n-th factor of a profile.
#[derive(Clone, Copy, Default)]
pub struct Rate {
    weight: f64,
    profile: usize,
}

impl Linked {
    /// Moves between distinct layers `(from, to, weight)`. `profiles` has one row for all of the
    /// moves, or one for each.
    pub fn new(
        n_nodes: usize,
        moves: &[(usize, usize, f64)],
        profiles: Vec<f64>,
        stay: Vec<f64>,
    ) -> Result<Self> {
        let n_layers = stay.len() / n_nodes.max(1);
        let shared = profiles.len() == n_nodes;
        let consistent = stay.len() == n_layers * n_nodes
            && (shared || profiles.len() == moves.len() * n_nodes)
            && moves.iter().all(|&(from, to, _)| from != to && from.max(to) < n_layers);
        if !consistent {
            return Err(Error::Input("the coupling's arrays do not fit one another".into()));
        }
        let mut joined = vec![std::collections::BTreeMap::new(); n_layers];
        let unused = |layer| Link { layer, to: Rate::default(), from: Rate::default() };
        for (index, &(from, to, weight)) in moves.iter().enumerate() {
            let rate = Rate { weight, profile: if shared { 0 } else { index * n_nodes } };
            joined[from].entry(to).or_insert(unused(to)).to = rate;
            joined[to].entry(from).or_insert(unused(from)).from = rate;
        }
        let links = joined.into_iter().map(|links| links.into_values().collect()).collect();
        Ok(Self { n_nodes, links, profiles, stay })
    }

    pub fn links(&self, layer: usize) -> &[Link] {
        &self.links[layer]
    }

    #[inline(always)]
    pub fn at(&self, rate: Rate, node: usize) -> f64 {
        rate.weight * self.profiles[rate.profile + node]
    }

    /// Whether the linked layers form one piece, and every link works both ways at every node.
    fn joins_all_layers(&self) -> bool {
        let two_way = self.links.iter().flatten().all(|link| link.to.weight > 0.0);
        let mut reached = vec![false; self.links.len()];
        let mut pending = vec![0];
        while let Some(layer) = pending.pop() {
            if !std::mem::replace(&mut reached[layer], true) {
                pending.extend(self.links[layer].iter().map(|link| link.layer));
            }
        }
        two_way && !reached.contains(&false) && self.profiles.iter().all(|&factor| factor > 0.0)
    }
}

impl Coupling {
    /// The numbers of nodes and of layers.
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::AllToAll { n_layers, switch } => (switch.len(), *n_layers),
            Self::Linked(linked) => (linked.n_nodes, linked.links.len()),
        }
    }

    /// A quick, sufficient test that every node's interlayer chain is irreducible.
    pub fn joins_all_layers(&self) -> bool {
        match self {
            Self::AllToAll { n_layers, switch } => *n_layers == 1 || !switch.contains(&0.0),
            Self::Linked(linked) => linked.joins_all_layers(),
        }
    }

    /// The number of ordered pairs of layers that are joined.
    pub fn n_links(&self) -> usize {
        match self {
            Self::AllToAll { n_layers, .. } => n_layers * (n_layers - 1),
            Self::Linked(linked) => linked.links.iter().map(Vec::len).sum(),
        }
    }

    /// For each of `nodes`, the probability of keeping the layer.
    pub fn stays(&self, layer: usize, nodes: std::ops::Range<usize>) -> Vec<f64> {
        match self {
            Self::AllToAll { n_layers: 1, .. } => vec![1.0; nodes.len()],
            Self::AllToAll { switch, .. } => switch[nodes].iter().map(|rate| 1.0 - rate).collect(),
            Self::Linked(linked) => linked.stay[layer * linked.n_nodes..][nodes].to_vec(),
        }
    }

    /// 1 − [`Self::stays`], without the subtraction.
    #[inline]
    pub fn leaving(&self, layer: usize, node: usize) -> f64 {
        match self {
            Self::AllToAll { n_layers: 1, .. } => 0.0,
            Self::AllToAll { switch, .. } => switch[node],
            Self::Linked(linked) => linked.links[layer].iter().map(|l| linked.at(l.to, node)).sum(),
        }
    }

    /// Visits, in order, each other layer in `among` that may be joined to `layer`, with the
    /// probabilities to it and from it. Both can be zero.
    #[inline(always)]
    pub fn for_each_link(
        &self,
        layer: usize,
        node: usize,
        among: std::ops::Range<usize>,
        mut visit: impl FnMut(usize, f64, f64),
    ) {
        match self {
            Self::AllToAll { n_layers, switch } => {
                let each = switch[node] / (n_layers - 1) as f64;
                for other in among {
                    if other != layer {
                        visit(other, each, each);
                    }
                }
            }
            Self::Linked(linked) => {
                for link in &linked.links[layer] {
                    if among.contains(&link.layer) {
                        visit(link.layer, linked.at(link.to, node), linked.at(link.from, node));
                    }
                }
            }
        }
    }

    /// Roughly how an average node's interlayer chain shares its time among the layers.
    pub fn rough_shares(&self) -> Vec<f64> {
        let (n_nodes, n_layers) = self.shape();
        let mut shares = vec![1.0; n_layers];
        let Self::Linked(linked) = self else { return shares };
        let sample = (0..n_nodes).step_by(n_nodes.div_ceil(64));
        let total = |rate| sample.clone().map(|node| linked.at(rate, node)).sum::<f64>();
        let rates = |link: &Link| (link.layer, total(link.to), total(link.from));
        let links: Vec<Vec<_>> =
            linked.links.iter().map(|links| links.iter().map(rates).collect()).collect();
        for (layer, links) in (0..50).flat_map(|_| links.iter().enumerate()) {
            let arriving: f64 = links.iter().map(|&(other, _, from)| shares[other] * from).sum();
            let share = arriving / links.iter().map(|link| link.1).sum::<f64>();
            shares[layer] = if share.is_nan() { 1.0 } else { share.clamp(1e-3, 1e3) };
        }
        shares
    }

    /// x L_B.
    pub fn net_outflow(&self, x: &[f64]) -> Vec<f64> {
        let (totals, mut out) = (self.node_totals(x), vec![0.0; x.len()]);
        let n_nodes = self.shape().0;
        for (layer, out) in out.chunks_mut(n_nodes).enumerate() {
            simd(
                #[inline(always)]
                || self.add_product(Side::Left, 1.0, (x, &totals), layer * n_nodes, out),
            );
        }
        out
    }

    /// Each node's sum over the layers, if [`Self::add_product`] needs it.
    pub(super) fn node_totals(&self, x: &[f64]) -> Vec<f64> {
        let Self::AllToAll { switch, .. } = self else { return Vec::new() };
        let (first, rest) = x.split_at(switch.len());
        let mut totals = first.to_vec();
        simd(
            #[inline(always)]
            || rest.chunks(switch.len()).for_each(|x| vector::add_scaled(&mut totals, 1.0, x)),
        );
        totals
    }

    /// Adds `weight` times the product with L_B to the states of one layer from `first` on.
    #[inline(always)]
    pub(super) fn add_product(
        &self,
        side: Side,
        weight: f64,
        (x, totals): (&[f64], &[f64]),
        first: usize,
        out: &mut [f64],
    ) {
        let n_nodes = self.shape().0;
        let (layer, node) = (first / n_nodes, first % n_nodes);
        let own = &x[first..][..out.len()];
        match self {
            Self::AllToAll { n_layers: 1, .. } => {}
            Self::AllToAll { n_layers, switch } => {
                let (count, each) = (*n_layers as f64, weight / (n_layers - 1) as f64);
                let nodes = switch[node..].iter().zip(&totals[node..]);
                for ((out, own), (switch, total)) in out.iter_mut().zip(own).zip(nodes) {
                    *out += each * switch * (count * own - total);
                }
            }
            Self::Linked(linked) => {
                for link in linked.links(layer) {
                    let other = &x[link.layer * n_nodes + node..][..out.len()];
                    let back = if side == Side::Left { link.from } else { link.to };
                    let [tos, backs] = [link.to, back]
                        .map(|rate| &linked.profiles[rate.profile + node..][..out.len()]);
                    for (k, out) in out.iter_mut().enumerate() {
                        let leaving = own[k] * (link.to.weight * tos[k]);
                        *out += weight * (leaving - other[k] * (back.weight * backs[k]));
                    }
                }
            }
        }
    }
}
