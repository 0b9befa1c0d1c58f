//! Products of the packed matrix with dense columns, without unpacking it.
//!
//! Two samples' share of a sum over samples is one of 16 rows, tabulated once for a tile of sites.
//! A product then costs one vector addition for two genotypes and eight columns. (Tables for whole
//! bytes overflow the first-level cache, and are slower.) Sums over sites use the same kernel on
//! the transpose. Each sum is added up in one fixed order, so it does not depend on threads, tiles
//! or the instruction set.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use rayon::prelude::*;

use super::counts::genotype_counts;
use super::matrix::LINE;
use super::{PackedView, decode};
use crate::error::ensure;
use crate::memory::filled;
use crate::simd::{Isa, Kernel};
use crate::{Result, Run};

/// The columns that one pass serves.
pub(super) const COLUMNS: usize = 8;
const TILE: usize = 2048;

/// One cache line of columns.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Lanes(pub(super) [f64; COLUMNS]);

impl Lanes {
    /// The values, followed by zeros.
    pub(super) fn of<'a>(values: impl IntoIterator<Item = &'a f64>) -> Self {
        let mut lanes = Self::default();
        lanes.0.iter_mut().zip(values).for_each(|(lane, &value)| *lane = value);
        lanes
    }

    #[inline(always)]
    fn plus(mut self, other: Self) -> Self {
        for lane in 0..COLUMNS {
            self.0[lane] += other.0[lane];
        }
        self
    }

    #[inline(always)]
    pub(super) fn times(mut self, factor: f64) -> Self {
        for lane in &mut self.0 {
            *lane *= factor;
        }
        self
    }
}

/// Adds `term(sample, genotype)` for every call that is not missing to the sum of its site.
pub(super) fn add_terms(
    x: PackedView<'_>,
    term: &(dyn Fn(usize, f64) -> Lanes + Sync),
    sums: &mut [Lanes],
    run: Run<'_>,
) -> Result<()> {
    run.install(|| {
        // Equal tiles, as many as keep every thread busy.
        let tiles = sums.len().div_ceil(TILE).next_multiple_of(rayon::current_num_threads());
        let step = sums.len().div_ceil(tiles.max(1)).max(TILE / 8);
        sums.par_chunks_mut(step).enumerate().try_for_each(|(tile, sums)| {
            let x = x.run_of(tile * step..tile * step + sums.len());
            run.level.dispatch(Tile { x, term, sums, run })
        })
    })
}

struct Tile<'a> {
    x: PackedView<'a>,
    term: &'a (dyn Fn(usize, f64) -> Lanes + Sync),
    sums: &'a mut [Lanes],
    run: Run<'a>,
}

impl Tile<'_> {
    /// The terms of two samples from `first` on, added up for each pair of their codes.
    #[inline(always)]
    fn pair(&self, first: usize) -> [Lanes; 16] {
        let mut terms = [[Lanes::default(); 4]; 2];
        for (terms, sample) in terms.iter_mut().zip(first..self.x.n_samples()) {
            for code in [0b00, 0b10, 0b11] {
                terms[usize::from(code)] = (self.term)(sample, decode(code).into());
            }
        }
        let mut pair = [Lanes::default(); 16];
        for (codes, sum) in pair.iter_mut().enumerate() {
            *sum = terms[0][codes % 4].plus(terms[1][codes / 4]);
        }
        pair
    }
}

impl Kernel for Tile<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<S: Isa>(self, _: S) -> Result<()> {
        let mut tables = [[Lanes::default(); 16]; 16];
        let mut lines = vec![[0; 8]; self.sums.len()];
        for first in (0..self.x.n_samples()).step_by(32) {
            if first % LINE == 0 {
                self.run.check()?;
                // Sites lie far apart, and a loop that only copies overlaps the waits for them.
                for (site, line) in lines.iter_mut().enumerate() {
                    *line = self.x.line(site, first / LINE);
                }
            }
            for (sample, table) in (first..).step_by(2).zip(&mut tables) {
                *table = self.pair(sample);
            }
            for (line, sum) in lines.iter().zip(&mut *self.sums) {
                let word = line[first / 32 % 8];
                let mut totals = [*sum, Lanes::default()];
                for (place, table) in tables.iter().enumerate() {
                    totals[place % 2] =
                        totals[place % 2].plus(table[(word >> (4 * place)) as usize % 16]);
                }
                *sum = totals[0].plus(totals[1]);
            }
        }
        Ok(())
    }
}

/// Adds Z Zᵀ `v` to `out`, where Z holds the sites scaled to mean 0 and variance 1, with 0 for a
/// missing call or a constant site. Calls on consecutive blocks of a multiple of 32 sites give
/// exactly the result of one call.
pub(crate) fn add_gram_product(
    x: PackedView<'_>,
    v: ArrayView2<'_, f64>,
    mut out: ArrayViewMut2<'_, f64>,
    run: Run<'_>,
) -> Result<()> {
    let n = x.n_samples();
    ensure!(v.nrows() == n && v.dim() == out.dim(), "v", "and out must both have {n} rows");
    let (counts, by_sample) = (genotype_counts(x, run)?, x.transposed(run)?);
    let moments = |&counts: &[u64; 4]| {
        let [zeros, ones, twos, _] = counts.map(|count| count as f64);
        let called = (zeros + ones + twos).max(1.0);
        let spread = (zeros * ones + ones * twos + 4.0 * zeros * twos) / called;
        ((ones + 2.0 * twos) / called, if spread > 0.0 { n as f64 / spread } else { 0.0 })
    };
    let (means, precisions): (Vec<f64>, Vec<f64>) = counts.iter().map(moments).unzip();
    let panels =
        v.axis_chunks_iter(Axis(1), COLUMNS).zip(out.axis_chunks_iter_mut(Axis(1), COLUMNS));
    for (v, mut out) in panels {
        let v: Vec<Lanes> = v.rows().into_iter().map(Lanes::of).collect();
        let total = v.iter().fold(Lanes::default(), |total, &row| total.plus(row));
        let mut loadings = filled("the loadings", &[x.n_sites()], Lanes::default())?;
        add_terms(x, &|sample, genotype| v[sample].times(genotype), &mut loadings, run)?;
        run.install(|| {
            loadings.par_iter_mut().enumerate().for_each(|(site, loading)| {
                let mut called = total;
                if counts[site][3] > 0 {
                    x.each_missing(site, |sample| called = called.plus(v[sample].times(-1.0)));
                }
                *loading = loading.plus(called.times(-means[site])).times(precisions[site]);
            });
        });
        let mut sums: Vec<Lanes> = out.rows().into_iter().map(Lanes::of).collect();
        let term = |site: usize, genotype: f64| loadings[site].times(genotype - means[site]);
        add_terms(by_sample.view(), &term, &mut sums, run)?;
        for (row, sum) in out.rows_mut().into_iter().zip(sums) {
            row.into_iter().zip(sum.0).for_each(|(out, sum)| *out = sum);
        }
    }
    Ok(())
}
