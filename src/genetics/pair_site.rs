//! One site of the E step for genotypes, at O(K^2).
//!
//! The bounds on fitted parameters allow a shorter recursion than that of `pair`: it needs no
//! floor, may divide by `b`, and takes `1 - theta` for the probability of allele 0. With `M` the
//! message before a site, `R` its row sums and `T` their total, the next message is `P * E`:
//!
//! ```text
//! P(k, l) = M(k, l) + a(k) v(l) + a(l) v(k)        v = R / b + a q,   q = T / (2 b^2)
//! E(k, l) = the likelihood of the genotype, times b^2 / T
//! ```
//!
//! Let `B` be the backward message, so that `P * E * B` is the posterior, `G = E * B`, and `H(k)`
//! the sum of `a(l) G(k, l)`. One site earlier, `B(k, l)` is `G(k, l) + h(k) + h(l)`, where
//! `h = H / b + sum a H / (2 b^2)`. The first haplotype jumped into `k` with probability `a(k)`
//! times the sum of `(v(l) + a(l) q) G(k, l)`. The second has the same counts, by symmetry.
//!
//! Every matrix is symmetric, and is kept as its lower triangle, row after row.

use super::alleles::Genotype;
use super::pair::Pair;
use crate::hmm::Hidden;
use crate::simd::{Ints, Isa, Part, Real, Reals, Scalars};

/// The entries in the first `n` rows.
#[inline(always)]
pub(super) fn triangle(n: usize) -> usize {
    n * (n + 1) / 2
}

/// What the entries in one row or column share.
#[derive(Clone, Copy)]
pub(super) struct Column<S: Isa> {
    a: Part<S>,
    v: Part<S>,
    theta: Part<S>,
    h: Part<S>,
    /// Over the cluster's partners `l`, the sums of `P * B`, of that times `theta(l)`, and of `G`
    /// times `a(l)` and times `v(l)`.
    sums: [Part<S>; 4],
}

impl<S: Isa> Column<S> {
    /// A column that holds only `h`.
    #[inline(always)]
    pub(super) fn new(h: Part<S>) -> Self {
        Self { a: h, v: h, theta: h, h, sums: [h; 4] }
    }

    /// `P` in this row and `column`.
    #[inline(always)]
    fn predict(&self, column: &Self, before: Part<S>) -> Part<S> {
        self.v.mul_add(column.a, self.a.mul_add(column.v, before))
    }

    #[inline(always)]
    fn accumulate(&mut self, partner: &Self, joint: Part<S>, g: Part<S>) {
        let [all, by_theta, by_a, by_v] = self.sums;
        self.sums = [
            joint + all,
            joint.mul_add(partner.theta, by_theta),
            g.mul_add(partner.a, by_a),
            g.mul_add(partner.v, by_v),
        ];
    }
}

/// `E` along one row, where it is linear in the column's theta.
struct Emission<S: Isa> {
    base: Part<S>,
    slope: Part<S>,
}

impl<S: Isa> Emission<S> {
    #[inline(always)]
    fn new(c: [Part<S>; 3], theta: Part<S>) -> Self {
        Self { base: c[1].mul_add(theta, c[0]), slope: c[2].mul_add(theta, c[1]) }
    }

    #[inline(always)]
    fn with(&self, column: &Column<S>) -> Part<S> {
        self.slope.mul_add(column.theta, self.base)
    }
}

/// The message before a site: `M`, `R`, `q` and `b^2 / T`.
struct Message<'a, S: Isa> {
    before: &'a [Part<S>],
    sums_before: &'a [Part<S>],
    q: Part<S>,
    scale: Part<S>,
}

/// One site's parameters and genotypes.
pub(super) struct Site<'a, S: Isa> {
    a: &'a [f32],
    zero: &'a [f32],
    theta: &'a [f32],
    b: f32,
    over_b: f32,
    /// The likelihood is `c[0] + c[1] (theta(k) + theta(l)) + c[2] theta(k) theta(l)`.
    c: [Reals<S>; 3],
    /// For each of 0, 1 and 2, whether that is the genotype: 1 or 0.
    is: [Reals<S>; 3],
}

