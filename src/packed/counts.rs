//! Genotype counts, and the exact test of Hardy-Weinberg equilibrium.

use rayon::prelude::*;

use super::PackedView;
use super::matrix::{LINE, LOW};
use crate::memory::filled;
use crate::simd::{Isa, Kernel};
use crate::{Result, Run};

const TILE: usize = 64;

/// Each site's calls of 0, 1 and 2, then its missing calls.
pub(crate) fn genotype_counts(x: PackedView<'_>, run: Run<'_>) -> Result<Vec<[u64; 4]>> {
    let mut counts = filled("the genotype counts", &[x.n_sites()], [0; 4])?;
    run.install(|| {
        counts.par_chunks_mut(TILE).enumerate().try_for_each(|(tile, counts)| {
            run.level.dispatch(Count(x.run_of(tile * TILE..tile * TILE + counts.len()), counts));
            run.check()
        })
    })?;
    Ok(counts)
}

struct Count<'a>(PackedView<'a>, &'a mut [[u64; 4]]);

impl Kernel for Count<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, _: S) {
        let (x, n) = (self.0, self.0.n_samples());
        for (site, counts) in self.1.iter_mut().enumerate() {
            let (mut zeros, mut twos, mut missing) = (0, 0, 0);
            let whole = x.site(site)[..n / LINE * LINE / 4].as_chunks().0;
            let mut add = |word: u64| {
                zeros += u64::from((word & word >> 1 & LOW).count_ones());
                twos += u64::from((!(word | word >> 1) & LOW).count_ones());
                missing += u64::from((word & !(word >> 1) & LOW).count_ones());
            };
            for &bytes in whole {
                add(u64::from_le_bytes(bytes));
            }
            for word in x.line(site, n / LINE) {
                add(word);
            }
            *counts = [zeros, n as u64 - zeros - twos - missing, twos, missing];
        }
    }
}

/// The exact test's p-value for each site's calls of 0, 1 and 2.
pub(crate) fn hwe_p_values(counts: &[[u32; 3]], run: Run<'_>) -> Result<Vec<f64>> {
    run.install(|| counts.par_iter().map(|&calls| run.check().map(|()| hwe(calls))).collect())
}

/// The probability, given the allele counts, of a number of heterozygotes no likelier than that
/// seen (Wigginton, Cutler and Abecasis 2005). Terms are relative to one near the mode and end
/// where they no longer matter, so a site takes O(sqrt n).
fn hwe(calls: [u32; 3]) -> f64 {
    let [zeros, seen, twos] = calls.map(f64::from);
    let (rare, common) = (2.0 * zeros.min(twos) + seen, 2.0 * zeros.max(twos) + seen);
    let expected = rare * common / (rare + common - 1.0).max(1.0);
    let middle = (seen + 2.0 * ((expected - seen) / 2.0).round()).clamp(rare % 2.0, rare);
    let walk = |step: f64| {
        std::iter::successors(Some((middle, 1.0)), move |&(h, term): &(f64, f64)| {
            let ratio = if step > 0.0 {
                (rare - h) * (common - h) / ((h + 1.0) * (h + 2.0))
            } else {
                h * (h - 1.0) / ((rare - h + 2.0) * (common - h + 2.0))
            };
            Some((h + step, term * ratio)).filter(|next| next.1 >= f64::MIN_POSITIVE)
        })
    };
    let Some((_, observed)) = walk(2f64.copysign(seen - middle)).find(|&(h, _)| h == seen) else {
        return 0.0;
    };
    let matters = |&(_, term): &(f64, f64)| term > observed * f64::EPSILON;
    let (mut tail, mut total) = (0.0, 0.0);
    for (_, term) in walk(2.0).take_while(matters).chain(walk(-2.0).skip(1).take_while(matters)) {
        total += term;
        // Equal probabilities may differ by rounding.
        if term <= observed * (1.0 + 1e-9) {
            tail += term;
        }
    }
    tail / total
}
