//! Normally distributed emissions.

use std::f64::consts::TAU;

use ndarray::{Array2, ArrayView2, Axis};

use super::model::Kind;
use super::{CountedEmission, Emission, Emissions, Single};
use crate::Result;
use crate::chain::Dense;
use crate::error::ensure;
use crate::memory::{filled, zeros};
use crate::model::{Alphabet, Engine, Frame, Parameters};
use crate::simd::{Ints, Isa, Real, Reals, TABLE_SLACK, Uniforms};
use crate::tile::MISSING;

/// The least fitted standard deviation, as a share of the data's own. Without a bound, a state
/// can collapse onto one value and make the likelihood infinite.
const LEAST_FITTED: f64 = 0.01;
/// The least standard deviation that single precision resolves, as a share of a site's spread.
const LEAST_RESOLVED: f64 = 1e-5;

/// For each site and state, a normal distribution.
///
/// ```
/// use hmmknock::ndarray::array;
/// use hmmknock::{Gaussian, HiddenMarkovModel, Key, Model, Run};
///
/// let (means, deviations) = (array![[0.0, 5.0], [1.0, 9.0]], array![[1.0, 1.0], [1.0, 2.0]]);
/// let emissions = Gaussian::new(means.view(), deviations.view())?;
/// let step = array![[[0.9, 0.1], [0.1, 0.9]]];
/// let model = HiddenMarkovModel::new(array![0.5, 0.5].view(), step.view(), emissions)?;
/// let x = model.sample(10_000, Key::new(1), Run::default())?;
/// assert!((x.column(1).mean().unwrap() - 5.0).abs() < 0.2);
/// # Ok::<(), hmmknock::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Gaussian {
    /// One row a site, or one for all.
    means: Array2<f64>,
    deviations: Array2<f64>,
    n_sites: usize,
    frames: Vec<Frame>,
    /// The means and deviations within each site's frame, and the log-density at each mean.
    centres: Vec<f32>,
    widths: Vec<f32>,
    peaks: Vec<f32>,
}

impl Gaussian {
    /// The means and standard deviations, each sites x states. Where both are one row broadcast to
    /// every site, they are stored once.
    pub fn new(means: ArrayView2<'_, f64>, deviations: ArrayView2<'_, f64>) -> Result<Self> {
        let shape = means.dim();
        ensure!(
            deviations.dim() == shape,
            "deviations",
            "must have the means' shape {shape:?}, not {:?}",
            deviations.dim()
        );
        let shared = means.stride_of(Axis(0)) == 0 && deviations.stride_of(Axis(0)) == 0;
        let distinct = if shared { shape.0.min(1) } else { shape.0 };
        let copy = |given: ArrayView2<'_, f64>| -> Result<Array2<f64>> {
            let mut owned = zeros("the emissions", (distinct, shape.1))?;
            owned.assign(&given.split_at(Axis(0), distinct).0);
            Ok(owned)
        };
        Self::from_arrays(copy(means)?, copy(deviations)?, shape.0, None)
    }

    /// Without `frames`, each is taken from the range of its site's parameters.
    pub(crate) fn from_arrays(
        means: Array2<f64>,
        deviations: Array2<f64>,
        n_sites: usize,
        frames: Option<Vec<Frame>>,
    ) -> Result<Self> {
        let (distinct, k) = means.dim();
        let fits = deviations.dim() == (distinct, k)
            && !means.is_empty()
            && (distinct == 1 || distinct == n_sites);
        ensure!(
            fits && n_sites < isize::MAX as usize / 8 / k,
            "means",
            "must cover {n_sites} sites and a state, but are {distinct} x {k}"
        );
        for ((site, state), &mean) in means.indexed_iter() {
            let deviation = deviations[(site, state)];
            ensure!(mean.abs() < 1e150, "means", "must be finite, not {mean} at [{site}, {state}]");
            ensure!(
                (1e-150..1e150).contains(&deviation),
                "deviations",
                "must be positive and finite, not {deviation} at [{site}, {state}]"
            );
        }
        let frames = frames.unwrap_or_else(|| {
            let sites = means.outer_iter().zip(deviations.outer_iter());
            sites
                .map(|(means, deviations)| {
                    let origin = means.iter().sum::<f64>() / k as f64;
                    let reach = means
                        .iter()
                        .zip(deviations)
                        .map(|(mean, sd)| sd.max((mean - origin).abs()));
                    Frame { origin, unit: reach.fold(0.0, f64::max) }
                })
                .collect()
        });
        let mut centres = filled("the emissions", &[means.len() + TABLE_SLACK], 0.0)?;
        let (mut widths, mut peaks) = (centres.clone(), centres.clone());
        for (index, (mean, deviation)) in means.iter().zip(&deviations).enumerate() {
            let (site, Frame { origin, unit }) = (index / k, frames[index / k]);
            ensure!(
                deviation / unit >= LEAST_RESOLVED,
                "deviations",
                "must be at least {LEAST_RESOLVED} of their site's spread, but site {site} has {deviation} beside {unit}"
            );
            centres[index] = ((mean - origin) / unit) as f32;
            widths[index] = (deviation / unit) as f32;
            peaks[index] = -(deviation * TAU.sqrt()).ln() as f32;
        }
        Ok(Self { means, deviations, n_sites, frames, centres, widths, peaks })
    }

    /// The same distributions in the frames that loading them from a file would give.
    pub(super) fn settled(self) -> Result<Self> {
        Self::from_arrays(self.means, self.deviations, self.n_sites, None)
    }

    /// The means, as sites x states.
    pub fn means(&self) -> ArrayView2<'_, f64> {
        self.means.broadcast(self.dim()).unwrap_or(self.means.view())
    }

    /// The standard deviations, as sites x states.
    pub fn deviations(&self) -> ArrayView2<'_, f64> {
        self.deviations.broadcast(self.dim()).unwrap_or(self.deviations.view())
    }

    #[inline(always)]
    fn start(&self, site: usize) -> usize {
        site.min(self.frames.len() - 1) * self.means.ncols()
    }

    /// The log-density of `x` under the distribution at `index`.
    #[inline(always)]
    fn log_density<S: Isa>(&self, index: usize, x: Reals<S>) -> Reals<S> {
        let z = (x - x.of(self.centres[index])) * x.of(self.widths[index].recip());
        (z * x.of(-0.5)).mul_add(z, x.of(self.peaks[index]))
    }
}

