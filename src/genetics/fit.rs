//! EM for the fastPHASE model. The M step is the same for haplotypes and genotypes.

use ndarray::{Array1, Array2};

use super::alleles::Alleles;
use super::pair::Pair;
use super::{ClusterModel, GenotypeModel, HaplotypeModel};
use crate::chain::StayOrJump;
use crate::em::{self, Counts, Estimate, Schedule, maximise_distribution};
use crate::hmm::Single;
use crate::model::Source;
use crate::random::Stream;
use crate::{FitOptions, Result, Run, Samples};

/// Bounds on the fitted parameters. They keep every sample possible, and the E step relies on them
/// to keep its messages within single precision.
const LEAST_THETA: f64 = 1e-3;
const LEAST_JUMP: f64 = 1e-3;
/// As a share of the uniform distribution's value.
const LEAST_ALPHA: f64 = 0.1;
const INITIAL_RATE: f64 = 0.04;
/// The climb from a random start needs many steps, but hardly gains from precise ones.
const BATCH_TILES: usize = 2;
const SAMPLED_ABOVE: usize = 1024;

impl HaplotypeModel {
    /// Fits the model to haplotypes, one a row, by EM.
    pub fn fit<'a>(
        x: impl Into<Samples<'a, i8>>,
        options: &FitOptions,
        run: Run<'_>,
    ) -> Result<Self> {
        fit_haplotypes(&x.into(), options, run)
    }
}

impl GenotypeModel {
    /// Fits the model to genotypes by EM.
    pub fn fit<'a>(
        x: impl Into<Samples<'a, i8>>,
        options: &FitOptions,
        run: Run<'_>,
    ) -> Result<Self> {
        fit_genotypes(&x.into(), options, run)
    }
}

// Not generic, so that the kernels are compiled in this crate, with its optimisation level.
pub(crate) fn fit_haplotypes(
    x: &dyn Source,
    options: &FitOptions,
    run: Run<'_>,
) -> Result<HaplotypeModel> {
    fit(x, options, run)
}

pub(crate) fn fit_genotypes(
    x: &dyn Source,
    options: &FitOptions,
    run: Run<'_>,
) -> Result<GenotypeModel> {
    fit(x, options, run)
}

fn fit<const PLOIDY: usize>(
    x: &dyn Source,
    options: &FitOptions,
    run: Run<'_>,
) -> Result<ClusterModel<PLOIDY>>
where
    ClusterModel<PLOIDY>: Estimate,
{
    let ((n, p), k) = (x.dim(), options.n_states);
    // The start is blind to the data, as fastPHASE's is. Starting each cluster from a real sample
    // reaches a higher likelihood, but the clusters then carry more of a group across its edges:
    // knockoffs lie closer to their originals, and power falls (docs/method.md).
    let start = |random: &mut Stream| {
        crate::memory::check_room("the model", 64.0 * p as f64 * k as f64)?;
        let theta = Array2::from_shape_simple_fn((p, k), || 0.07 + 0.86 * random.uniform());
        ClusterModel::from_arrays(
            Array1::from_elem(p, INITIAL_RATE),
            Array2::from_elem((p, k), 1.0 / k as f64),
            theta,
        )
    };
    // With only a few batches in the data, a batch saves too little to pay for its noise.
    let stepwise = n > 256 && options.batches != Some(0);
    let (batches, iterations) = if stepwise { (80, 1) } else { (0, 30) };
    // The noise of drawn paths is lost in a large pass, but would trap a small batch's clusters.
    let sampled = stepwise && options.iterations.is_none() && n > SAMPLED_ABOVE;
    let schedule =
        Schedule { batches, batch_tiles: BATCH_TILES, iterations, sampled, shared: false };
    let (mut model, record) = em::fit(x, options, schedule, start, run)?;
    model.notes.convergence = Some(record);
    Ok(model)
}

impl<const PLOIDY: usize> ClusterModel<PLOIDY> {
    fn updated(self, counts: &Counts) -> Result<Self> {
        let Self { mut r, mut alpha, mut theta, .. } = self;
        let k = alpha.ncols();
        for ((r, alpha), jumps) in r.iter_mut().zip(alpha.rows_mut()).zip(counts.moves.chunks(k)) {
            *r = -(-jumps.iter().sum::<f64>().clamp(LEAST_JUMP, 1.0 - LEAST_JUMP)).ln_1p();
            maximise_distribution(jumps, LEAST_ALPHA / k as f64, alpha);
        }
        r[0] = 0.0;
        for (theta, &[zeros, ones]) in theta.iter_mut().zip(counts.emissions.as_chunks().0) {
            if zeros + ones > 0.0 {
                *theta = (ones / (zeros + ones)).clamp(LEAST_THETA, 1.0 - LEAST_THETA);
            }
        }
        Self::from_arrays(r, alpha, theta)
    }
}

impl Estimate for HaplotypeModel {
    type Hidden = Single<StayOrJump, Alleles>;

    fn hidden(&self) -> &Self::Hidden {
        &self.pair.single
    }

    fn maximise(self, counts: &Counts) -> Result<Self> {
        self.updated(counts)
    }
}

impl Estimate for GenotypeModel {
    type Hidden = Pair;

    fn hidden(&self) -> &Pair {
        &self.pair
    }

    fn maximise(self, counts: &Counts) -> Result<Self> {
        self.updated(counts)
    }
}
