//! The fastPHASE model (Scheet and Stephens 2006) of haplotypes and of genotypes.

mod alleles;
mod expand;
mod fit;
mod model;
mod pair;
mod pair_bands;
mod pair_counts;
mod pair_paths;
mod pair_sampled;
mod pair_site;
mod trail;
mod triangle;

#[cfg(feature = "python")]
pub(crate) use fit::{fit_genotypes, fit_haplotypes};
pub use model::{ClusterModel, GenotypeModel, HaplotypeModel};
