//! Multiplex Markov chains.
