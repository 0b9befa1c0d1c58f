//! The forward recursion of a genotype, at O(K^2) a site.
//!
//! The two haplotypes move independently, so the forward matrix `F(k, l)` over ordered pairs is
//! symmetric, and with `R` its row sums the prediction for the next site is
//!
//! ```text
//! b^2 F(k, l) + b a(k) R(l) + b a(l) R(k) + a(k) a(l) = b^2 F(k, l) + a(k) u(l) + a(l) u(k)
//! ```
//!
//! where `u = b R + a / 2`. The four terms on the left are the cases in which neither haplotype,
//! the first, the second or both jumped.
//!
//! A message holds the lower triangle of `F`, then `R`, then the inverse of their total.
//! It is not normalised: the next step folds that inverse into `b`.

use std::marker::PhantomData;

use super::alleles::{Alleles, Genotype};
use super::triangle::{Bands, Rows, places};
use crate::chain::{StayOrJump, Transitions};
use crate::hmm::{Hidden, Single, Step};
use crate::simd::{Ints, Isa, Real};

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
    half: R,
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
        let (both_stay, half) = (b * stay, b.of(0.5).opaque());
        Self { before, sums_before, a, zero, one, stay, both_stay, floor, half, genotype }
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
            let u = sums[i].mul_add(b, a * self.half);
            columns[i] = Side { a, u, alleles: (zero, one) };
            rows[i] = Side { a, u, alleles: self.genotype.given(zero, one) };
        }
        (columns, rows)
    }
}

/// The next message, as it is filled.
struct Forward<'a, S, R> {
    site: Site<'a, R>,
    sums: &'a mut [R],
    u: &'a mut [R],
    simd: PhantomData<S>,
}

impl<S: Isa, R: Real<S>> Bands<R> for Forward<'_, S, R> {
    #[inline(always)]
    fn fill<const N: usize, const TOP: usize>(&mut self, band: Rows<'_, R, N>) {
        let (Self { site, sums, u, .. }, (before, next)) = (self, band.left);
        let first = before.len();
        let ((own, rows), b) = (site.sides::<S, N>(first), site.stay);
        let (a, zero, one) = (&site.a[..first], &site.zero[..first], &site.one[..first]);
        let ((sums, own_sums), (u, own_u)) = (sums.split_at_mut(first), u.split_at_mut(first));
        let mut totals = [b.of(0.0); N];
        for l in 0..first {
            let column = Side { a: b.of(a[l]), u: u[l], alleles: (b.of(zero[l]), b.of(one[l])) };
            let mut sum = sums[l];
            for i in 0..N {
                let stayed = before[l][TOP + i].mul_add(site.both_stay, site.floor);
                let entry = rows[i].predict(&column, stayed) * rows[i].emit(&column);
                next[l][TOP + i] = entry;
                (totals[i], sum) = (totals[i] + entry, sum + entry);
            }
            sums[l] = sum;
        }
        let (before, next) = band.corner;
        for i in 0..N {
            for l in 0..N {
                if l <= i {
                    let stayed = before[l][TOP + i].mul_add(site.both_stay, site.floor);
                    let entry = rows[i].predict(&own[l], stayed) * rows[i].emit(&own[l]);
                    next[l][TOP + i] = entry;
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
        let (pairs, rest) = message.split_at(places(k));
        (pairs, &rest[..k], rest[k])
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
        places(k) + k + 1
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
        let (pairs, rest) = next.split_at_mut(places(n));
        let (sums, last) = rest.split_at_mut(n);
        let (u, simd) = (&mut spare[..n], PhantomData);
        let (before, mut forward) = (site.before, Forward { site, sums, u, simd });
        // As many rows as fit the registers. The order of every sum is the same for any number.
        if const { S::F32_LANES == 16 } {
            forward.fill_all::<4>(n, before, pairs);
        } else if const { S::F32_LANES == 8 } {
            forward.fill_all::<2>(n, before, pairs);
        } else {
            forward.fill_all::<1>(n, before, pairs);
        }
        // The next site waits for this total, so it is four short chains of additions.
        let ((short, bands), mut parts) = (sums.as_rchunks::<4>(), [floor.of(0.0); 4]);
        for &sum in short {
            parts[0] = parts[0] + sum;
        }
        for band in bands {
            for (part, &sum) in parts.iter_mut().zip(band) {
                *part = *part + sum;
            }
        }
        let scale = (parts[0] + parts[1]) + (parts[2] + parts[3]);
        last[0] = floor.of(1.0) / scale.max(floor);
        Step { scale, offset: None }
    }
}
