//! The haplotype and genotype models, which share their parameters.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

use super::alleles::Alleles;
use super::pair::Pair;
use crate::chain::StayOrJump;
use crate::em::MAX_STATES;
use crate::error::ensure;
use crate::hmm::Single;
use crate::model::{Core, Engine, Notes, Parameters, packed_knockoffs};
use crate::{KnockoffOptions, Model, PackedView, Result, Run};

/// Phased haplotypes of alleles 0 and 1, at O(K) a site. See [`ClusterModel`].
pub type HaplotypeModel = ClusterModel<1>;

/// Unphased genotypes 0, 1 and 2, each the sum of two independent haplotypes, at O(K^2) a site.
/// See [`ClusterModel`].
pub type GenotypeModel = ClusterModel<2>;

/// The fastPHASE model, used as [`HaplotypeModel`] or [`GenotypeModel`].
///
/// A haplotype moves among K clusters. Entering site j it stays with probability `exp(-r[j])`, or
/// else draws a cluster from `alpha[j]`. In cluster k it carries allele 1 with probability
/// `theta[j, k]`.
///
/// ```
/// use hmmknock::ndarray::{Array1, Array2};
/// use hmmknock::{FitOptions, GenotypeModel, Key, Model, Run};
///
/// let (r, alpha) = (Array1::from_elem(50, 0.02), Array2::from_elem((50, 3), 1.0 / 3.0));
/// let theta = Array2::from_shape_fn((50, 3), |(j, k)| if (j + k) % 3 == 0 { 0.95 } else { 0.05 });
/// let truth = GenotypeModel::new(r.view(), alpha.view(), theta.view())?;
///
/// let (key, run) = (Key::new(1), Run::default());
/// let x = truth.sample(200, key, run)?;
/// let fitted = GenotypeModel::fit(&x, &FitOptions::new(3, key), run)?;
/// let curve = &fitted.convergence().unwrap().log_likelihood;
/// assert!(curve.last() > curve.first());
/// assert_eq!(fitted.to_hmm(run)?.n_states(), 6);
/// # Ok::<(), hmmknock::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct ClusterModel<const PLOIDY: usize> {
    pub(super) r: Array1<f64>,
    pub(super) alpha: Array2<f64>,
    pub(super) theta: Array2<f64>,
    pub(super) pair: Pair,
    pub(super) notes: Notes,
}

impl<const PLOIDY: usize> ClusterModel<PLOIDY> {
    /// `r` has one entry a site, of which the first is not used. `alpha` and `theta` are sites x K.
    pub fn new(
        r: ArrayView1<'_, f64>,
        alpha: ArrayView2<'_, f64>,
        theta: ArrayView2<'_, f64>,
    ) -> Result<Self> {
        let entries = r.len() as f64 + alpha.len() as f64 + theta.len() as f64;
        crate::memory::check_room("the model", 16.0 * entries)?;
        Self::from_arrays(r.to_owned(), alpha.to_owned(), theta.to_owned())
    }

    pub(crate) fn from_arrays(
        r: Array1<f64>,
        alpha: Array2<f64>,
        theta: Array2<f64>,
    ) -> Result<Self> {
        const { assert!(PLOIDY == 1 || PLOIDY == 2, "only haplotypes and genotypes are modelled") };
        let (p, k) = alpha.dim();
        ensure!(
            p > 0 && (1..=MAX_STATES).contains(&k),
            "alpha",
            "must have a site and 1 to {MAX_STATES} states, but is {p} x {k}"
        );
        ensure!(
            theta.dim() == (p, k),
            "theta",
            "must have alpha's shape ({p}, {k}), not {:?}",
            theta.dim()
        );
        ensure!(
            r.len() == p,
            "r",
            "must have one entry for each of alpha's {p} sites, not {}",
            r.len()
        );
        let single = Single {
            chain: StayOrJump::new(r.view(), alpha.view())?,
            emission: Alleles::new(theta.view())?,
        };
        Ok(Self { r, alpha, theta, pair: Pair::new(single), notes: Notes::default() })
    }

    /// The jump rate into each site.
    pub fn r(&self) -> ArrayView1<'_, f64> {
        self.r.view()
    }

    /// Where a jump into each site lands, as sites x K.
    pub fn alpha(&self) -> ArrayView2<'_, f64> {
        self.alpha.view()
    }

    /// The frequency of allele 1 in each cluster, as sites x K.
    pub fn theta(&self) -> ArrayView2<'_, f64> {
        self.theta.view()
    }

    /// [`Model::knockoffs`] at two bits a value: `out` receives one packed matrix for each copy,
    /// one after another, each as long as `x.bytes()`.
    pub fn packed_knockoffs_into(
        &self,
        x: PackedView<'_>,
        options: &KnockoffOptions<'_>,
        out: &mut [u8],
        run: Run<'_>,
    ) -> Result<()> {
        packed_knockoffs(self.engine(), x, options.key, vec![(*options, out)], run)
    }

    fn with_ploidy<const OTHER: usize>(&self) -> ClusterModel<OTHER> {
        let Self { r, alpha, theta, pair, notes } = self.clone();
        ClusterModel { r, alpha, theta, pair, notes: Notes { symbols: None, ..notes } }
    }
}

impl HaplotypeModel {
    /// The model of the sum of two such haplotypes.
    pub fn to_genotype_model(&self) -> GenotypeModel {
        self.with_ploidy()
    }
}

impl GenotypeModel {
    /// The model of one of a genotype's two haplotypes.
    pub fn to_haplotype_model(&self) -> HaplotypeModel {
        self.with_ploidy()
    }
}

impl<const PLOIDY: usize> Model for ClusterModel<PLOIDY> {
    type Value = i8;
}

impl<const PLOIDY: usize> Core for ClusterModel<PLOIDY> {
    fn engine(&self) -> &dyn Engine {
        self.pair.engine(PLOIDY)
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }

    fn notes_mut(&mut self) -> &mut Notes {
        &mut self.notes
    }

    fn parameters(&self) -> Parameters<'_> {
        let arrays = vec![
            ("r", self.r().into_dyn()),
            ("alpha", self.alpha().into_dyn()),
            ("theta", self.theta().into_dyn()),
        ];
        Parameters { kind: if PLOIDY == 1 { "haplotype" } else { "genotype" }, arrays }
    }
}

impl Pair {
    /// Not generic, so that the kernels are compiled in this crate, with its optimisation level.
    #[inline(never)]
    fn engine(&self, ploidy: usize) -> &dyn Engine {
        if ploidy == 1 { &self.single } else { self }
    }
}
