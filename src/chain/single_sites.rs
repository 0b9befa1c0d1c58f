//! One knockoff of a stay-or-jump chain, with every site a group of its own.
//!
//! This is Proposition 1 of Sesia, Sabatti and Candès, and the most common call. It is the general
//! recursion, with the same random numbers, in two passes over the states a site and half the
//! instructions.

use super::blocks::{Blocks, is_doubtful, is_too_large};
use super::{StayOrJump, Transitions};
use crate::Result;
use crate::simd::{Ints, Isa, Real, Tallies};

impl<S: Isa, R: Real<S>> Blocks<'_, S, R> {
    /// Draws the whole copy.
    #[inline(always)]
    pub(super) fn draw_single_sites(&mut self, chain: &StayOrJump, simd: S) -> Result<()> {
        let Self { run, path, copies, normaliser, inverses, uniforms, doubtful, .. } = self;
        let (k, p, floor) = (chain.n_states(), path.len(), R::splat(simd, R::FLOOR).opaque());
        // `ratios` holds `Q(l | z) / N(l)`: all of the next `w` but the copy's own factor.
        let (weights, ratios) = (&mut normaliser[..k], &mut inverses[..k]);
        let (mut original, mut largest) = (Ints::widen(simd, &path[0]), floor);
        let mut total = floor.of(0.0);
        for (weight, &initial) in weights.iter_mut().zip(chain.jump(0)) {
            *weight = floor.of(initial);
            total = total + *weight;
        }
        for site in 0..p {
            run.check()?;
            // The last site has no next one. It runs the same steps, and keeps only its `start`.
            let into = (site + 1).min(p - 1);
            let (next, jumps) = (Ints::widen(simd, &path[into]), &chain.jump(into)[..k]);
            let probability = chain.probabilities(simd, into);
            let (choice, start) = (uniforms.next(), R::from_reals(uniforms.next()) * total);
            let share = floor.of(chain.stay(into)).max(floor) / total.max(floor);
            let (mut sum, mut passed, mut next_total) = (floor.of(0.0), Tallies::new(simd), floor);
            for l in 0..k {
                let pushed = weights[l].mul_add(share, floor.of(jumps[l]) + floor);
                ratios[l] = R::from_reals(probability(original, l)) / pushed;
                next_total = R::select(next.is(l as u32), pushed, next_total);
                sum = sum + weights[l];
                passed.add(sum.le(start));
            }
            let walked = passed.counts.min(next.of(k as u32 - 1));
            if site + 1 == p {
                copies[site] = walked.narrow();
                break;
            }
            let jumped: R = chain.jump_to(into, next);
            let copy = (jumped + floor).le(R::from_reals(choice) * next_total).select(next, walked);
            copies[site] = copy.narrow();

            (total, original) = (floor.of(0.0), next);
            for l in 0..k {
                weights[l] = R::from_reals(probability(copy, l)) * ratios[l];
                (total, largest) = (total + weights[l], largest.max(ratios[l]));
            }
            *doubtful = *doubtful | is_doubtful(next_total) | is_doubtful(total);
        }
        *doubtful = *doubtful | is_too_large(largest);
        Ok(())
    }
}
