//! The symbolic analysis: a tree of dense fronts, shared by the factors at every ω.

use super::ordering::{Ordering, minimum_degree};
use crate::graph::Graph;
use crate::linalg::group_by_key;
use crate::runtime::error::Result;
use crate::runtime::memory;
use crate::runtime::threads::Cancel;
use std::ops::Range;

/// A graph this small is one front.
const ONE_FRONT: usize = 24;
const NONE: usize = usize::MAX;

/// What a factorisation takes, or may take.
#[derive(Clone, Copy, Default, Debug)]
pub struct Cost {
    pub flops: f64,
    pub bytes: f64,
    /// List entries read while ordering.
    pub visits: f64,
}

impl Cost {
    pub const UNLIMITED: Self =
        Self { flops: f64::INFINITY, bytes: f64::INFINITY, visits: f64::INFINITY };

    pub fn within(self, budget: Self) -> bool {
        self.flops <= budget.flops && self.bytes <= budget.bytes && self.visits <= budget.visits
    }

    pub fn raise(&mut self, other: Self) {
        self.flops = self.flops.max(other.flops);
        self.bytes = self.bytes.max(other.bytes);
        self.visits = self.visits.max(other.visits);
    }
}

/// A graph's pattern, made symmetric.
pub struct Neighbours {
    starts: Vec<usize>,
    others: Vec<u32>,
}

impl Neighbours {
    fn new(size: usize, edges: &[[u32; 2]]) -> Self {
        let both_ways = edges.iter().flat_map(|&[a, b]| [(a as usize, b), (b as usize, a)]);
        let (mut starts, mut others) = group_by_key(size, both_ways);
        let (mut seen_from, mut kept) = (vec![u32::MAX; size], 0);
        for vertex in 0..size {
            for slot in std::mem::replace(&mut starts[vertex], kept)..starts[vertex + 1] {
                let other = others[slot];
                others[kept] = other;
                let earlier = std::mem::replace(&mut seen_from[other as usize], vertex as u32);
                kept += usize::from(earlier != vertex as u32);
            }
        }
        starts[size] = kept;
        others.truncate(kept);
        Self { starts, others }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn n_entries(&self) -> usize {
        self.others.len()
    }

    pub fn of(&self, vertex: usize) -> &[u32] {
        &self.others[self.starts[vertex]..self.starts[vertex + 1]]
    }
}

/// Vertices eliminated together, and the later ones that they touch.
pub struct Front {
    /// Positions in the elimination order.
    pub pivots: Range<usize>,
    pub boundary: Range<usize>,
    pub entries: Range<usize>,
    pub children: usize,
}

impl Front {
    pub fn size(&self) -> usize {
        self.pivots.len() + self.boundary.len()
    }
}

/// Where an edge's rate goes in its front.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub edge: u32,
    pub row: u32,
    pub column: u32,
}

/// Fronts come in postorder. The last vertex is no pivot: it is the last front's boundary.
#[derive(Default)]
pub struct Plan {
    pub order: Vec<u32>,
    pub(super) fronts: Vec<Front>,
    pub(super) boundaries: Vec<u32>,
    pub(super) places_in_parent: Vec<u32>,
    pub(super) entries: Vec<Entry>,
    pub(super) largest_front: usize,
    /// Entries in each triangle of a factor.
    pub(super) triangle: usize,
    /// The most entries that wait for their parents at one time.
    pub(super) stack: usize,
    flops: f64,
    /// The depth of the tree in pivots, plus the largest degree.
    longest_sum: usize,
}

/// A group of the ordering; positions are those of the ordering.
struct Group {
    /// Counts the groups merged into this one.
    n_pivots: usize,
    boundary: Range<usize>,
    parent: usize,
    merged: bool,
}

impl Plan {
    /// Returns no plan if `cost`, which it raises to what is known to be needed, passes `budget`.
    pub fn new(
        graph: &Graph,
        budget: Cost,
        cost: &mut Cost,
        cancel: &Cancel,
    ) -> Result<Option<Self>> {
        let vertices = (graph.n_vertices(), graph.sink().is_some());
        Self::for_edges(vertices, &graph.ends(), budget, cost, cancel)
    }

