//! Correlations between sites, by counting bits.
//!
//! With h = genotype - 1, and h = 0 for a missing call, the product of two sites is the number of
//! samples homozygous at both, less twice the number of those with opposite signs: two population
//! counts for 64 samples. A missing call stands for its site's mean, which takes five more. All
//! counts are exact, so every instruction set gives the same result.

use super::PackedView;
use super::matrix::{LOW, Line};
use crate::Result;
use crate::memory::filled;

/// Planes are padded to whole pairs of vectors, the step of the compiled loops.
const STEP: usize = 16;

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
    /// The first word on a cache line. Vectors that straddle two take twice as long to load.
    start: usize,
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

#[inline(always)]
fn each(word: impl Fn(usize) -> u64) -> Line {
    let mut line = [0; 8];
    for (index, out) in line.iter_mut().enumerate() {
        *out = word(index);
    }
    line
}

impl Planes {
    #[inline(always)]
    pub(super) fn new(x: PackedView<'_>) -> Result<Self> {
        let words = x.n_samples().div_ceil(64).max(1).next_multiple_of(STEP);
        let mut bits =
            filled("the genotypes' bit planes", &[x.n_sites().saturating_add(1), 3, words], 0_u64)?;
        let start = bits.as_ptr().addr().wrapping_neg() % 64 / 8;
        let mut moments = filled("the sites' moments", &[x.n_sites()], Moments::default())?;
        let n_samples = x.n_samples() as f64;
        for (site, planes) in
            bits[start..].chunks_exact_mut(3 * words).take(x.n_sites()).enumerate()
        {
            for first in (0..words).step_by(8) {
                // The order of samples within a plane is free, so two lines simply interleave.
                let (even, odd) = (x.line(site, first / 4), x.line(site, first / 4 + 1));
                let low = each(|i| even[i] & LOW | (odd[i] & LOW) << 1);
                let high = each(|i| even[i] >> 1 & LOW | odd[i] & !LOW);
                planes[first..][..8].copy_from_slice(&each(|i| !(low[i] ^ high[i])));
                planes[words + first..][..8].copy_from_slice(&each(|i| low[i] & high[i]));
                planes[2 * words + first..][..8].copy_from_slice(&each(|i| low[i] & !high[i]));
            }
            let (squares, n_missing) = (ones(&planes[..words]), ones(&planes[2 * words..]));
            let sum = squares - 2.0 * ones(&planes[words..2 * words]);
            let mean = sum / (n_samples - n_missing).max(1.0);
            let spread = squares - sum * mean;
            let scale = if spread > 0.0 { spread.sqrt().recip() } else { 0.0 };
            moments[site] = Moments { sum, squares, mean, n_missing, scale };
        }
        Ok(Self { bits, start, moments, words, n_samples })
    }

    #[inline(always)]
    pub(super) fn site(&self, site: usize) -> Site<'_> {
        let planes = &self.bits[self.start + 3 * self.words * site..][..3 * self.words];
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
        signed_ones([self.homozygous, other.homozygous], [self.negative, other.negative])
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
        if other.moments.n_missing == 0.0 {
            return 0.0;
        }
        // A missing call is never negative, so the signs are this site's own.
        signed_ones([self.homozygous, other.missing], [self.negative, other.negative])
    }
}

/// The bits set in both `masks`, each counting 1 where the `signs` agree and -1 elsewhere.
#[inline(always)]
fn signed_ones(masks: [&[u64]; 2], signs: [&[u64]; 2]) -> f64 {
    let mut sum = 0;
    for ((a, b), (sign_a, sign_b)) in
        masks[0].iter().zip(masks[1]).zip(signs[0].iter().zip(signs[1]))
    {
        let (both, differ) = (a & b, sign_a ^ sign_b);
        sum += i64::from((both & !differ).count_ones()) - i64::from((both & differ).count_ones());
    }
    sum as f64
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

    ensure!(a.n_samples() == b.n_samples(), "b", "must have the {} samples of a", a.n_samples());
    for &[i, j] in pairs {
        ensure!(i < a.n_sites() && j < b.n_sites(), "pairs", "holds ({i}, {j}): no such sites");
    }
    let mut out = filled("the correlations", &[pairs.len()], 0.0)?;
    run.install(|| {
        let planes = |x| {
            run.level.vectorised(
                #[inline(always)]
                || Planes::new(x),
            )
        };
        let same = std::ptr::eq(a.bytes(), b.bytes());
        let (a, b) = rayon::join(|| planes(a), || (!same).then(|| planes(b)));
        let (a, b) = (&a?, b.transpose()?);
        let b = b.as_ref().unwrap_or(a);
        pairs.par_chunks(1024).zip(out.par_chunks_mut(1024)).try_for_each(|(pairs, out)| {
            run.level.vectorised(
                #[inline(always)]
                || {
                    for (&[i, j], out) in pairs.iter().zip(out) {
                        let (a, b) = (a.site(i), b.site(j));
                        *out = if a.varies() && b.varies() { a.correlation(b) } else { f64::NAN };
                    }
                },
            );
            run.check()
        })
    })?;
    Ok(out)
}
