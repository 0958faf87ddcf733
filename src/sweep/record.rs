//! Measuring each point's distribution as it is found, so that none need be kept.

use crate::linalg::{simd, vector};
use crate::measures::flow::{Imbalance, ImbalanceForm, entropy_production, imbalances};
use crate::runtime::error::{Message, Part, Result};
use crate::runtime::threads::Cancel;
use crate::runtime::{memory, threads};
use crate::solve::{Solution, Solver, odds};
use std::array::from_fn;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Points that share one pass over the edges: a state's values then fill a cache line.
const LANES: usize = 8;
const STATES_PER_TASK: usize = 512;

#[derive(Clone, Copy)]
pub struct Request {
    pub tol: f64,
    pub keep_pi: bool,
    pub entropy: bool,
}

/// One row for each ω, in the order given. What was not requested is empty.
pub struct Curve {
    pub intra: Vec<f64>,
    pub inter: Vec<f64>,
    pub error: Vec<f64>,
    pub layer_mass: Vec<f64>,
    pub entropy: Vec<f64>,
    pub pi: Vec<f64>,
    pub matvecs: usize,
}

pub struct Point {
    pub omega: f64,
    pub odds: f64,
    /// Its stretch of `Recorder::rows`.
    rows: Range<usize>,
}

/// A point's distribution, as weights on a basis.
pub struct Combination {
    pub point: usize,
    pub weights: Vec<f64>,
    pub error: f64,
}

pub struct Recorder<'a> {
    solver: &'a Solver,
    /// The curve's rows, in order of ω.
    rows: Vec<usize>,
    points: Vec<Point>,
    curve: Mutex<Curve>,
    request: Request,
    cancel: &'a Cancel,
}

impl<'a> Recorder<'a> {
    pub fn new(
        solver: &'a Solver,
        omegas: &[f64],
        request: Request,
        cancel: &'a Cancel,
    ) -> Result<Self> {
        let (chain, count) = (solver.chain(), omegas.len());
        let kept = if request.keep_pi { chain.n_states() } else { 0 };
        let bytes = 8.0 * count as f64 * (kept + chain.n_layers() + 100) as f64;
        let remedy = if request.keep_pi {
            Message::new("leave out ").then(Part::KeepPi).then(", or sweep fewer points")
        } else {
            Message::new("sweep fewer points")
        };
        memory::require(bytes, "the sweep's result", remedy)?;
        let mut rows: Vec<usize> =
            (0..count).filter(|&row| 0.0 < omegas[row] && omegas[row] < 1.0).collect();
        rows.sort_by(|&a, &b| omegas[a].total_cmp(&omegas[b]));
        let mut end = 0;
        let points = rows.chunk_by(|&a, &b| omegas[a] == omegas[b]).map(|same| {
            end += same.len();
            Point {
                omega: omegas[same[0]],
                odds: odds(omegas[same[0]]),
                rows: end - same.len()..end,
            }
        });
        let points = points.collect();
        let curve = Curve {
            intra: vec![f64::NAN; count],
            inter: vec![f64::NAN; count],
            error: vec![f64::INFINITY; count],
            layer_mass: vec![f64::NAN; count * chain.n_layers()],
            entropy: vec![f64::NAN; if request.entropy { count } else { 0 }],
            pi: vec![0.0; count * kept],
            matvecs: 0,
        };
        Ok(Self { solver, rows, points, curve: Mutex::new(curve), request, cancel })
    }

    pub fn points(&self) -> &[Point] {
        &self.points
    }

    fn curve(&self) -> MutexGuard<'_, Curve> {
        self.curve.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn count(&self, matvecs: usize) {
        self.curve().matvecs += matvecs;
    }

