//! What the forward pass over a genotype leaves for the backward draw: the row sums before every
//! site, and a whole message before every block of sites.
//!
//! Memory stays bounded on a long chromosome, because only its last blocks keep their sums. The
//! others are computed again from their checkpoints, to the same bits.

use std::mem::swap;
use std::ops::Range;

use super::pair::{Pair, Scale};
use crate::chain::Transitions;
use crate::hmm::{Hidden, Step};
use crate::simd::{Ints, Isa, Real};
use crate::tile::{Cells, Scratch};
use crate::{Result, Run};

/// The sites in a block, unless the checkpoints would pass their budget.
const BLOCK: usize = 256;
const CHECKPOINT_BYTES: usize = 32 << 20;
/// Enough for 40,000 sites at K = 12.
const SUMS_BYTES: usize = 32 << 20;
/// How far ahead of its use a sum is fetched. The sums outgrow the second-level cache.
pub(super) const SUMS_AHEAD: isize = 64;

pub(super) struct Trail<'a, R> {
    model: &'a Pair,
    n_sites: usize,
    block: usize,
    first_kept: usize,
    message: &'a mut [R],
    next: &'a mut [R],
    spare: &'a mut [R],
    checkpoints: &'a mut [R],
    /// For each site, what [`Self::sums`] gives.
    sums: &'a mut [R],
}

impl<'a, R: Copy + Send + 'static> Trail<'a, R> {
    pub(super) fn new(
        model: &'a Pair,
        scratch: &'a mut Scratch,
        n_sites: usize,
        fill: R,
    ) -> Result<Self> {
        let (n, width) = (model.chain().n_states(), model.width());
        let all_messages = n_sites.saturating_mul(width * size_of::<R>());
        // Longer blocks than this would spend more on one block's sums than they save.
        let thrifty = (all_messages / CHECKPOINT_BYTES).min(n_sites.saturating_mul(n / 2).isqrt());
        let block = BLOCK.max(thrifty);
        let n_blocks = n_sites.div_ceil(block);
        let kept = (SUMS_BYTES / (block * (n + 1) * size_of::<R>())).max(1).min(n_blocks);
        let len = (2 + n_blocks).saturating_mul(width) + n + n_sites.min(kept * block) * (n + 1);
        let (message, rest) = scratch.lend(len, fill)?.split_at_mut(width);
        let (next, rest) = rest.split_at_mut(width);
        let (spare, rest) = rest.split_at_mut(n);
        let (checkpoints, sums) = rest.split_at_mut(n_blocks * width);
        let first_kept = n_blocks - kept;
        Ok(Self { model, n_sites, block, first_kept, message, next, spare, checkpoints, sums })
    }

    pub(super) fn n_blocks(&self) -> usize {
        self.n_sites.div_ceil(self.block)
    }

    #[inline(always)]
    pub(super) fn sites(&self, block: usize) -> Range<usize> {
        block * self.block..self.n_sites.min((block + 1) * self.block)
    }

    /// Whether the sums of `block` outlast the forward pass.
    pub(super) fn is_kept(&self, block: usize) -> bool {
        block >= self.first_kept
    }

    /// The message before `block`.
    #[inline(always)]
    pub(super) fn checkpoint(&self, block: usize) -> &[R] {
        &self.checkpoints[block * self.message.len()..][..self.message.len()]
    }

    /// The place of a block's sums. Those that are not kept share that of the first that is.
    #[inline(always)]
    fn place(&self, block: usize) -> Range<usize> {
        let stride = self.spare.len() + 1;
        let start = block.saturating_sub(self.first_kept) * self.block * stride;
        start..start + self.sites(block).len() * stride
    }

    /// For each site of `block`, the normalised row sums before it, then the inverse likelihood of
    /// the site before.
    #[inline(always)]
    pub(super) fn sums(&self, block: usize) -> std::slice::ChunksExact<'_, R> {
        self.sums[self.place(block)].chunks_exact(self.spare.len() + 1)
    }

    /// The row sums of the latest message, and its scale.
    #[inline(always)]
    pub(super) fn latest(&self) -> (&[R], Scale<R>) {
        let (_, sums, scale) = self.model.parts(self.message);
        (sums, scale)
    }

    /// Runs the recursion over `block`: after the block before it, or `again` from its checkpoint.
    #[inline(always)]
    pub(super) fn compute<S: Isa>(
        &mut self,
        simd: S,
        block: usize,
        again: bool,
        cells: &[Cells],
        run: Run<'_>,
        mut note: impl FnMut(usize, Step<S, R>),
    ) -> Result<()>
    where
        R: Real<S>,
    {
        let (sites, place, floor) =
            (self.sites(block), self.place(block), R::splat(simd, R::FLOOR));
        let Self { model, message, next, spare, checkpoints, sums, .. } = self;
        let checkpoint = &mut checkpoints[block * message.len()..][..message.len()];
        if block == 0 {
            model.start(simd, message);
        } else if again {
            message.copy_from_slice(checkpoint);
        } else {
            checkpoint.copy_from_slice(message);
        }
        for (site, kept) in sites.zip(sums[place].chunks_exact_mut(spare.len() + 1)) {
            run.check()?;
            let (_, sums, Scale { inverse, unit, .. }) = model.parts(message);
            for (kept, &sum) in kept.iter_mut().zip(sums) {
                simd.prefetch(kept, SUMS_AHEAD);
                *kept = sum * inverse;
            }
            simd.prefetch(&kept[sums.len()], SUMS_AHEAD);
            kept[sums.len()] = inverse * unit;
            simd.prefetch(&cells[site], 8);
            let x = Ints::new(simd, cells[site]);
            note(site, model.forward(site, x, floor, message, next, spare));
            swap(message, next);
        }
        Ok(())
    }
}
