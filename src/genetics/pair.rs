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
//! An entry takes six products, or four at a *tame* site, where no parameter is near its bounds.
//! A fit leaves every site but the first tame. There `a(k) a(l)` makes the floor needless, `b^2` is
//! taken out of the prediction, and the likelihood is linear in the column's theta. Its two terms
//! can nearly cancel, so they must be exact: they are scaled by a power of two alone, and summed by
//! a fused operation.
//!
//! A message holds the lower triangle of `F`, then `R`, then its [`Scale`]. It is not normalised.

use super::alleles::{Alleles, Genotype};
use super::triangle::{Bands, Rows, places};
use crate::chain::{StayOrJump, Transitions};
use crate::hmm::{Hidden, Single, Step};
use crate::simd::{Ints, Isa, Real, Scalars};

/// The least `b`, `a`, theta and `1 - theta` of a tame site.
const TAME_STAY: f32 = 5e-4;
const TAME_JUMP: f32 = 1e-9;
const TAME_ALLELE: f32 = 5e-4;

/// Two independent paths of a haplotype model.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pair {
    pub(super) single: Single<StayOrJump, Alleles>,
    tame: Vec<bool>,
}

/// The size of a message.
#[derive(Clone, Copy)]
pub(super) struct Scale<R> {
    /// The sum of its entries, and the inverse of that.
    total: R,
    pub(super) inverse: R,
    /// The total over the likelihood of its last site, given those before.
    pub(super) unit: R,
}

/// What the entries in one row or column of `F` share.
#[derive(Clone, Copy)]
struct Side<P> {
    a: P,
    u: P,
    /// For a column, the probabilities of allele 0 and allele 1. For a row, their partners, or at a
    /// tame site the likelihood's intercept and slope.
    alleles: (P, P),
}

/// One part of the next message, as it is filled.
struct Forward<'a, S: Isa, R: Real<S>, const TAME: bool> {
    part: usize,
    a: &'a [f32],
    zero: &'a [f32],
    one: &'a [f32],
    /// The factors of `R` and of `a` in `u`.
    by_sum: R::Part,
    by_jump: R::Part,
    /// The factor of `F` and the floor, which a tame site does without.
    both_stay: R::Part,
    floor: R::Part,
    /// Whether the genotype may be 0, 1 and 2. At a tame site, the likelihood's coefficients of 1,
    /// of the sum of the two thetas and of their product.
    genotype: [R::Part; 3],
    sums_before: &'a [R],
    sums: &'a mut [R],
    u: &'a mut [R],
}

impl<S: Isa, R: Real<S>, const TAME: bool> Forward<'_, S, R, TAME> {
    /// The `N` clusters from `first` on, as columns and as rows.
    #[inline(always)]
    fn sides<const N: usize>(&self, first: usize) -> [[Side<R::Part>; N]; 2] {
        let (b, [none, single, double]) = (self.by_sum, self.genotype);
        let mut columns = [Side { a: b, u: b, alleles: (b, b) }; N];
        let mut rows = columns;
        let (a, sums) = (&self.a[first..][..N], &self.sums_before[first..][..N]);
        let (zero, one) = (&self.zero[first..][..N], &self.one[first..][..N]);
        for i in 0..N {
            let (a, zero, one) = (b.of(a[i]), b.of(zero[i]), b.of(one[i]));
            let u = sums[i].part(self.part).mul_add(b, a * self.by_jump);
            let partners = if TAME {
                (single.mul_add(one, none), double.mul_add(one, single))
            } else {
                (none.mul_add(zero, single * one), single.mul_add(zero, double * one))
            };
            columns[i] = Side { a, u, alleles: (zero, one) };
            rows[i] = Side { a, u, alleles: partners };
        }
        [columns, rows]
    }
}

