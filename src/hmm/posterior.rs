//! Hidden paths drawn from their posterior: forward filtering, then backward sampling.
//!
//! The floor in the forward pass acts as one more way to reach any state. A path that never takes
//! it is an exact draw from the model without the floor. The others are rejected, and drawn again
//! with fresh random numbers in exact arithmetic.

use super::{Emission, Hidden, Step};
use crate::chain::{Transitions, Trellis};
use crate::random::Purpose;
use crate::simd::{Ints, Isa, Kernel, Log, Real, Reals, Uniforms};
use crate::tile::{Cells, Scratch, States, Tile, replace_lane, spread};
use crate::{Error, Key, Result};

/// Fills `paths`, one after another, with a draw given `cells`.
pub(crate) fn posterior_paths<H: Hidden>(
    model: &H,
    tile: Tile<'_>,
    key: Key,
    cells: &[Cells],
    paths: &mut [States],
    scratch: &mut Scratch,
) -> Result<()> {
    if model.emission().reveal(cells, paths) {
        return Ok(());
    }
    let (key, fresh) = (key.purpose(Purpose::Path), key.purpose(Purpose::ExactPath));
    let rejected =
        tile.run.level.dispatch(Posterior { model, tile, key, cells, paths, scratch })?;
    for (lane, tile) in tile.each(rejected) {
        let (cells, scratch) = (&spread(cells, lane), &mut Scratch::default());
        replace_lane(paths, lane, |paths| {
            Posterior { model, tile, key: fresh, cells, paths, scratch }
                .draw::<_, Log>(pulp::Scalar128b)
        })?;
    }
    Ok(())
}

struct Posterior<'a, H> {
    model: &'a H,
    tile: Tile<'a>,
    key: Key,
    cells: &'a [Cells],
    paths: &'a mut [States],
    scratch: &'a mut Scratch,
}

impl<H: Hidden> Kernel for Posterior<'_, H> {
    type Output = Result<u16>;

    #[inline(always)]
    fn run<S: Isa>(self, simd: S) -> Result<u16> {
        self.draw::<S, Reals<S>>(simd)
    }
}

impl<H: Hidden> Posterior<'_, H> {
    /// Returns the lanes whose draw is rejected.
    #[inline(always)]
    fn draw<S: Isa, R: Real<S>>(self, simd: S) -> Result<u16> {
        let Self { model, tile, key, cells, paths, scratch } = self;
        let (p, floor) = (cells.len(), R::splat(simd, R::FLOOR));
        let trusted = floor.of(Step::<S, R>::TRUSTED);
        let mut trellis = Trellis::new(scratch, model.width(), p, floor)?;
        model.start(simd, trellis.start());
        let mut uniforms = Uniforms::new(simd, key, tile.first_row);
        let mut forward_spare = vec![floor; model.chain().n_states()];
        let mut backward_spare = forward_spare.clone();
        let mut states = [Ints::splat(simd, 0); 2];
        let (mut faint, mut first_faint, mut floored) = (0, p, 0);
        trellis.sweep(
            p,
            tile.run,
            #[inline(always)]
            |site, previous, next| {
                let x = Ints::new(simd, cells[site]);
                let step = model.forward(site, x, floor, previous, next, &mut forward_spare);
                let lanes = step.scale.le(trusted).bits();
                if lanes != 0 {
                    (faint, first_faint) = (faint | lanes, first_faint.min(site));
                }
            },
            #[inline(always)]
            |seen, message| {
                if seen == p {
                    states = model.draw_last(message, &mut uniforms, &mut backward_spare);
                } else {
                    floored |= model.draw_back(
                        seen,
                        message,
                        &mut states,
                        &mut uniforms,
                        &mut backward_spare,
                    );
                }
                // The step into site 0 is drawn only to see whether it fell on the floor.
                if seen == 0 {
                    return;
                }
                for (path, state) in states.iter().enumerate().take(H::PLOIDY) {
                    paths[path * p + seen - 1] = state.narrow();
                }
            },
        )?;
        if R::FLOOR == 0.0 && faint != 0 {
            return Err(Error::Impossible { row: tile.first_row, site: first_faint });
        }
        Ok(faint | floored)
    }
}
