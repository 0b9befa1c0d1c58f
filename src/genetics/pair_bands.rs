//! The loops that move the forward matrix of `pair` over one site: two rows and one register's
//! lanes at a time.

use super::triangle::Square;
use crate::simd::{Isa, Real, Scalars};

/// How far ahead of its use a value of a margin is fetched. A trail of margins outgrows the
/// second-level cache.
pub(super) const MARGINS_AHEAD: isize = 64;

/// What the entries in one row or column of `F` share.
#[derive(Clone, Copy)]
struct Side<P> {
    a: P,
    u: P,
    /// For a column, the probabilities of allele 0 and allele 1. For a row, their partners, or at a
    /// tame site the likelihood's intercept and slope.
    alleles: (P, P),
}

impl<P: Scalars> Side<P> {
    #[inline(always)]
    fn column([a, zero, one]: [f32; 3], u: P) -> Self {
        Self { a: u.of(a), u, alleles: (u.of(zero), u.of(one)) }
    }
}

/// What the next message is made from.
pub(super) struct Forward<'a, R, const TAME: bool> {
    pub(super) a: &'a [f32],
    pub(super) zero: &'a [f32],
    pub(super) one: &'a [f32],
    pub(super) sums_before: &'a [R],
    /// The factors of `R` and of `a` in `u`.
    pub(super) by_sum: R,
    pub(super) by_jump: R,
    /// The factor of `F` and the floor, which a tame site does without.
    pub(super) both_stay: R,
    pub(super) floor: R,
    /// Whether the genotype may be 0, 1 and 2. At a tame site, the likelihood's coefficients of 1,
    /// of the sum of the two thetas and of their product.
    pub(super) genotype: [R; 3],
}

impl<R, const TAME: bool> Forward<'_, R, TAME> {
    /// One part of cluster `k`, as a column and as a row.
    #[inline(always)]
    fn sides<S: Isa>(&self, part: usize, k: usize) -> [Side<R::Part>; 2]
    where
        R: Real<S>,
    {
        let [none, single, double] = &self.genotype;
        let [none, single, double] = [none.part(part), single.part(part), double.part(part)];
        let jumps = none.of(self.a[k]) * self.by_jump.part(part);
        let u = self.sums_before[k].part(part).mul_add(self.by_sum.part(part), jumps);
        let column = Side::column([self.a[k], self.zero[k], self.one[k]], u);
        let (zero, one) = column.alleles;
        let partners = if TAME {
            (single.mul_add(one, none), double.mul_add(one, single))
        } else {
            (none.mul_add(zero, single * one), single.mul_add(zero, double * one))
        };
        [column, Side { alleles: partners, ..column }]
    }

    /// Moves one part of the entry in a row and a column on, and returns it.
    #[inline(always)]
    fn entry<S: Isa>(
        &self,
        part: usize,
        [row, column]: [&Side<R::Part>; 2],
        place: &mut R,
    ) -> R::Part
    where
        R: Real<S>,
    {
        let ((first, second), (zero, one)) = (row.alleles, column.alleles);
        let (stayed, likelihood) = if TAME {
            (place.part(part), second.mul_add(one, first))
        } else {
            let stayed = place.part(part).mul_add(self.both_stay.part(part), self.floor.part(part));
            (stayed, first.mul_add(zero, second * one))
        };
        let entry = row.u.mul_add(column.a, row.a.mul_add(column.u, stayed)) * likelihood;
        place.set_part(part, entry);
        entry
    }

    /// Moves the `N` rows of a band on, after all earlier ones, and sets their `sums` and `u`.
    #[inline(always)]
    fn fill_band<S: Isa, const N: usize>(
        &self,
        (left, corner): (&mut [Square<R>], &mut Square<R>),
        sums: &mut [R],
        u: &mut [R],
    ) where
        R: Real<S>,
    {
        let (width, first) = (left.len(), 2 * left.len());
        let (a, zero, one) = (pairs(self.a), pairs(self.zero), pairs(self.one));
        let (a, zero, one) = (&a[..width], &zero[..width], &one[..width]);
        let ((earlier, sums), (u, own_u)) = (sums.split_at_mut(first), u.split_at_mut(first));
        let (earlier, u) = (&mut earlier.as_chunks_mut::<2>().0[..width], &pairs(u)[..width]);
        let (sums, own_u) = (&mut sums[..N], &mut own_u[..N]);
        for sum in &*sums {
            sum.simd().prefetch(sum, MARGINS_AHEAD);
        }
        for part in 0..R::PARTS {
            let [upper_column, upper] = self.sides(part, first);
            let [lower_column, lower] = self.sides(part, first + N - 1);
            let mut totals = [self.entry(part, [&upper, &upper_column], &mut corner[0][0]); 2];
            if N == 2 {
                let shared = self.entry(part, [&lower, &upper_column], &mut corner[0][1]);
                let last = self.entry(part, [&lower, &lower_column], &mut corner[1][1]);
                totals = [totals[0] + shared, shared + last];
            }
            for (own_u, u) in own_u.iter_mut().zip([upper.u, lower.u]) {
                own_u.set_part(part, u);
            }
            for i in 0..width {
                for j in 0..2 {
                    let column = Side::column([a[i][j], zero[i][j], one[i][j]], u[i][j].part(part));
                    let above = self.entry(part, [&upper, &column], &mut left[i][j][0]);
                    let mut sum = earlier[i][j].part(part) + above;
                    totals[0] = totals[0] + above;
                    if N == 2 {
                        let below = self.entry(part, [&lower, &column], &mut left[i][j][1]);
                        (totals[1], sum) = (totals[1] + below, sum + below);
                    }
                    earlier[i][j].set_part(part, sum);
                }
            }
            for (sum, total) in sums.iter_mut().zip(totals) {
                sum.set_part(part, total);
            }
        }
    }

    /// Moves `F` on in place, and sets its row `sums`. `u` is room for a value a row.
    #[inline(always)]
    pub(super) fn fill<S: Isa>(&self, mut squares: &mut [Square<R>], sums: &mut [R], u: &mut [R])
    where
        R: Real<S>,
    {
        let n = self.a.len();
        for band in 0..n / 2 {
            let (left, rest) = squares.split_at_mut(band);
            let (corner, rest) = rest.split_first_mut().expect("a band reaches its diagonal");
            self.fill_band::<S, 2>((left, corner), sums, u);
            squares = rest;
        }
        if n % 2 == 1 {
            let (left, rest) = squares.split_at_mut(n / 2);
            self.fill_band::<S, 1>((left, &mut rest[0]), sums, u);
        }
    }
}

#[inline(always)]
fn pairs<T>(values: &[T]) -> &[[T; 2]] {
    values.as_chunks().0
}
