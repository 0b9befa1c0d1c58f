//! The posterior paths of a genotype: one forward pass, then O(K) a site on the way back.
//!
//! Drawing both clusters at each site would need every forward matrix, and so a second forward
//! pass. Here only one haplotype's cluster `k` is drawn. Its partner's stays open, back to the
//! nearest site at which either of them jumped, and `open(l)` is the weight of its being `l` all
//! that way. It starts at `1 / R(k)`. Each site multiplies it by the emission over the forward
//! step's total, and by `b^2` if nothing jumps there. The probability that the jump is at the
//! present site, with the partner in `l`, is
//!
//! ```text
//! open(l) * (a(k) a(l) + a(k) b R(l) + a(l) b R(k))
//! ```
//!
//! for both, the known one alone, or the partner alone. That needs only the row sums `R`. Over all
//! earlier sites these probabilities sum to 1, so one uniform number picks the site and `l`. A
//! second picks the term. The haplotype that stayed is the known one from there on.

use super::alleles::Genotype;
use super::pair::{Margin, Pair};
use super::pair_bands::MARGINS_AHEAD;
use super::trail::Trail;
use super::triangle::{place, places};
use crate::Result;
use crate::chain::Transitions;
use crate::hmm::{Draw, Faint, Hidden, Paths};
use crate::simd::{Ints, Isa, LANES, Mask, Real, Scalars, Tallies, Uniforms, entry, pick_from};
use crate::tile::States;

/// In a path, a site whose cluster is that of the site before.
const AS_BEFORE: u16 = u16::MAX;
/// Added to each weight, which would otherwise decay into slow denormal numbers. It adds at most
/// this much probability a site.
const LEAST_WEIGHT: f32 = 1e-20;
/// The target is kept above all that `LEAST_WEIGHT` adds, so that it alone never decides a draw.
const LEAST_TARGET: f32 = 1e-12;

impl Paths for Pair {
    #[inline(always)]
    fn draw<S: Isa, R: Real<S>>(&self, simd: S, draw: Draw<'_>) -> Result<u16> {
        let Draw { tile, key, cells, paths, scratch, mut likelihood } = draw;
        let (n, p) = (self.chain().n_states(), cells.len());
        let floor = R::splat(simd, R::FLOOR);
        let mut trail = Trail::new(self, scratch, p, floor)?;
        let mut faint = Faint::default();
        let mut walk = Walk::new(n, floor, Uniforms::new(simd, key, tile.first_row));
        let (first, second) = paths.split_at_mut(p);
        // One loop for both directions, so that the forward step is inlined once.
        let n_blocks = trail.n_blocks();
        for turn in 0..2 * n_blocks {
            let (outward, block) = (turn < n_blocks, turn.min(2 * n_blocks - 1 - turn));
            if outward || !trail.is_kept(block) {
                trail.compute(
                    simd,
                    block,
                    !outward,
                    cells,
                    tile.run,
                    #[inline(always)]
                    |site, step| {
                        faint.note(site, &step);
                        if let Some(likelihood) = &mut likelihood {
                            likelihood.include(site, step);
                        }
                    },
                )?;
            }
            if turn + 1 == n_blocks {
                walk.start(trail.latest());
            }
            if outward {
                continue;
            }
            for (site, margin) in trail.sites(block).zip(trail.margins(block)).rev() {
                tile.run.check()?;
                simd.prefetch(&cells[site], -8);
                let x = Ints::new(simd, cells[site]);
                [first[site], second[site]] = walk.step(self, site, x, margin);
            }
            if block > 0 {
                walk.settle(trail.checkpoint(block));
            }
        }
        fill_forward(first);
        fill_forward(second);
        // Every path enters site 0 by a jump.
        Ok(faint.lanes::<S, R>(tile)? | walk.void.bits() | !walk.fresh.bits())
    }
}

/// The backward draw, between two sites.
struct Walk<S: Isa, R> {
    uniforms: Uniforms<S>,
    known: Ints<S>,
    /// The lanes in which the known haplotype is the second.
    swapped: Mask<S>,
    /// The weights sum to the probability that is left, once they are multiplied by `carry` and
    /// by the known cluster's row of the forward matrix.
    open: Vec<R>,
    /// At one site, the running sum of the probabilities of a jump, over the partner's clusters.
    running: Vec<R>,
    carry: R,
    /// The lanes that have just jumped. Their weights are all `even`, whatever `open` holds.
    fresh: Mask<S>,
    even: R,
    /// The jump is where the running sum of the probabilities passes this.
    target: R,
    /// The lanes whose draw fell on the floor, or through rounding on nothing.
    void: Mask<S>,
}

