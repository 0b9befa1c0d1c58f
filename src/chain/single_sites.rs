//! One knockoff of a stay-or-jump chain, with every site a group of its own.
//!
//! This is Proposition 1 of Sesia, Sabatti and Candès, and the most common call. It is the general
//! recursion, with the same random numbers, in two passes over the states a site and half the
//! instructions.

use std::hint::black_box;

use super::blocks::{Blocks, is_doubtful, is_too_large};
use super::{StayOrJump, Transitions};
use crate::Result;
use crate::simd::{Ints, Isa, Real, Tallies};

impl<S: Isa, R: Real<S>> Blocks<'_, S, R> {
    /// Draws the whole copy.
    #[inline(always)]
    pub(super) fn draw_single_sites(&mut self, chain: &StayOrJump, simd: S) -> Result<()> {
        let Self { run, path, copies, normaliser, uniforms, doubtful, .. } = self;
        let (k, p, floor) = (chain.n_states(), path.len(), R::splat(simd, R::FLOOR).opaque());
        let (weights, one) = (&mut normaliser[..k], black_box(Ints::splat(simd, 1)));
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
            let (choice, start) = (uniforms.next(), R::from_reals(uniforms.next()) * total);
            let stay = floor.of(chain.stay(into)).opaque();
            let share = stay.max(floor) / total.max(floor);
            let (mut sum, mut passed) = (floor.of(0.0), Tallies::new(simd));
            let (mut state, mut own) = (one.of(0), floor);
            for &weight in &*weights {
                (sum, own) = (sum + weight, R::select(next.equals(state), weight, own));
                passed.add(sum.le(start));
                state = state + one;
            }
            let walked = passed.counts.min(next.of(k as u32 - 1));
            if site + 1 == p {
                copies[site] = walked.narrow();
                break;
            }
            let jumped = chain.jump_to::<S, R>(into, next) + floor;
            let next_total = own.mul_add(share, jumped);
            let copy = jumped.le(R::from_reals(choice) * next_total).select(next, walked);
            copies[site] = copy.narrow();

            (total, state) = (floor.of(0.0), one.of(0));
            for (weight, &jump) in weights.iter_mut().zip(jumps) {
                let (jump, kept) = (floor.of(jump), floor.of(jump) + stay);
                let pushed = weight.mul_add(share, jump + floor);
                let ratio = R::select(original.equals(state), kept, jump) / pushed;
                *weight = R::select(copy.equals(state), kept, jump) * ratio;
                (total, largest, state) = (total + *weight, largest.max(ratio), state + one);
            }
            original = next;
            *doubtful = *doubtful | is_doubtful(next_total) | is_doubtful(total);
        }
        *doubtful = *doubtful | is_too_large(largest);
        Ok(())
    }
}
