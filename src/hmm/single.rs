//! One hidden path: the forward recursion and the E step of an ordinary HMM.
//!
//! A message holds the filtered distribution, then the site's emission weights, then the inverse
//! of the scale that was divided out.

use super::{CountedEmission, Emission, Hidden, LogProduct, Step};
use crate::Result;
use crate::chain::{Transitions, Trellis};
use crate::em::{Expect, Pass};
use crate::simd::{Ints, Isa, Real, Reals, Uniforms, pick};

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
        previous: &[R],
        next: &mut [R],
        _: &mut [R],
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

    #[inline(always)]
    fn draw_last<S: Isa, R: Real<S>>(
        &self,
        message: &[R],
        uniforms: &mut Uniforms<S>,
        _: &mut [R],
    ) -> [Ints<S>; 2] {
        let uniform = R::from_reals(uniforms.next());
        [pick(
            self.chain.n_states(),
            u16::MAX,
            uniform,
            #[inline(always)]
            |state| message[state],
        ); 2]
    }

    #[inline(always)]
    fn draw_back<S: Isa, R: Real<S>>(
        &self,
        site: usize,
        previous: &[R],
        states: &mut [Ints<S>; 2],
        uniforms: &mut Uniforms<S>,
        _: &mut [R],
    ) -> u16 {
        let uniform = R::from_reals(uniforms.next());
        let (previous, floor) = (&previous[..self.chain.n_states()], uniform.of(R::FLOOR));
        let (drawn, total) = self.chain.draw_back(site, previous, states[0], uniform, floor);
        states[0] = drawn;
        total.le(uniform * (total + floor)).bits()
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
                likelihood.include(site, self.forward(site, x, floor, previous, next, &mut []));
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
