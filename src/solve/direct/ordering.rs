//! Approximate minimum degree (Amestoy, Davis and Duff, 1996), on a budget.
//!
//! Library orderings always run to the end, which on a well-mixed network takes far longer than
//! solving it by iteration. This one gives up once the factor is seen to fill in, and can be
//! cancelled.

use super::plan::{Cost, Neighbours};
use crate::runtime::error::Result;
use crate::runtime::threads::Cancel;

const NONE: u32 = u32::MAX;
/// Once the best pivot touches this share of what is left, the rest is one dense block.
const DENSE_SHARE: f64 = 0.75;

/// Vertices in elimination order, in groups that share their later neighbours.
pub struct Ordering {
    pub order: Vec<u32>,
    /// Where each group ends.
    pub ends: Vec<usize>,
}

/// A *variable* is yet to be eliminated. An eliminated pivot becomes an *element*, which stands for
/// the clique among the variables on its list.
#[derive(Clone, Copy, Default)]
struct Vertex {
    start: usize,
    /// For an element: zero once absorbed; else `stamp` plus its weight outside the pivot's clique.
    mark: u64,
    len: u32,
    /// A variable's list starts with this many elements.
    elements: u32,
    /// How many vertices a variable stands for: zero once gone, negative while in the clique.
    weight: i32,
    /// For an element, its total weight.
    degree: u32,
}

/// Variables by degree, in doubly linked lists.
struct Buckets {
    heads: Vec<u32>,
    links: Vec<[u32; 2]>,
    least: usize,
}

impl Buckets {
    fn insert(&mut self, vertex: u32, degree: u32) {
        let next = std::mem::replace(&mut self.heads[degree as usize], vertex);
        self.links[vertex as usize] = [NONE, next];
        if next != NONE {
            self.links[next as usize][0] = vertex;
        }
        self.least = self.least.min(degree as usize);
    }

    fn remove(&mut self, vertex: u32, degree: u32) {
        let [previous, next] = self.links[vertex as usize];
        match previous {
            NONE => self.heads[degree as usize] = next,
            _ => self.links[previous as usize][1] = next,
        }
        if next != NONE {
            self.links[next as usize][0] = previous;
        }
    }

    fn least(&mut self) -> u32 {
        while self.heads[self.least] == NONE {
            self.least += 1;
        }
        self.heads[self.least]
    }
}

struct Quotient {
    vertices: Vec<Vertex>,
    lists: Vec<u32>,
    buckets: Buckets,
    /// Rings of the vertices that have been merged into one variable.
    twins: Vec<u32>,
    stamp: u64,
    remaining: u32,
    order: Vec<u32>,
    visits: usize,
    /// The clique's variables, with a hash of each one's list.
    hashed: Vec<(u32, u32)>,
}

/// Returns no ordering if `cost`, which it raises as it goes, passes `budget`.
pub fn minimum_degree(
    graph: &Neighbours,
    has_sink: bool,
    budget: Cost,
    cost: &mut Cost,
    cancel: &Cancel,
) -> Result<Option<Ordering>> {
    let size = graph.len();
    // A hub's list would be read again for each of its neighbours, so hubs simply go last,
    // and so does a sink.
    let hub = (size.isqrt() / 2).max(10 * graph.n_entries() / size).max(16);
    let is_hub = |vertex: usize| graph.of(vertex).len() > hub || (has_sink && vertex + 1 == size);
    let mut quotient = Quotient::new(graph, is_hub);
    let (mut ends, mut flops, mut stored) = (Vec::new(), 0.0, 0.0);
    while quotient.remaining > 0 {
        let pivot = quotient.buckets.least();
        let Vertex { degree, weight, .. } = quotient.vertices[pivot as usize];
        let (remaining, degree) = (f64::from(quotient.remaining), f64::from(degree));
        if degree + f64::from(weight) >= DENSE_SHARE * remaining {
            break;
        }
        // At best, what is left falls into separate cliques as large as the least degree.
        cost.raise(Cost {
            flops: flops + remaining * degree * degree * 2.0 / 3.0,
            bytes: 8.0 * (stored + remaining * degree),
            visits: quotient.visits as f64,
        });
        if !cost.within(budget) {
            return Ok(None);
        }
        cancel.check()?;
        quotient.eliminate(pivot as usize);
        let count = remaining - f64::from(quotient.remaining);
        let clique = f64::from(quotient.vertices[pivot as usize].degree);
        flops += 2.0 * count * clique * clique;
        stored += 2.0 * count * clique;
        ends.push(quotient.order.len());
    }
    for vertex in 0..size {
        if quotient.vertices[vertex].weight > 0 {
            quotient.emit(vertex);
        }
    }
    let mut order = quotient.order;
    order.extend((0..size).filter(|&vertex| is_hub(vertex)).map(|vertex| vertex as u32));
    if ends.last() != Some(&size) {
        ends.push(size);
    }
    Ok(Some(Ordering { order, ends }))
}

