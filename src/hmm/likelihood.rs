//! The log-likelihood of each sample, from the forward recursion.
//!
//! The recursion runs with two floors, a million times apart. Where the two agree to 1%, the lower
//! floor carries under 1e-8 of the likelihood. Other samples are run again in exact arithmetic.

use super::{Hidden, Step};
use crate::memory::filled;
use crate::simd::{Ints, Isa, Kernel, LANES, Log, Real, Reals};
use crate::tile::{Cells, Tile, spread};
use crate::{Error, Result};

const HIGH_FLOOR: f32 = 1e-24;

/// The log-likelihood of each sample of the tile.
pub(crate) fn log_likelihood<H: Hidden>(
    model: &H,
    tile: Tile<'_>,
    cells: &[Cells],
) -> Result<[f64; LANES]> {
    let run = |floor| tile.run.level.dispatch(Likelihood { model, tile, cells, floor });
    let (mut low, high) = (run(Reals::<pulp::Scalar128b>::FLOOR)?, run(HIGH_FLOOR)?);
    let agree = |lane: usize| (high[lane] - low[lane]).abs() < 0.01;
    let doubtful = (0..LANES).fold(0, |lanes, lane| lanes | u16::from(!agree(lane)) << lane);
    for (lane, tile) in tile.each(doubtful) {
        let exact = Likelihood { model, tile, cells: &spread(cells, lane), floor: 0.0 };
        low[lane] = exact.sum::<_, Log>(pulp::Scalar128b)?[0];
    }
    Ok(low)
}

/// The product of the steps of a forward pass, one a lane.
pub(crate) struct LogProduct {
    products: [f64; LANES],
    logs: [f64; LANES],
    n_sites: usize,
}

impl Default for LogProduct {
    fn default() -> Self {
        Self { products: [1.0; LANES], logs: [0.0; LANES], n_sites: 0 }
    }
}

impl LogProduct {
    /// Multiplies by the step at `site`, unless that site is already in.
    #[inline(always)]
    pub(crate) fn include<S: Isa, R: Real<S>>(&mut self, site: usize, step: Step<S, R>) {
        if site < self.n_sites {
            return;
        }
        self.n_sites += 1;
        step.scale.multiply_into(&mut self.products, &mut self.logs);
        if let Some(offset) = step.offset {
            for (log, offset) in self.logs.iter_mut().zip(offset.lanes()) {
                *log += f64::from(offset);
            }
        }
        // Eight scales at the floor still fit a double. Moving exponents out costs no logarithm.
        if self.n_sites.is_multiple_of(8) {
            for (product, log) in self.products.iter_mut().zip(&mut self.logs) {
                let exponent = (product.to_bits() >> 52) as i32 - 1023;
                *product *= f64::from_bits(((1023 - exponent) as u64) << 52);
                *log += f64::from(exponent) * std::f64::consts::LN_2;
            }
        }
    }

    pub(crate) fn logs(&self) -> [f64; LANES] {
        std::array::from_fn(|lane| self.logs[lane] + self.products[lane].ln())
    }
}

struct Likelihood<'a, H> {
    model: &'a H,
    tile: Tile<'a>,
    cells: &'a [Cells],
    floor: f32,
}

impl<H: Hidden> Kernel for Likelihood<'_, H> {
    type Output = Result<[f64; LANES]>;

    #[inline(always)]
    fn run<S: Isa>(self, simd: S) -> Self::Output {
        self.sum::<S, Reals<S>>(simd)
    }
}

impl<H: Hidden> Likelihood<'_, H> {
    /// Gives minus infinity in the lanes that single precision cannot serve.
    #[inline(always)]
    fn sum<S: Isa, R: Real<S>>(self, simd: S) -> Result<[f64; LANES]> {
        let Self { model, tile, cells, .. } = self;
        let (floor, zero) = (R::splat(simd, self.floor), R::splat(simd, 0.0));
        let mut messages = filled("the forward messages", &[3, model.width()], zero)?;
        let (message, spare) = messages.split_at_mut(model.width());
        model.start(simd, message);
        let mut product = LogProduct::default();
        for (site, &x) in cells.iter().enumerate() {
            tile.run.check()?;
            let mut step = model.forward(site, Ints::new(simd, x), floor, message, spare);
            let faint = step.scale.le(zero.of(Step::<S, R>::TRUSTED));
            if R::FLOOR == 0.0 && faint.bits() != 0 {
                return Err(Error::Impossible { row: tile.first_row, site });
            }
            step.scale = R::select(faint, zero, step.scale);
            product.include(site, step);
        }
        Ok(product.logs())
    }
}
