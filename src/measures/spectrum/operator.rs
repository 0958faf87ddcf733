//! Functions of L(ω) on the closed class, without the eigenvalue 1 of P.
//!
//! They act on row vectors divided by √π, for some rough π. Those that sum to zero stay so.

use crate::linalg::{Side, vector};
use crate::model::Rates;
use crate::runtime::error::Result;
use crate::runtime::threads::Cancel;
use crate::solve::Exact;
use std::sync::Arc;

pub enum Action {
    /// The product of (keep + weight · L) over all runs. Rounding lets in the eigenvalue 1, which is
    /// removed after each run.
    Polynomial { omega: f64, runs: Vec<Vec<f64>>, weight: f64 },
    /// `weight` times the solution with a factor.
    Inverse { factor: Arc<Exact>, weight: f64 },
}

pub struct Operator {
    pub rates: Arc<Rates>,
    /// √π, on the closed class.
    pub scale: Vec<f64>,
    pub action: Action,
}

impl Operator {
    /// About how many passes over the chain one application takes.
    pub fn passes(&self) -> usize {
        match &self.action {
            Action::Polynomial { runs, .. } => runs.iter().map(Vec::len).sum(),
            Action::Inverse { .. } => 8,
        }
    }

    pub fn apply(&self, y: &[f64], cancel: &Cancel) -> Result<Vec<f64>> {
        let mut x = vec![0.0; y.len()];
        vector::update2(&mut x, y, &self.scale, |_, y, scale| y * scale);
        match &self.action {
            Action::Polynomial { omega, runs, weight } => {
                let (mut scratch, mut out) = (Vec::new(), vec![0.0; self.rates.n_states()]);
                for (index, run) in runs.iter().enumerate() {
                    if index > 0 {
                        self.deflate(&mut x);
                    }
                    x = self.on_all_states(x, |mut x| {
                        for &keep in run {
                            cancel.check()?;
                            self.rates.multiply(
                                (Side::Left, *omega),
                                (keep, *weight),
                                &x,
                                &mut scratch,
                                &mut out,
                            )?;
                            std::mem::swap(&mut x, &mut out);
                        }
                        Ok(x)
                    })?;
                }
            }
            Action::Inverse { factor, weight } => {
                cancel.check()?;
                self.deflate(&mut x);
                vector::scale(&mut x, *weight);
                x = self.on_all_states(x, |b| Ok(factor.group_inverse(&b)))?;
            }
        }
        let total = vector::sum(&x);
        vector::update(&mut x, &self.scale, |x, scale| x / scale - total * scale);
        Ok(x)
    }

    fn deflate(&self, x: &mut [f64]) {
        let total = vector::sum(x);
        vector::update(x, &self.scale, |x, scale| x - total * (scale * scale));
    }

    /// Gives `work` zeros on the transient states, and takes them out of its result.
    fn on_all_states(
        &self,
        x: Vec<f64>,
        work: impl FnOnce(Vec<f64>) -> Result<Vec<f64>>,
    ) -> Result<Vec<f64>> {
        let class = self.rates.class()?;
        if class.n_transient == 0 {
            return work(x);
        }
        let mut x = x.into_iter();
        let spread = class.contains.iter().map(|&inside| inside.then(|| x.next()).flatten());
        let image = work(spread.map(Option::unwrap_or_default).collect())?;
        Ok(image.into_iter().zip(&class.contains).filter(|x| *x.1).map(|x| x.0).collect())
    }
}
