//! Paths drawn from the chain itself.

use super::Transitions;
use crate::simd::{Ints, Isa, Kernel, Uniforms, pick};
use crate::tile::{States, Tile};
use crate::{Key, Result};

/// Fills `path` with one draw for each sample of the tile.
pub(crate) fn walk(
    chain: &impl Transitions,
    tile: Tile<'_>,
    key: Key,
    path: &mut [States],
) -> Result<()> {
    tile.run.level.dispatch(Walk { chain, tile, key, path })
}

struct Walk<'a, C> {
    chain: &'a C,
    tile: Tile<'a>,
    key: Key,
    path: &'a mut [States],
}

impl<C: Transitions> Kernel for Walk<'_, C> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<S: Isa>(self, simd: S) -> Result<()> {
        let mut uniforms = Uniforms::new(simd, self.key, self.tile.first_row);
        let mut state = Ints::splat(simd, 0);
        for (site, drawn) in self.path.iter_mut().enumerate() {
            self.tile.run.check()?;
            let probability = self.chain.probabilities(simd, site);
            state = pick(
                self.chain.n_states(),
                u16::MAX,
                uniforms.next(),
                #[inline(always)]
                |to| probability(state, to),
            );
            *drawn = state.narrow();
        }
        Ok(())
    }
}