impl<'a, S: Isa> Site<'a, S> {
    #[inline(always)]
    pub(super) fn new(model: &'a Pair, site: usize, n: usize, x: Ints<S>) -> Self {
        let (a, (zero, theta)) = (model.chain().jump(site), model.emission().at(site));
        // Before site 0, M and R are 0, and any b serves.
        let b = if site == 0 { 1.0 } else { model.chain().stay(site) };
        let c = Genotype::coefficients(x);
        let is = [
            Reals::one_of([1.0, 0.0, 0.0, 0.0], x),
            Reals::one_of([0.0, 1.0, 0.0, 0.0], x),
            Reals::one_of([0.0, 0.0, 1.0, 0.0], x),
        ];
        Self { a: &a[..n], zero: &zero[..n], theta: &theta[..n], b, over_b: 1.0 / b, c, is }
    }

    #[inline(always)]
    fn open<'m>(&self, message: &'m [Part<S>]) -> Message<'m, S> {
        let n = self.a.len();
        let (pairs, rest) = message.split_at(triangle(n));
        let (total, inverse) = (rest[n], rest[n + 1]);
        let q = total * total.of(0.5 * self.over_b * self.over_b);
        Message {
            before: pairs,
            sums_before: &rest[..n],
            q,
            scale: inverse * total.of(self.b * self.b),
        }
    }

    /// Cluster `k` as a row, with its sums at zero.
    #[inline(always)]
    fn row(&self, k: usize, sum: Part<S>, q: Part<S>, h: Part<S>) -> Column<S> {
        let a = q.of(self.a[k]);
        let v = sum.mul_add(q.of(self.over_b), a * q);
        Column { a, v, theta: q.of(self.theta[k]), h, sums: [q.of(0.0); 4] }
    }

    /// Fills the next message but for `1 / T`, and returns `T`.
    #[inline(always)]
    pub(super) fn forward(
        &self,
        part: usize,
        previous: &[Part<S>],
        next: &mut [Part<S>],
        columns: &mut [Column<S>],
    ) -> Part<S> {
        let (n, Message { before, sums_before, q, scale }) = (self.a.len(), self.open(previous));
        let (next, rest) = next.split_at_mut(triangle(n));
        let ((sums, last), columns) = (rest.split_at_mut(n), &mut columns[..n]);
        let c = scaled(&self.c, part, scale);
        // Two rows at a time share the loads of a column. Where one is left over, it is the first.
        if n % 2 == 1 {
            let (row, emission) =
                (self.row(0, sums_before[0], q, q), Emission::new(c, q.of(self.theta[0])));
            (next[0], columns[0]) = (row.predict(&row, before[0]) * emission.with(&row), row);
            sums[0] = next[0];
        }
        for k in (n % 2..n).step_by(2) {
            let (upper_before, lower_before) = before[triangle(k)..][..2 * k + 3].split_at(k + 1);
            let (upper_next, lower_next) = next[triangle(k)..][..2 * k + 3].split_at_mut(k + 1);
            let (upper, lower) =
                (self.row(k, sums_before[k], q, q), self.row(k + 1, sums_before[k + 1], q, q));
            let emissions = [Emission::new(c, upper.theta), Emission::new(c, lower.theta)];
            let corner = [
                upper.predict(&upper, upper_before[k]) * emissions[0].with(&upper),
                lower.predict(&upper, lower_before[k]) * emissions[1].with(&upper),
                lower.predict(&lower, lower_before[k + 1]) * emissions[1].with(&lower),
            ];
            [upper_next[k], lower_next[k], lower_next[k + 1]] = corner;
            let mut totals = [corner[0] + corner[1], corner[1] + corner[2]];
            let (upper_before, lower_before) = (&upper_before[..k], &lower_before[..k]);
            let (upper_next, lower_next) = (&mut upper_next[..k], &mut lower_next[..k]);
            for (l, (column, sum)) in columns[..k].iter().zip(&mut sums[..k]).enumerate() {
                let above = upper.predict(column, upper_before[l]) * emissions[0].with(column);
                let below = lower.predict(column, lower_before[l]) * emissions[1].with(column);
                (upper_next[l], lower_next[l]) = (above, below);
                (totals, *sum) = ([totals[0] + above, totals[1] + below], *sum + (above + below));
            }
            for (k, row, total) in [(k, upper, totals[0]), (k + 1, lower, totals[1])] {
                (columns[k].a, columns[k].v, columns[k].theta) = (row.a, row.v, row.theta);
                sums[k] = total;
            }
        }
        // Two sums in turn halve the chain of additions that the next site waits for.
        let (mut total, mut other) = (q.of(0.0), q.of(0.0));
        for &sum in &*sums {
            (total, other) = (other, total + sum);
        }
        last[0] = total + other;
        last[0]
    }

    /// Turns `ahead` from the next site's `G` into this one's, and fills the columns' sums.
    #[inline(always)]
    pub(super) fn backward(
        &self,
        part: usize,
        previous: &[Part<S>],
        ahead: &mut [Part<S>],
        columns: &mut [Column<S>],
    ) {
        let (n, Message { before, sums_before, q, scale }) = (self.a.len(), self.open(previous));
        let (ahead, columns) = (&mut ahead[..triangle(n)], &mut columns[..n]);
        let c = scaled(&self.c, part, scale);
        for k in 0..n {
            let (before, ahead) = (&before[triangle(k)..][..=k], &mut ahead[triangle(k)..][..=k]);
            let own = self.row(k, sums_before[k], q, columns[k].h);
            let emission = Emission::new(c, own.theta);
            let behind = ahead[k] + (own.h + own.h);
            let (joint, g) = (behind * own.predict(&own, before[k]), behind * emission.with(&own));
            ahead[k] = g;
            let mut row = Column { sums: [joint, joint * own.theta, g * own.a, g * own.v], ..own };
            for l in 0..k {
                let column = &mut columns[l];
                let behind = ahead[l] + (own.h + column.h);
                let joint = behind * own.predict(column, before[l]);
                let g = behind * emission.with(column);
                ahead[l] = g;
                row.accumulate(column, joint, g);
                column.accumulate(&own, joint, g);
            }
            columns[k] = row;
        }
    }

    /// Turns the columns' sums into the site's counts, and into `h`.
    #[inline(always)]
    pub(super) fn conclude(
        &self,
        part: usize,
        previous: &[Part<S>],
        columns: &mut [Column<S>],
        jumps: &mut [Reals<S>],
        alleles: &mut [Reals<S>],
    ) {
        let (n, Message { q, scale, .. }) = (self.a.len(), self.open(previous));
        let (columns, jumps, alleles) =
            (&mut columns[..n], &mut jumps[..n], &mut alleles.as_chunks_mut::<2>().0[..n]);
        let is = scaled(&self.is, part, scale);
        let mut both_jump = q.of(0.0);
        for k in 0..n {
            let Column { a, theta, sums: [all, by_one, by_a, by_v], .. } = columns[k];
            let by_zero = all - by_one;
            alleles[k][0]
                .set_part(part, is[0].mul_add(by_zero, is[1] * by_one) * q.of(self.zero[k]));
            alleles[k][1].set_part(part, is[1].mul_add(by_zero, is[2] * by_one) * theta);
            jumps[k].set_part(part, by_a.mul_add(q, by_v) * a);
            both_jump = by_a.mul_add(a, both_jump);
        }
        let shared = both_jump * q.of(0.5 * self.over_b * self.over_b);
        for column in columns {
            column.h = column.sums[2].mul_add(q.of(self.over_b), shared);
        }
    }
}

#[inline(always)]
fn scaled<S: Isa>([a, b, c]: &[Reals<S>; 3], part: usize, scale: Part<S>) -> [Part<S>; 3] {
    [a.part(part) * scale, b.part(part) * scale, c.part(part) * scale]
}
