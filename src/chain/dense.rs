//! Transitions given as full matrices, at O(K^2) a site.

use std::ops::Range;

use ndarray::{Array1, Array3, ArrayView1, ArrayView3};

use super::table::Matrix;
use super::{Blocks, Table, Transitions, check_distribution};
use crate::Result;
use crate::error::ensure;
use crate::memory::zeros;
use crate::simd::{Ints, Isa, Real, Reals, pick};

/// An initial distribution and one matrix for each step between sites.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Dense {
    initial: Array1<f64>,
    /// The matrix into site 0, with the initial distribution in every row.
    start: Table,
    pub(crate) steps: Table,
}

impl Dense {
    pub(crate) fn from_views(
        initial: ArrayView1<'_, f64>,
        transitions: ArrayView3<'_, f64>,
    ) -> Result<Self> {
        Self::new(initial, Table::from_view("transitions", transitions)?)
    }

    pub(crate) fn new(initial: ArrayView1<'_, f64>, steps: Table) -> Result<Self> {
        let (k, (len, rows, columns)) = (initial.len(), steps.dim());
        ensure!(
            (rows, columns) == (k, k),
            "transitions",
            "must have shape (p - 1, {k}, {k}) to match initial, not ({len}, {rows}, {columns})"
        );
        check_distribution("initial", initial, || "it".into())?;
        let mut start: Array3<f64> = zeros("transitions", (1, k, k))?;
        start.assign(&initial);
        Ok(Self {
            initial: initial.to_owned(),
            start: Table::new("initial", start, 1, None)?,
            steps,
        })
    }

    pub(crate) fn initial(&self) -> ArrayView1<'_, f64> {
        self.initial.view()
    }

    /// The arrays that a model file holds.
    pub(crate) fn arrays(&self) -> Vec<(&'static str, ndarray::ArrayViewD<'_, f64>)> {
        vec![
            ("initial", self.initial().into_dyn()),
            ("transitions", self.steps.distinct().into_dyn()),
        ]
    }

    #[inline(always)]
    fn entering(&self, site: usize) -> Matrix<'_> {
        if site == 0 { self.start.matrix(0) } else { self.steps.matrix(site - 1) }
    }
}

impl Transitions for Dense {
    const KEEPS_MESSAGES: bool = true;

    #[inline(always)]
    fn n_states(&self) -> usize {
        self.initial.len()
    }

    #[inline(always)]
    fn n_sites(&self) -> usize {
        self.steps.dim().0 + 1
    }

    #[inline(always)]
    fn probabilities<S: Isa>(&self, _: S, site: usize) -> impl Fn(Ints<S>, usize) -> Reals<S> {
        let matrix = self.entering(site);
        #[inline(always)]
        move |from, to| matrix.in_column(from, to)
    }

    #[inline(always)]
    fn push<S: Isa, R: Real<S>>(&self, site: usize, previous: &[R], floor: R, next: &mut [R]) {
        let (matrix, k) = (self.entering(site), previous.len());
        // Three sums at once share each load and hide the latency of the additions.
        for to in (0..k).step_by(3) {
            let targets = [to, (to + 1).min(k - 1), (to + 2).min(k - 1)];
            let columns = [
                &matrix.column(to)[..k],
                &matrix.column(targets[1])[..k],
                &matrix.column(targets[2])[..k],
            ];
            let mut sums = [floor; 3];
            for (from, &mass) in previous.iter().enumerate() {
                for (sum, column) in sums.iter_mut().zip(columns) {
                    *sum = mass.mul_add(mass.of(column[from]), *sum);
                }
            }
            for (target, sum) in targets.into_iter().zip(sums) {
                next[target] = sum;
            }
        }
    }

    #[inline(always)]
    fn draw_back<S: Isa, R: Real<S>>(
        &self,
        site: usize,
        previous: &[R],
        next: Ints<S>,
        uniform: R,
        floor: R,
    ) -> (Ints<S>, R) {
        let matrix = self.entering(site);
        let mut total = floor.of(0.0);
        for (from, &mass) in previous.iter().enumerate() {
            total = total + mass * R::from_reals(matrix.in_row(from, next));
        }
        let drawn = pick(
            previous.len(),
            u16::MAX,
            uniform * (total + floor),
            #[inline(always)]
            |from| previous[from] * R::from_reals(matrix.in_row(from, next)),
        );
        (drawn, total)
    }

    #[inline(always)]
    fn draw_blocks<S: Isa, R: Real<S>>(
        &self,
        blocks: &mut Blocks<'_, S, R>,
        sites: Range<usize>,
        total: R,
    ) -> Result<()> {
        blocks.draw_backwards(self, sites, total)
    }

    /// One count for each pair of states, from and to.
    fn n_counts(&self) -> usize {
        self.n_states().pow(2)
    }

    #[inline(always)]
    fn pull<S: Isa>(
        &self,
        site: usize,
        previous: &[Reals<S>],
        ahead: &[Reals<S>],
        behind: &mut [Reals<S>],
        counts: &mut [Reals<S>],
    ) {
        let matrix = self.entering(site);
        for (from, counts) in counts.chunks_exact_mut(ahead.len()).enumerate() {
            let mass = previous[from];
            let mut sum = mass.of(0.0);
            for ((count, &ahead), &probability) in
                counts.iter_mut().zip(ahead).zip(matrix.row(from))
            {
                let onward = ahead * mass.of(probability);
                *count = mass.mul_add(onward, *count);
                sum = sum + onward;
            }
            behind[from] = sum;
        }
    }
}
