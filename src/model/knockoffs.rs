//! Knockoffs of observations: a posterior path, knockoffs of that path, then fresh emissions
//! (Algorithm 2 of Sesia, Sabatti and Candès).

use ndarray::{ArrayViewMut3, Axis};

use super::samples::{store, store_packed};
use super::{Engine, Samples, Source, Value};
use crate::error::ensure;
use crate::random::Purpose;
use crate::simd::LANES;
use crate::tile::{Cells, MISSING, Tile};
use crate::{Groups, Key, PackedView, Result, Run};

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
    key: Key,
    groups: Option<&'a Groups>,
    pub(crate) copies: usize,
    first_row: usize,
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

    /// Draws each tile's copies and hands each to `write` with the tile's item of `outputs`.
    fn draw<O: Send>(
        &self,
        engine: &dyn Engine,
        x: &dyn Source,
        outputs: impl Iterator<Item = O> + Send,
        run: Run<'_>,
        write: impl Fn(Tile<'_>, usize, &[Cells], &mut O) + Sync,
    ) -> Result<()> {
        let key = self.key.purpose(Purpose::Knockoff);
        engine.each_tile(x, self.first_row, outputs, run, |tile, work, mut output| {
            engine.posterior(tile, key, work)?;
            engine.knockoffs(tile, key, self.groups, self.copies, work)?;
            // Without an early exit, the common case is a vectorised scan.
            let cells = work.cells.as_flattened().iter();
            let gaps = cells.fold(false, |any, &cell| any | (cell == MISSING));
            for copy in 0..self.copies {
                engine.emit(tile, key, &work.copies, copy, &mut work.emitted)?;
                if gaps {
                    for (cell, &original) in
                        work.emitted.as_flattened_mut().iter_mut().zip(work.cells.as_flattened())
                    {
                        *cell = if original == MISSING { MISSING } else { *cell };
                    }
                }
                write(tile, copy, &work.emitted, &mut output);
            }
            Ok(())
        })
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
    options.draw(
        engine,
        &x,
        out.axis_chunks_iter_mut(Axis(1), LANES),
        run,
        |_, copy, cells, out| {
            store(cells, engine.alphabet(), out.index_axis_mut(Axis(0), copy));
        },
    )
}

pub(crate) fn packed_knockoffs(
    engine: &dyn Engine,
    x: PackedView<'_>,
    options: &KnockoffOptions<'_>,
    out: &mut [u8],
    run: Run<'_>,
) -> Result<()> {
    let samples = Samples::from(x);
    options.check(engine, &samples)?;
    let (shape, len) = ((options.copies, x.n_sites(), x.n_samples().div_ceil(4)), out.len());
    let out = ArrayViewMut3::from_shape(shape, out).ok().filter(|out| out.len() == len);
    let Some(mut out) = out else {
        let problem = format!("must hold {} x {} bytes, not {len}", shape.0, x.bytes().len());
        return Err(crate::Error::Argument { name: "out", problem });
    };
    options.draw(
        engine,
        &samples,
        out.axis_chunks_iter_mut(Axis(2), LANES / 4),
        run,
        |tile, copy, cells, out| {
            store_packed(cells, tile.len, out.index_axis_mut(Axis(0), copy));
        },
    )
}
