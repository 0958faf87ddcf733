//! The long vectors of the search for λ₂. Python judges the small matrices that they give.

mod basis;
mod operator;
mod probe;

pub use basis::{Basis, Step};
pub use operator::{Action, Operator};
pub use probe::{LANES, LaneMatrix, LanePolynomial, Lanes, Probe};
