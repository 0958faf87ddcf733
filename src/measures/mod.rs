//! What is computed from a chain and its distribution.

pub mod assemble;
pub mod curve;
pub mod cycles;
pub mod flow;
pub mod simulate;
pub mod spectrum;