impl<P: Scalars> Side<P> {
    /// The entry in this row and `column`, given the one before.
    #[inline(always)]
    fn entry<const TAME: bool>(&self, column: &Self, before: P, both_stay: P, floor: P) -> P {
        let ((first, second), (zero, one)) = (self.alleles, column.alleles);
        let (stayed, likelihood) = if TAME {
            (before, second.mul_add(one, first))
        } else {
            (before.mul_add(both_stay, floor), first.mul_add(zero, second * one))
        };
        self.u.mul_add(column.a, self.a.mul_add(column.u, stayed)) * likelihood
    }
}

impl<S: Isa, R: Real<S>, const TAME: bool> Bands<R> for Forward<'_, S, R, TAME> {
    #[inline(always)]
    fn fill<const N: usize, const TOP: usize>(&mut self, band: Rows<'_, R, N>) {
        let Self { part, both_stay, floor, .. } = *self;
        let (before, next) = band.left;
        let first = before.len();
        let [own, rows] = self.sides::<N>(first);
        let (a, zero, one) = (&self.a[..first], &self.zero[..first], &self.one[..first]);
        let ((sums, own_sums), (u, own_u)) =
            (self.sums.split_at_mut(first), self.u.split_at_mut(first));
        let mut totals = [floor.of(0.0); N];
        for l in 0..first {
            let alleles = (floor.of(zero[l]), floor.of(one[l]));
            let column = Side { a: floor.of(a[l]), u: u[l].part(part), alleles };
            let mut sum = sums[l].part(part);
            for i in 0..N {
                let before = before[l][TOP + i].part(part);
                let entry = rows[i].entry::<TAME>(&column, before, both_stay, floor);
                next[l][TOP + i].set_part(part, entry);
                (totals[i], sum) = (totals[i] + entry, sum + entry);
            }
            sums[l].set_part(part, sum);
        }
        let (before, next) = band.corner;
        for i in 0..N {
            for l in 0..N {
                if l <= i {
                    let before = before[l][TOP + i].part(part);
                    let entry = rows[i].entry::<TAME>(&own[l], before, both_stay, floor);
                    next[l][TOP + i].set_part(part, entry);
                    totals[i] = totals[i] + entry;
                    if l < i {
                        totals[l] = totals[l] + entry;
                    }
                }
            }
        }
        for i in 0..N {
            own_sums[i].set_part(part, totals[i]);
            own_u[i].set_part(part, own[i].u);
        }
    }
}

impl Pair {
    pub(super) fn new(mut single: Single<StayOrJump, Alleles>) -> Self {
        let Single { chain, emission } = &mut single;
        let tame = |site: usize| {
            let moves = chain.stay(site) >= TAME_STAY
                && chain.jump(site).iter().all(|&jump| jump >= TAME_JUMP);
            moves && emission.complement(site, TAME_ALLELE)
        };
        let tame = (0..chain.n_sites()).map(tame).collect();
        Self { single, tame }
    }

