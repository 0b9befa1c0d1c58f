//! Markov chains: their transitions, and the knockoff recursion that every model shares.

mod dense;
mod jump;
mod knockoff;
mod table;
mod trellis;
mod walk;

pub(crate) use dense::Dense;
pub(crate) use jump::StayOrJump;
pub(crate) use knockoff::knockoff_paths;
pub(crate) use table::{Table, check_distribution, single};
pub(crate) use trellis::Trellis;
pub(crate) use walk::walk;

use crate::simd::{Ints, Isa, Real, Reals};

/// The transition matrices `Q_j` of a chain, where `Q_j` leads into site `j`.
///
/// Every row of `Q_0` is the initial distribution, and every path is in state 0 before site 0,
/// so no recursion needs a case for the first site.
pub(crate) trait Transitions: Sync {
    fn n_states(&self) -> usize;

    fn n_sites(&self) -> usize;

    /// `Q_site(to | from)`.
    fn probability<S: Isa>(&self, site: usize, from: Ints<S>, to: usize) -> Reals<S>;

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
