//! One hidden path: the forward recursion, the posterior draw and the E step of an ordinary HMM.
//!
//! A message holds the filtered distribution, then the site's emission weights, then the inverse
//! of the scale that was divided out.

use super::{CountedEmission, Draw, Emission, Faint, Hidden, LogProduct, Paths, Step};
use crate::Result;
use crate::chain::{Transitions, Trellis};
use crate::em::{Expect, Pass};
use crate::simd::{Ints, Isa, Real, Reals, Uniforms, pick_from};

/// A chain with its emissions.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Single<C, E> {
    pub(crate) chain: C,
    pub(crate) emission: E,
}

impl<C: Transitions, E: Emission> Hidden for Single<C, E> {
    type Chain = C;
    type Emission = E;
    const PLOIDY: usize = 1;

    #[inline(always)]
    fn chain(&self) -> &C {
        &self.chain
    }

    #[inline(always)]
    fn emission(&self) -> &E {
        &self.emission
    }

    fn width(&self) -> usize {
        2 * self.chain.n_states() + 1
    }

    #[inline(always)]
    fn forward<S: Isa, R: Real<S>>(
        &self,
        site: usize,
        x: Ints<S>,
        floor: R,
        message: &mut [R],
        spare: &mut [R],
    ) -> Step<S, R> {
        let previous = &mut spare[..self.chain.n_states()];
        previous.copy_from_slice(&message[..previous.len()]);
        self.advance(site, x, floor, previous, message)
    }
}

impl<C: Transitions, E: Emission> Single<C, E> {
    /// [`Hidden::forward`], from one message to another.
    #[inline(always)]
    fn advance<S: Isa, R: Real<S>>(
        &self,
        site: usize,
        x: Ints<S>,
        floor: R,
        previous: &[R],
        next: &mut [R],
    ) -> Step<S, R> {
        let k = self.chain.n_states();
        let (filtered, rest) = next.split_at_mut(k);
        let (weights, inverse) = rest.split_at_mut(k);
        self.chain.push(site, &previous[..k], floor, filtered);
        let offset = self.emission.weigh(site, x, weights);
        // Two sums in turn halve the chain of additions that the next site waits for.
        let (mut sum, mut other) = (floor.of(0.0), floor.of(0.0));
        for (mass, &weight) in filtered.iter_mut().zip(&*weights) {
            *mass = *mass * weight;
            (sum, other) = (other, sum + *mass);
        }
        let scale = sum + other;
        let factor = scale.of(1.0) / scale.max(floor);
        for mass in filtered {
            *mass = *mass * factor;
        }
        inverse[0] = factor;
        Step { scale, offset }
    }
}

impl<C: Transitions, E: Emission> Paths for Single<C, E> {
    #[inline(always)]
    fn draw<S: Isa, R: Real<S>>(&self, simd: S, draw: Draw<'_>) -> Result<u16> {
        let Draw { tile, key, cells, paths, scratch, .. } = draw;
        let (k, p, floor) = (self.chain.n_states(), cells.len(), R::splat(simd, R::FLOOR));
        let mut trellis = Trellis::new(scratch, self.width(), p, floor)?;
        self.start(simd, trellis.start());
        let mut uniforms = Uniforms::new(simd, key, tile.first_row);
        let (mut state, mut faint, mut floored) = (Ints::splat(simd, 0), Faint::default(), 0);
        trellis.sweep(
            p,
            tile.run,
            #[inline(always)]
            |site, previous, next| {
                let x = Ints::new(simd, cells[site]);
                faint.note(site, &self.advance(site, x, floor, previous, next));
            },
            #[inline(always)]
            |seen, message| {
                let (filtered, uniform) = (&message[..k], R::from_reals(uniforms.next()));
                if seen == p {
                    state = pick_from(filtered, u16::MAX, uniform);
                } else {
                    let total;
                    (state, total) = self.chain.draw_back(seen, filtered, state, uniform, floor);
                    floored |= total.le(uniform * (total + floor)).bits();
                }
                // The step into site 0 is drawn only to see whether it fell on the floor.
                if seen > 0 {
                    paths[seen - 1] = state.narrow();
                }
            },
        )?;
        Ok(faint.lanes::<S, R>(tile)? | floored)
    }
}

impl<C: Transitions, E: CountedEmission> Expect for Single<C, E> {
    #[inline(always)]
    fn expect<S: Isa>(&self, simd: S, pass: Pass<'_>) -> Result<LogProduct> {
        let Pass { tile, cells, scratch, tally } = pass;
        let (k, p) = (self.chain.n_states(), cells.len());
        let (zero, floor) = (Reals::splat(simd, 0.0), Reals::splat(simd, Reals::<S>::FLOOR));
        let mut trellis = Trellis::new(scratch, self.width(), p, zero)?;
        self.start(simd, trellis.start());
        let mut likelihood = LogProduct::default();
        let mut behind = vec![tile.presence(simd); k];
        let mut ahead = vec![zero; k];
        let mut moves = vec![zero; self.chain.n_counts()];
        let mut emitted = vec![zero; self.emission.n_counts()];
        trellis.sweep(
            p,
            tile.run,
            #[inline(always)]
            |site, previous, next| {
                let x = Ints::new(simd, cells[site]);
                likelihood.include(site, self.advance(site, x, floor, previous, next));
            },
            #[inline(always)]
            |seen, message| {
                let (filtered, weights, inverse) =
                    (&message[..k], &message[k..2 * k], message[2 * k]);
                if seen < p {
                    self.chain.pull(seen, filtered, &ahead, &mut behind, &mut moves);
                    tally.add_moves(seen, &mut moves);
                }
                if seen > 0 {
                    for (state, (ahead, behind)) in ahead.iter_mut().zip(&mut behind).enumerate() {
                        *ahead = weights[state] * inverse * *behind;
                        *behind = filtered[state] * *behind;
                    }
                    self.emission.count(Ints::new(simd, cells[seen - 1]), &behind, &mut emitted);
                    tally.add_emissions(seen - 1, &mut emitted);
                }
            },
        )?;
        Ok(likelihood)
    }
}
