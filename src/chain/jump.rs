//! Transitions that keep the state or draw a new one, at O(K) a site.
//!
//! `Q_j(k' | k) = b_j [k = k'] + a_j(k')`, with `b_j = exp(-r_j)` and `a_j = (1 - b_j) alpha_j`.

use std::ops::Range;

use ndarray::{ArrayView1, ArrayView2};

use super::steps::{Lazy, Steps};
use super::{Blocks, Transitions, check_distribution, single};
use crate::Result;
use crate::error::ensure;
use crate::memory::filled;
use crate::simd::{Ints, Isa, Real, Reals, TABLE_SLACK, entry, pick_from};

/// Single precision reaches 2^126 and its inverse.
const SAFE_EXPONENT: f32 = 120.0;

/// The haplotype chain of the fastPHASE model.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct StayOrJump {
    n_states: usize,
    stay: Vec<f32>,
    jump: Vec<f32>,
    steps: Lazy,
    least_jump: f32,
    safe_factors: usize,
}

impl StayOrJump {
    /// `r` and `alpha` have one row a site. `r[0]` is not read: a path enters site 0 by a jump.
    pub(crate) fn new(r: ArrayView1<'_, f64>, alpha: ArrayView2<'_, f64>) -> Result<Self> {
        let n_states = alpha.ncols();
        let mut stay = filled("r", &[r.len()], 0.0)?;
        let mut jump = filled("alpha", &[alpha.len() + TABLE_SLACK], 0.0)?;
        for (site, (row, jump)) in alpha.outer_iter().zip(jump.chunks_mut(n_states)).enumerate() {
            let rate = if site == 0 { f64::INFINITY } else { r[site] };
            ensure!(rate >= 0.0, "r", "must be 0 or more, but is {rate} at site {site}");
            let sum = check_distribution("alpha", row, || format!("row {site}"))?;
            let scale = -(-rate).exp_m1() / sum;
            stay[site] = single((-rate).exp());
            for (jump, &weight) in jump.iter_mut().zip(row) {
                *jump = single(weight * scale);
            }
        }
        // A normaliser is at least the probability of a jump, so a ratio lies between the least of
        // those and its inverse.
        let least = jump[..alpha.len()].iter().fold(0.5, |least, &jump| jump.min(least));
        let safe_factors = ((SAFE_EXPONENT / -least.log2()) as usize).max(1);
        Ok(Self { n_states, stay, jump, steps: Lazy::default(), least_jump: least, safe_factors })
    }

    /// A lower bound on every `a`.
    #[inline(always)]
    pub(super) fn least_jump(&self) -> f32 {
        self.least_jump
    }

    /// `b_site`.
    #[inline(always)]
    pub(crate) fn stay(&self, site: usize) -> f32 {
        self.stay[site]
    }

    /// `a_site`.
    #[inline(always)]
    pub(crate) fn jump(&self, site: usize) -> &[f32] {
        &self.jump[site * self.n_states..][..self.n_states]
    }

    /// `a` for one site after another, and then the slack of a table.
    #[inline(always)]
    pub(crate) fn all_jumps(&self) -> &[f32] {
        &self.jump
    }

    /// `a_site` at each lane's own state.
    #[inline(always)]
    pub(crate) fn jump_to<S: Isa, R: Real<S>>(&self, site: usize, state: Ints<S>) -> R {
        entry(&self.jump[site * self.n_states..], self.n_states, state)
    }

    /// The tables for a free walk. They are made at first use, since EM never needs them.
    #[inline]
    pub(super) fn steps(&self) -> Result<&Steps> {
        self.steps.get(|| Steps::new(self))
    }
}

impl Transitions for StayOrJump {
    const KEEPS_MESSAGES: bool = false;

    #[inline(always)]
    fn n_states(&self) -> usize {
        self.n_states
    }

    #[inline(always)]
    fn n_sites(&self) -> usize {
        self.stay.len()
    }

    #[inline(always)]
    fn probabilities<S: Isa>(&self, simd: S, site: usize) -> impl Fn(Ints<S>, usize) -> Reals<S> {
        let (stay, jumps) = (Reals::splat(simd, self.stay(site)).opaque(), self.jump(site));
        #[inline(always)]
        move |from, to| {
            let jump = stay.of(jumps[to]);
            Reals::select(from.is(to as u32), jump + stay, jump)
        }
    }

    #[inline(always)]
    fn safe_factors(&self) -> usize {
        self.safe_factors
    }

    #[inline(always)]
    fn push<S: Isa, R: Real<S>>(&self, site: usize, previous: &[R], floor: R, next: &mut [R]) {
        let stay = floor.of(self.stay(site));
        for ((next, &mass), &jump) in next.iter_mut().zip(previous).zip(self.jump(site)) {
            *next = mass.mul_add(stay, floor + floor.of(jump));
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
        let jump: R = self.jump_to(site, next);
        let total = R::gather(previous, next).mul_add(floor.of(self.stay(site)), jump);
        let target = uniform * (total + floor);
        let jumped = target.lt(jump);
        if jumped.bits() == 0 {
            return (next, total);
        }
        // Given a jump, the target is uniform below its weight, and serves for a second draw.
        let origin = pick_from(previous, jumped.bits(), target / jump);
        (jumped.select(origin, next), total)
    }

    #[inline(always)]
    fn draw_blocks<S: Isa, R: Real<S>>(
        &self,
        blocks: &mut Blocks<'_, S, R>,
        sites: Range<usize>,
        total: R,
    ) -> Result<()> {
        blocks.draw_to_last_jump(self, sites, total)
    }

    #[inline(always)]
    fn draw_single_sites<S: Isa, R: Real<S>>(
        &self,
        blocks: &mut Blocks<'_, S, R>,
        simd: S,
    ) -> Result<bool> {
        blocks.draw_single_sites(self, simd).map(|()| true)
    }

    /// The jumps into each state.
    fn n_counts(&self) -> usize {
        self.n_states
    }

    #[inline(always)]
    fn pull<S: Isa>(
        &self,
        site: usize,
        _: &[Reals<S>],
        ahead: &[Reals<S>],
        behind: &mut [Reals<S>],
        counts: &mut [Reals<S>],
    ) {
        let mut jumps = ahead[0].of(0.0);
        for ((count, &ahead), &jump) in counts.iter_mut().zip(ahead).zip(self.jump(site)) {
            let landed = ahead * ahead.of(jump);
            *count = *count + landed;
            jumps = jumps + landed;
        }
        let stay = jumps.of(self.stay(site));
        for (behind, &ahead) in behind.iter_mut().zip(ahead) {
            *behind = ahead.mul_add(stay, jumps);
        }
    }
}
