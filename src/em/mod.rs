//! Expectation-maximisation, for every model with hidden states.

mod constrain;
mod driver;
mod expect;
mod options;

pub(crate) use constrain::{LEAST_PROBABILITY, maximise_distribution, maximise_table};
pub(crate) use driver::{Estimate, MAX_STATES, Schedule, fit};
pub(crate) use expect::{Counts, Expect, Pass};
pub use options::{Convergence, FitOptions};
