//! Breadth-first search from both ends of an edge, which stops as soon as either end runs out.

use super::graph::{BACKWARD, FORWARD, Graph};

#[derive(Clone, Copy)]
struct Mark {
    direction: u8,
    /// The edge by which the state was reached.
    edge: u32,
}

pub struct Search {
    marks: Vec<Option<Mark>>,
    /// For each direction, the states in the order reached.
    reached: [Vec<usize>; 2],
}

impl Search {
    pub fn new(n_states: usize) -> Self {
        Self { marks: vec![None; n_states], reached: Default::default() }
    }

    /// The edges, in order, of a shortest cycle of which `closing` was the last to be admitted.
    pub fn shortest_cycle(&mut self, graph: &Graph, closing: usize) -> Option<Vec<usize>> {
        if !graph.is_admitted(closing) {
            return None;
        }
        let cycle = self.meet(graph, closing).map(|bridge| {
            let mut cycle = self.trail(graph, FORWARD, bridge, closing);
            cycle.reverse();
            cycle.push(bridge);
            cycle.extend(self.trail(graph, BACKWARD, bridge, closing));
            cycle.push(closing);
            cycle
        });
        for reached in &mut self.reached {
            reached.drain(..).for_each(|state| self.marks[state] = None);
        }
        cycle
    }

    /// The edge on which the two searches meet. Each advances by a whole level at a time, so the
    /// first meeting is on a shortest path.
    fn meet(&mut self, graph: &Graph, closing: usize) -> Option<usize> {
        // The steps that each direction will have tried after its next level.
        let mut effort = [FORWARD, BACKWARD].map(|direction| {
            self.reach(graph, direction, graph.start(1 - direction, closing), closing as u32)
        });
        let mut expanded = [0; 2];
        loop {
            let direction = if effort[FORWARD] <= effort[BACKWARD] { FORWARD } else { BACKWARD };
            let level = expanded[direction]..self.reached[direction].len();
            expanded[direction] = level.end;
            for place in level {
                for &[edge, next] in graph.steps(direction, self.reached[direction][place]) {
                    if !graph.precedes(edge as usize, closing) {
                        continue;
                    }
                    match self.marks[next as usize] {
                        None => {
                            effort[direction] += self.reach(graph, direction, next as usize, edge)
                        }
                        Some(mark) if usize::from(mark.direction) == direction => {}
                        Some(_) => return Some(edge as usize),
                    }
                }
            }
            if expanded[direction] == self.reached[direction].len() {
                return None;
            }
        }
    }

    /// Returns the number of steps onward from `state`.
    #[inline]
    fn reach(&mut self, graph: &Graph, direction: usize, state: usize, edge: u32) -> usize {
        self.marks[state] = Some(Mark { direction: direction as u8, edge });
        self.reached[direction].push(state);
        graph.steps(direction, state).len()
    }

    /// The edges by which one direction came to `bridge`, latest first.
    fn trail(&self, graph: &Graph, direction: usize, bridge: usize, closing: usize) -> Vec<usize> {
        let earlier = |&edge: &usize| {
            let mark = self.marks[graph.start(direction, edge)]?;
            Some(mark.edge as usize).filter(|&edge| edge != closing)
        };
        std::iter::successors(earlier(&bridge), earlier).collect()
    }
}
