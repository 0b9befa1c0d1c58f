//! The forward recursion and posterior paths of a genotype, at O(K^2) a site.
//!
//! The two haplotypes move independently, so the forward matrix `F(k, l)` over ordered pairs is
//! symmetric, and with `R` its row sums the prediction for the next site is
//!
//! ```text
//! b^2 F(k, l) + b a(k) R(l) + b a(l) R(k) + a(k) a(l) = b^2 F(k, l) + a(k) u(l) + a(l) u(k)
//! ```
//!
//! where `u = b R + a / 2`. The four terms on the left are the cases in which neither haplotype,
//! the first, the second or both jumped, which is how the backward draw chooses.
//!
//! A message holds the lower triangle of `F` by rows, then `R`, then the inverse of their total.
//! It is not normalised: the next step folds that inverse into `b`.

use super::alleles::{Alleles, Genotype};
use crate::chain::{StayOrJump, Transitions};
use crate::hmm::{Hidden, Single, Step};
use crate::simd::{Ints, Isa, Real, Uniforms, pick};

/// Two independent paths of a haplotype model.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pair(pub(super) Single<StayOrJump, Alleles>);

/// The entries in the first `rows` rows of a lower triangle.
#[inline(always)]
pub(super) fn triangle(rows: usize) -> usize {
    rows * (rows + 1) / 2
}

impl Pair {
    /// `F`, `R` and the inverse of their total.
    #[inline(always)]
    pub(super) fn parts<'a, R: Copy>(&self, message: &'a [R]) -> (&'a [R], &'a [R], R) {
        let k = self.0.chain.n_states();
        let (pairs, rest) = message.split_at(triangle(k));
        (pairs, &rest[..k], rest[k])
    }

    /// Draws the second state of each of `lanes`, given the first.
    #[inline(always)]
    fn draw_partner<S: Isa, R: Real<S>>(
        &self,
        message: &[R],
        first: Ints<S>,
        lanes: u16,
        uniform: R,
        row: &mut [R],
    ) -> Ints<S> {
        let (pairs, sums, _) = self.parts(message);
        let (states, mut lanes) = (first.lanes(), lanes & (u16::MAX >> (16 - R::WIDTH)));
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize;
            let state = states[lane] as usize;
            for (other, entry) in row.iter_mut().enumerate() {
                entry.copy_lane(&pairs[triangle(state.max(other)) + state.min(other)], lane);
            }
            lanes &= lanes - 1;
        }
        pick(
            row.len(),
            uniform * R::gather(sums, first),
            #[inline(always)]
            |other| row[other],
        )
    }
}

impl Hidden for Pair {
    type Chain = StayOrJump;
    type Emission = Alleles;
    const PLOIDY: usize = 2;

    #[inline(always)]
    fn chain(&self) -> &StayOrJump {
        &self.0.chain
    }

    #[inline(always)]
    fn emission(&self) -> &Alleles {
        &self.0.emission
    }

    fn width(&self) -> usize {
        let k = self.0.chain.n_states();
        triangle(k) + k + 1
    }

    #[inline(always)]
    fn forward<S: Isa, R: Real<S>>(
        &self,
        site: usize,
        x: Ints<S>,
        floor: R,
        previous: &[R],
        next: &mut [R],
        spare: &mut [R],
    ) -> Step<S, R> {
        let (before, sums_before, inverse) = self.parts(previous);
        let n = sums_before.len();
        let (pairs, rest) = next.split_at_mut(before.len());
        let (sums, last) = rest.split_at_mut(n);
        let (a, (zero, one)) = (&self.0.chain.jump(site)[..n], self.0.emission.at(site));
        let (zero, one, u) = (&zero[..n], &one[..n], &mut spare[..n]);
        let b = floor.of(self.0.chain.stay(site));
        let (stay, genotype) = (b * inverse, Genotype::<R>::new(x));
        let both_stay = b * stay;

        for k in 0..n {
            let a_k = b.of(a[k]);
            let u_k = sums_before[k].mul_add(stay, a_k * b.of(0.5));
            u[k] = u_k;
            let (with_zero, with_one) = genotype.given(b.of(zero[k]), b.of(one[k]));
            let (before, row) = (&before[triangle(k)..][..=k], &mut pairs[triangle(k)..][..=k]);
            let mut sum = b.of(0.0);
            for l in 0..=k {
                let predicted =
                    u_k.mul_add(b.of(a[l]), a_k.mul_add(u[l], before[l].mul_add(both_stay, floor)));
                let entry = predicted * with_zero.mul_add(b.of(zero[l]), with_one * b.of(one[l]));
                row[l] = entry;
                sum = sum + entry;
                sums[l] = sums[l] + entry;
            }
            // This also undoes the diagonal's addition to a sum that was not yet set.
            sums[k] = sum;
        }
        let mut scale = b.of(0.0);
        for &sum in &*sums {
            scale = scale + sum;
        }
        last[0] = b.of(1.0) / scale.max(floor);
        Step { scale, offset: None }
    }

    #[inline(always)]
    fn draw_last<S: Isa, R: Real<S>>(
        &self,
        message: &[R],
        uniforms: &mut Uniforms<S>,
        spare: &mut [R],
    ) -> [Ints<S>; 2] {
        let (_, sums, inverse) = self.parts(message);
        let first = pick(
            sums.len(),
            R::from_reals(uniforms.next()) / inverse,
            #[inline(always)]
            |k| sums[k],
        );
        [first, self.draw_partner(message, first, u16::MAX, R::from_reals(uniforms.next()), spare)]
    }

    #[inline(always)]
    fn draw_back<S: Isa, R: Real<S>>(
        &self,
        site: usize,
        previous: &[R],
        states: &mut [Ints<S>; 2],
        uniforms: &mut Uniforms<S>,
        spare: &mut [R],
    ) -> u16 {
        let ((pairs, sums, inverse), chain, [k, l]) =
            (self.parts(previous), &self.0.chain, *states);
        let (choice, for_partner) =
            (R::from_reals(uniforms.next()), R::from_reals(uniforms.next()));
        let (a_k, a_l): (R, R) = (chain.jump_to(site, k), chain.jump_to(site, l));
        let b = inverse.of(chain.stay(site));
        let (stay, high) = (b * inverse, k.max(l));
        let index = ((high * (high + k.of(1))) >> k.of(1)) + k.min(l);

        // The running sums of: both jumped, the first alone, the second alone, neither.
        let both = a_k * a_l;
        let first = (stay * R::gather(sums, l)).mul_add(a_k, both);
        let either = (stay * R::gather(sums, k)).mul_add(a_l, first);
        let total = (stay * R::gather(pairs, index)).mul_add(b, either);
        let target = choice * (total + b.of(R::FLOOR));

        let moved = target.lt(either);
        if moved.bits() != 0 {
            let (first_moved, both_moved) = (target.lt(first), target.lt(both));
            let mut known = first_moved.select(l, k);
            if both_moved.bits() != 0 {
                // Given that both jumped, the target is uniform below their weight.
                let drawn = pick(
                    sums.len(),
                    target / both / inverse,
                    #[inline(always)]
                    |k| sums[k],
                );
                known = both_moved.select(drawn, known);
            }
            let partner = self.draw_partner(previous, known, moved.bits(), for_partner, spare);
            *states = [
                first_moved.select(partner, k),
                first_moved.select(known, moved.select(partner, l)),
            ];
        }
        total.le(target).bits()
    }
}
