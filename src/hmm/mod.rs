//! Hidden Markov models: emissions, the forward recursion, posterior paths and Baum-Welch.

mod baum_welch;
mod categorical;
mod forward;
mod gaussian;
mod likelihood;
mod markov;
mod model;
mod posterior;
mod single;

pub use baum_welch::Sharing;
pub use categorical::Categorical;
pub(crate) use forward::{CountedEmission, Emission, Hidden, Step};
pub use gaussian::Gaussian;
pub(crate) use likelihood::{LogProduct, log_likelihood};
pub use markov::MarkovChain;
pub use model::{Emissions, HiddenMarkovModel};
pub(crate) use posterior::{Draw, Faint, Paths, posterior_paths};
pub(crate) use single::Single;
