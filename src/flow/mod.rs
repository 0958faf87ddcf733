//! Scalar measures of the stationary flow, over all pairs of states and without assembling it.

mod entropy;
mod imbalance;
mod pairs;

pub use entropy::entropy_production;
pub use imbalance::{Imbalance, imbalances};
