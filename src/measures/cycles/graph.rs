//! The edges of one stage, each of which can be admitted and withdrawn.

use super::Current;
use crate::linalg::group_by_key;

/// Directions of travel, and the ends of an edge from which they set out.
pub const FORWARD: usize = 0;
pub const BACKWARD: usize = 1;

const ABSENT: u64 = u64::MAX;

pub struct Graph {
    /// Each edge's place among all of the currents.
    currents: Vec<usize>,
    ends: Vec<[u32; 2]>,
    /// For each direction, where each state's steps start, and the steps as (edge, next state).
    steps: [(Vec<usize>, Vec<[u32; 2]>); 2],
    admitted_at: Vec<u64>,
    clock: u64,
}

impl Graph {
    /// The `chosen` currents, less those that no cycle leads to or that lead to none. No edge is
    /// admitted yet.
    pub fn cyclic_part(n_states: usize, currents: &[Current], chosen: Vec<usize>) -> Self {
        let whole = Self::new(n_states, currents, chosen);
        let mut kept = vec![true; whole.n_edges()];
        for direction in [FORWARD, BACKWARD] {
            let mut arriving: Vec<usize> =
                (0..n_states).map(|state| whole.steps(1 - direction, state).len()).collect();
            let mut unfed: Vec<usize> = (0..n_states).filter(|&s| arriving[s] == 0).collect();
            while let Some(state) = unfed.pop() {
                for &[edge, next] in whole.steps(direction, state) {
                    kept[edge as usize] = false;
                    arriving[next as usize] -= 1;
                    if arriving[next as usize] == 0 {
                        unfed.push(next as usize);
                    }
                }
            }
        }
        let chosen = (0..kept.len()).filter(|&edge| kept[edge]).map(|edge| whole.current(edge));
        Self::new(n_states, currents, chosen.collect())
    }

    fn new(n_states: usize, currents: &[Current], chosen: Vec<usize>) -> Self {
        let ends: Vec<_> =
            chosen.iter().map(|&c| [currents[c].source, currents[c].target]).collect();
        let steps = [FORWARD, BACKWARD].map(|direction| {
            let steps = ends.iter().zip(0..).map(|(ends, edge): (&[u32; 2], u32)| {
                (ends[direction] as usize, [edge, ends[1 - direction]])
            });
            group_by_key(n_states, steps)
        });
        Self { admitted_at: vec![ABSENT; chosen.len()], currents: chosen, ends, steps, clock: 0 }
    }

    pub fn n_edges(&self) -> usize {
        self.currents.len()
    }

    pub fn current(&self, edge: usize) -> usize {
        self.currents[edge]
    }

    /// The state from which `edge` is travelled in this direction.
    pub fn start(&self, direction: usize, edge: usize) -> usize {
        self.ends[edge][direction] as usize
    }

    #[inline]
    pub fn steps(&self, direction: usize, state: usize) -> &[[u32; 2]] {
        let (starts, steps) = &self.steps[direction];
        &steps[starts[state]..starts[state + 1]]
    }

    pub fn admit(&mut self, edge: usize) {
        self.admitted_at[edge] = self.clock;
        self.clock += 1;
    }

    pub fn withdraw(&mut self, edge: usize) {
        self.admitted_at[edge] = ABSENT;
    }

    pub fn is_admitted(&self, edge: usize) -> bool {
        self.admitted_at[edge] != ABSENT
    }

    /// Whether `edge` is admitted, and was before `later` was.
    #[inline]
    pub fn precedes(&self, edge: usize, later: usize) -> bool {
        self.admitted_at[edge] < self.admitted_at[later]
    }
}
