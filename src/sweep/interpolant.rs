//! The combination of solved points with the least residual (minimal rational interpolation;
//! Pradovera, 2020).
//!
//! A snapshot xⱼ at odds sⱼ has xⱼ L(s) = (s − sⱼ) gⱼ, with gⱼ = xⱼ L_B. So one QR factorisation of the
//! gⱼ gives the residual of any combination at any s, with no further product.

use crate::linalg::vector;
use crate::solve::iterative::Iterate;

#[derive(Default)]
pub struct Interpolant {
    pub snapshots: Vec<Vec<f64>>,
    nodes: Vec<Node>,
    /// An orthonormal basis for the gⱼ.
    outflows: Vec<Vec<f64>>,
}

struct Node {
    odds: f64,
    /// gⱼ in the basis.
    outflow: Vec<f64>,
    residual: f64,
    /// The rounding error in gⱼ.
    rounding: f64,
}

/// Weights on the snapshots that sum to 1, and an estimate of ‖x L(s)‖₂ for them.
pub struct Fit {
    pub weights: Vec<f64>,
    pub residual: f64,
}

impl Interpolant {
    pub fn add(
        &mut self,
        odds: f64,
        Iterate { x, arrivals, residual, .. }: Iterate,
        moving: &[f64],
    ) {
        let rounding = f64::EPSILON * vector::norm2(&arrivals) / odds;
        let mut direction = arrivals;
        vector::update2(&mut direction, &x, moving, |y, x, moving| (y - x * moving) / odds);
        let mut outflow = vector::orthogonalise(&mut direction, &self.outflows);
        let remainder = vector::orthogonalise(&mut direction, &self.outflows);
        vector::add_scaled(&mut outflow, 1.0, &remainder);
        let length = vector::norm2(&direction);
        // What is left may be rounding alone, which would not be orthogonal to the rest.
        vector::scale(&mut direction, if length > 0.01 * rounding { length.recip() } else { 0.0 });
        outflow.push(length);
        self.outflows.push(direction);
        self.nodes.push(Node { odds, outflow, residual, rounding });
        self.snapshots.push(x);
    }

    /// Minimises the residual, counting each snapshot's own as independent of the others.
    pub fn fit(&self, odds: f64) -> Fit {
        let size = self.nodes.len();
        let own = |node: &Node| node.residual + node.rounding * (odds - node.odds).abs();
        // Rows of a triangle whose norm is the residual's; rotations fold the snapshots' own in.
        let mut triangle = vec![0.0; size * size];
        for (j, node) in self.nodes.iter().enumerate() {
            node.outflow
                .iter()
                .enumerate()
                .for_each(|(i, g)| triangle[i * size + j] = (odds - node.odds) * g);
        }
        let mut extra = vec![0.0; size];
        for (j, node) in self.nodes.iter().enumerate() {
            extra[j..].fill(0.0);
            extra[j] = own(node);
            for i in j..size {
                let row = &mut triangle[i * size + i..(i + 1) * size];
                let length = (row[0] * row[0] + extra[i] * extra[i]).sqrt();
                if length > 0.0 {
                    let (cos, sin) = (row[0] / length, extra[i] / length);
                    for (a, b) in row.iter_mut().zip(&mut extra[i..]) {
                        (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
                    }
                }
            }
        }
        // The minimum of ‖R c‖ with Σ c = 1 is at c ∝ R⁻¹ R⁻ᵀ 1.
        let mut weights = vec![1.0; size];
        for (i, row) in triangle.chunks(size).enumerate() {
            weights[i] /= row[i];
            let known = weights[i];
            vector::add_scaled(&mut weights[i + 1..], -known, &row[i + 1..]);
        }
        for (i, row) in triangle.chunks(size).enumerate().rev() {
            weights[i] = (weights[i]
                - vector::fold(&row[i + 1..], &weights[i + 1..], |a, b| a * b))
                / row[i];
        }
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);

        let inherited: f64 =
            self.nodes.iter().zip(&weights).map(|(node, w)| w.abs() * own(node)).sum();
        let misfit =
            self.outflow(&weights, |node| odds - node.odds).iter().map(|r| r * r).sum::<f64>();
        let residual = misfit.sqrt() + inherited;
        Fit { weights, residual: if residual.is_nan() { f64::INFINITY } else { residual } }
    }

    /// Σ weightⱼ · factorⱼ · gⱼ, in the basis.
    fn outflow(&self, weights: &[f64], factor: impl Fn(&Node) -> f64) -> Vec<f64> {
        let mut sum = vec![0.0; self.nodes.len()];
        for (node, weight) in self.nodes.iter().zip(weights) {
            vector::add_scaled(&mut sum, weight * factor(node), &node.outflow);
        }
        sum
    }

    /// The best combination at `odds`, and its arrivals.
    pub fn guess(&self, odds: f64, moving: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let Fit { weights, .. } = self.fit(odds);
        let mut x = vec![0.0; moving.len()];
        vector::add_combination(&mut x, &weights, &self.snapshots);
        let mut arrivals = vec![0.0; moving.len()];
        vector::update2(&mut arrivals, &x, moving, |_, x, moving| x * moving);
        vector::add_combination(&mut arrivals, &self.outflow(&weights, |_| odds), &self.outflows);
        (x, arrivals)
    }
}
