//! The methods that all models share.

use std::path::Path;

use ndarray::{Array1, Array2, Array3, ArrayViewMut3, Axis};

use super::knockoffs::array_knockoffs;
use super::samples::store;
use super::{Engine, KnockoffOptions, Parameters, Samples, Source, Value, Workspace};
use crate::error::ensure;
use crate::memory::zeros;
use crate::random::Purpose;
use crate::simd::LANES;
use crate::tile::{MISSING, Tile, share_out, workspaces};
use crate::{Convergence, Key, Result, Run};

/// What a model carries beside its parameters.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Notes {
    pub(crate) convergence: Option<Convergence>,
    pub(crate) symbols: Option<Vec<f64>>,
}

/// What a model must provide. Being private, it seals [`Model`].
pub(crate) trait Core {
    fn engine(&self) -> &dyn Engine;
    fn notes(&self) -> &Notes;
    fn notes_mut(&mut self) -> &mut Notes;
    fn parameters(&self) -> Parameters<'_>;
}

/// A distribution over sequences of sites, from which exact knockoffs can be drawn.
///
/// Rows are samples. A result depends on its [`Key`] and never on the [`Run`]'s threads. A row
/// that the model cannot produce is an [`Error::Impossible`](crate::Error::Impossible) in every
/// method that reads rows.
///
/// ```
/// use hmmknock::ndarray::array;
/// use hmmknock::{HaplotypeModel, Key, KnockoffOptions, Model, Run};
///
/// let (r, alpha) = (array![0.0, 0.1, 0.1], array![[0.5, 0.5], [0.5, 0.5], [0.5, 0.5]]);
/// let theta = array![[0.1, 0.9], [0.2, 0.7], [0.9, 0.3]];
/// let model = HaplotypeModel::new(r.view(), alpha.view(), theta.view())?;
///
/// let (key, run) = (Key::new(1), Run::default());
/// let mut x = model.sample(100, key, run)?;
/// x[(0, 1)] = -1;
/// let knockoffs = model.knockoffs(&x, &KnockoffOptions::new(key).copies(2), run)?;
/// assert_eq!(knockoffs.dim(), (2, 100, 3));
/// assert_eq!(knockoffs[(1, 0, 1)], -1);
///
/// assert!(model.impute(&x, key, run)?[(0, 1)] >= 0);
/// assert!(model.log_likelihood(&x, run)?.iter().all(|&value| value < 0.0));
/// assert_eq!(model.sample_paths(&x, key, run)?.dim(), (100, 3, 1));
/// # Ok::<(), hmmknock::Error>(())
/// ```
#[expect(private_bounds, reason = "the trait is sealed")]
pub trait Model: Core {
    /// The type of one observation.
    type Value: Value;

    /// The number of sites, p.
    fn n_sites(&self) -> usize {
        self.engine().n_sites()
    }

    /// The number of states, K.
    fn n_states(&self) -> usize {
        self.engine().n_states()
    }

    /// The record of the EM fit that made this model, if one did.
    fn convergence(&self) -> Option<&Convergence> {
        self.notes().convergence.as_ref()
    }

    /// The values that the symbols 0, 1, 2, ... stand for, if they were given.
    fn symbols(&self) -> Option<&[f64]> {
        self.notes().symbols.as_deref()
    }

    /// Records the values that the symbols stand for. They are saved with the model, and the
    /// Python package translates data by them. The methods here take and give 0, 1, 2, ...
    fn set_symbols(&mut self, symbols: &[f64]) -> Result<()> {
        let expected = self.engine().alphabet().n_symbols();
        ensure!(
            symbols.len() == expected,
            "symbols",
            "must hold {expected} values, not {}",
            symbols.len()
        );
        let mut sorted = symbols.to_vec();
        sorted.sort_by(f64::total_cmp);
        let distinct =
            sorted.iter().all(|value| value.is_finite()) && sorted.is_sorted_by(|a, b| a < b);
        ensure!(distinct, "symbols", "must be finite and distinct, not {symbols:?}");
        self.notes_mut().symbols = Some(symbols.to_vec());
        Ok(())
    }

    /// Draws `n` samples.
    fn sample(&self, n: usize, key: Key, run: Run<'_>) -> Result<Array2<Self::Value>> {
        let (engine, key) = (self.engine(), key.purpose(Purpose::Sample));
        let mut x = zeros("the samples", (n, engine.n_sites()))?;
        let (mut threads, meter) = (workspaces::<Workspace>(run, n.div_ceil(LANES)), run.meter(n));
        let tiles = x.axis_chunks_iter_mut(Axis(0), LANES).enumerate();
        share_out(run, &mut threads, tiles, |work, (index, out)| {
            let tile = Tile { first_row: index * LANES, len: out.nrows(), run };
            engine.walk(tile, key, work)?;
            engine.emit(tile, key, &work.paths, 0, &mut work.emitted)?;
            store(&work.emitted, engine.alphabet(), out, run.level);
            meter.advance(tile.len);
            Ok(())
        })?;
        Ok(x)
    }

