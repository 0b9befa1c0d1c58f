//! Genotypes at two bits each.

mod matrix;

pub(crate) use matrix::{decode, encode};
pub use matrix::{PackedMatrix, PackedView};
