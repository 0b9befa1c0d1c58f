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

use super::steps::step;
use super::{StayOrJump, Transitions, Trellis};
use crate::simd::{Ints, Isa, LANES, Mask, Real, Reals, Uniforms, count_passed, entry, pick_from};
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
    /// For each site of a group, the terms of `N(z)` in which the last jump comes after it.
    pub(super) later: &'a mut [R],
    /// For each copy, a uniform share of `N(z)`, which picks its term.
    pub(super) targets: &'a mut [R],
    pub(super) uniforms: Uniforms<S>,
    /// The lanes that need exact arithmetic.
    pub(super) doubtful: Mask<S>,
}

/// How many sites ahead a copy is fetched. There are more copies than the processor follows itself.
const PATH_AHEAD: isize = 8;
/// A weight below this may owe its size to what single precision dropped, or to the floor.
pub(super) const TRUSTED: f32 = 1e-15;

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
        let Self {
            run,
            path,
            copies,
            states,
            normaliser,
            inverses,
            trellis,
            uniforms,
            doubtful,
            ..
        } = self;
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
        let (p, k, first) = (self.path.len(), chain.n_states(), sites.start);
        let next = Ints::widen(total.simd(), &self.path[sites.end.min(p - 1)]);
        let next_total = self.sum_terms(chain, sites.clone(), next, total);
        let Self { run, copies, states, trellis, later, targets, uniforms, .. } = self;
        let (running, mut sum) = (&mut trellis.start()[..k], total.of(0.0));
        for weight in &mut *running {
            sum = sum + *weight;
            *weight = sum;
        }
        for (copy, (state, target)) in states.iter_mut().zip(&mut **targets).enumerate() {
            *target = R::from_reals(uniforms.next()) * next_total;
            let walked = count_passed(&running[..k - 1], R::from_reals(uniforms.next()) * sum);
            *state = later[0].le(*target).select(next, walked);
            copies[copy * p + first] = state.narrow();
        }
        let steps = chain.steps()?;
        if R::WIDTH == LANES
            && let ([state], &[target], Some(tables)) =
                (&mut **states, &**targets, steps.by_lanes())
        {
            // The same walk in registers, for one copy and the usual numbers of states.
            let (mut walked, mut stream) = (*state, uniforms.clone());
            let tables = &tables[sites];
            let (later, block) = (&later[..tables.len()], &mut copies[first..][..tables.len()]);
            for i in 1..block.len() {
                let free = step(&tables[i], LANES, walked, stream.bits());
                walked = later[i].le(target).select(next, free);
                block[i] = walked.narrow();
            }
            (*state, *uniforms) = (walked, stream);
            return Ok(());
        }
        for site in first + 1..sites.end {
            run.check()?;
            let (step, later) = (steps.at(site), later[site - first]);
            for (copy, (state, &target)) in states.iter_mut().zip(&**targets).enumerate() {
                *state = later.le(target).select(next, step(*state, uniforms.bits()));
                next.simd.prefetch(&copies[copy * p + site], PATH_AHEAD);
                copies[copy * p + site] = state.narrow();
            }
        }
        Ok(())
    }

    /// Sets the inverses of `N`, and `later`, and returns `N(next)`.
    #[inline(always)]
    fn sum_terms(&mut self, chain: &StayOrJump, sites: Range<usize>, next: Ints<S>, total: R) -> R {
        let Self { path, normaliser, inverses, trellis, later, doubtful, .. } = self;
        let (k, one, floor) = (chain.n_states(), total.of(1.0), total.of(R::FLOOR).opaque());
        let (Range { start: first, end }, later) = (sites.clone(), &mut later[..sites.len()]);
        if end == path.len() {
            // The last group is a free walk to its end, for no target reaches this.
            later.fill(one + one);
            return one;
        }
        // The jumps' terms are the same for all samples, so here each lane takes a state.
        let (sums, inverses, weights) =
            (&mut normaliser[..k.div_ceil(R::WIDTH)], &mut inverses[..k], &trellis.start()[..k]);
        let (stays, own) = if R::WIDTH == LANES && k <= LANES {
            // Here the sums stay in a register.
            let mut held = [floor];
            let terms = add_jumps(chain, first + 1, next, LANES, &mut held, later);
            sums[0] = held[0];
            terms
        } else {
            sums.fill(floor);
            add_jumps(chain, first + 1, next, k, sums, later)
        };
        let share = stays / total.max(floor);
        for l in 0..k {
            inverses[l] = one / weights[l].mul_add(share, sums[l / R::WIDTH].spread(l % R::WIDTH));
        }
        // This goes on from `own`, so a term of zero is never picked.
        let next_total = R::gather(weights, next).mul_add(share, own);
        *doubtful = *doubtful | is_doubtful(next_total);
        next_total
    }
}

/// Adds to `sums` the terms of a last jump into each site from `first` on, for `width` states or
/// fewer, and sets `later` for the state `next`. Returns the weight of no jump, and `later[0]`.
#[inline(always)]
fn add_jumps<S: Isa, R: Real<S>>(
    chain: &StayOrJump,
    first: usize,
    next: Ints<S>,
    width: usize,
    sums: &mut [R],
    later: &mut [R],
) -> (R, R) {
    let (k, floor) = (chain.n_states(), R::splat(next.simd, R::FLOOR).opaque());
    let (tables, mut stays, mut own) = (&chain.all_jumps()[first * k..], floor.of(1.0), floor);
    for (i, later) in later.iter_mut().enumerate().rev() {
        let jumps = &tables[i * k..];
        for (index, sum) in sums.iter_mut().enumerate() {
            let lanes = jumps[index * R::WIDTH..].first_chunk().expect("the table ends with slack");
            *sum = stays.mul_add(R::from_reals(Reals::new(next.simd, *lanes)), *sum);
        }
        own = stays.mul_add(entry(jumps, width, next), own);
        *later = own;
        stays = (stays * floor.of(chain.stay(first + i))).max(floor);
    }
    (stays, own)
}
