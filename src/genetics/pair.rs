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

use std::marker::PhantomData;

use super::alleles::{Alleles, Genotype};
use super::triangle::{Bands, band, band_mut, triangle};
use crate::chain::{StayOrJump, Transitions};
use crate::hmm::{Hidden, Single, Step};
use crate::simd::{Ints, Isa, Real, Uniforms, pick};

/// Two independent paths of a haplotype model.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pair(pub(super) Single<StayOrJump, Alleles>);

/// What the entries in one row or column of `F` share.
#[derive(Clone, Copy)]
pub(super) struct Side<R> {
    pub(super) a: R,
    pub(super) u: R,
    /// For a column, the probabilities of allele 0 and allele 1; for a row, their partners.
    pub(super) alleles: (R, R),
}

impl<R> Side<R> {
    /// The prediction for the entry in this row and `column`, of which `stayed` is `b^2 F`.
    #[inline(always)]
    pub(super) fn predict<S: Isa>(&self, column: &Self, stayed: R) -> R
    where
        R: Real<S>,
    {
        self.u.mul_add(column.a, self.a.mul_add(column.u, stayed))
    }

    /// The likelihood of the genotype for the entry in this row and `column`.
    #[inline(always)]
    pub(super) fn emit<S: Isa>(&self, column: &Self) -> R
    where
        R: Real<S>,
    {
        self.alleles.0.mul_add(column.alleles.0, self.alleles.1 * column.alleles.1)
    }
}

/// One site's parameters and the message before it.
pub(super) struct Site<'a, R> {
    pub(super) before: &'a [R],
    sums_before: &'a [R],
    pub(super) a: &'a [f32],
    pub(super) zero: &'a [f32],
    pub(super) one: &'a [f32],
    /// `b` and `b^2`, each over the total of `before`.
    pub(super) stay: R,
    pub(super) both_stay: R,
    pub(super) floor: R,
    pub(super) genotype: Genotype<R>,
}

impl<'a, R> Site<'a, R> {
    #[inline(always)]
    pub(super) fn new<S: Isa>(
        model: &'a Pair,
        site: usize,
        x: Ints<S>,
        floor: R,
        previous: &'a [R],
    ) -> Self
    where
        R: Real<S>,
    {
        let ((before, sums_before, inverse), chain) = (model.parts(previous), &model.0.chain);
        let (a, (zero, one), b) =
            (chain.jump(site), model.0.emission.at(site), floor.of(chain.stay(site)));
        let (stay, genotype, n) = (b * inverse, Genotype::new(x), sums_before.len());
        let (a, zero, one) = (&a[..n], &zero[..n], &one[..n]);
        Self { before, sums_before, a, zero, one, stay, both_stay: b * stay, floor, genotype }
    }

    /// The `N` clusters from `first` on, as columns and as rows.
    #[inline(always)]
    pub(super) fn sides<S: Isa, const N: usize>(&self, first: usize) -> ([Side<R>; N], [Side<R>; N])
    where
        R: Real<S>,
    {
        let b = self.stay;
        let (mut columns, mut rows) =
            ([Side { a: b, u: b, alleles: (b, b) }; N], [Side { a: b, u: b, alleles: (b, b) }; N]);
        let (a, sums) = (&self.a[first..][..N], &self.sums_before[first..][..N]);
        let (zero, one) = (&self.zero[first..][..N], &self.one[first..][..N]);
        for i in 0..N {
            let (a, zero, one) = (b.of(a[i]), b.of(zero[i]), b.of(one[i]));
            let u = sums[i].mul_add(b, a * b.of(0.5));
            columns[i] = Side { a, u, alleles: (zero, one) };
            rows[i] = Side { a, u, alleles: self.genotype.given(zero, one) };
        }
        (columns, rows)
    }
}

/// The next message, as it is filled.
struct Forward<'a, S, R> {
    site: Site<'a, R>,
    pairs: &'a mut [R],
    sums: &'a mut [R],
    u: &'a mut [R],
    simd: PhantomData<S>,
}

impl<S: Isa, R: Real<S>> Bands for Forward<'_, S, R> {
    #[inline(always)]
    fn fill<const N: usize>(&mut self, first: usize) {
        let Self { site, pairs, sums, u, .. } = self;
        let ((own, rows), b) = (site.sides::<S, N>(first), site.stay);
        let (before, next) = (band::<R, N>(site.before, first), band_mut::<R, N>(pairs, first));
        let (a, zero, one) = (&site.a[..first], &site.zero[..first], &site.one[..first]);
        let ((sums, own_sums), (u, own_u)) = (sums.split_at_mut(first), u.split_at_mut(first));
        let mut totals = [b.of(0.0); N];
        for l in 0..first {
            let column = Side { a: b.of(a[l]), u: u[l], alleles: (b.of(zero[l]), b.of(one[l])) };
            let mut sum = sums[l];
            for i in 0..N {
                let stayed = before[i].0[l].mul_add(site.both_stay, site.floor);
                let entry = rows[i].predict(&column, stayed) * rows[i].emit(&column);
                next[i].0[l] = entry;
                (totals[i], sum) = (totals[i] + entry, sum + entry);
            }
            sums[l] = sum;
        }
        for i in 0..N {
            for l in 0..N {
                if l <= i {
                    let stayed = before[i].1[l].mul_add(site.both_stay, site.floor);
                    let entry = rows[i].predict(&own[l], stayed) * rows[i].emit(&own[l]);
                    next[i].1[l] = entry;
                    totals[i] = totals[i] + entry;
                    if l < i {
                        totals[l] = totals[l] + entry;
                    }
                }
            }
        }
        for i in 0..N {
            (own_sums[i], own_u[i]) = (totals[i], own[i].u);
        }
    }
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
        let wanted = lanes & (u16::MAX >> (16 - R::WIDTH));
        let (states, mut lanes) = (first.lanes(), wanted);
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize;
            let state = states[lane] as usize;
            // Along the state's row as far as the diagonal, then down its column.
            let mut index = triangle(state);
            for (other, entry) in row.iter_mut().enumerate() {
                entry.copy_lane(&pairs[index], lane);
                index += if other < state { 1 } else { other + 1 };
            }
            lanes &= lanes - 1;
        }
        pick(
            row.len(),
            wanted,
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
        let (site, n) = (Site::new(self, site, x, floor, previous), self.0.chain.n_states());
        let (pairs, rest) = next.split_at_mut(triangle(n));
        let (sums, last) = rest.split_at_mut(n);
        let (u, simd) = (&mut spare[..n], PhantomData);
        let mut forward = Forward { site, pairs, sums, u, simd };
        // As many rows as fit the registers. The order of every sum is the same for any number.
        if const { S::F32_LANES == 16 } {
            forward.fill_all::<4>(n);
        } else if const { S::F32_LANES == 8 } {
            forward.fill_all::<2>(n);
        } else {
            forward.fill_all::<1>(n);
        }
        let mut scale = floor.of(0.0);
        for &sum in &*sums {
            scale = scale + sum;
        }
        last[0] = floor.of(1.0) / scale.max(floor);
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
            u16::MAX,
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
                    both_moved.bits(),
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
