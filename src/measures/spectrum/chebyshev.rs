//! The coefficients of Chebyshev polynomials in L(ω), one polynomial and one ω in each lane.

use crate::linalg::{LANES, Line};

/// The polynomial that is 1 at the decay `centre` − `radius`, and least within `reach` of `centre`.
#[derive(Clone, Copy)]
pub struct Chebyshev {
    pub omega: f64,
    pub centre: f64,
    pub radius: f64,
    pub reach: f64,
    pub degree: usize,
}

/// y ← keep · x + (weights₀ L_A + weights₁ L_B) x + carry · y, where y came before x.
#[derive(Clone, Copy)]
pub struct Step {
    pub omegas: Line,
    pub keep: Line,
    pub weights: [Line; 2],
    pub carry: Line,
}

/// At least one step of the three-term recurrence, scaled so that no number grows (Saad, Numerical
/// Methods for Large Eigenvalue Problems, §7.1.1). A lane past its degree keeps its vector.
pub fn recurrence(polynomials: &[Chebyshev]) -> Vec<Step> {
    let zero = Line::default();
    let hold = Step { omegas: zero, keep: Line::splat(1.0), weights: [zero; 2], carry: zero };
    let mut steps = vec![hold; polynomials.iter().map(|p| p.degree).fold(1, usize::max)];
    for (lane, p) in polynomials.iter().enumerate().take(LANES) {
        let (mut ratio, mut weight, mut carry) = (p.radius.recip(), p.radius.recip(), 0.0);
        for step in &mut steps[..p.degree] {
            step.omegas.0[lane] = p.omega as f32;
            step.keep.0[lane] = (weight * p.centre) as f32;
            step.weights[0].0[lane] = (-weight * (1.0 - p.omega)) as f32;
            step.weights[1].0[lane] = (-weight * p.omega) as f32;
            step.carry.0[lane] = carry as f32;
            let earlier = p.reach * p.reach * ratio;
            ratio = (2.0 * p.radius - earlier).recip();
            (weight, carry) = (2.0 * ratio, -earlier * ratio);
        }
    }
    steps
}
