//! The allele that a haplotype cluster emits.

use ndarray::ArrayView2;

use crate::Result;
use crate::chain::single;
use crate::error::ensure;
use crate::hmm::{CountedEmission, Emission};
use crate::memory::filled;
use crate::model::Alphabet;
use crate::simd::{Ints, Isa, Real, Reals, TABLE_SLACK, Uniforms};

/// For each site and cluster, the probabilities of allele 0 and of allele 1.
///
/// Both are kept, because `1 - theta` in single precision is zero for theta near 1.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Alleles {
    n_states: usize,
    zero: Vec<f32>,
    one: Vec<f32>,
}

impl Alleles {
    pub(super) fn new(theta: ArrayView2<'_, f64>) -> Result<Self> {
        let n_states = theta.ncols();
        let mut zero = filled("theta", &[theta.len() + TABLE_SLACK], 0.0)?;
        let mut one = zero.clone();
        for (index, ((&theta, zero), one)) in theta.iter().zip(&mut zero).zip(&mut one).enumerate()
        {
            ensure!(
                (0.0..=1.0).contains(&theta),
                "theta",
                "must be between 0 and 1, but is {theta} at [{}, {}]",
                index / n_states,
                index % n_states
            );
            (*zero, *one) = (single(1.0 - theta), single(theta));
        }
        Ok(Self { n_states, zero, one })
    }

    /// The probabilities of allele 0 and of allele 1 in each cluster.
    #[inline(always)]
    pub(super) fn at(&self, site: usize) -> (&[f32], &[f32]) {
        let (start, k) = (site * self.n_states, self.n_states);
        (&self.zero[start..][..k], &self.one[start..][..k])
    }

    /// Whether both alleles have at least the probability `least` in every cluster. If so, that of
    /// allele 0 becomes `1 - theta` as single precision has it.
    pub(super) fn complement(&mut self, site: usize, least: f32) -> bool {
        let clusters = site * self.n_states..(site + 1) * self.n_states;
        let (zero, one) = (&mut self.zero[clusters.clone()], &self.one[clusters]);
        let apart = zero.iter().chain(one).all(|&chance| chance >= least);
        if apart {
            zero.iter_mut().zip(one).for_each(|(zero, one)| *zero = 1.0 - one);
        }
        apart
    }

    /// The probability of allele 1 in each lane's own cluster.
    #[inline(always)]
    pub(super) fn theta<S: Isa>(&self, site: usize, cluster: Ints<S>) -> Reals<S> {
        Reals::look_up(&self.one[site * self.n_states..], self.n_states, cluster)
    }

    /// [`Self::at`] for one site after another, and then the slack of a table.
    #[inline(always)]
    pub(super) fn all(&self) -> (&[f32], &[f32]) {
        (&self.zero, &self.one)
    }
}

impl Emission for Alleles {
    fn alphabet(&self) -> Alphabet<'_> {
        Alphabet::Symbols(2)
    }

    #[inline(always)]
    fn weigh<S: Isa, R: Real<S>>(
        &self,
        site: usize,
        x: Ints<S>,
        weights: &mut [R],
    ) -> Option<Reals<S>> {
        let ((zero, one), certain) = (self.at(site), R::splat(x.simd, 1.0));
        let (is_zero, is_one) = (x.is(0), x.is(1));
        for ((weight, &zero), &one) in weights.iter_mut().zip(zero).zip(one) {
            *weight =
                R::select(is_one, certain.of(one), R::select(is_zero, certain.of(zero), certain));
        }
        None
    }

    #[inline(always)]
    fn draw<S: Isa>(&self, site: usize, state: Ints<S>, uniforms: &mut Uniforms<S>) -> Ints<S> {
        uniforms.next().lt(self.theta(site, state)).select(state.of(1), state.of(0))
    }

    /// One uniform number serves both alleles.
    #[inline(always)]
    fn draw_sum<S: Isa>(
        &self,
        site: usize,
        [k, l]: [Ints<S>; 2],
        uniforms: &mut Uniforms<S>,
    ) -> Ints<S> {
        let (first, second, uniform) = (self.theta(site, k), self.theta(site, l), uniforms.next());
        let one = uniform.of(1.0);
        let (both, either) = (first * second, one - (one - first) * (one - second));
        uniform.lt(both).select(k.of(2), uniform.lt(either).select(k.of(1), k.of(0)))
    }
}

impl CountedEmission for Alleles {
    /// For each cluster, the count of allele 0 and that of allele 1.
    fn n_counts(&self) -> usize {
        2 * self.n_states
    }

    #[inline(always)]
    fn count<S: Isa>(&self, x: Ints<S>, posterior: &[Reals<S>], counts: &mut [Reals<S>]) {
        for ([zero, one], &mass) in counts.as_chunks_mut().0.iter_mut().zip(posterior) {
            *zero = Reals::select(x.is(0), *zero + mass, *zero);
            *one = Reals::select(x.is(1), *one + mass, *one);
        }
    }
}

/// A genotype as the ways that two alleles can give it: its likelihood in clusters `(k, l)` is
/// `with_zero(k) * P(allele 0 | l) + with_one(k) * P(allele 1 | l)`.
#[derive(Clone, Copy)]
pub(super) struct Genotype<R> {
    /// For each of 0, 1 and 2, whether the genotype may be that: 1 or 0.
    pub(super) may_be: [R; 3],
}

impl<R> Genotype<R> {
    #[inline(always)]
    pub(super) fn new<S: Isa>(x: Ints<S>) -> Self
    where
        R: Real<S>,
    {
        Self {
            may_be: [
                R::from_reals(Reals::one_of([1.0, 0.0, 0.0, 1.0], x)),
                R::from_reals(Reals::one_of([0.0, 1.0, 0.0, 1.0], x)),
                R::from_reals(Reals::one_of([0.0, 0.0, 1.0, 1.0], x)),
            ],
        }
    }

    /// The likelihood's coefficients of 1, of the sum of the two thetas and of their product. Some
    /// are negative, so they need single precision.
    #[inline(always)]
    pub(super) fn coefficients<S: Isa>(x: Ints<S>) -> [R; 3]
    where
        R: Real<S>,
    {
        [
            R::from_reals(Reals::one_of([1.0, 0.0, 0.0, 1.0], x)),
            R::from_reals(Reals::one_of([-1.0, 1.0, 0.0, 0.0], x)),
            R::from_reals(Reals::one_of([1.0, -2.0, 1.0, 0.0], x)),
        ]
    }

    /// `with_zero` and `with_one` of a cluster with the given allele probabilities.
    #[inline(always)]
    pub(super) fn given<S: Isa>(self, zero: R, one: R) -> (R, R)
    where
        R: Real<S>,
    {
        let [none, single, double] = self.may_be;
        (none.mul_add(zero, single * one), single.mul_add(zero, double * one))
    }
}
