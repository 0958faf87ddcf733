//! Many values of ω as one problem: π(ω) is rational in ω, and stays close to a small subspace.

mod expansion;
mod factored;
mod interpolant;
mod iterated;
mod record;

pub use record::{Curve, Request};

use crate::runtime::error::Result;
use crate::runtime::threads::Cancel;
use crate::solve::{Purpose, Route, Solver};
use record::{Point, Recorder};
use std::ops::Range;

/// Rows whose ω is 0 or 1 are left for the caller. Once a point misses the tolerance, others may be
/// left unsolved, with an infinite error.
pub fn sweep(solver: &Solver, omegas: &[f64], request: Request, cancel: &Cancel) -> Result<Curve> {
    solver.class()?;
    let recorder = Recorder::new(solver, omegas, request, cancel)?;
    let sweep =
        Sweep { solver, points: recorder.points(), recorder: &recorder, tol: request.tol, cancel };
    if let Some(first) = sweep.points.first() {
        // Iteration is slowest at the least ω.
        let purpose = if sweep.points.len() > 2 { Purpose::Sweep } else { Purpose::OnePoint };
        let (route, spent) = solver.route(first.odds, purpose, cancel)?;
        recorder.count(spent);
        match route {
            Route::Direct(plan) => sweep.by_factors(&plan, 0..sweep.points.len())?,
            Route::Krylov(sensitivity) => sweep.by_iteration(Some(sensitivity))?,
            Route::Stiff => sweep.by_iteration(None)?,
        }
    }
    Ok(recorder.finish())
}

struct Sweep<'a> {
    solver: &'a Solver,
    /// Distinct, and in increasing order.
    points: &'a [Point],
    recorder: &'a Recorder<'a>,
    tol: f64,
    cancel: &'a Cancel,
}

impl Sweep<'_> {
    /// Cuts the points evenly in log s into windows whose odds differ by at most `ratio`.
    fn windows(&self, among: Range<usize>, ratio: f64) -> Vec<Range<usize>> {
        let points = &self.points[among.clone()];
        let least = points[0].odds.ln();
        let span = points[points.len() - 1].odds.ln() - least;
        let count = (span / ratio.ln()).ceil().max(1.0);
        let window =
            |point: &Point| ((point.odds.ln() - least) / span * count).min(count - 1.0) as u32;
        let lengths = points.chunk_by(|a, b| window(a) == window(b)).map(<[Point]>::len);
        let mut end = among.start;
        let windows = lengths.map(|len| {
            end += len;
            end - len..end
        });
        windows.collect()
    }

    /// The point nearest to the middle of a window in log s.
    fn middle(&self, window: &Range<usize>) -> usize {
        let centre =
            self.points[window.start].odds.sqrt() * self.points[window.end - 1].odds.sqrt();
        let distance = |index: usize| (self.points[index].odds / centre).ln().abs();
        let above = window.start + self.points[window.clone()].partition_point(|p| p.odds < centre);
        let (below, above) = (above.max(window.start + 1) - 1, above.min(window.end - 1));
        if distance(below) <= distance(above) { below } else { above }
    }
}
