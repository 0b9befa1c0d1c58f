//! A forward recursion read backwards, in memory that stays in cache at any length.
//!
//! The forward pass keeps one message in every block. On the way back each block is computed
//! again from its checkpoint, which costs less than fetching every message from main memory.

use crate::tile::Scratch;
use crate::{Result, Run};

/// About half of a second-level cache. Shorter blocks spend more on moving checkpoints.
const WINDOW_BYTES: usize = 448 << 10;
const CHECKPOINT_BYTES: usize = 32 << 20;

/// Room for the messages of a recursion, each `width` values long.
pub(crate) struct Trellis<'a, R> {
    width: usize,
    block: usize,
    window: &'a mut [R],
    checkpoints: &'a mut [R],
}

impl<'a, R: Copy + Send + 'static> Trellis<'a, R> {
    /// Room for sweeps of up to `max_steps` steps.
    pub(crate) fn new(
        scratch: &'a mut Scratch,
        width: usize,
        max_steps: usize,
        fill: R,
    ) -> Result<Self> {
        let bytes = width * size_of::<R>();
        let cached = (WINDOW_BYTES / bytes).clamp(4, 64);
        // Blocks of sqrt(steps) take the least memory, so longer ones never help.
        let thrifty = (max_steps.saturating_mul(bytes) / CHECKPOINT_BYTES).min(max_steps.isqrt());
        let block = cached.max(thrifty).min(max_steps).max(1);
        let messages = block + 1 + max_steps / block;
        let memory = scratch.lend(messages.saturating_mul(width), fill)?;
        let (window, checkpoints) = memory.split_at_mut((block + 1) * width);
        Ok(Self { width, block, window, checkpoints })
    }

    /// Message 0, for the caller to fill before a sweep.
    #[inline(always)]
    pub(crate) fn start(&mut self) -> &mut [R] {
        &mut self.window[..self.width]
    }

    /// Computes messages 1 to `steps`, then visits all of them from the last down to message 0.
    ///
    /// `step(i, previous, next)` makes message `i + 1`. It may be called twice for one `i`.
    #[inline(always)]
    pub(crate) fn sweep(
        &mut self,
        steps: usize,
        run: Run<'_>,
        mut step: impl FnMut(usize, &[R], &mut [R]),
        mut visit: impl FnMut(usize, &[R]),
    ) -> Result<()> {
        let (width, block) = (self.width, self.block);
        let last = if steps <= block { 0 } else { (steps - 1) / block };
        // One loop for both directions, so that `step` is inlined once.
        for turn in 0..=2 * last {
            let (outward, index) = (turn < last, turn.min(2 * last - turn));
            let (first, end) = (index * block, steps.min((index + 1) * block));
            if outward {
                self.checkpoints[index * width..][..width].copy_from_slice(&self.window[..width]);
            } else if index < last {
                self.window[..width].copy_from_slice(&self.checkpoints[index * width..][..width]);
            }
            let mut slot = 0;
            for i in first..end {
                run.check()?;
                // Outward, two slots take turns and stay in the first-level cache.
                let back = outward && slot == 1;
                let (low, high) =
                    self.window[(slot - usize::from(back)) * width..].split_at_mut(width);
                let high = &mut high[..width];
                let (previous, next) = if back { (high, low) } else { (low, high) };
                step(i, previous, next);
                slot = if back { 0 } else { slot + 1 };
            }
            if outward {
                self.window.copy_within(slot * width..(slot + 1) * width, 0);
                continue;
            }
            for i in (first..end + usize::from(index == last)).rev() {
                visit(i, &self.window[(i - first) * width..][..width]);
            }
        }
        Ok(())
    }
}