    /// Draws knockoffs of `x`, as copies x samples x sites. They are missing wherever `x` is.
    fn knockoffs<'a>(
        &self,
        x: impl Into<Samples<'a, Self::Value>>,
        options: &KnockoffOptions<'_>,
        run: Run<'_>,
    ) -> Result<Array3<Self::Value>> {
        let x = x.into();
        options.check(self.engine(), &x)?;
        let mut out = zeros("the knockoffs", (options.copies, x.dim().0, x.dim().1))?;
        self.knockoffs_into(x, options, out.view_mut(), run)?;
        Ok(out)
    }

    /// [`knockoffs`](Self::knockoffs), written to the caller's buffer, in any memory order.
    fn knockoffs_into<'a>(
        &self,
        x: impl Into<Samples<'a, Self::Value>>,
        options: &KnockoffOptions<'_>,
        out: ArrayViewMut3<'_, Self::Value>,
        run: Run<'_>,
    ) -> Result<()> {
        array_knockoffs(self.engine(), x.into(), options, out, run)
    }

    /// The log-likelihood of the observed part of each row.
    fn log_likelihood<'a>(
        &self,
        x: impl Into<Samples<'a, Self::Value>>,
        run: Run<'_>,
    ) -> Result<Array1<f64>> {
        let (engine, x) = (self.engine(), x.into());
        engine.check_sites(&x)?;
        let mut logs = zeros("the log-likelihoods", x.dim().0)?;
        engine.each_tile(
            &x,
            0,
            logs.axis_chunks_iter_mut(Axis(0), LANES),
            run,
            |tile, work, mut out| {
                out.assign(&ndarray::aview1(
                    &engine.log_likelihood(tile, &work.cells)?[..tile.len],
                ));
                Ok(())
            },
        )?;
        Ok(logs)
    }

    /// Draws hidden states from their posterior, as samples x sites x paths. A genotype has two
    /// paths, in random order; every other model has one.
    fn sample_paths<'a>(
        &self,
        x: impl Into<Samples<'a, Self::Value>>,
        key: Key,
        run: Run<'_>,
    ) -> Result<Array3<i16>> {
        let (engine, x) = (self.engine(), x.into());
        engine.check_sites(&x)?;
        let (n, p) = x.dim();
        let mut paths = zeros("the paths", (n, p, engine.ploidy()))?;
        engine.each_tile(
            &x,
            0,
            paths.axis_chunks_iter_mut(Axis(0), LANES),
            run,
            |tile, work, out| {
                engine.posterior(tile, key, work)?;
                ndarray::Zip::indexed(out).for_each(|(lane, site, path), state| {
                    *state = work.paths[path * p + site][lane] as i16
                });
                Ok(())
            },
        )?;
        Ok(paths)
    }

    /// Fills the missing values of `x` with one draw from their posterior.
    fn impute<'a>(
        &self,
        x: impl Into<Samples<'a, Self::Value>>,
        key: Key,
        run: Run<'_>,
    ) -> Result<Array2<Self::Value>> {
        let (engine, x, key) = (self.engine(), x.into(), key.purpose(Purpose::Impute));
        engine.check_sites(&x)?;
        let mut complete = zeros("the imputed samples", x.dim())?;
        engine.each_tile(
            &x,
            0,
            complete.axis_chunks_iter_mut(Axis(0), LANES),
            run,
            |tile, work, mut out| {
                engine.posterior(tile, key, work)?;
                engine.emit(tile, key, &work.paths, 0, &mut work.emitted)?;
                for (cell, &seen) in
                    work.emitted.as_flattened_mut().iter_mut().zip(work.cells.as_flattened())
                {
                    *cell = if seen == MISSING { *cell } else { seen };
                }
                store(&work.emitted, engine.alphabet(), out.view_mut(), run.level);
                x.restore(tile.first_row, out);
                Ok(())
            },
        )?;
        Ok(complete)
    }

    /// The contents of the file that [`save`](Self::save) writes.
    fn to_bytes(&self) -> Result<Vec<u8>> {
        super::store::to_bytes(self.parameters(), self.n_sites(), self.notes())
    }

    /// Writes the model for [`load_model`](crate::load_model), in Rust or Python. The file appears
    /// whole or not at all.
    fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        super::container::write(path.as_ref(), &self.to_bytes()?)
    }
}
