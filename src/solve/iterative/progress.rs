//! Forecasting when an iteration will end, and so when to give it up.

/// No rate is read from fewer products than this.
const WARM_UP: usize = 24;

pub struct Progress {
    limit: usize,
    /// Products spent, and the least residual by then.
    history: Vec<(usize, f64)>,
}

impl Progress {
    pub fn new(limit: usize) -> Self {
        Self { limit, history: Vec::new() }
    }

    /// The products that reaching `target` should take in all, at the rate of the latter half so
    /// far; `None` once that is hopeless.
    pub fn record(&mut self, spent: usize, residual: f64, target: f64) -> Option<f64> {
        let least = self.history.last().map_or(residual, |last| last.1.min(residual));
        self.history.push((spent, least));
        let (then, earlier) = self.history[self.history.len() / 2];
        let mut forecast = spent as f64;
        if spent >= WARM_UP && least > target {
            forecast +=
                (spent - then).max(1) as f64 * (least / target).ln() / (earlier / least).ln();
        }
        let stalled = 4 * spent >= self.limit && forecast > 4.0 * self.limit as f64;
        (spent < self.limit && !stalled && residual.is_finite()).then_some(forecast)
    }
}