impl Quotient {
    fn new(graph: &Neighbours, is_hub: impl Fn(usize) -> bool) -> Self {
        let size = graph.len();
        let mut buckets =
            Buckets { heads: vec![NONE; size + 1], links: vec![[NONE; 2]; size], least: 0 };
        let mut lists = Vec::with_capacity(2 * graph.n_entries());
        let mut vertices = vec![Vertex::default(); size];
        let mut remaining = 0;
        for vertex in (0..size).filter(|&vertex| !is_hub(vertex)) {
            let start = lists.len();
            lists.extend(graph.of(vertex).iter().filter(|&&other| !is_hub(other as usize)));
            let len = (lists.len() - start) as u32;
            vertices[vertex] = Vertex { start, mark: 1, len, elements: 0, weight: 1, degree: len };
            buckets.insert(vertex as u32, len);
            remaining += 1;
        }
        let (twins, order) = ((0..size as u32).collect(), Vec::with_capacity(size));
        let hashed = Vec::new();
        Self { vertices, lists, buckets, twins, stamp: 2, remaining, order, visits: 0, hashed }
    }

    fn list(&self, vertex: usize) -> std::ops::Range<usize> {
        let Vertex { start, len, .. } = self.vertices[vertex];
        start..start + len as usize
    }

    /// Puts a variable, with those merged into it, next in the order.
    fn emit(&mut self, vertex: usize) {
        let weight = std::mem::take(&mut self.vertices[vertex].weight).unsigned_abs();
        let ring = std::iter::successors(Some(vertex as u32), |&v| Some(self.twins[v as usize]));
        self.order.extend(ring.take(weight as usize));
        self.remaining -= weight;
    }

    fn eliminate(&mut self, pivot: usize) {
        self.buckets.remove(pivot as u32, self.vertices[pivot].degree);
        self.emit(pivot);
        let start = self.lists.len();
        self.gather_clique(pivot);
        let clique = start..self.lists.len();
        self.measure_overlaps(clique.clone());
        self.hashed.clear();
        for slot in clique {
            self.prune(self.lists[slot] as usize, pivot as u32);
        }
        self.stamp += self.vertices.len() as u64 + 1;
        self.merge_twins();

        self.lists.truncate(start);
        let survivors = self.hashed.iter().map(|&(_, variable)| variable);
        self.lists.extend(survivors.filter(|&v| self.vertices[v as usize].weight != 0));
        let clique = &self.lists[start..];
        let total: u32 =
            clique.iter().map(|&v| self.vertices[v as usize].weight.unsigned_abs()).sum();
        for &variable in clique {
            let vertex = &mut self.vertices[variable as usize];
            vertex.weight = -vertex.weight;
            vertex.degree = (vertex.degree + total).min(self.remaining) - vertex.weight as u32;
            self.buckets.insert(variable, vertex.degree);
        }
        let len = clique.len() as u32;
        self.vertices[pivot] =
            Vertex { start, mark: 1, len, elements: 0, weight: 0, degree: total };
    }

