//! The long vectors of the search for λ₂. Python judges the small matrices that they give.

mod basis;
mod chebyshev;
mod lanes;
mod layout;
mod operator;
mod probe;

pub use basis::{Basis, Step};
pub use chebyshev::Chebyshev;
pub use lanes::LaneMatrix;
pub use operator::{Action, Operator};
pub use probe::Probe;
