//! Multilevel aggregation (Horton and Leutenegger, 1994), for chains that are too well connected to
//! eliminate and too stiff to iterate on: a bottleneck between large parts, or a tiny ω.
//!
//! Like GTH it never subtracts, so a flow of 10⁻²⁰ between two aggregates is as exact as any other.

mod anderson;
mod level;
mod linear;

pub use linear::Linear;

use super::iterative::SAFETY;
use super::{Method, Solution, System, UNKNOWN_ERROR};
use crate::graph::Graph;
use crate::linalg::{noise, vector};
use crate::runtime::error::Result;
use crate::runtime::memory;
use crate::runtime::threads::Cancel;
use anderson::Anderson;
use level::{Level, Ties};

/// The largest relative change of any entry in a cycle that counts as rounding.
const SETTLED: f64 = 3e-14;
/// A change above this leaves the error unknown.
const NEARLY_SETTLED: f64 = 1e-11;
/// An epoch is a run of cycles on one set of aggregates.
const MOST_EPOCHS: u64 = 24;
/// The cycles that may be spent in epochs which do not halve the change: four long ones.
const MOST_IDLE_CYCLES: usize = 12 * anderson::MEMORY;
/// The ties with which each run for π begins.
const RETRIES: [Ties; 5] = [Ties::InOrOut, Ties::In, Ties::InOrOut, Ties::InOrOut, Ties::InOrOut];
/// No other aggregates would bring an error much below this.
const RETRIED_ERROR: f64 = 1e-12;
/// Below this, flows may have underflowed.
const LEAST_MASS: f64 = 1e-250;

/// How a run begins.
struct Start<'a> {
    seed: u64,
    ties: Ties,
    /// A rough idea of the solution, or nothing.
    shape: &'a [f64],
}

/// π, and the products that it took. A run that settles too slowly to vouch for `tol` is repeated
/// with other aggregates, since all that is left to try after it is a costly factor.
pub fn stationary(
    system: &System,
    odds: f64,
    tol: f64,
    cancel: &Cancel,
) -> Result<(Solution, usize)> {
    let graph = system.graph()?;
    let on_states = |x: &[f64]| {
        let mut pi = graph.to_states(x.to_vec(), system.n_states());
        vector::normalise(&mut pi);
        pi
    };
    let distance = |a: &[f64], b: &[f64]| vector::distance(&on_states(a), &on_states(b));
    let (mut runs, mut matvecs) = (Vec::<(Vec<f64>, f64)>::new(), 0);
    let mut error = f64::INFINITY;
    for (seed, ties) in (0..).zip(RETRIES) {
        let start = Start { seed, ties, shape: &[] };
        let (x, own_error, spent) = aggregate((graph, None), odds, start, distance, cancel)?;
        matvecs += spent;
        runs.push((x, own_error));
        runs.sort_by(|a, b| a.1.total_cmp(&b.1));
        error = runs[0].1;
        if let [(best, _), (second, _), (third, known), ..] = &runs[..]
            && known.is_finite()
        {
            // Runs from different random starts, on different aggregates, keep different errors.
            let spread = distance(best, second).max(distance(best, third)).max(SETTLED);
            error = error.min(SAFETY * SAFETY * spread);
        }
        if error <= tol.max(RETRIED_ERROR) || (error.is_infinite() && seed > 0) {
            break;
        }
    }
    let (x, error) = (&runs[0].0, error.min(UNKNOWN_ERROR));
    Ok((Solution { x: on_states(x), error, method: Method::Multilevel }, matvecs))
}

