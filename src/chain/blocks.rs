//! One group's part of the knockoff recursion: its normaliser, and a block for each copy.
//!
//! Any chain can push `w` through the group and draw backwards. A stay-or-jump chain has a shorter
//! way. A block ends in a run of the next group's first state `z`, which began with a jump into
//! some site `t`, or before the group. With `w` scaled to sum to 1,
//!
//! ```text
//! N(z) = sum over t in s+1..=e+1 of a_t(z) b_{t+1} ... b_{e+1}  +  w(z) b_{s+1} ... b_{e+1}
//! ```
//!
//! A jump forgets where it came from. So a copy picks one of these terms, and the sites before `t`
//! are a free walk of the chain from `w`. That needs no messages.

use std::ops::Range;

use super::{StayOrJump, Transitions, Trellis};
use crate::simd::{Ints, Isa, Mask, Real, Tallies, Uniforms, pick_from};
use crate::tile::States;
use crate::{Result, Run};

/// What the recursion carries from group to group.
pub(crate) struct Blocks<'a, S: Isa, R> {
    pub(super) run: Run<'a>,
    pub(super) path: &'a [States],
    /// One path after another.
    pub(super) copies: &'a mut [States],
    /// Each copy's state at the last site drawn.
    pub(super) states: &'a mut [Ints<S>],
    pub(super) normaliser: &'a mut [R],
    /// `1 / N`. The slow divisions are begun before the draws, which then run beside them.
    pub(super) inverses: &'a mut [R],
    /// Its message 0 holds the group's `w`.
    pub(super) trellis: Trellis<'a, R>,
    pub(super) uniforms: Uniforms<S>,
    /// The lanes that need exact arithmetic.
    pub(super) doubtful: Mask<S>,
}

/// A weight below this may owe its size to what single precision dropped, or to the floor.
const TRUSTED: f32 = 1e-15;

#[inline(always)]
pub(super) fn is_doubtful<S: Isa, R: Real<S>>(total: R) -> Mask<S> {
    total.lt(total.of(if R::FLOOR > 0.0 { TRUSTED } else { 0.0 }))
}

/// [`is_doubtful`], given the inverse of a weight.
#[inline(always)]
pub(super) fn is_too_large<S: Isa, R: Real<S>>(inverse: R) -> Mask<S> {
    inverse.of(if R::FLOOR > 0.0 { 1.0 / TRUSTED } else { f32::INFINITY }).lt(inverse)
}

impl<S: Isa, R: Real<S>> Blocks<'_, S, R> {
    /// Draws backwards through the messages that give `N`. `total` is the sum of `w`.
    #[inline(always)]
    pub(super) fn draw_backwards(
        &mut self,
        chain: &impl Transitions,
        sites: Range<usize>,
        total: R,
    ) -> Result<()> {
        let Self { run, path, copies, states, normaliser, inverses, trellis, uniforms, doubtful } =
            self;
        let (p, zero, floor) = (path.len(), total.of(0.0), total.of(R::FLOOR));
        let (Range { start: first, end }, scale) = (sites, total.of(1.0) / total.max(floor));
        for weight in trellis.start() {
            *weight = *weight * scale;
        }
        trellis.sweep(
            end - first - 1,
            *run,
            #[inline(always)]
            |i, previous, next| chain.push(first + i + 1, previous, floor, next),
            #[inline(always)]
            |i, message| {
                let site = first + i;
                if site + 1 == end && end < p {
                    chain.push(end, message, floor, normaliser);
                    for (inverse, &sum) in inverses.iter_mut().zip(&**normaliser) {
                        *inverse = sum.of(1.0) / sum;
                    }
                    states.fill(Ints::widen(floor.simd(), &path[end]));
                }
                for (copy, state) in states.iter_mut().enumerate() {
                    let uniform = R::from_reals(uniforms.next());
                    if site + 1 == p {
                        *state = pick_from(message, u16::MAX, uniform);
                    } else {
                        let total;
                        (*state, total) = chain.draw_back(site + 1, message, *state, uniform, zero);
                        *doubtful = *doubtful | is_doubtful(total);
                    }
                    copies[copy * p + site] = state.narrow();
                }
            },
        )?;
        for (copy, state) in states.iter_mut().enumerate() {
            *state = Ints::widen(floor.simd(), &copies[copy * p + end - 1]);
        }
        Ok(())
    }

    /// Draws each block's last jump, and a free walk before it. `total` is the sum of `w`.
    #[inline(always)]
    pub(super) fn draw_to_last_jump(
        &mut self,
        chain: &StayOrJump,
        sites: Range<usize>,
        total: R,
    ) -> Result<()> {
        let Self { run, path, copies, states, normaliser, inverses, trellis, uniforms, doubtful } =
            self;
        let (p, one, floor) = (path.len(), total.of(1.0), total.of(R::FLOOR).opaque());
        let (Range { start: first, end }, weights) = (sites, &*trellis.start());
        let next = Ints::widen(one.simd(), &path[end.min(p - 1)]);
        // The sites that a last jump can enter. The last group has none.
        let (entered, mut next_total) = (if end < p { first + 1..end + 1 } else { 0..0 }, one);
        if end < p {
            let k = chain.n_states();
            let (sums, inverses, weights) =
                (&mut normaliser[..k], &mut inverses[..k], &weights[..k]);
            for (sum, &jump) in sums.iter_mut().zip(chain.jump(end)) {
                *sum = one.of(jump) + floor;
            }
            let mut stays = one.of(chain.stay(end)).max(floor);
            for site in (first + 1..end).rev() {
                for (sum, &jump) in sums.iter_mut().zip(chain.jump(site)) {
                    *sum = stays.mul_add(one.of(jump), *sum);
                }
                stays = (stays * one.of(chain.stay(site))).max(floor);
            }
            let share = stays / total.max(floor);
            for l in 0..k {
                sums[l] = weights[l].mul_add(share, sums[l]);
                inverses[l] = one / sums[l];
            }
            next_total = R::gather(sums, next);
            *doubtful = *doubtful | is_doubtful(next_total);
        }

        for (copy, last) in states.iter_mut().enumerate() {
            run.check()?;
            // These sums repeat those above to the bit, so a term of zero is never picked.
            let target = R::from_reals(uniforms.next()) * next_total;
            let (mut sum, mut stays, mut run_length) = (floor, one, Tallies::new(next.simd));
            for site in entered.clone().rev() {
                sum = stays.mul_add(chain.jump_to(site, next), sum);
                run_length.add(sum.le(target));
                stays = (stays * one.of(chain.stay(site))).max(floor);
            }
            let (start, mut state) = (R::from_reals(uniforms.next()) * total, next);
            // Where every run fills the block, the walk is drawn only to keep the streams in step.
            if run_length.counts.is((end - first) as u32).bits() != u16::MAX {
                state = pick_from(weights, u16::MAX, start);
            }
            for (site, states) in (first..).zip(&mut copies[copy * p + first..copy * p + end]) {
                if site > first {
                    state = chain.step(site, state, uniforms.next());
                }
                *last = run_length.counts.reaches((end - site) as u32).select(next, state);
                *states = last.narrow();
            }
        }
        Ok(())
    }
}
