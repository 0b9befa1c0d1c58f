//! One knockoff of a stay-or-jump chain, with every site a group of its own.
//!
//! This is Proposition 1 of Sesia, Sabatti and Candès, and the most common call. It is the general
//! recursion, with the same random numbers, in half the instructions.

use super::blocks::{Blocks, TRUSTED, is_doubtful, is_too_large};
use super::{StayOrJump, Transitions};
use crate::Result;
use crate::simd::{Ints, Isa, Real, count_passed};

/// Beside a jump of this probability the floor is lost in rounding. A ratio to `N` is at most its
/// inverse, and so is never too large.
const LIKELY_JUMP: f32 = 10.0 * TRUSTED;

impl<S: Isa, R: Real<S>> Blocks<'_, S, R> {
    /// Draws the whole copy.
    #[inline(always)]
    pub(super) fn draw_single_sites(&mut self, chain: &StayOrJump, simd: S) -> Result<()> {
        if R::FLOOR > 0.0 && chain.least_jump() >= LIKELY_JUMP {
            self.draw_sites::<false>(chain, simd)
        } else {
            self.draw_sites::<true>(chain, simd)
        }
    }

    /// Only a chain with `RARE` jumps needs the floor under `N`, and a watch on the ratios to it.
    #[inline(always)]
    fn draw_sites<const RARE: bool>(&mut self, chain: &StayOrJump, simd: S) -> Result<()> {
        let Self { run, path, copies, normaliser, inverses, uniforms, doubtful, .. } = self;
        let (k, p, floor) = (chain.n_states(), path.len(), R::splat(simd, R::FLOOR).opaque());
        // To read a state's number is cheaper than to count it.
        let (weights, numbers) = (&mut normaliser[..k], Vec::from_iter(0..k as u32));
        let numbers = &numbers[..k];
        let (mut original, mut largest) = (Ints::widen(simd, &path[0]), floor);
        // No inverses are kept, so their room holds the running sums of the weights.
        let (running, mut total) = (&mut inverses[..k], floor.of(0.0));
        for (l, &initial) in chain.jump(0).iter().enumerate() {
            weights[l] = floor.of(initial);
            total = total + weights[l];
            running[l] = total;
        }
        for site in 0..p {
            run.check()?;
            // The last site has no next one. It runs the same steps, and keeps only its `start`.
            let into = (site + 1).min(p - 1);
            let (next, jumps) = (Ints::widen(simd, &path[into]), &chain.jump(into)[..k]);
            let (choice, start) = (uniforms.next(), R::from_reals(uniforms.next()) * total);
            let stay = floor.of(chain.stay(into)).opaque();
            let share = stay.max(floor) / total.max(floor);
            let (own, walked) = (R::gather(weights, next), count_passed(&running[..k - 1], start));
            if site + 1 == p {
                copies[site] = walked.narrow();
                break;
            }
            let jumped = chain.jump_to::<S, R>(into, next) + floor;
            let next_total = own.mul_add(share, jumped);
            let copy = jumped.le(R::from_reals(choice) * next_total).select(next, walked);
            copies[site] = copy.narrow();

            total = floor.of(0.0);
            for l in 0..k {
                let (jump, kept) = (floor.of(jumps[l]), floor.of(jumps[l]) + stay);
                let pushed = weights[l].mul_add(share, if RARE { jump + floor } else { jump });
                let ratio = R::select(original.is(numbers[l]), kept, jump) / pushed;
                weights[l] = R::select(copy.is(numbers[l]), kept, jump) * ratio;
                total = total + weights[l];
                if RARE {
                    largest = largest.max(ratio);
                }
                running[l] = total;
            }
            original = next;
            *doubtful = *doubtful | is_doubtful(next_total) | is_doubtful(total);
        }
        *doubtful = *doubtful | is_too_large(largest);
        Ok(())
    }
}