    pub fn finish(self) -> Curve {
        self.curve.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn record(&self, point: usize, solution: &Solution) -> Result<()> {
        self.count(solution.matvecs);
        self.measure(&[(point, solution.error)], solution.pi.as_chunks::<1>().0)
    }

    pub fn record_combinations(&self, basis: &[Vec<f64>], points: &[Combination]) -> Result<()> {
        // The form's cost, measured in passes over the edges.
        let passes = 1 + basis.len() / 4;
        if points.len() > passes * LANES {
            self.by_form(basis, points)
        } else {
            self.by_passes(basis, points)
        }
    }

    fn by_form(&self, basis: &[Vec<f64>], points: &[Combination]) -> Result<()> {
        let chain = self.solver.chain();
        let form = ImbalanceForm::new(chain, basis, self.cancel)?;
        let layers = threads::ranges(chain.n_states(), chain.n_nodes());
        let totals: Vec<Vec<f64>> = threads::map(layers, |states| {
            basis.iter().map(|x| vector::sum(&x[states.clone()])).collect()
        });
        for Combination { point, weights, error } in points {
            self.cancel.check()?;
            let masses: Vec<f64> =
                totals.iter().map(|totals| vector::serial_dot(totals, weights).max(0.0)).collect();
            self.store(*point, *error, form.at(self.points[*point].omega, weights), &masses);
            if self.needs_pi() {
                let mut pi = vec![0.0; chain.n_states()];
                vector::add_combination(&mut pi, weights, basis);
                vector::normalise(&mut pi);
                self.store_pi(*point, &pi)?;
            }
        }
        Ok(())
    }

    fn by_passes(&self, basis: &[Vec<f64>], points: &[Combination]) -> Result<()> {
        let n_states = self.solver.chain().n_states();
        memory::require_vectors(LANES, n_states, "the sweep")?;
        let mut x = vec![[0.0; LANES]; n_states];
        for batch in points.chunks(LANES) {
            let lane_weight = |k: usize, lane: usize| batch[lane.min(batch.len() - 1)].weights[k];
            let weights: Vec<[f64; LANES]> =
                (0..basis.len()).map(|k| from_fn(|lane| lane_weight(k, lane))).collect();
            threads::map(x.chunks_mut(STATES_PER_TASK).enumerate(), |(task, x)| {
                simd(
                    #[inline(always)]
                    || combine(x, task * STATES_PER_TASK, basis, &weights),
                );
            });
            let batch: Vec<_> = batch.iter().map(|c| (c.point, c.error)).collect();
            self.measure(&batch, &x)?;
        }
        Ok(())
    }

    /// Lane k of `x` is a multiple of the distribution at the k-th (point, error).
    fn measure<const W: usize>(&self, points: &[(usize, f64)], x: &[[f64; W]]) -> Result<()> {
        self.cancel.check()?;
        let chain = self.solver.chain();
        let omegas: [f64; W] =
            from_fn(|lane| self.points[points[lane.min(points.len() - 1)].0].omega);
        let imbalances = imbalances(chain, omegas, x);
        let masses = threads::map(x.chunks(chain.n_nodes()), lane_sums);
        for (lane, &(point, error)) in points.iter().enumerate() {
            let masses: Vec<f64> = masses.iter().map(|mass| mass[lane]).collect();
            let scale = self.store(point, error, imbalances[lane], &masses);
            if self.needs_pi() {
                self.store_pi(point, &x.iter().map(|x| x[lane] * scale).collect::<Vec<_>>())?;
            }
        }
        Ok(())
    }

    fn needs_pi(&self) -> bool {
        self.request.keep_pi || self.request.entropy
    }

    fn rows(&self, point: usize) -> &[usize] {
        &self.rows[self.points[point].rows.clone()]
    }

    /// Takes the measures of a multiple of π, and returns the factor that gives π itself.
    fn store(&self, point: usize, error: f64, imbalance: Imbalance, masses: &[f64]) -> f64 {
        let scale = vector::accurate_sum(masses.iter().copied()).recip();
        let mut curve = self.curve();
        for &row in self.rows(point) {
            curve.intra[row] = imbalance.intra * scale;
            curve.inter[row] = imbalance.inter * scale;
            curve.error[row] = error;
            let shares = curve.layer_mass[row * masses.len()..].iter_mut().zip(masses);
            shares.for_each(|(share, mass)| *share = mass * scale);
        }
        scale
    }

    fn store_pi(&self, point: usize, pi: &[f64]) -> Result<()> {
        let (chain, omega) = (self.solver.chain(), self.points[point].omega);
        let recurrent = Some(&self.solver.class()?.contains[..]);
        let entropy = self.request.entropy.then(|| entropy_production(chain, omega, pi, recurrent));
        let mut curve = self.curve();
        for &row in self.rows(point) {
            if let Some(entropy) = entropy {
                curve.entropy[row] = entropy;
            }
            if self.request.keep_pi {
                curve.pi[row * pi.len()..][..pi.len()].copy_from_slice(pi);
            }
        }
        Ok(())
    }
}

/// Fills `x`, which starts at state `first`, with the combinations, less their negative noise.
#[inline(always)]
fn combine(x: &mut [[f64; LANES]], first: usize, basis: &[Vec<f64>], weights: &[[f64; LANES]]) {
    x.fill([0.0; LANES]);
    for start in (0..basis.len()).step_by(4) {
        // The last group is filled up with vectors of no weight.
        let [a, b, c, d] = from_fn(|k| &basis[(start + k).min(basis.len() - 1)][first..]);
        let w: [_; 4] = from_fn(|k| weights.get(start + k).copied().unwrap_or_default());
        add_four(x, [a, b, c, d], w);
    }
    for x in x.as_flattened_mut() {
        *x = if *x > 0.0 { *x } else { 0.0 };
    }
}

#[inline(always)]
fn add_four(x: &mut [[f64; LANES]], [a, b, c, d]: [&[f64]; 4], w: [[f64; LANES]; 4]) {
    for ((((x, &a), &b), &c), &d) in x.iter_mut().zip(a).zip(b).zip(c).zip(d) {
        // Keeps the compiler from vectorising across states, which would need shuffles.
        let x = std::hint::black_box(x);
        for lane in 0..LANES {
            x[lane] += (w[0][lane] * a + w[1][lane] * b) + (w[2][lane] * c + w[3][lane] * d);
        }
    }
}

fn lane_sums<const W: usize>(x: &[[f64; W]]) -> [f64; W] {
    let add = |a: [f64; W], b: &[f64; W]| from_fn(|lane| a[lane] + b[lane]);
    if x.len() <= 64 {
        return x.iter().fold([0.0; W], add);
    }
    let (left, right) = x.split_at(x.len() / 2);
    add(lane_sums(left), &lane_sums(right))
}
