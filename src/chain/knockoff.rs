//! Knockoffs of a Markov chain, for contiguous groups and any number of copies.
//!
//! For the group of sites `s..=e`, with `z` the original path and `N` left by the group before:
//!
//! ```text
//! w(l) = Q_s(l | z[s-1]) * prod over copies m of Q_s(l | copy_m[s-1]) / N(l)
//! N    = w pushed through Q_{s+1}, ..., Q_{e+1}
//! ```
//!
//! Each copy then draws its block on its own, in proportion to
//! `w(l_s) * prod_j Q_j(l_j | l_{j-1}) * Q_{e+1}(z[e+1] | l_e)`. Single sites and one copy
//! give Proposition 1 of Sesia, Sabatti and Candès.

use super::blocks::{Blocks, is_doubtful, is_too_large};
use super::{Transitions, Trellis};
use crate::memory::filled;
use crate::simd::{Ints, Isa, Kernel, Log, Mask, Real, Reals, Uniforms};
use crate::tile::{Scratch, States, Tile, replace_lane, spread};
use crate::{Groups, Key, Result};

/// Fills `copies`, one path after another, with knockoffs of `path`.
pub(crate) fn knockoff_paths<C: Transitions>(
    chain: &C,
    tile: Tile<'_>,
    key: Key,
    groups: Option<&Groups>,
    path: &[States],
    copies: &mut [States],
    scratch: &mut Scratch,
) -> Result<()> {
    let doubtful =
        tile.run.level.dispatch(Recursion { chain, tile, key, groups, path, copies, scratch })?;
    // The second run takes the same random numbers, so the choice to repeat biases nothing.
    for (lane, tile) in tile.each(doubtful) {
        let (path, scratch) = (&spread(path, lane), &mut Scratch::default());
        replace_lane(copies, lane, |copies| {
            Recursion { chain, tile, key, groups, path, copies, scratch }
                .draw::<_, Log>(pulp::Scalar128b)
        })?;
    }
    Ok(())
}

struct Recursion<'a, C> {
    chain: &'a C,
    tile: Tile<'a>,
    key: Key,
    groups: Option<&'a Groups>,
    path: &'a [States],
    copies: &'a mut [States],
    scratch: &'a mut Scratch,
}

impl<C: Transitions> Kernel for Recursion<'_, C> {
    type Output = Result<u16>;

    #[inline(always)]
    fn run<S: Isa>(self, simd: S) -> Result<u16> {
        self.draw::<S, Reals<S>>(simd)
    }
}

impl<C: Transitions> Recursion<'_, C> {
    /// Returns the lanes that need exact arithmetic.
    #[inline(always)]
    fn draw<S: Isa, R: Real<S>>(self, simd: S) -> Result<u16> {
        let Self { chain, tile, key, groups, path, copies, scratch } = self;
        let (k, p) = (chain.n_states(), path.len());
        let (zero, floor) = (R::splat(simd, 0.0), R::splat(simd, R::FLOOR));
        let lengths = groups.into_iter().flat_map(Groups::ranges).map(|sites| sites.len());
        let longest = lengths.max().unwrap_or(1);
        let (messages, terms) = if C::KEEPS_MESSAGES { (longest, 0) } else { (1, longest) };
        let mut original = Ints::splat(simd, 0);
        let mut exponents = vec![original; k];
        let mut blocks = Blocks {
            run: tile.run,
            path,
            states: &mut vec![original; copies.len() / p],
            targets: &mut vec![zero; copies.len() / p],
            copies,
            later: &mut filled("one thread's working memory", &[terms], zero)?,
            normaliser: &mut vec![zero; k],
            inverses: &mut vec![zero; k],
            trellis: Trellis::new(scratch, k, messages, zero)?,
            uniforms: Uniforms::new(simd, key, tile.first_row),
            doubtful: Mask::splat(simd, false),
        };
        let simple = blocks.states.len() == 1 && groups.is_none_or(|groups| groups.n_groups() == p);
        if simple && chain.draw_single_sites(&mut blocks, simd)? {
            return Ok(blocks.doubtful.bits());
        }
        let initial = chain.probabilities(simd, 0);
        for (state, inverse) in blocks.inverses.iter_mut().enumerate() {
            *inverse = zero.of(1.0) / (R::from_reals(initial(original, state)) + floor);
        }

        let mut ends = groups.map(|groups| groups.ranges().map(|sites| sites.end));
        let mut first = 0;
        while first < p {
            tile.run.check()?;
            let end = ends.as_mut().and_then(Iterator::next).unwrap_or(first + 1);
            let Blocks { states, inverses, trellis, .. } = &mut blocks;
            let weights = trellis.start();
            let (total, doubtful) =
                weigh(chain, first, original, states, inverses, &mut exponents, weights);
            blocks.doubtful = blocks.doubtful | doubtful;
            chain.draw_blocks(&mut blocks, first..end, total)?;
            (first, original) = (end, Ints::widen(simd, &path[end - 1]));
        }
        Ok(blocks.doubtful.bits())
    }
}

