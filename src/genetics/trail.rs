//! What the forward pass over a genotype leaves for the backward draw: the row sums before every
//! site, and a whole message before every block of sites.
//!
//! Memory stays bounded on a long chromosome, because only its last blocks keep their sums. The
//! others are computed again from their checkpoints, to the same bits.

use std::ops::Range;

use super::pair::{Margin, Message, Pair};
use super::triangle::places;
use crate::chain::Transitions;
use crate::hmm::{Hidden, Step};
use crate::simd::{Ints, Isa, Real};
use crate::tile::{Cells, Scratch};
use crate::{Result, Run};

/// The sites in a block, unless the checkpoints would pass their budget.
const BLOCK: usize = 256;
const CHECKPOINT_BYTES: usize = 32 << 20;
/// Enough for 37,000 sites at K = 12.
const SUMS_BYTES: usize = 32 << 20;

pub(super) struct Trail<'a, R> {
    model: &'a Pair,
    n_sites: usize,
    block: usize,
    first_kept: usize,
    message: &'a mut [R],
    spare: &'a mut [R],
    checkpoints: &'a mut [R],
    /// For each block, the margin before each of its sites, and that after the last.
    margins: &'a mut [R],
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
        let margins = (block.min(n_sites) + 1) * Margin::<R>::len(n);
        let kept = (SUMS_BYTES / (margins * size_of::<R>())).max(1).min(n_blocks);
        let len = (1 + n_blocks).saturating_mul(width) + n + kept * margins;
        let (message, rest) = scratch.lend(len, fill)?.split_at_mut(width);
        let (spare, rest) = rest.split_at_mut(n);
        let (checkpoints, margins) = rest.split_at_mut(n_blocks * width);
        let first_kept = n_blocks - kept;
        Ok(Self { model, n_sites, block, first_kept, message, spare, checkpoints, margins })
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

    /// The place of a block's margins. Those that are not kept share that of the first that is.
    #[inline(always)]
    fn place(&self, block: usize) -> Range<usize> {
        let stride = Margin::<R>::len(self.spare.len());
        let start = block.saturating_sub(self.first_kept) * (self.block + 1) * stride;
        start..start + (self.sites(block).len() + 1) * stride
    }

    /// The margin before each site of `block`.
    #[inline(always)]
    pub(super) fn margins(&self, block: usize) -> std::slice::ChunksExact<'_, R> {
        let (place, stride) = (self.place(block), Margin::<R>::len(self.spare.len()));
        self.margins[place.start..place.end - stride].chunks_exact(stride)
    }

    /// The margin of the latest message.
    #[inline(always)]
    pub(super) fn latest(&self) -> Margin<'_, R> {
        let n = self.spare.len();
        Margin::new(&self.message[places(n)..], n)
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
        let Self { model, message, spare, checkpoints, margins, .. } = self;
        let checkpoint = &mut checkpoints[block * message.len()..][..message.len()];
        if block == 0 {
            model.start(simd, message);
        } else if again {
            message.copy_from_slice(checkpoint);
        } else {
            checkpoint.copy_from_slice(message);
        }
        let (pairs, latest) = message.split_at_mut(places(spare.len()));
        let (mut margin, later) = margins[place].split_at_mut(latest.len());
        margin.copy_from_slice(latest);
        for (site, next_margin) in sites.zip(later.chunks_exact_mut(latest.len())) {
            run.check()?;
            simd.prefetch(&cells[site], 8);
            let x = Ints::new(simd, cells[site]);
            note(
                site,
                model.advance(site, x, floor, Message { pairs, margin, next_margin, spare }),
            );
            margin = next_margin;
        }
        latest.copy_from_slice(margin);
        Ok(())
    }
}
