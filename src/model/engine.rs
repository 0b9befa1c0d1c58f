//! The kernels of one model behind one object, so that the code around them is compiled once.

use super::emit::Emit;
use super::{Alphabet, Source};
use crate::chain::{self, Transitions};
use crate::error::ensure;
use crate::hmm::{self, Emission, Paths};
use crate::memory::filled;
use crate::simd::LANES;
use crate::tile::{Cells, Scratch, States, Tile, share_out, workspaces};
use crate::{Groups, Key, Result, Run};

/// One thread's buffers for the tile in hand.
#[derive(Default)]
pub(crate) struct Workspace {
    pub(crate) cells: Vec<Cells>,
    pub(crate) scratch: Scratch,
    /// A path for each chromosome of a sample, one after the other.
    pub(super) paths: Vec<States>,
    /// For each of those, a path for each copy.
    pub(super) copies: Vec<States>,
    pub(super) emitted: Vec<Cells>,
}

/// Gives `buffer` the length `paths * n_sites`, with any contents.
pub(super) fn size<T: Copy + Default>(
    buffer: &mut Vec<[T; LANES]>,
    paths: usize,
    n_sites: usize,
) -> Result<()> {
    let blank = [T::default(); LANES];
    match paths.checked_mul(n_sites) {
        Some(len) if len <= buffer.capacity() => buffer.resize(len, blank),
        _ => *buffer = filled("one thread's working memory", &[paths, n_sites], blank)?,
    }
    Ok(())
}

impl Workspace {
    /// Reads tile `index` of `x` into `cells`. Row 0 of `x` is row `first_row` of the study.
    pub(crate) fn load<'a>(
        &mut self,
        x: &dyn Source,
        alphabet: Alphabet<'_>,
        index: usize,
        first_row: usize,
        run: Run<'a>,
    ) -> Result<Tile<'a>> {
        size(&mut self.cells, 1, x.dim().1)?;
        x.load(index, alphabet, &mut self.cells, run.level)?;
        let rows = x.tile_rows(index);
        Ok(Tile { first_row: first_row + rows.start, len: rows.len(), run })
    }
}

/// A model's kernels, on one tile.
pub(crate) trait Engine: Sync {
    fn n_sites(&self) -> usize;
    fn n_states(&self) -> usize;
    fn ploidy(&self) -> usize;
    fn alphabet(&self) -> Alphabet<'_>;
    /// Draws `paths` from the chain.
    fn walk(&self, tile: Tile<'_>, key: Key, work: &mut Workspace) -> Result<()>;
    /// Draws `paths` given `cells`.
    fn posterior(&self, tile: Tile<'_>, key: Key, work: &mut Workspace) -> Result<()>;
    /// Draws `copies` given `paths`.
    fn knockoffs(
        &self,
        tile: Tile<'_>,
        key: Key,
        groups: Option<&Groups>,
        copies: usize,
        work: &mut Workspace,
    ) -> Result<()>;
    /// Draws `emitted` from one copy in `paths`, which is laid out as `Workspace::copies`. Its
    /// streams are not those that `walk` and `knockoffs` take from the same key.
    fn emit(
        &self,
        tile: Tile<'_>,
        key: Key,
        paths: &[States],
        copy: usize,
        emitted: &mut Vec<Cells>,
    ) -> Result<()>;
    /// The same draws, of values up to 2, as one word a site: a bit for each lane that holds 0,
    /// then one for each that holds 2.
    fn emit_bits(
        &self,
        tile: Tile<'_>,
        key: Key,
        paths: &[States],
        copy: usize,
        bits: &mut [u32],
    ) -> Result<()>;
    fn log_likelihood(&self, tile: Tile<'_>, cells: &[Cells]) -> Result<[f64; LANES]>;
}

impl dyn Engine + '_ {
    pub(super) fn check_sites(&self, x: &dyn Source) -> Result<()> {
        let (expected, found) = (self.n_sites(), x.dim().1);
        ensure!(found == expected, "X", "must have the model's {expected} sites, not {found}");
        Ok(())
    }

    /// Loads each tile of `x` in parallel and calls `work` with it and its item of `outputs`.
    pub(super) fn each_tile<O: Send>(
        &self,
        x: &dyn Source,
        first_row: usize,
        outputs: impl Iterator<Item = O> + Send,
        run: Run<'_>,
        work: impl Fn(Tile<'_>, &mut Workspace, O) -> Result<()> + Sync,
    ) -> Result<()> {
        let meter = run.meter(x.dim().0);
        let mut threads: Vec<Workspace> = workspaces(run, x.n_tiles());
        share_out(run, &mut threads, outputs.enumerate(), |workspace, (index, output)| {
            let tile = workspace.load(x, self.alphabet(), index, first_row, run)?;
            work(tile, workspace, output)?;
            meter.advance(tile.len);
            Ok(())
        })
    }
}

impl<H: Paths> Engine for H {
    fn n_sites(&self) -> usize {
        self.chain().n_sites()
    }

    fn n_states(&self) -> usize {
        self.chain().n_states()
    }

    fn ploidy(&self) -> usize {
        H::PLOIDY
    }

    fn alphabet(&self) -> Alphabet<'_> {
        match self.emission().alphabet() {
            Alphabet::Symbols(n) => Alphabet::Symbols((n - 1) * H::PLOIDY + 1),
            real @ Alphabet::Real(_) => real,
        }
    }

    fn walk(&self, tile: Tile<'_>, key: Key, work: &mut Workspace) -> Result<()> {
        size(&mut work.paths, H::PLOIDY, self.n_sites())?;
        for (index, path) in (0..).zip(work.paths.chunks_mut(self.n_sites())) {
            chain::walk(self.chain(), tile, key.child(index), path)?;
        }
        Ok(())
    }

    fn posterior(&self, tile: Tile<'_>, key: Key, work: &mut Workspace) -> Result<()> {
        size(&mut work.paths, H::PLOIDY, self.n_sites())?;
        hmm::posterior_paths(self, tile, key, &work.cells, &mut work.paths, &mut work.scratch, None)
    }

    fn knockoffs(
        &self,
        tile: Tile<'_>,
        key: Key,
        groups: Option<&Groups>,
        copies: usize,
        work: &mut Workspace,
    ) -> Result<()> {
        let p = self.n_sites();
        size(&mut work.copies, H::PLOIDY * copies, p)?;
        for (index, (path, copies)) in
            (0..).zip(work.paths.chunks(p).zip(work.copies.chunks_mut(copies * p)))
        {
            chain::knockoff_paths(
                self.chain(),
                tile,
                key.child(index),
                groups,
                path,
                copies,
                &mut work.scratch,
            )?;
        }
        Ok(())
    }

    fn emit(
        &self,
        tile: Tile<'_>,
        key: Key,
        paths: &[States],
        copy: usize,
        emitted: &mut Vec<Cells>,
    ) -> Result<()> {
        size(emitted, 1, self.n_sites())?;
        tile.run.level.dispatch(Emit { model: self, tile, key, paths, copy, out: emitted });
        tile.run.check()
    }

    fn emit_bits(
        &self,
        tile: Tile<'_>,
        key: Key,
        paths: &[States],
        copy: usize,
        bits: &mut [u32],
    ) -> Result<()> {
        tile.run.level.dispatch(Emit { model: self, tile, key, paths, copy, out: bits });
        tile.run.check()
    }

    fn log_likelihood(&self, tile: Tile<'_>, cells: &[Cells]) -> Result<[f64; LANES]> {
        hmm::log_likelihood(self, tile, cells)
    }
}
