//! Knockoffs of observations: a posterior path, knockoffs of that path, then fresh emissions
//! (Algorithm 2 of Sesia, Sabatti and Candès).

use ndarray::{ArrayViewMut3, Axis};

use super::samples::store;
use super::{Engine, Samples, Source, Value};
use crate::error::ensure;
use crate::random::Purpose;
use crate::simd::LANES;
use crate::tile::MISSING;
use crate::{Groups, Key, Result, Run};

const MAX_COPIES: usize = 1000;

/// Which knockoffs to draw. The default is one copy, with every site a group of its own.
///
/// ```
/// use hmmknock::{Groups, Key, KnockoffOptions};
///
/// let groups = Groups::from_labels(&[0, 0, 1, 1, 1])?;
/// let options = KnockoffOptions::new(Key::new(7)).groups(&groups).copies(5);
/// let second_batch = options.first_row(1000);
/// # Ok::<(), hmmknock::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct KnockoffOptions<'a> {
    pub(crate) key: Key,
    pub(super) groups: Option<&'a Groups>,
    pub(crate) copies: usize,
    pub(super) first_row: usize,
}

impl<'a> KnockoffOptions<'a> {
    /// Knockoffs drawn from `key`.
    pub fn new(key: Key) -> Self {
        Self { key, groups: None, copies: 1, first_row: 0 }
    }

    /// Makes the knockoffs exchangeable group by group, which lets them differ more from the data.
    #[must_use]
    pub fn groups(self, groups: &'a Groups) -> Self {
        Self { groups: Some(groups), ..self }
    }

    /// Draws 1 to 1,000 copies that are exchangeable with the original and with each other.
    #[must_use]
    pub fn copies(self, copies: usize) -> Self {
        Self { copies, ..self }
    }

    /// Says where a batch starts in the whole study. Batches drawn with one key then equal one
    /// call. Without it they would share random numbers, and their rows would not be independent.
    #[must_use]
    pub fn first_row(self, first_row: usize) -> Self {
        Self { first_row, ..self }
    }

    pub(super) fn check(&self, engine: &dyn Engine, x: &dyn Source) -> Result<()> {
        engine.check_sites(x)?;
        let (copies, (n, p)) = (self.copies, x.dim());
        ensure!(
            (1..=MAX_COPIES).contains(&copies),
            "copies",
            "must be 1 to {MAX_COPIES}, not {copies}"
        );
        ensure!(self.first_row.checked_add(n).is_some(), "first_row", "is too large");
        let covered = self.groups.map_or(p, Groups::n_sites);
        ensure!(covered == p, "groups", "must cover the model's {p} sites, not {covered}");
        Ok(())
    }
}

pub(super) fn array_knockoffs<V: Value>(
    engine: &dyn Engine,
    x: Samples<'_, V>,
    options: &KnockoffOptions<'_>,
    mut out: ArrayViewMut3<'_, V>,
    run: Run<'_>,
) -> Result<()> {
    options.check(engine, &x)?;
    let shape = (options.copies, x.dim().0, x.dim().1);
    ensure!(out.dim() == shape, "out", "must have shape {shape:?}, not {:?}", out.dim());
    let (key, outputs) =
        (options.key.purpose(Purpose::Knockoff), out.axis_chunks_iter_mut(Axis(1), LANES));
    engine.each_tile(&x, options.first_row, outputs, run, |tile, work, mut out| {
        engine.posterior(tile, key, work)?;
        engine.knockoffs(tile, key, options.groups, options.copies, work)?;
        // Without an early exit, the common case is a vectorised scan.
        let cells = work.cells.as_flattened();
        let gaps = run.level.vectorised(
            #[inline(always)]
            || cells.iter().fold(false, |any, &cell| any | (cell == MISSING)),
        );
        for (copy, out) in out.outer_iter_mut().enumerate() {
            engine.emit(tile, key, &work.copies, copy, &mut work.emitted)?;
            if gaps {
                for (cell, &original) in work.emitted.as_flattened_mut().iter_mut().zip(cells) {
                    *cell = if original == MISSING { MISSING } else { *cell };
                }
            }
            store(&work.emitted, engine.alphabet(), out, run.level);
        }
        Ok(())
    })
}
