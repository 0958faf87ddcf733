//! Closed classes, which are the same for every ω strictly between 0 and 1.

use super::{Chain, Pencil};
use crate::runtime::error::{Error, Result};

/// The states that a walker keeps returning to.
pub struct ClosedClass {
    pub contains: Vec<bool>,
    pub n_transient: usize,
}

/// The one closed class, or an error if there are several.
pub fn closed_class(chain: &Chain) -> Result<ClosedClass> {
    let n_states = chain.n_states();
    if plainly_irreducible(chain) {
        return Ok(ClosedClass { contains: vec![true; n_states], n_transient: 0 });
    }
    let pencil = Pencil::new(chain)?;
    let (component, n_components) = strong_components(&pencil);
    let mut sizes = vec![0; n_components];
    component[..n_states].iter().for_each(|&c| sizes[c as usize] += 1);
    pencil.for_each_edge(|source, target, _, _| {
        if component[source] != component[target] {
            sizes[component[source] as usize] = 0;
        }
    });
    let contains = component[..n_states].iter().map(|&c| sizes[c as usize] > 0).collect();
    sizes.retain(|&size| size > 0);
    if let [size] = sizes[..] {
        return Ok(ClosedClass { contains, n_transient: n_states - size });
    }
    sizes.sort_unstable_by(|a, b| b.cmp(a));
    Err(Error::Reducible(sizes))
}

/// Settles the usual case without building a graph: every node joins all of its layers, and jumps
/// or undirected edges join all of the nodes.
fn plainly_irreducible(chain: &Chain) -> bool {
    if !chain.coupling().joins_all_layers() {
        return false;
    }
    if chain.jump(0).is_some_and(|jump| !jump.contains(&0.0)) {
        return true;
    }
    let mut parent: Vec<u32> = (0..chain.n_nodes() as u32).collect();
    let find = |parent: &mut [u32], mut node: u32| {
        while parent[node as usize] != node {
            parent[node as usize] = parent[parent[node as usize] as usize];
            node = parent[node as usize];
        }
        node
    };
    let mut pieces = chain.n_nodes();
    // A couple of edges from each node usually join everything, so those are tried first.
    for edges_tried in [2, usize::MAX] {
        for layer in (0..chain.n_layers()).map(|l| chain.layer(l)).filter(|l| l.is_symmetric()) {
            for node in 0..chain.n_nodes() {
                for (other, _) in layer.outgoing().row(node).take(edges_tried) {
                    let (a, b) = (find(&mut parent, node as u32), find(&mut parent, other as u32));
                    if a != b {
                        parent[a.max(b) as usize] = a.min(b);
                        pieces -= 1;
                    }
                }
                if pieces == 1 {
                    return true;
                }
            }
        }
    }
    false
}

/// Tarjan's algorithm, with an explicit stack because paths can be millions of states long.
fn strong_components(pencil: &Pencil) -> (Vec<u32>, usize) {
    const UNSET: u32 = u32::MAX;
    let size = pencil.n_vertices();
    let (mut found_at, mut component) = (vec![UNSET; size], vec![UNSET; size]);
    let (mut n_found, mut n_components) = (0, 0);
    let mut open = Vec::new();
    // A vertex, its edges still to follow, and the earliest open vertex that it reaches.
    let mut path: Vec<(usize, std::ops::Range<usize>, u32)> = Vec::new();
    for root in 0..size {
        let mut entering = (found_at[root] == UNSET).then_some(root);
        loop {
            if let Some(vertex) = entering.take() {
                found_at[vertex] = n_found;
                path.push((vertex, pencil.edges(vertex), n_found));
                open.push(vertex);
                n_found += 1;
            }
            let Some((vertex, edges, earliest)) = path.last_mut() else { break };
            if let Some(edge) = edges.next() {
                let target = pencil.targets[edge] as usize;
                if found_at[target] == UNSET {
                    entering = Some(target);
                } else if component[target] == UNSET {
                    *earliest = found_at[target].min(*earliest);
                }
                continue;
            }
            let (vertex, earliest) = (*vertex, *earliest);
            path.pop();
            if earliest == found_at[vertex] {
                while let Some(member) = open.pop() {
                    component[member] = n_components;
                    if member == vertex {
                        break;
                    }
                }
                n_components += 1;
            } else if let Some(caller) = path.last_mut() {
                caller.2 = caller.2.min(earliest);
            }
        }
    }
    (component, n_components as usize)
}