    /// Appends the pivot's neighbouring variables to `lists`, and absorbs its elements.
    fn gather_clique(&mut self, pivot: usize) {
        let own = self.list(pivot);
        let variables = own.start + self.vertices[pivot].elements as usize;
        for slot in own.start..=variables {
            let members = if slot < variables {
                let element = self.lists[slot] as usize;
                self.vertices[element].mark = 0;
                self.list(element)
            } else {
                variables..own.end
            };
            self.visits += members.len();
            for slot in members {
                let variable = self.lists[slot];
                let vertex = &mut self.vertices[variable as usize];
                if vertex.weight > 0 {
                    vertex.weight = -vertex.weight;
                    self.buckets.remove(variable, vertex.degree);
                    self.lists.push(variable);
                }
            }
        }
    }

    fn measure_overlaps(&mut self, clique: std::ops::Range<usize>) {
        for &variable in &self.lists[clique] {
            let Vertex { start, elements, weight, len, .. } = self.vertices[variable as usize];
            self.visits += (elements + len) as usize;
            for &element in &self.lists[start..start + elements as usize] {
                let element = &mut self.vertices[element as usize];
                if element.mark != 0 {
                    if element.mark < self.stamp {
                        element.mark = self.stamp + u64::from(element.degree);
                    }
                    element.mark -= u64::from(weight.unsigned_abs());
                }
            }
        }
    }

    /// Drops from a variable's list what the new element covers, and bounds its degree outside it.
    fn prune(&mut self, variable: usize, pivot: u32) {
        let list = self.list(variable);
        let first_variable = list.start + self.vertices[variable].elements as usize;
        let (mut end, mut degree, mut hash) = (list.start, 0, 0u32);
        let mut elements = 0;
        for slot in list.clone() {
            let other = self.lists[slot];
            let vertex = &mut self.vertices[other as usize];
            let outside = if slot < first_variable {
                vertex.mark.saturating_sub(self.stamp)
            } else {
                vertex.weight.max(0) as u64
            };
            if outside > 0 {
                self.lists[end] = other;
                (end, degree, hash) = (end + 1, degree + outside, hash.wrapping_add(other));
                elements += usize::from(slot < first_variable);
            } else if slot < first_variable {
                vertex.mark = 0;
            }
        }
        if end == list.start {
            return self.emit(variable);
        }
        // The pivot, or an element that it absorbed, was on the list, so there is room.
        self.lists[end] = self.lists[list.start + elements];
        self.lists[list.start + elements] = pivot;
        let vertex = &mut self.vertices[variable];
        (vertex.len, vertex.elements) = ((end + 1 - list.start) as u32, elements as u32 + 1);
        vertex.degree = u64::from(vertex.degree).min(degree) as u32;
        self.hashed.push((hash, variable as u32));
    }

    /// Merges the clique's variables that have the same list.
    fn merge_twins(&mut self) {
        let mut hashed = std::mem::take(&mut self.hashed);
        hashed.sort_unstable();
        for alike in hashed.chunk_by(|a, b| a.0 == b.0).filter(|alike| alike.len() > 1) {
            for &(_, variable) in alike {
                let list = self.list(variable as usize);
                let first_variable =
                    list.start + self.vertices[variable as usize].elements as usize;
                self.lists[list.start..first_variable].sort_unstable();
                self.lists[first_variable..list.end].sort_unstable();
            }
            for (index, &(_, kept)) in alike.iter().enumerate() {
                let kept = kept as usize;
                if self.vertices[kept].weight == 0 {
                    continue;
                }
                for other in alike[index + 1..].iter().map(|&(_, other)| other as usize) {
                    let same = self.lists[self.list(kept)] == self.lists[self.list(other)];
                    if same && self.vertices[other].weight != 0 {
                        self.vertices[kept].weight +=
                            std::mem::take(&mut self.vertices[other].weight);
                        self.twins.swap(kept, other);
                    }
                }
            }
        }
        self.hashed = hashed;
    }
}
