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
//! `w(l_s) * prod_j Q_j(l_j | l_{j-1}) * Q_{e+1}(z[e+1] | l_e)`, backwards through the messages
//! that gave `N`. Single sites and one copy give Proposition 1 of Sesia, Sabatti and Candès. A
//! site costs one push, and one backward draw a copy.

use super::{Transitions, Trellis};
use crate::simd::{Ints, Isa, Kernel, Log, Mask, Real, Reals, Uniforms, pick};
use crate::tile::{Scratch, States, Tile, replace_lane, spread};
use crate::{Groups, Key, Result};

/// A total weight below this may owe its size to what single precision dropped.
const TRUSTED: f32 = 1e-15;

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
        let trusted = zero.of(if R::FLOOR > 0.0 { TRUSTED } else { 0.0 });
        let longest = groups.and_then(|groups| groups.ranges().map(|sites| sites.len()).max());
        let mut trellis = Trellis::new(scratch, k, longest.unwrap_or(1), zero)?;
        let mut uniforms = Uniforms::new(simd, key, tile.first_row);
        let mut doubtful = Mask::splat(simd, false);

        let mut original = Ints::splat(simd, 0);
        let mut states = vec![original; copies.len() / p];
        let mut exponents = vec![original; k];
        let mut normaliser = vec![zero; k];
        for (state, normaliser) in normaliser.iter_mut().enumerate() {
            *normaliser = R::from_reals(chain.probability(0, original, state)) + floor;
        }

        let mut ends = groups.map(|groups| groups.ranges().map(|sites| sites.end));
        let mut first = 0;
        while first < p {
            tile.run.check()?;
            let end = ends.as_mut().and_then(Iterator::next).unwrap_or(first + 1);
            if first > 0 {
                original = Ints::widen(simd, &path[first - 1]);
                for (copy, state) in states.iter_mut().enumerate() {
                    *state = Ints::widen(simd, &copies[copy * p + first - 1]);
                }
            }
            let weights = trellis.start();
            let total =
                weigh(chain, first, original, &states, &normaliser, &mut exponents, weights);
            doubtful = doubtful | total.lt(trusted);

            trellis.sweep(
                end - first - 1,
                tile.run,
                #[inline(always)]
                |i, previous, next| chain.push(first + i + 1, previous, floor, next),
                #[inline(always)]
                |i, message| {
                    let site = first + i;
                    if site + 1 == end && end < p {
                        chain.push(end, message, floor, &mut normaliser);
                        states.fill(Ints::widen(simd, &path[end]));
                    }
                    for (copy, state) in states.iter_mut().enumerate() {
                        let uniform = R::from_reals(uniforms.next());
                        if site + 1 == p {
                            *state = pick(
                                k,
                                u16::MAX,
                                uniform,
                                #[inline(always)]
                                |l| message[l],
                            );
                        } else {
                            let total;
                            (*state, total) =
                                chain.draw_back(site + 1, message, *state, uniform, zero);
                            doubtful = doubtful | total.lt(trusted);
                        }
                        copies[copy * p + site] = state.narrow();
                    }
                },
            )?;
            first = end;
        }
        Ok(doubtful.bits())
    }
}

/// Sets `weights` to `w`, scaled to sum to 1, and returns the sum that it had.
#[inline(always)]
fn weigh<S: Isa, R: Real<S>>(
    chain: &impl Transitions,
    site: usize,
    original: Ints<S>,
    copies: &[Ints<S>],
    normaliser: &[R],
    exponents: &mut [Ints<S>],
    weights: &mut [R],
) -> R {
    let zero = R::splat(original.simd, 0.0);
    let mut total = zero;
    if let &[copy] = copies {
        for (l, (weight, &normaliser)) in weights.iter_mut().zip(normaliser).enumerate() {
            let ratio = R::from_reals(chain.probability(site, copy, l)) / normaliser;
            *weight = R::from_reals(chain.probability(site, original, l)) * ratio;
            total = total + *weight;
        }
    } else {
        // A product over many copies leaves the range of f32, so its exponent is kept apart.
        let mut top = original.of(0);
        for (l, (weight, exponent)) in weights.iter_mut().zip(&mut *exponents).enumerate() {
            let inverse = zero.of(1.0) / normaliser[l];
            let (mut product, mut power) =
                R::from_reals(chain.probability(site, original, l)).split();
            for &copy in copies {
                let ratio = R::from_reals(chain.probability(site, copy, l)) * inverse;
                let (rest, taken) = (product * ratio).split();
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
    let scale = zero.of(1.0) / total.max(zero.of(R::FLOOR));
    for weight in weights {
        *weight = *weight * scale;
    }
    total
}