    /// `F`, `R` and their scale.
    #[inline(always)]
    pub(super) fn parts<'a, R: Copy>(&self, message: &'a [R]) -> (&'a [R], &'a [R], Scale<R>) {
        let k = self.single.chain.n_states();
        let (pairs, rest) = message[..places(k) + k + 3].split_at(places(k));
        (pairs, &rest[..k], Scale { total: rest[k], inverse: rest[k + 1], unit: rest[k + 2] })
    }

    /// [`Hidden::forward`], at a tame site or at any.
    #[inline(always)]
    fn advance<S: Isa, R: Real<S>, const TAME: bool>(
        &self,
        site: usize,
        x: Ints<S>,
        floor: R,
        previous: &[R],
        next: &mut [R],
        spare: &mut [R],
    ) -> Step<S, R> {
        let Single { chain, emission } = &self.single;
        let (n, (before, sums_before, scale)) = (chain.n_states(), self.parts(previous));
        let (b, (zero, one)) = (floor.of(chain.stay(site)), emission.at(site));
        let (stay, mut genotype) = (b * scale.inverse, Genotype::<R>::new(x).may_be);
        let (both_stay, mut by_sum, mut by_jump) = (b * stay, stay, b.of(0.5).opaque());
        let mut unit = b.of(1.0);
        if TAME {
            by_sum = b.of(1.0 / chain.stay(site));
            let ratio = scale.total * (by_sum * by_sum);
            let (power, [none, single, double]) = (ratio.inverse_power(), genotype);
            let rise = single.minus(none);
            genotype = [none * power, rise * power, double.minus(single).minus(rise) * power];
            (by_jump, unit) = (by_jump * ratio, ratio * power);
        }
        let (pairs, rest) = next[..places(n) + n + 3].split_at_mut(places(n));
        let (sums, last) = rest.split_at_mut(n);
        for part in 0..R::PARTS {
            let mut forward = Forward::<S, R, TAME> {
                part,
                a: &chain.jump(site)[..n],
                zero: &zero[..n],
                one: &one[..n],
                by_sum: by_sum.part(part),
                by_jump: by_jump.part(part),
                both_stay: both_stay.part(part),
                floor: floor.part(part),
                genotype: [genotype[0].part(part), genotype[1].part(part), genotype[2].part(part)],
                sums_before,
                sums,
                u: &mut spare[..n],
            };
            // As many rows as fit the registers. The order of every sum is the same for any number.
            if const { S::F32_LANES == 16 } {
                forward.fill_all::<4>(n, before, pairs);
            } else {
                forward.fill_all::<2>(n, before, pairs);
            }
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
        let sum = (parts[0] + parts[1]) + (parts[2] + parts[3]);
        let total = sum.max(floor);
        [last[0], last[1], last[2]] = [total, floor.of(1.0) / total, unit];
        Step { scale: if TAME { sum / unit } else { sum }, offset: None }
    }
}

impl Hidden for Pair {
    type Chain = StayOrJump;
    type Emission = Alleles;
    const PLOIDY: usize = 2;

    #[inline(always)]
    fn chain(&self) -> &StayOrJump {
        &self.single.chain
    }

    #[inline(always)]
    fn emission(&self) -> &Alleles {
        &self.single.emission
    }

    fn width(&self) -> usize {
        let k = self.single.chain.n_states();
        places(k) + k + 3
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
        if const { !S::FUSES } || !self.tame[site] {
            self.advance::<S, R, false>(site, x, floor, previous, next, spare)
        } else {
            self.advance::<S, R, true>(site, x, floor, previous, next, spare)
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Array2};

    use crate::{GenotypeModel, Key, Model, Result, Run, SimdLevel};

    /// Without fused operations, no site takes the shorter way.
    #[test]
    fn tame_sites_keep_the_likelihood_where_their_terms_nearly_cancel() -> Result<()> {
        let (n, p, k, mut random) = (32, 40, 5, Key::new(0).stream());
        let r = Array1::from_shape_fn(p, |site| [0.05, 1e-3, 6.0, 0.05, 0.3, 40.0, 0.0][site % 7]);
        let theta = Array2::from_shape_simple_fn((p, k), || 0.999 - 1e-3 * random.uniform());
        let theta = theta.mapv(|theta| f64::from(theta as f32));
        let model =
            GenotypeModel::new(r.view(), Array2::from_elem((p, k), 0.2).view(), theta.view())?;
        assert_eq!(model.pair.tame.iter().filter(|&&tame| tame).count(), 29);
        let x = Array2::from_shape_simple_fn((n, p), || random.below(4) as i8 - 1);
        let fused = model.log_likelihood(&x, Run::default())?;
        let plain = model.log_likelihood(&x, Run::default().simd(SimdLevel::Portable))?;
        assert!(fused.iter().zip(&plain).all(|(a, b)| (a - b).abs() < 1e-5));
        Ok(())
    }
}