impl<S: Isa, R: Real<S>> Walk<S, R> {
    #[inline(always)]
    fn new(n_states: usize, fill: R, uniforms: Uniforms<S>) -> Self {
        let no = Mask::splat(fill.simd(), false);
        Self {
            uniforms,
            known: Ints::splat(fill.simd(), 0),
            swapped: no,
            open: vec![fill; n_states],
            running: vec![fill; n_states],
            carry: fill,
            fresh: Mask::splat(fill.simd(), true),
            even: fill,
            target: fill,
            void: no,
        }
    }

    #[inline(always)]
    fn uniform(&mut self) -> R {
        R::from_reals(self.uniforms.next())
    }

    /// Draws one cluster at the last site.
    #[inline(always)]
    fn start(&mut self, Margin { sums, total, unit }: Margin<'_, R>) {
        let inverse = total.of(1.0) / total;
        self.known = pick_from(sums, u16::MAX, self.uniform() * total);
        self.even = reciprocal(R::gather(sums, self.known) * inverse);
        (self.carry, self.target) = (inverse * unit, self.uniform());
    }

    /// Goes back over `site`, given the margin before it. Returns its two clusters.
    #[inline(always)]
    fn step(&mut self, model: &Pair, site: usize, x: Ints<S>, margin: &[R]) -> [States; 2] {
        let (chain, k, n) = (model.chain(), self.known, self.open.len());
        let [a, zero, one] = model.tables(site, n);
        let Margin { sums, total: whole, unit } = Margin::new(margin, n);
        k.simd.prefetch(&margin[n], -MARGINS_AHEAD);
        k.simd.prefetch(&margin[n + 1], -MARGINS_AHEAD);
        let inverse = whole.of(1.0) / whole;
        let (b, floor) = (inverse.of(chain.stay(site)), inverse.of(R::FLOOR));
        let least = b.of(if R::FLOOR > 0.0 { LEAST_WEIGHT } else { 0.0 });
        let (with_zero, with_one): (R, R) =
            Genotype::new(x).given(entry(zero, n, k), entry(one, n, k));
        let (with_zero, with_one) = (with_zero * self.carry, with_one * self.carry);
        let (a_k, sum_k): (R, R) = (entry(a, n, k), R::gather(sums, k));
        // The sums are not normalised, so this stands for `b` beside one of them.
        let stay = b * inverse;
        let (by_sum, by_jump) = (a_k * stay, sum_k.mul_add(stay, a_k));

        let (jump, zero, one, open, running) =
            (&a[..n], &zero[..n], &one[..n], &mut self.open[..n], &mut self.running[..n]);
        let kept = R::select(self.fresh, b.of(0.0), b.of(1.0));
        let even = R::select(self.fresh, self.even, b.of(0.0));
        // The partner's cluster is the first whose running sum passes the target.
        let (mut passed, mut sum_l, mut further) =
            (Tallies::new(k.simd), b.of(0.0), Mask::splat(k.simd, true));
        // As a closure or a method, this slows the portable kernel by a tenth.
        macro_rules! search {
            ($sum:expr, $running:expr) => {
                k.simd.prefetch($sum, -MARGINS_AHEAD);
                sum_l = R::select(further, *$sum, sum_l);
                further = $running.le(self.target);
                passed.add(further);
            };
        }
        for part in 0..R::PARTS {
            let (with_zero, with_one, kept, even) =
                (with_zero.part(part), with_one.part(part), kept.part(part), even.part(part));
            let (by_jump, by_sum, floor, least) =
                (by_jump.part(part), by_sum.part(part), floor.part(part), least.part(part));
            let mut total = floor;
            for i in 0..n {
                let emission = with_zero.mul_add(floor.of(zero[i]), with_one * floor.of(one[i]));
                let weight = open[i].part(part).mul_add(kept, even).mul_add(emission, least);
                let jumps = by_sum.mul_add(sums[i].part(part), floor);
                total = weight.mul_add(by_jump.mul_add(floor.of(jump[i]), jumps), total);
                open[i].set_part(part, weight);
                running[i].set_part(part, total);
                // Where one register holds the lanes, the search can follow at once.
                if R::PARTS == 1 {
                    search!(&sums[i], running[i]);
                }
            }
        }
        if R::PARTS > 1 {
            for (sum, running) in sums.iter().zip(&*running) {
                search!(sum, running);
            }
        }
        let total = running[n - 1];
        let (jumped, l) = (self.target.lt(total), passed.counts);

        // The running sums of: both jumped, the known one alone, its partner alone.
        let a_l: R = entry(a, n, l);
        let both = a_k * a_l;
        let known = by_sum.mul_add(sum_l, both);
        let either = (a_l * stay).mul_add(sum_k, known);
        let choice = self.uniform() * (either + floor);
        self.void = self.void | jumped & either.le(choice);

        let partner = jumped.select(l, l.of(AS_BEFORE.into()));
        let clusters = [self.swapped.select(partner, k), self.swapped.select(k, partner)];
        let (known_jumped, both_jumped) = (jumped & choice.lt(known), jumped & choice.lt(both));
        self.known = known_jumped.select(l, k);
        self.swapped = self.swapped ^ known_jumped;
        let mut sum = R::select(known_jumped, sum_l, sum_k);
        if both_jumped.bits() != 0 && site > 0 {
            // Given that both jumped, the choice is uniform below their weight.
            let drawn = pick_from(sums, both_jumped.bits(), choice / both * whole);
            self.known = both_jumped.select(drawn, self.known);
            sum = R::gather(sums, self.known);
        }
        (self.fresh, self.even) = (jumped, reciprocal(sum * inverse));
        self.carry = R::select(jumped, inverse, b * stay) * unit;
        let left = self.target.minus(total).max(b.of(LEAST_TARGET));
        self.target = R::select(jumped, self.uniform(), left);
        [clusters[0].narrow(), clusters[1].narrow()]
    }

