//! Markov chains: their transitions, and the knockoff recursion that every model shares.

mod blocks;
mod dense;
mod jump;
mod knockoff;
mod single_sites;
mod steps;
mod table;
mod trellis;
mod walk;

pub(crate) use dense::Dense;
pub(crate) use jump::StayOrJump;
pub(crate) use knockoff::knockoff_paths;
pub(crate) use table::{Table, check_distribution, single};
pub(crate) use trellis::Trellis;
pub(crate) use walk::walk;

use std::ops::Range;

use blocks::Blocks;

use crate::Result;
use crate::simd::{Ints, Isa, Real, Reals};

/// The transition matrices `Q_j` of a chain, where `Q_j` leads into site `j`.
///
/// Every row of `Q_0` is the initial distribution, and every path is in state 0 before site 0,
/// so no recursion needs a case for the first site.
pub(crate) trait Transitions: Sync {
    /// Whether `draw_blocks` needs room for a message at each site of a group.
    const KEEPS_MESSAGES: bool;

    fn n_states(&self) -> usize;

    fn n_sites(&self) -> usize;

    /// `Q_site(to | from)`, as a function of `from` and `to`.
    fn probabilities<S: Isa>(&self, simd: S, site: usize) -> impl Fn(Ints<S>, usize) -> Reals<S>;

    /// How many ratios of a transition probability to a normaliser can be multiplied within the
    /// range of single precision.
    #[inline(always)]
    fn safe_factors(&self) -> usize {
        1
    }

    /// Sets `next` to `floor` plus the distribution `previous` pushed through `Q_site`.
    fn push<S: Isa, R: Real<S>>(&self, site: usize, previous: &[R], floor: R, next: &mut [R]);

    /// Draws the state before `site` in proportion to `previous(l) Q_site(next | l)`, and returns
    /// it with the total of those weights. `previous` sums to 1.
    ///
    /// The draw is at `uniform * (total + floor)`, so it is void if that is not below the total.
    fn draw_back<S: Isa, R: Real<S>>(
        &self,
        site: usize,
        previous: &[R],
        next: Ints<S>,
        uniform: R,
        floor: R,
    ) -> (Ints<S>, R);

    /// Draws each copy's block of `sites` and sets the next normaliser. `total` is the sum of `w`.
    fn draw_blocks<S: Isa, R: Real<S>>(
        &self,
        blocks: &mut Blocks<'_, S, R>,
        sites: Range<usize>,
        total: R,
    ) -> Result<()>;

    /// Draws a whole copy for single sites and returns true, if the chain has a faster way to.
    #[inline(always)]
    fn draw_single_sites<S: Isa, R: Real<S>>(
        &self,
        _: &mut Blocks<'_, S, R>,
        _: S,
    ) -> Result<bool> {
        Ok(false)
    }

    /// The expected counts that EM keeps for one site.
    fn n_counts(&self) -> usize;

    /// The backward step of EM. Given the scaled likelihood `ahead` of everything from `site` on,
    /// sets `behind` to the same given the state before, and adds the site's expected counts.
    fn pull<S: Isa>(
        &self,
        site: usize,
        previous: &[Reals<S>],
        ahead: &[Reals<S>],
        behind: &mut [Reals<S>],
        counts: &mut [Reals<S>],
    );
}
