//! EM for the fastPHASE model. The M step is the same for haplotypes and genotypes.

use ndarray::{Array1, Array2};

use super::alleles::Alleles;
use super::pair::Pair;
use super::{ClusterModel, GenotypeModel, HaplotypeModel};
use crate::chain::StayOrJump;
use crate::em::{self, Counts, Estimate, Schedule, Start, maximise_distribution};
use crate::hmm::Single;
use crate::model::{Alphabet, Source};
use crate::tile::MISSING;
use crate::{FitOptions, Result, Run, Samples};

fn tune(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default)
}

/// Bounds on the fitted parameters. They keep every sample possible, and every message of the
/// E step within single precision.
const LEAST_THETA: f64 = 1e-3;
const LEAST_JUMP: f64 = 1e-4;
/// As a share of the uniform distribution's value.
const LEAST_ALPHA: f64 = 1e-2;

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
fn fit_haplotypes(x: &dyn Source, options: &FitOptions, run: Run<'_>) -> Result<HaplotypeModel> {
    fit(x, options, run)
}

fn fit_genotypes(x: &dyn Source, options: &FitOptions, run: Run<'_>) -> Result<GenotypeModel> {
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
    let start = |Start { templates, mut random }| {
        let (lean, noise) = (tune("HK_LEAN", 0.5), tune("HK_NOISE", 0.3));
        let theta = Array2::from_shape_fn((p, k), |(site, state)| {
            let seed = templates[state][site];
            let frequency = if seed == MISSING { 0.5 } else { f64::from(seed) / PLOIDY as f64 };
            0.5 + lean * (frequency - 0.5) + noise * (random.uniform() - 0.5)
        });
        ClusterModel::from_arrays(
            Array1::from_elem(p, tune("HK_R", 0.02)),
            Array2::from_elem((p, k), 1.0 / k as f64),
            theta,
        )
    };
    // With only a few batches in the data, a batch saves too little to pay for its noise.
    let stepwise = n > 256 && options.batches != Some(0);
    let (batches, iterations) = if stepwise { (80, 1) } else { (0, 30) };
    let schedule = Schedule { batches, iterations, shared: false };
    let (mut model, record) =
        em::fit(x, Alphabet::Symbols(PLOIDY + 1), options, schedule, start, run)?;
    model.notes.convergence = Some(record);
    Ok(model)
}

impl<const PLOIDY: usize> ClusterModel<PLOIDY> {
    fn updated(self, counts: &Counts) -> Result<Self> {
        let Self { mut r, mut alpha, mut theta, .. } = self;
        let k = alpha.ncols();
        let (la, lj) = (tune("HK_LA", LEAST_ALPHA), tune("HK_LJ", LEAST_JUMP));
        for ((r, alpha), jumps) in r.iter_mut().zip(alpha.rows_mut()).zip(counts.moves.chunks(k)) {
            *r = -(-jumps.iter().sum::<f64>().clamp(lj, 1.0 - lj)).ln_1p();
            maximise_distribution(jumps, la / k as f64, alpha);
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
        &self.pair.0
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
