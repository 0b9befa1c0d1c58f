//! Correlations between sites, by counting bits.
//!
//! With h = genotype - 1, and h = 0 for a missing call, the product of two sites is the number of
//! samples homozygous at both, less twice the number of those with opposite signs: two population
//! counts for 64 samples. A missing call stands for its site's mean, which takes five more. All
//! counts are exact, so every instruction set gives the same result.

use super::PackedView;
use super::matrix::LOW;
use crate::Result;
use crate::error::filled;

/// Planes are padded to whole vectors of this many words.
const VECTOR: usize = 8;

#[derive(Clone, Copy, Default)]
struct Moments {
    sum: f64,
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    squares: f64,
    mean: f64,
    n_missing: f64,
    /// One over the norm of the centred site, or 0 if it is constant.
    scale: f64,
}

/// Sites as three planes of one bit a sample: homozygous, negative and missing.
pub(super) struct Planes {
    bits: Vec<u64>,
    moments: Vec<Moments>,
    words: usize,
    n_samples: f64,
}

/// One site of [`Planes`].
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    homozygous: &'a [u64],
    negative: &'a [u64],
    missing: &'a [u64],
    moments: &'a Moments,
    n_samples: f64,
}

#[inline(always)]
fn ones(plane: &[u64]) -> f64 {
    plane.iter().map(|word| u64::from(word.count_ones())).sum::<u64>() as f64
}

impl Planes {
    #[inline(always)]
    pub(super) fn new(x: PackedView<'_>) -> Result<Self> {
        let words = x.n_samples().div_ceil(64).max(1).next_multiple_of(VECTOR);
        let mut bits = filled("the genotypes' bit planes", &[x.n_sites(), 3, words], 0)?;
        let mut moments = filled("the sites' moments", &[x.n_sites()], Moments::default())?;
        let n_samples = x.n_samples() as f64;
        for (site, planes) in bits.chunks_exact_mut(3 * words).enumerate() {
            for index in 0..words {
                // The order of samples within a plane is free, so two words simply interleave.
                let (even, odd) = (x.word(site, 2 * index), x.word(site, 2 * index + 1));
                let low = even & LOW | (odd & LOW) << 1;
                let high = even >> 1 & LOW | odd & !LOW;
                planes[index] = !(low ^ high);
                planes[words + index] = low & high;
                planes[2 * words + index] = low & !high;
            }
            let (squares, n_missing) = (ones(&planes[..words]), ones(&planes[2 * words..]));
            let sum = squares - 2.0 * ones(&planes[words..2 * words]);
            let mean = sum / (n_samples - n_missing).max(1.0);
            let spread = squares - sum * mean;
            let scale = if spread > 0.0 { spread.sqrt().recip() } else { 0.0 };
            moments[site] = Moments { sum, squares, mean, n_missing, scale };
        }
        Ok(Self { bits, moments, words, n_samples })
    }

    #[inline(always)]
    pub(super) fn site(&self, site: usize) -> Site<'_> {
        let planes = &self.bits[3 * self.words * site..][..3 * self.words];
        let (homozygous, rest) = planes.split_at(self.words);
        let (negative, missing) = rest.split_at(self.words);
        let (moments, n_samples) = (&self.moments[site], self.n_samples);
        Site { homozygous, negative, missing, moments, n_samples }
    }
}

