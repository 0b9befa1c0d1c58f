//! Fast, exact knockoffs for Markov chains, hidden Markov models and genotypes.

mod error;
mod groups;
mod lasso;
mod packed;
#[cfg(feature = "python")]
mod python;
mod random;
mod run;
mod simd;

pub use error::{Error, Result};
pub use groups::Groups;
pub use lasso::{Columns, Family, Lasso, LassoFit, Statistic, select, threshold};
pub use packed::{PackedMatrix, PackedView, ld_groups};
pub use random::Key;
pub use run::Run;
pub use simd::Level;
