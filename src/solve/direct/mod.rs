//! Sparse GTH elimination (Grassmann, Taksar and Heyman, 1985).
//!
//! Each pivot is the sum of the rates that still leave its vertex, so nothing is ever subtracted
//! and every probability comes out with a small relative error, however stiff the chain.

mod factor;
mod front;
mod number;
mod ordering;
mod plan;

pub use factor::Factor;
pub use plan::{Cost, Plan};

use crate::runtime::error::Result;
use crate::runtime::threads::Cancel;
use number::Wide;

/// A stationary vector with no entry above 1, and the factor unless the numbers left the range of
/// a float. `rate(edge)` gives two numbers whose product, which may underflow, is the edge's rate.
pub fn eliminate(
    plan: &std::sync::Arc<Plan>,
    rate: impl Fn(usize) -> [f64; 2],
    cancel: &Cancel,
) -> Result<(Vec<f64>, Option<Factor<f64>>)> {
    let factor = Factor::<f64>::new(plan.clone(), &rate, cancel)?;
    if let Some(x) = factor.stationary_if_in_range() {
        return Ok((x, Some(factor)));
    }
    drop(factor);
    let x = Factor::<Wide>::new(plan.clone(), &rate, cancel)?.null_vector();
    Ok((Wide::rescaled(&x), None))
}