    /// For a connected graph without loops. If the last vertex is a sink, it stays the last.
    pub fn for_edges(
        (size, has_sink): (usize, bool),
        edges: &[[u32; 2]],
        budget: Cost,
        cost: &mut Cost,
        cancel: &Cancel,
    ) -> Result<Option<Self>> {
        let bytes = 40.0 * edges.len() as f64 + 120.0 * size as f64;
        memory::require(bytes, "ordering the states", memory::SMALLER_NETWORK)?;
        let graph = Neighbours::new(size, edges);
        let ordering = if size <= ONE_FRONT {
            Some(Ordering { order: (0..size as u32).collect(), ends: vec![size] })
        } else {
            minimum_degree(&graph, has_sink, budget, cost, cancel)?
        };
        let Some(ordering) = ordering else { return Ok(None) };
        let (mut groups, boundaries) = find_boundaries(&graph, &ordering, cancel)?;
        let depth = depth(&groups);
        merge_small_groups(&mut groups);
        let mut plan = Self::arrange(&ordering, &groups, &boundaries);
        plan.longest_sum = depth + (0..size).map(|v| graph.of(v).len()).max().unwrap_or(0);
        cost.raise(Cost { flops: plan.flops, bytes: plan.bytes(), visits: 0.0 });
        if !cost.within(budget) {
            return Ok(None);
        }
        plan.place(edges);
        Ok(Some(plan))
    }

    /// The memory that making one factor takes.
    pub fn bytes(&self) -> f64 {
        8.0 * (2 * self.triangle + self.stack + self.largest_front.pow(2)) as f64
    }

    pub fn flops(&self) -> f64 {
        self.flops
    }

    /// An estimate of ‖π̂ − π‖₁. Relative errors add up like a random walk across the graph, and
    /// more steadily along a path of alike steps or in a hub's sum.
    pub fn rounding_error(&self) -> f64 {
        f64::EPSILON * (4.0 + (self.order.len() as f64).sqrt() + self.longest_sum as f64 / 8.0)
    }

    pub(super) fn unpermuted<T: Copy>(&self, x: &[T]) -> Vec<T> {
        let mut out = x.to_vec();
        self.order.iter().zip(x).for_each(|(&vertex, &x)| out[vertex as usize] = x);
        out
    }

    /// Numbers the fronts in postorder, which keeps every boundary sorted.
    fn arrange(ordering: &Ordering, groups: &[Group], boundaries: &[u32]) -> Self {
        let root = groups.len() - 1;
        let mut owner: Vec<usize> = (0..groups.len()).collect();
        let mut subtree: Vec<usize> = groups.iter().map(|g| usize::from(!g.merged)).collect();
        (0..root).for_each(|g| subtree[groups[g].parent] += subtree[g]);
        // Going down the tree, each front takes the last free stretch of its parent's numbers.
        let (mut number, mut free_end) = (vec![0; groups.len()], vec![0; groups.len()]);
        let mut sources = vec![root; subtree[root]];
        (number[root], free_end[root]) = (subtree[root] - 1, subtree[root] - 1);
        let mut children = vec![0; subtree[root]];
        for g in (0..root).rev() {
            let parent = owner[groups[g].parent];
            if groups[g].merged {
                owner[g] = parent;
                continue;
            }
            (number[g], free_end[g]) = (free_end[parent] - 1, free_end[parent] - 1);
            free_end[parent] -= subtree[g];
            sources[number[g]] = g;
            children[number[parent]] += 1;
        }
        let spans = std::iter::once(&0).chain(&ordering.ends).zip(&ordering.ends).enumerate();
        let keyed = spans.flat_map(|(g, (&start, &end))| {
            let front = number[owner[g]];
            (start..end).map(move |position| (front, position as u32))
        });
        let (starts, positions) = group_by_key(sources.len(), keyed);
        let renamed = inverse(&positions);

        let order = positions.iter().map(|&position| ordering.order[position as usize]).collect();
        let mut plan = Self { order, ..Self::default() };
        let (mut waiting, mut held) = (Vec::new(), 0);
        for (index, &g) in sources.iter().enumerate() {
            let (mut pivots, first) = (starts[index]..starts[index + 1], plan.boundaries.len());
            let boundary = &boundaries[groups[g].boundary.clone()];
            plan.boundaries.extend(boundary.iter().map(|&position| renamed[position as usize]));
            if g == root {
                pivots.end -= 1;
                plan.boundaries.push(pivots.end as u32);
            }
            let boundary = first..plan.boundaries.len();
            let front = Front { pivots, boundary, entries: 0..0, children: children[index] };
            let (size, rest) = (front.size(), front.boundary.len());
            plan.largest_front = plan.largest_front.max(size);
            plan.triangle += (size * (size - 1) - rest * (rest - 1)) / 2;
            plan.flops += ((size as f64).powi(3) - (rest as f64).powi(3)) * 2.0 / 3.0;
            held -= waiting.drain(waiting.len() - front.children..).sum::<usize>();
            waiting.push(rest * rest);
            held += rest * rest;
            plan.stack = plan.stack.max(held);
            plan.fronts.push(front);
        }
        plan
    }