impl Emissions for Gaussian {
    type Value = f64;
}

impl Kind for Gaussian {
    #[inline(never)]
    fn engine(hidden: &Single<Dense, Self>) -> &dyn Engine {
        hidden
    }

    fn dim(&self) -> (usize, usize) {
        (self.n_sites, self.means.ncols())
    }

    fn parameters(&self) -> Parameters<'_> {
        let arrays = vec![
            ("means", self.means.view().into_dyn()),
            ("deviations", self.deviations.view().into_dyn()),
        ];
        Parameters { kind: "gaussian-hmm", arrays }
    }

    fn maximise(self, counts: &[f64]) -> Result<Self> {
        let Self { mut means, mut deviations, n_sites, frames, .. } = self;
        let k = means.ncols();
        let entries = means.iter_mut().zip(&mut deviations).zip(counts.as_chunks().0).enumerate();
        for (index, ((mean, deviation), &[weight, sum, squares])) in entries {
            // Less weight than this is mostly the rounding of the counts.
            if weight > 1e-5 {
                let (Frame { origin, unit }, centre) = (frames[index / k], sum / weight);
                *mean = origin + unit * centre;
                *deviation =
                    unit * (squares / weight - centre * centre).max(LEAST_FITTED.powi(2)).sqrt();
            }
        }
        Self::from_arrays(means, deviations, n_sites, Some(frames))
    }
}

impl Emission for Gaussian {
    fn alphabet(&self) -> Alphabet<'_> {
        Alphabet::Real(&self.frames)
    }

    #[inline(always)]
    fn weigh<S: Isa, R: Real<S>>(
        &self,
        site: usize,
        x: Ints<S>,
        weights: &mut [R],
    ) -> Option<Reals<S>> {
        let (start, missing) = (self.start(site), x.is(MISSING));
        let x = Reals::from_bits(missing.select(x.of(0), x));
        let mut top = self.log_density(start, x);
        for state in 1..weights.len() {
            top = top.max(self.log_density(start + state, x));
        }
        for (state, weight) in weights.iter_mut().enumerate() {
            *weight =
                R::exp(Reals::select(missing, x.of(0.0), self.log_density(start + state, x) - top));
        }
        Some(Reals::select(missing, x.of(0.0), top))
    }

    #[inline(always)]
    fn draw<S: Isa>(&self, site: usize, state: Ints<S>, uniforms: &mut Uniforms<S>) -> Ints<S> {
        // The Box-Muller transform.
        let (mut normals, angles) = (uniforms.next().lanes(), uniforms.next().lanes());
        for (normal, angle) in normals.iter_mut().zip(angles) {
            *normal = (-2.0 * normal.ln()).sqrt() * (std::f32::consts::TAU * angle).cos();
        }
        let (start, k) = (self.start(site), self.means.ncols());
        let (centre, width) = (
            Reals::look_up(&self.centres[start..], k, state),
            Reals::look_up(&self.widths[start..], k, state),
        );
        Reals::new(state.simd, normals).mul_add(width, centre).to_bits()
    }
}

impl CountedEmission for Gaussian {
    /// For each state its weight, and the weighted sums of x and of its square.
    fn n_counts(&self) -> usize {
        3 * self.means.ncols()
    }

    #[inline(always)]
    fn count<S: Isa>(&self, x: Ints<S>, posterior: &[Reals<S>], counts: &mut [Reals<S>]) {
        let missing = x.is(MISSING);
        let x = Reals::from_bits(missing.select(x.of(0), x));
        for ([weight, sum, squares], &mass) in counts.as_chunks_mut().0.iter_mut().zip(posterior) {
            *weight = Reals::select(missing, *weight, *weight + mass);
            *sum = mass.mul_add(x, *sum);
            *squares = (mass * x).mul_add(x, *squares);
        }
    }
}