impl Site<'_> {
    #[inline(always)]
    pub(super) fn varies(self) -> bool {
        self.moments.scale > 0.0
    }

    /// Pearson's correlation, with missing calls set to their site's mean; 0 for a constant site.
    #[inline(always)]
    pub(super) fn correlation(self, other: Self) -> f64 {
        self.complete(other, self.rough_covariance(other))
    }

    /// Whether the correlation is above `limit` in size. Missing calls are looked at only when
    /// they could change the answer.
    #[cfg(feature = "python")]
    #[inline(always)]
    pub(super) fn exceeds(self, other: Self, limit: f64) -> bool {
        let (a, b) = (self.moments, other.moments);
        let rough = self.rough_covariance(other);
        let slack = a.mean.abs() * a.n_missing
            + b.mean.abs() * b.n_missing
            + (a.mean * b.mean).abs() * a.n_missing.min(b.n_missing);
        (rough.abs() + slack) * (a.scale * b.scale) > limit
            && self.complete(other, rough).abs() > limit
    }

    /// Where both are called: the sum of squared differences, the number of calls, and the lesser
    /// of the two numbers of heterozygous calls.
    #[cfg(feature = "python")]
    #[inline(always)]
    pub(super) fn differences(self, other: Self) -> [f64; 3] {
        let (a, b) = (self.moments, other.moments);
        let called = self.n_samples - a.n_missing - b.n_missing + other.missed(self.missing);
        let a = a.squares - other.missed(self.homozygous);
        let b = b.squares - self.missed(other.homozygous);
        [a + b - 2.0 * self.product(other), called, called - a.max(b)]
    }

    #[inline(always)]
    fn product(self, other: Self) -> f64 {
        let homozygous = self.homozygous.iter().zip(other.homozygous);
        let negative = self.negative.iter().zip(other.negative);
        let mut product = 0;
        for ((a, b), (sign_a, sign_b)) in homozygous.zip(negative) {
            product += signed_ones(a & b, sign_a ^ sign_b);
        }
        product as f64
    }

    /// The set bits of `plane` that fall on this site's missing calls.
    #[inline(always)]
    fn missed(self, plane: &[u64]) -> f64 {
        let mut count = 0;
        if self.moments.n_missing > 0.0 {
            for (a, b) in self.missing.iter().zip(plane) {
                count += u64::from((a & b).count_ones());
            }
        }
        count as f64
    }

    /// The centred product, but for the terms that depend on where the missing calls lie.
    #[inline(always)]
    fn rough_covariance(self, other: Self) -> f64 {
        let (a, b) = (self.moments, other.moments);
        let called = self.n_samples - (a.n_missing + b.n_missing);
        self.product(other) - (a.mean * b.sum + b.mean * a.sum) + a.mean * b.mean * called
    }

    #[inline(always)]
    fn complete(self, other: Self, rough: f64) -> f64 {
        let (a, b) = (self.moments, other.moments);
        let both = self.missed(other.missing);
        let lost = a.mean * other.sum_where_missing(self) + b.mean * self.sum_where_missing(other);
        ((rough + lost + a.mean * b.mean * both) * (a.scale * b.scale)).clamp(-1.0, 1.0)
    }

    /// This site's sum over the samples that `other` lacks.
    #[inline(always)]
    fn sum_where_missing(self, other: Self) -> f64 {
        let mut sum = 0;
        if other.moments.n_missing > 0.0 {
            for ((a, sign), missing) in self.homozygous.iter().zip(self.negative).zip(other.missing)
            {
                sum += signed_ones(a & missing, *sign);
            }
        }
        sum as f64
    }
}

/// The set bits of `bits`, each counting -1 where `negative` is set and 1 elsewhere.
#[inline(always)]
fn signed_ones(bits: u64, negative: u64) -> i64 {
    i64::from(bits.count_ones()) - 2 * i64::from((bits & negative).count_ones())
}

/// The correlation of site `i` of `a` with site `j` of `b` for each pair `[i, j]`, or NaN where
/// either is constant.
#[cfg(feature = "python")]
pub(crate) fn pair_correlations(
    a: PackedView<'_>,
    b: PackedView<'_>,
    pairs: &[[usize; 2]],
    run: crate::Run<'_>,
) -> Result<Vec<f64>> {
    use rayon::prelude::*;

    use crate::error::ensure;
    use crate::simd::{Isa, Kernel};

    struct Pairs<'a>(&'a Planes, &'a Planes, &'a [[usize; 2]], &'a mut [f64]);
    impl Kernel for Pairs<'_> {
        type Output = ();
        #[inline(always)]
        fn run<S: Isa>(self, _: S) {
            for (&[i, j], out) in self.2.iter().zip(self.3) {
                let (a, b) = (self.0.site(i), self.1.site(j));
                *out = if a.varies() && b.varies() { a.correlation(b) } else { f64::NAN };
            }
        }
    }

    ensure!(a.n_samples() == b.n_samples(), "b", "must have the {} samples of a", a.n_samples());
    for &[i, j] in pairs {
        ensure!(i < a.n_sites() && j < b.n_sites(), "pairs", "holds ({i}, {j}): no such sites");
    }
    let mut out = filled("the correlations", &[pairs.len()], 0.0)?;
    run.install(|| {
        let (a, b) = rayon::join(|| Planes::new(a), || Planes::new(b));
        let (a, b) = (a?, b?);
        pairs.par_chunks(1024).zip(out.par_chunks_mut(1024)).try_for_each(|(pairs, out)| {
            run.level.dispatch(Pairs(&a, &b, pairs, out));
            run.check()
        })
    })?;
    Ok(out)
}