    /// Measures the probability that is left against a whole forward message, and draws a new
    /// target within it, so that rounding errors cannot build up along a stretch without jumps.
    #[inline(always)]
    fn settle(&mut self, message: &[R]) {
        let n = self.open.len();
        let (pairs, margin) = message.split_at(places(n));
        let (known, carry) = (self.known.lanes(), self.carry / Margin::new(margin, n).unit);
        let mut left = carry.of(0.0);
        for (l, open) in self.open.iter().enumerate() {
            let index = Ints::new(left.simd(), known.map(|k| place(k as usize, l) as u32));
            let weight = R::select(self.fresh, self.even, *open);
            left = weight.mul_add(R::gather(pairs, index) * carry, left);
        }
        self.void = self.void | left.le(self.target);
        self.carry = self.carry / left.max(left.of(LEAST_TARGET));
        self.target = self.uniform();
    }
}

/// Finite even for a sum below the normal range. Such a cluster weighs so much less than the floor
/// that it is never drawn in a path that is accepted.
#[inline(always)]
fn reciprocal<S: Isa, R: Real<S>>(sum: R) -> R {
    sum.of(1.0) / sum.max(sum.of(if R::FLOOR > 0.0 { f32::MIN_POSITIVE } else { 0.0 }))
}

/// Gives each open stretch the cluster that was drawn at its first site.
#[inline(always)]
fn fill_forward(path: &mut [States]) {
    let mut before = [0; LANES];
    for states in path {
        for (before, &state) in before.iter_mut().zip(&*states) {
            *before = if state == AS_BEFORE { *before } else { state };
        }
        *states = before;
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Array2};

    use super::super::alleles::Alleles;
    use super::*;
    use crate::chain::StayOrJump;
    use crate::hmm::Single;
    use crate::tile::{Scratch, Tile};
    use crate::{Key, Run};

    /// A kernel that rejected every draw would still be exact, through its slow fallback.
    #[test]
    fn single_precision_accepts_ordinary_rows_and_rejects_a_faint_one() -> Result<()> {
        let (p, k, mut random) = (600, 5, Key::new(0).stream());
        let (r, alpha) = (Array1::from_elem(p, 0.05), Array2::from_elem((p, k), 0.2));
        let mut theta = Array2::from_shape_fn((p, k), |_| random.uniform());
        theta.row_mut(p - 1).fill(1e-7);
        let chain = StayOrJump::new(r.view(), alpha.view())?;
        let model = Pair::new(Single { chain, emission: Alleles::new(theta.view())? });
        let mut cells = vec![[0; LANES]; p];
        cells[..p - 1].as_flattened_mut().fill_with(|| random.below(3) as u32);
        cells[p - 1][3] = 2;
        let tile = Tile { first_row: 0, len: LANES, run: Run::default() };
        let (paths, scratch) = (&mut vec![[0; LANES]; 2 * p], &mut Scratch::default());
        let draw = Draw { tile, key: Key::new(1), cells: &cells, paths, scratch, likelihood: None };
        assert_eq!(tile.run.level.dispatch((&model, draw))?, 1 << 3);
        Ok(())
    }
}
