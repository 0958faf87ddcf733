//! What is computed from a chain and its distribution.

pub mod assemble;
pub mod cycles;
pub mod flow;
pub mod simulate;
pub mod spectrum;
