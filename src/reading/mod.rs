//! The passes over a large file that Python and NumPy make too slowly.

pub mod numbering;