/// The stationary vector over the vertices, its error by this `distance`, and the products taken.
/// It iterates until only rounding changes, whatever the tolerance, so that no slow mode can hide.
fn aggregate(
    (graph, sink): (&Graph, Option<usize>),
    odds: f64,
    Start { seed, mut ties, shape }: Start,
    distance: impl Fn(&[f64], &[f64]) -> f64,
    cancel: &Cancel,
) -> Result<(Vec<f64>, f64, usize)> {
    let size = graph.n_vertices();
    let bytes =
        70.0 * graph.rates.len() as f64 + 8.0 * (2 * anderson::MEMORY + 30) as f64 * size as f64;
    memory::require(bytes, "multilevel aggregation", memory::SMALLER_NETWORK)?;
    let edges = (0..size).flat_map(|source| {
        graph.edges(source).map(move |edge| {
            let rate = graph.rates[edge] * graph.weight(edge, odds);
            (graph.targets[edge] as usize, (source as u32, rate))
        })
    });
    let mut top = Level::new(size, sink, edges);
    // A random start puts error into every mode, so the run itself shows how slow the slowest is.
    let mut x: Vec<f64> = noise(seed, size).iter().map(|noise| noise.exp()).collect();
    vector::update(&mut x, shape, |noise, shape| noise * shape);
    if size > 1 {
        (0..3).for_each(|_| top.smooth(&mut x, 0..size));
    }
    vector::normalise(&mut x);
    let mut run = Run { x, change: f64::INFINITY, checkpoints: Vec::new(), cycles: 0 };
    let mut idle_cycles = 0;
    // Aggregates depend on the flows, so they are rebuilt until a new set finds nothing to change.
    for epoch in 0..MOST_EPOCHS {
        let (before, cycles_before) = (run.change, run.cycles);
        top.coarsen(&run.x, ties, 100 * (epoch + MOST_EPOCHS * seed), cancel)?;
        run.epoch(&mut top, if before > 0.1 { 8 } else { 3 * anderson::MEMORY }, cancel)?;
        if run.change > 0.5 * before {
            idle_cycles += run.cycles - cycles_before;
            ties = if ties == Ties::In { Ties::InOrOut } else { Ties::In };
        }
        let at_rest =
            run.cycles == cycles_before + 1 || (idle_cycles > 0 && before <= NEARLY_SETTLED);
        if at_rest || idle_cycles > MOST_IDLE_CYCLES {
            break;
        }
    }
    let Run { x, change, checkpoints, cycles } = run;
    let in_range = x.iter().all(|&x| x >= LEAST_MASS);
    let growth = checkpoints.iter().map(|(change, earlier)| distance(earlier, &x) / change);
    let estimate = SAFETY * growth.fold(1.0, f64::max) * change.max(SETTLED);
    let error = if in_range && change <= NEARLY_SETTLED { estimate } else { f64::INFINITY };
    // A cycle smooths twice and restricts once.
    Ok((x, error, 3 * cycles))
}

struct Run {
    x: Vec<f64>,
    /// The largest relative change of an entry in the latest cycle.
    change: f64,
    /// Earlier points, each with the change that a cycle made to it.
    checkpoints: Vec<(f64, Vec<f64>)>,
    cycles: usize,
}

impl Run {
    /// Extrapolates logarithms, which keeps every entry positive and accurate.
    fn epoch(&mut self, top: &mut Level, most_cycles: usize, cancel: &Cancel) -> Result<()> {
        let (origin, mut point) = (self.x.clone(), self.x.clone());
        let (mut anderson, mut least, mut idle) = (Anderson::default(), f64::INFINITY, 0);
        for _ in 0..most_cycles {
            let mut image = point.clone();
            top.cycle(&mut image, cancel)?;
            self.cycles += 1;
            vector::normalise(&mut image);
            let (mut step, mut logarithm) = (image.clone(), image.clone());
            vector::update(&mut step, &point, |image, point| (image / point).ln());
            vector::update(&mut logarithm, &origin, |image, origin| (image / origin).ln());
            let change = vector::norm_max(&step);
            if change.is_infinite() {
                self.change = change;
                break;
            }
            let latest = self.checkpoints.last().map_or(f64::INFINITY, |last| last.0);
            if change < 0.1 * latest && change > NEARLY_SETTLED {
                self.checkpoints.push((change, point.clone()));
            }
            idle = if change < 0.9 * least { 0 } else { idle + 1 };
            if change < least || change > 1.0 {
                (least, self.change) = (change, change);
                self.x.clone_from(&image);
            }
            if change <= SETTLED || (least <= NEARLY_SETTLED && idle > 5) {
                break;
            }
            point = image;
            if change > 1.0 {
                anderson = Anderson::default();
                continue;
            }
            let correction = anderson.correction(step, logarithm);
            vector::update(&mut point, &correction, |x, correction| {
                x * correction.clamp(-1.0, 1.0).exp()
            });
            vector::normalise(&mut point);
        }
        Ok(())
    }
}