    /// Finds the place of every edge in its front, and of every boundary in its parent.
    fn place(&mut self, edges: &[[u32; 2]]) {
        let position = inverse(&self.order);
        let by_pivot = edges.iter().enumerate().map(|(edge, ends)| {
            let [row, column] = ends.map(|vertex| position[vertex as usize]);
            (row.min(column) as usize, Entry { edge: edge as u32, row, column })
        });
        let starts;
        (starts, self.entries) = group_by_key(self.order.len(), by_pivot);
        self.places_in_parent = vec![0; self.boundaries.len()];
        let (mut place, mut waiting) = (position, Vec::<Range<usize>>::new());
        for front in &mut self.fronts {
            let boundary = self.boundaries[front.boundary.clone()].iter().map(|&b| b as usize);
            front
                .pivots
                .clone()
                .chain(boundary)
                .enumerate()
                .for_each(|(k, at)| place[at] = k as u32);
            front.entries = starts[front.pivots.start]..starts[front.pivots.end];
            for entry in &mut self.entries[front.entries.clone()] {
                (entry.row, entry.column) =
                    (place[entry.row as usize], place[entry.column as usize]);
            }
            for slot in waiting.drain(waiting.len() - front.children..).flatten() {
                self.places_in_parent[slot] = place[self.boundaries[slot] as usize];
            }
            waiting.push(front.boundary.clone());
        }
    }
}

fn inverse(permutation: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; permutation.len()];
    permutation.iter().enumerate().for_each(|(new, &old)| inverse[old as usize] = new as u32);
    inverse
}

/// A group's boundary is its own later neighbours, with those of its children.
fn find_boundaries(
    graph: &Neighbours,
    Ordering { order, ends }: &Ordering,
    cancel: &Cancel,
) -> Result<(Vec<Group>, Vec<u32>)> {
    let position = inverse(order);
    let mut group_at = Vec::with_capacity(order.len());
    ends.iter().enumerate().for_each(|(g, &end)| group_at.resize(end, g as u32));
    let (mut groups, mut boundaries) = (Vec::<Group>::with_capacity(ends.len()), Vec::new());
    let (mut last_child, mut sibling) = (vec![NONE; ends.len()], vec![NONE; ends.len()]);
    let (mut seen_by, mut found) = (vec![u32::MAX; order.len()], Vec::new());
    let mut start = 0;
    for (g, &end) in ends.iter().enumerate() {
        cancel.check()?;
        let mut add = |at: u32| {
            if at as usize >= end && seen_by[at as usize] != g as u32 {
                seen_by[at as usize] = g as u32;
                found.push(at);
            }
        };
        let mut child = last_child[g];
        while child != NONE {
            boundaries[groups[child].boundary.clone()].iter().copied().for_each(&mut add);
            child = sibling[child];
        }
        for &vertex in &order[start..end] {
            graph.of(vertex as usize).iter().for_each(|&other| add(position[other as usize]));
        }
        found.sort_unstable();
        let parent = found.first().map_or(NONE, |&at| group_at[at as usize] as usize);
        if parent != NONE {
            sibling[g] = std::mem::replace(&mut last_child[parent], g);
        }
        let boundary = boundaries.len()..boundaries.len() + found.len();
        boundaries.append(&mut found);
        groups.push(Group { n_pivots: end - start, boundary, parent, merged: false });
        start = end;
    }
    Ok((groups, boundaries))
}

fn depth(groups: &[Group]) -> usize {
    let mut below = vec![0; groups.len()];
    let root = groups.len() - 1;
    for (g, group) in groups[..root].iter().enumerate() {
        below[group.parent] = (below[g] + group.n_pivots).max(below[group.parent]);
    }
    below[root] + groups[root].n_pivots
}

/// Merges a group into its parent where storing the added zeros costs less than passing an update.
fn merge_small_groups(groups: &mut [Group]) {
    for g in 0..groups.len() - 1 {
        let (parent, rest) = (groups[g].parent, groups[g].boundary.len());
        let parent_size = groups[parent].n_pivots + groups[parent].boundary.len();
        let zeros = groups[g].n_pivots * (parent_size - rest);
        if zeros <= 16 + rest * rest / 32 {
            groups[parent].n_pivots += groups[g].n_pivots;
            groups[g].merged = true;
        }
    }
}
