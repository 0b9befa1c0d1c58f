//! How alike each pair of samples is, over the sites at which both are called.

use rayon::prelude::*;

use super::PackedView;
use super::correlation::Planes;
use crate::memory::filled;
use crate::simd::{Isa, Kernel};
use crate::{Result, Run};

/// The rows that share one pass over the later samples.
const TILE: usize = 16;

/// What to measure. Either is NaN for a pair that has nothing to compare.
#[derive(Clone, Copy)]
pub(crate) enum Measure {
    /// The KING-robust estimate (Manichaikul et al. 2010) as plink2 has it, but at least -0.5.
    Kinship,
    /// The mean squared difference of the genotypes.
    Distance,
}

/// The measure for the pairs (0, 1), (0, 2), ..., (1, 2), ...
pub(crate) fn compare_samples(
    x: PackedView<'_>,
    measure: Measure,
    run: Run<'_>,
) -> Result<Vec<f32>> {
    let n = x.n_samples();
    let mut out =
        filled("the pairs of samples", &[n.saturating_mul(n.saturating_sub(1)) / 2], 0.0)?;
    let planes = Planes::new(x.transposed(run)?.view())?;
    let mut rest = &mut out[..];
    let mut rows: Vec<_> = (0..n).rev().filter_map(|later| rest.split_off_mut(..later)).collect();
    run.install(|| {
        rows.par_chunks_mut(TILE).enumerate().try_for_each(|(tile, rows)| {
            run.level.dispatch(Tile { planes: &planes, first: tile * TILE, n, rows, measure });
            run.check()
        })
    })?;
    Ok(out)
}

struct Tile<'a, 'b> {
    planes: &'a Planes,
    first: usize,
    n: usize,
    rows: &'a mut [&'b mut [f32]],
    measure: Measure,
}

impl Kernel for Tile<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, _: S) {
        for b in self.first..self.n {
            let other = self.planes.site(b);
            for (a, row) in (self.first..b).zip(&mut *self.rows) {
                let [squares, called, heterozygous] = self.planes.site(a).differences(other);
                row[b - a - 1] = match self.measure {
                    Measure::Kinship => (0.5 - squares / (4.0 * heterozygous)).clamp(-0.5, 0.5),
                    Measure::Distance => squares / called,
                } as f32;
            }
        }
    }
}
