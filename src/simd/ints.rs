//! Sixteen integers, one a sample, and the masks that comparisons give.

use std::hint::black_box;
use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Shl, Shr, Sub};

use bytemuck::cast;

use super::Isa;

/// The samples in a tile.
pub(crate) const LANES: usize = 16;

/// Implements operators on a type with the fields `simd` and `registers`.
macro_rules! operators {
    ($type:ident: $($name:ident $method:ident $operation:ident),*) => {$(
        impl<S: Isa> $name for $type<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self { registers: self.simd.$operation(self.registers, other.registers), simd: self.simd }
            }
        }
    )*};
}
pub(super) use operators;

/// Sixteen 32-bit integers, with wrapping arithmetic.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Ints<S: Isa> {
    pub(super) registers: S::Words,
    pub(crate) simd: S,
}

operators!(
    Ints: Add add add_words, Sub sub sub_words, Mul mul mul_words, BitAnd bitand and_words,
    BitOr bitor or_words, BitXor bitxor xor_words, Shl shl shl_words, Shr shr shr_words
);

impl<S: Isa> Ints<S> {
    #[inline(always)]
    pub(crate) fn new(simd: S, lanes: [u32; LANES]) -> Self {
        Self { registers: cast(lanes), simd }
    }

    #[inline(always)]
    pub(crate) fn splat(simd: S, value: u32) -> Self {
        Self { registers: simd.words(value), simd }
    }

    /// `value` in every lane.
    #[inline(always)]
    pub(crate) fn of(self, value: u32) -> Self {
        Self::splat(self.simd, value)
    }

    #[inline(always)]
    pub(crate) fn widen(simd: S, lanes: &[u16; LANES]) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(v4) = simd.avx512() {
            return Self { registers: cast(v4.convert_u16x16_to_u32x16(cast(*lanes))), simd };
        }
        Self::new(simd, lanes.map(u32::from))
    }

    /// Every lane must fit sixteen bits.
    #[inline(always)]
    pub(crate) fn narrow(self) -> [u16; LANES] {
        #[cfg(target_arch = "x86_64")]
        if let Some(v4) = self.simd.avx512() {
            return cast(v4.convert_u32x16_to_u16x16(cast(self.registers)));
        } else if let Some(v3) = self.simd.avx2() {
            let [low, high] = cast(self.registers);
            return cast(v3.avx2._mm256_permute4x64_epi64::<0b11_01_10_00>(
                v3.avx2._mm256_packus_epi32(low, high),
            ));
        }
        self.lanes().map(|lane| lane as u16)
    }

    #[inline(always)]
    pub(crate) fn lanes(self) -> [u32; LANES] {
        cast(self.registers)
    }

    #[inline(always)]
    pub(crate) fn min(self, other: Self) -> Self {
        Self { registers: self.simd.min_words(self.registers, other.registers), simd: self.simd }
    }

    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        Self { registers: self.simd.max_words(self.registers, other.registers), simd: self.simd }
    }

    #[inline(always)]
    pub(crate) fn equals(self, other: Self) -> Mask<S> {
        Mask { registers: self.simd.eq_words(self.registers, other.registers), simd: self.simd }
    }

    /// The lanes that hold `value`.
    #[inline(always)]
    pub(crate) fn is(self, value: u32) -> Mask<S> {
        self.equals(self.of(value))
    }

    /// The lanes that hold `value` or more.
    #[inline(always)]
    pub(crate) fn reaches(self, value: u32) -> Mask<S> {
        self.max(self.of(value)).equals(self)
    }
}

/// One truth value a lane.
#[derive(Clone, Copy)]
pub(crate) struct Mask<S: Isa> {
    pub(super) registers: S::Flags,
    pub(super) simd: S,
}

operators!(Mask: BitAnd bitand and_flags, BitOr bitor or_flags, BitXor bitxor xor_flags);

impl<S: Isa> Mask<S> {
    /// The same value in every lane.
    #[inline(always)]
    pub(crate) fn splat(simd: S, value: bool) -> Self {
        Ints::splat(simd, u32::from(value)).is(1)
    }

    /// `yes` in the lanes that are set and `no` in the others.
    #[inline(always)]
    pub(crate) fn select(self, yes: Ints<S>, no: Ints<S>) -> Ints<S> {
        let simd = self.simd;
        Ints { registers: simd.select_words(self.registers, yes.registers, no.registers), simd }
    }

    /// One bit a lane, lane 0 lowest.
    #[inline(always)]
    pub(crate) fn bits(self) -> u16 {
        let ones = Ints::splat(self.simd, u32::MAX);
        let lanes = self.select(ones, ones.of(0));
        #[cfg(target_arch = "x86_64")]
        if let Some(v4) = self.simd.avx512() {
            return v4.avx512dq._mm512_movepi32_mask(cast(lanes.registers));
        } else if let Some(v3) = self.simd.avx2() {
            let [low, high] = cast(lanes.registers);
            return (v3.avx._mm256_movemask_ps(low) | v3.avx._mm256_movemask_ps(high) << 8) as u16;
        }
        sign_bits(lanes.lanes())
    }
}

/// Counts, in each lane, the masks that were set.
pub(crate) struct Tallies<S: Isa> {
    pub(crate) counts: Ints<S>,
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code, reason = "only AVX-512 adds it"))]
    one: Ints<S>,
}

impl<S: Isa> Tallies<S> {
    #[inline(always)]
    pub(crate) fn new(simd: S) -> Self {
        // Where it can see the one, the compiler turns a masked addition into two instructions.
        let one = Ints::splat(simd, 1);
        Self { counts: one.of(0), one: if S::F32_LANES == 16 { black_box(one) } else { one } }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, mask: Mask<S>) {
        #[cfg(target_arch = "x86_64")]
        if let Some(v4) = mask.simd.avx512() {
            let (old, one) = (cast(self.counts.registers), cast(self.one.registers));
            self.counts.registers =
                cast(v4.avx512f._mm512_mask_add_epi32(old, mask.bits(), old, one));
            return;
        }
        self.counts.registers = mask.simd.count_words(self.counts.registers, mask.registers);
    }
}

#[inline]
fn sign_bits(lanes: [u32; LANES]) -> u16 {
    (0..LANES).fold(0, |bits, lane| bits | (lanes[lane] as u16 & 1 << lane))
}
