//! What a model must provide for the kernels to run on it.

use crate::chain::Transitions;
use crate::model::Alphabet;
use crate::simd::{Ints, Isa, Real, Reals, Uniforms};
use crate::tile::{Cells, States};

/// The law of an observation given its hidden state.
pub(crate) trait Emission: Sync {
    /// The values that can be observed.
    fn alphabet(&self) -> Alphabet<'_>;

    /// Sets `weights` to the likelihood of `x` in each state, or to 1 where `x` is missing.
    /// Returns the logarithm of any factor taken out of them all.
    fn weigh<S: Isa, R: Real<S>>(
        &self,
        site: usize,
        x: Ints<S>,
        weights: &mut [R],
    ) -> Option<Reals<S>>;

    /// Draws an observation from each lane's state.
    fn draw<S: Isa>(&self, site: usize, state: Ints<S>, uniforms: &mut Uniforms<S>) -> Ints<S>;

    /// Draws the sum of two observations, one from each state.
    #[inline(always)]
    fn draw_sum<S: Isa>(
        &self,
        site: usize,
        states: [Ints<S>; 2],
        uniforms: &mut Uniforms<S>,
    ) -> Ints<S> {
        self.draw(site, states[0], uniforms) + self.draw(site, states[1], uniforms)
    }

    /// Where observations are the states themselves, copies a complete tile of them into `path`
    /// and returns true.
    fn reveal(&self, _cells: &[Cells], _path: &mut [States]) -> bool {
        false
    }
}

/// An emission with parameters for EM to fit.
pub(crate) trait CountedEmission: Emission {
    /// The expected counts that EM keeps for one site.
    fn n_counts(&self) -> usize;

    /// Adds the site's expected counts, given the posterior of its state.
    fn count<S: Isa>(&self, x: Ints<S>, posterior: &[Reals<S>], counts: &mut [Reals<S>]);
}

/// The likelihood of one site given those before it: `scale * exp(offset)`.
pub(crate) struct Step<S: Isa, R> {
    pub(crate) scale: R,
    pub(crate) offset: Option<Reals<S>>,
}

impl<S: Isa, R: Real<S>> Step<S, R> {
    /// Dividing by a scale below this could lift what underflowed above the floor.
    pub(crate) const TRUSTED: f32 = if R::FLOOR > 0.0 { 1e-12 } else { 0.0 };
}

/// `PLOIDY` independent paths of one chain, observed through the sum of their emissions.
///
/// A forward message is `width()` values, laid out as the model likes. Message `j + 1` has seen
/// sites `0..=j`.
pub(crate) trait Hidden: Sync {
    type Chain: Transitions;
    type Emission: Emission;
    /// 1 or 2.
    const PLOIDY: usize;

    fn chain(&self) -> &Self::Chain;

    fn emission(&self) -> &Self::Emission;

    fn width(&self) -> usize;

    /// Lets `message` see `x` at `site`, adding `floor` to each prediction. `spare` is room for
    /// two more messages.
    fn forward<S: Isa, R: Real<S>>(
        &self,
        site: usize,
        x: Ints<S>,
        floor: R,
        message: &mut [R],
        spare: &mut [R],
    ) -> Step<S, R>;

    /// Writes message 0, in which every path is in state 0.
    #[inline(always)]
    fn start<S: Isa, R: Real<S>>(&self, simd: S, message: &mut [R]) {
        message.fill(R::splat(simd, 0.0));
        message[0] = R::splat(simd, 1.0);
    }
}