/// Sets `weights` to a multiple of `w`, and returns their sum and the doubtful lanes.
///
/// `Q(l | z) / N(l)` is at most one over the weight that the original's last state had in its own
/// group. Where that is tiny, `N(l)` may owe its size to the floor, and `w(l)` still count.
#[inline(always)]
fn weigh<S: Isa, R: Real<S>>(
    chain: &impl Transitions,
    site: usize,
    original: Ints<S>,
    copies: &[Ints<S>],
    inverses: &[R],
    exponents: &mut [Ints<S>],
    weights: &mut [R],
) -> (R, Mask<S>) {
    let (k, zero) = (chain.n_states(), R::splat(original.simd, 0.0));
    let (inverses, weights) = (&inverses[..k], &mut weights[..k]);
    let probability = chain.probabilities(original.simd, site);
    let (mut total, mut largest) = (zero, zero);
    if let &[copy] = copies {
        for l in 0..k {
            let ratio = R::from_reals(probability(original, l)) * inverses[l];
            weights[l] = R::from_reals(probability(copy, l)) * ratio;
            (total, largest) = (total + weights[l], largest.max(ratio));
        }
    } else {
        // A product over many copies leaves the range of f32, so its exponent is kept apart.
        let mut top = original.of(0);
        for (l, (weight, exponent)) in weights.iter_mut().zip(&mut *exponents).enumerate() {
            let own = R::from_reals(probability(original, l));
            let (mut product, mut power) = own.split();
            largest = largest.max(own * inverses[l]);
            for copies in copies.chunks(chain.safe_factors()) {
                for &copy in copies {
                    product = product * (R::from_reals(probability(copy, l)) * inverses[l]);
                }
                let (rest, taken) = product.split();
                (product, power) = (rest, power + taken);
            }
            top = zero.lt(product).select(top.max(power), top);
            (*weight, *exponent) = (product, power);
        }
        for (weight, &exponent) in weights.iter_mut().zip(&*exponents) {
            *weight = weight.halve(top - exponent);
            total = total + *weight;
        }
    }
    (total, is_doubtful(total) | is_too_large(largest))
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Array2};

    use super::super::{StayOrJump, walk};
    use super::*;
    use crate::Run;
    use crate::simd::LANES;

    /// Exact arithmetic takes none of the short cuts for few states.
    #[test]
    fn short_cuts_draw_what_exact_arithmetic_does() -> Result<()> {
        let (p, lane, mut random) = (400, 3, Key::new(0).stream());
        let groups = Groups::from_labels(&Vec::from_iter((0..p as i64).map(|j| j / 6 + j / 31)))?;
        for k in [7, 8, 12, 15, 16, 17] {
            let mut alpha = Array2::from_shape_simple_fn((p, k), || 0.1 + random.uniform());
            alpha.rows_mut().into_iter().for_each(|mut row| row /= row.sum());
            let r = Array1::from_shape_simple_fn(p, || 0.4 * random.uniform());
            let chain = &StayOrJump::new(r.view(), alpha.view())?;
            let tile = Tile { first_row: 0, len: LANES, run: Run::default() };
            let [mut path, mut quick, mut exact] = [(); 3].map(|()| vec![[0; LANES]; p]);
            let (groups, scratch) = (Some(&groups), &mut Scratch::default());
            walk(chain, tile, Key::new(1), &mut path)?;
            knockoff_paths(chain, tile, Key::new(2), groups, &path, &mut quick, scratch)?;
            let (tile, path) = (Tile { first_row: lane, len: 1, ..tile }, &spread(&path, lane));
            for (key, same) in [(Key::new(2), true), (Key::new(3), false)] {
                Recursion { chain, tile, key, groups, path, copies: &mut exact, scratch }
                    .draw::<_, Log>(pulp::Scalar128b)?;
                assert_eq!(quick.iter().zip(&exact).all(|(a, b)| a[lane] == b[0]), same, "K = {k}");
            }
        }
        Ok(())
    }
}
