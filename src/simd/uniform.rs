//! One random stream a lane.

use super::{Ints, Isa, LANES, Real, Reals};
use crate::Key;

/// Sixteen xoshiro128++ generators (Blackman and Vigna), each seeded by its own sample.
///
/// A kernel must take the same number of draws whatever the lanes hold, or a sample's result
/// would depend on its neighbours in the tile.
#[derive(Clone)]
pub(crate) struct Uniforms<S: Isa>([Ints<S>; 4]);

impl<S: Isa> Uniforms<S> {
    /// The streams of the rows from `first_row` on.
    #[inline(always)]
    pub(crate) fn new(simd: S, key: Key, first_row: usize) -> Self {
        let mut words = [[0; LANES]; 4];
        for lane in 0..LANES {
            let mut seeds = key.child((first_row as u64).wrapping_add(lane as u64)).stream();
            let (low, high) = (seeds.bits(), seeds.bits());
            for (word, seed) in words.iter_mut().zip([low, low >> 32, high, high >> 32]) {
                word[lane] = seed as u32;
            }
        }
        let [a, b, c, d] = words;
        Self([Ints::new(simd, a), Ints::new(simd, b), Ints::new(simd, c), Ints::new(simd, d)])
    }

    /// 32 random bits.
    #[inline(always)]
    pub(crate) fn bits(&mut self) -> Ints<S> {
        let [a, b, c, d] = self.0;
        let bits = rotate(a + d, 7) + a;
        let (c, d) = (c ^ a, d ^ b);
        self.0 = [a ^ d, b ^ c, c ^ (b << b.of(9)), rotate(d, 11)];
        bits
    }

    /// Uniform on the midpoints of 2^23 equal parts of (0, 1).
    #[inline(always)]
    pub(crate) fn next(&mut self) -> Reals<S> {
        let bits = self.bits();
        let from_one = Reals::from_bits(bits >> bits.of(9) | bits.of(1f32.to_bits()));
        from_one - from_one.of(1.0 - f32::EPSILON / 2.0)
    }
}

#[inline(always)]
fn rotate<S: Isa>(x: Ints<S>, by: u32) -> Ints<S> {
    x << x.of(by) | x >> x.of(32 - by)
}
