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
//! A message holds the lower triangle of `F`, then its [`Margin`]. It is not normalised.

use super::alleles::{Alleles, Genotype};
use super::pair_bands::{Forward, MARGINS_AHEAD};
use super::triangle::{places, squares};
use crate::chain::{StayOrJump, Transitions};
use crate::hmm::{Hidden, Single, Step};
use crate::simd::{Ints, Isa, Real, TABLE_SLACK};

/// The least `b`, `a`, theta and `1 - theta` of a tame site.
const TAME_STAY: f32 = 5e-4;
const TAME_JUMP: f32 = 1e-9;
const TAME_ALLELE: f32 = 5e-4;

/// Two independent paths of a haplotype model.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pair {
    pub(super) single: Single<StayOrJump, Alleles>,
    /// `1 / b` at each tame site.
    tame: Vec<Option<f32>>,
}

/// The end of a message, which is all that the backward draw needs of it.
#[derive(Clone, Copy)]
pub(super) struct Margin<'a, R> {
    /// `R`.
    pub(super) sums: &'a [R],
    pub(super) total: R,
    /// The total over the likelihood of its last site, given those before.
    pub(super) unit: R,
}

impl<'a, R: Copy> Margin<'a, R> {
    /// The values that the margin of `n` clusters takes.
    #[inline(always)]
    pub(super) fn len(n: usize) -> usize {
        n + 2
    }

    #[inline(always)]
    pub(super) fn new(values: &'a [R], n: usize) -> Self {
        let (sums, rest) = values[..Self::len(n)].split_at(n);
        Self { sums, total: rest[0], unit: rest[1] }
    }
}

/// A message that is to be moved over a site, and room for `n_states` values.
pub(super) struct Message<'a, R> {
    /// `F`, which is changed in place.
    pub(super) pairs: &'a mut [R],
    pub(super) margin: &'a [R],
    pub(super) next_margin: &'a mut [R],
    pub(super) spare: &'a mut [R],
}

impl Pair {
    pub(super) fn new(mut single: Single<StayOrJump, Alleles>) -> Self {
        let Single { chain, emission } = &mut single;
        let tame = |site: usize| {
            let moves = chain.stay(site) >= TAME_STAY
                && chain.jump(site).iter().all(|&jump| jump >= TAME_JUMP);
            (moves && emission.complement(site, TAME_ALLELE)).then(|| 1.0 / chain.stay(site))
        };
        let tame = (0..chain.n_sites()).map(tame).collect();
        Self { single, tame }
    }

    /// `a` and the probabilities of allele 0 and allele 1 at `site`, as tables of the `n` clusters.
    #[inline(always)]
    pub(super) fn tables(&self, site: usize, n: usize) -> [&[f32]; 3] {
        let (entries, (zero, one)) = (site * n..site * n + n + TABLE_SLACK, self.emission().all());
        [&self.chain().all_jumps()[entries.clone()], &zero[entries.clone()], &one[entries]]
    }

    /// Moves a message over `site`, adding `floor` to each prediction.
    #[inline(always)]
    pub(super) fn advance<S: Isa, R: Real<S>>(
        &self,
        site: usize,
        x: Ints<S>,
        floor: R,
        message: Message<'_, R>,
    ) -> Step<S, R> {
        match self.tame[site] {
            Some(over_stay) if S::FUSES => {
                self.advance_as::<S, R, true>(site, over_stay, x, floor, message)
            }
            _ => self.advance_as::<S, R, false>(site, 0.0, x, floor, message),
        }
    }

    /// Only a `TAME` site reads `over_stay`.
    #[inline(always)]
    fn advance_as<S: Isa, R: Real<S>, const TAME: bool>(
        &self,
        site: usize,
        over_stay: f32,
        x: Ints<S>,
        floor: R,
        Message { pairs, margin, next_margin, spare }: Message<'_, R>,
    ) -> Step<S, R> {
        let (chain, n, one) = (self.chain(), spare.len(), floor.of(1.0));
        let (before, tables) = (Margin::new(margin, n), self.tables(site, n));
        let (by_sum, by_jump, both_stay, unit, genotype);
        if TAME {
            let ratio = before.total * one.of(over_stay * over_stay);
            let (power, [constant, linear, product]) =
                (ratio.inverse_power(), Genotype::<R>::coefficients(x));
            genotype = [constant * power, linear * power, product * power];
            (by_sum, by_jump) =
                (one.of(over_stay), before.total * one.of(0.5 * over_stay * over_stay));
            (both_stay, unit) = (one, ratio * power);
        } else {
            let b = one.of(chain.stay(site));
            genotype = Genotype::<R>::new(x).may_be;
            (by_sum, by_jump) = (b / before.total, one.of(0.5).opaque());
            (both_stay, unit) = (b * by_sum, one);
        }
        let (sums, last) = next_margin[..Margin::<R>::len(n)].split_at_mut(n);
        let (a, zero, one) = (&tables[0][..n], &tables[1][..n], &tables[2][..n]);
        let sums_before = before.sums;
        Forward::<R, TAME> {
            a,
            zero,
            one,
            sums_before,
            by_sum,
            by_jump,
            both_stay,
            floor,
            genotype,
        }
        .fill(squares(pairs), sums, spare);
        for value in &last[..2] {
            x.simd.prefetch(value, MARGINS_AHEAD);
        }
        // The next site waits for this total, so it is four short chains of additions.
        let ((short, fours), mut parts) = (sums.as_rchunks::<4>(), [floor.of(0.0); 4]);
        for &sum in short {
            parts[0] = parts[0] + sum;
        }
        for four in fours {
            for (part, &sum) in parts.iter_mut().zip(four) {
                *part = *part + sum;
            }
        }
        let sum = (parts[0] + parts[1]) + (parts[2] + parts[3]);
        [last[0], last[1]] = [sum.max(floor), unit];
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
        places(k) + Margin::<f32>::len(k)
    }

    #[inline(always)]
    fn forward<S: Isa, R: Real<S>>(
        &self,
        site: usize,
        x: Ints<S>,
        floor: R,
        message: &mut [R],
        spare: &mut [R],
    ) -> Step<S, R> {
        let (pairs, next_margin) = message.split_at_mut(places(self.single.chain.n_states()));
        let (margin, spare) = spare.split_at_mut(next_margin.len());
        margin.copy_from_slice(next_margin);
        let spare = &mut spare[..self.single.chain.n_states()];
        self.advance(site, x, floor, Message { pairs, margin, next_margin, spare })
    }

    #[inline(always)]
    fn start<S: Isa, R: Real<S>>(&self, simd: S, message: &mut [R]) {
        let n = self.single.chain.n_states();
        message.fill(R::splat(simd, 0.0));
        for place in [0, places(n), places(n) + n, places(n) + n + 1] {
            message[place] = R::splat(simd, 1.0);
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
        assert_eq!(model.pair.tame.iter().flatten().count(), 29);
        let x = Array2::from_shape_simple_fn((n, p), || random.below(4) as i8 - 1);
        let fused = model.log_likelihood(&x, Run::default())?;
        let plain = model.log_likelihood(&x, Run::default().simd(SimdLevel::Portable))?;
        assert!(fused.iter().zip(&plain).all(|(a, b)| (a - b).abs() < 1e-5));
        Ok(())
    }
}
