//! Sixteen single-precision numbers, one a sample.

use std::ops::{Add, Div, Mul, Sub};
use std::slice;

use bytemuck::{cast, cast_slice, cast_slice_mut};

use super::ints::operators;
use super::{Ints, Isa, LANES, Mask, Part, Real};

/// The entries that must follow a table, because [`Reals::look_up`] reads whole registers.
pub(crate) const TABLE_SLACK: usize = LANES;

const EXPONENT_SHIFT: u32 = 23;
const EXPONENT_BIAS: u32 = 127;

/// Sixteen `f32`.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Reals<S: Isa> {
    registers: S::Floats,
    simd: S,
}

operators!(Reals: Add add add_floats, Sub sub sub_floats, Mul mul mul_floats, Div div div_floats);

impl<S: Isa> Reals<S> {
    #[inline(always)]
    pub(crate) fn new(simd: S, lanes: [f32; LANES]) -> Self {
        Self { registers: cast(lanes), simd }
    }

    #[inline(always)]
    pub(crate) fn from_bits(bits: Ints<S>) -> Self {
        Self { registers: cast(bits.registers), simd: bits.simd }
    }

    #[inline(always)]
    pub(crate) fn to_bits(self) -> Ints<S> {
        Ints { registers: cast(self.registers), simd: self.simd }
    }

    #[inline(always)]
    pub(crate) fn lanes(self) -> [f32; LANES] {
        cast(self.registers)
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f32 {
        bytemuck::cast_ref::<_, [f32; LANES]>(&self.registers)[lane]
    }

    /// The sum across lanes, in one order on every instruction set.
    #[inline(always)]
    pub(crate) fn sum(self) -> f32 {
        #[cfg(target_arch = "x86_64")]
        if let Some(v3) = self.simd.avx2() {
            let [low, high] = cast(self.registers);
            let [low, high] = cast(v3.avx._mm256_add_ps(low, high));
            let four = v3.sse._mm_add_ps(low, high);
            let two: [f32; 4] = cast(v3.sse._mm_add_ps(four, v3.sse._mm_movehl_ps(four, four)));
            return two[0] + two[1];
        }
        let x = self.lanes();
        let four = |i: usize| (x[i] + x[i + 8]) + (x[i + 4] + x[i + 12]);
        (four(0) + four(2)) + (four(1) + four(3))
    }

    /// `table[index % 4]` in each lane.
    #[inline(always)]
    pub(crate) fn one_of(table: [f32; 4], index: Ints<S>) -> Self {
        let simd = index.simd;
        #[cfg(target_arch = "x86_64")]
        if let Some(v4) = simd.avx512() {
            let found = v4.avx512f._mm512_permutevar_ps(cast([table; 4]), cast(index.registers));
            return Self { registers: cast(found), simd };
        } else if let Some(v3) = simd.avx2() {
            let (table, [low, high]) = (cast([table; 2]), cast(index.registers));
            let found =
                [v3.avx._mm256_permutevar_ps(table, low), v3.avx._mm256_permutevar_ps(table, high)];
            return Self { registers: cast(found), simd };
        }
        let (odd, high) = ((index & index.of(1)).is(1), (index & index.of(2)).is(2));
        let [a, b, c, d] = table;
        Self::select(
            high,
            Self::select(odd, Self::splat(simd, d), Self::splat(simd, c)),
            Self::select(odd, Self::splat(simd, b), Self::splat(simd, a)),
        )
    }

    /// `table[index]` in each lane, for indices below `len`; other lanes get any value.
    #[inline(always)]
    pub(crate) fn look_up(table: &[f32], len: usize, index: Ints<S>) -> Self {
        let simd = index.simd;
        // The usual number of states takes one register or two, and needs no loop.
        #[cfg(target_arch = "x86_64")]
        if let Some(v3) = simd.avx2()
            && len <= 16
        {
            let entries = head::<16>(table);
            if S::F32_LANES == 16 {
                return permute(v3, &entries, index);
            }
            let (low, high) =
                (permute(v3, &entries[..8], index), permute(v3, &entries[8..], index));
            return Self::select((index & index.of(8)).is(8), high, low);
        }
        #[cfg(target_arch = "x86_64")]
        if let Some(v3) = simd.avx2()
            && len <= 8 * S::F32_LANES
        {
            let mut found = permute(v3, table, index);
            let mut start = S::F32_LANES;
            while start < len {
                let later = permute(v3, &table[start..], index);
                found = Self::select(index.reaches(start as u32), later, found);
                start += S::F32_LANES;
            }
            return found;
        }
        Self::new(simd, load_each(&table[..len], index.lanes()))
    }
}

// Inlined, its sixteen indices are taken apart ahead of loops that never call it.
#[inline(never)]
fn load_each(table: &[f32], indices: [u32; LANES]) -> [f32; LANES] {
    indices.map(|index| table.get(index as usize).copied().unwrap_or(0.0))
}

#[inline]
fn gather_each<S: Isa>(values: &[Reals<S>], indices: [u32; LANES]) -> [f32; LANES] {
    std::array::from_fn(|lane| values[indices[lane] as usize].lane(lane))
}

/// Looks each lane up in the first register's worth of `table`, by the low bits of its index.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn permute<S: Isa>(v3: pulp::x86::V3, table: &[f32], index: Ints<S>) -> Reals<S> {
    let registers = if let Some(v4) = index.simd.avx512() {
        cast(v4.avx512f._mm512_permutexvar_ps(cast(index.registers), cast(head::<16>(table))))
    } else {
        let (entries, [low, high], avx2) = (cast(head::<8>(table)), cast(index.registers), v3.avx2);
        cast([
            avx2._mm256_permutevar8x32_ps(entries, low),
            avx2._mm256_permutevar8x32_ps(entries, high),
        ])
    };
    Reals { registers, simd: index.simd }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn head<const N: usize>(table: &[f32]) -> [f32; N] {
    *table.first_chunk().expect("every table ends with slack")
}

impl<S: Isa> Real<S> for Reals<S> {
    const FLOOR: f32 = 1e-30;
    const WIDTH: usize = LANES;
    const PARTS: usize = LANES / S::F32_LANES;
    type Part = Part<S>;

    #[inline(always)]
    fn part(&self, part: usize) -> Part<S> {
        let register = cast_slice(slice::from_ref(&self.registers))[part];
        Part { register, simd: self.simd, _alignment: [] }
    }

    #[inline(always)]
    fn set_part(&mut self, part: usize, value: Part<S>) {
        cast_slice_mut(slice::from_mut(&mut self.registers))[part] = value.register;
    }

    #[inline(always)]
    fn splat(simd: S, value: f32) -> Self {
        Self { registers: simd.floats(value), simd }
    }

    #[inline(always)]
    fn spread(&self, lane: usize) -> Self {
        self.of(self.lane(lane))
    }

    #[inline(always)]
    fn from_reals(reals: Self) -> Self {
        reals
    }

    /// For arguments up to 0; relative error 3e-7, and 0 below the normal range.
    #[inline(always)]
    fn exp(x: Self) -> Self {
        const LOWEST: f32 = -86.0;
        // Adding this leaves the nearest integer in the low bits.
        const ROUNDER: f32 = 12_582_912.0;
        const LN_2_HIGH: f32 = 355.0 / 512.0;
        const LN_2_LOW: f32 = (std::f64::consts::LN_2 - 355.0 / 512.0) as f32;
        let clamped = x.max(x.of(LOWEST));
        let shifted = clamped.mul_add(x.of(std::f32::consts::LOG2_E), x.of(ROUNDER));
        let power = shifted - x.of(ROUNDER);
        let rest = power.mul_add(x.of(-LN_2_LOW), power.mul_add(x.of(-LN_2_HIGH), clamped));
        let mut series = x.of(1.0 / 720.0);
        for factorial in [120.0, 24.0, 6.0, 2.0, 1.0, 1.0] {
            series = series.mul_add(rest, x.of(1.0 / factorial));
        }
        let power = shifted.to_bits();
        let value = Self::from_bits(series.to_bits() + (power << power.of(EXPONENT_SHIFT)));
        Self::select(x.lt(x.of(LOWEST)), x.of(0.0), value)
    }

    #[inline(always)]
    fn simd(self) -> S {
        self.simd
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self {
            registers: self.simd.mul_add_floats(self.registers, factor.registers, term.registers),
            simd: self.simd,
        }
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self - other
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self { registers: self.simd.max_floats(self.registers, other.registers), simd: self.simd }
    }

    #[inline(always)]
    fn lt(self, other: Self) -> Mask<S> {
        Mask { registers: self.simd.lt_floats(self.registers, other.registers), simd: self.simd }
    }

    #[inline(always)]
    fn le(self, other: Self) -> Mask<S> {
        Mask { registers: self.simd.le_floats(self.registers, other.registers), simd: self.simd }
    }

    #[inline(always)]
    fn select(mask: Mask<S>, yes: Self, no: Self) -> Self {
        Self {
            registers: mask.simd.select_floats(mask.registers, yes.registers, no.registers),
            simd: mask.simd,
        }
    }

    #[inline(always)]
    fn gather(values: &[Self], index: Ints<S>) -> Self {
        // Blends, four values at a time, beat sixteen loads while the values are few.
        if const { S::F32_LANES > 4 } && values.len() <= 3 * S::F32_LANES {
            let (odd, high) =
                ((index | index.of(1)).equals(index), (index | index.of(2)).equals(index));
            let (mut found, (fours, rest)) = (values[0], values.as_chunks());
            let (group, mut candidate) = (index | index.of(3), index.of(3));
            for &[a, b, c, d] in fours {
                let one = Self::select(high, Self::select(odd, d, c), Self::select(odd, b, a));
                found = Self::select(group.equals(candidate), one, found);
                candidate = candidate + index.of(4);
            }
            for (candidate, &value) in (4 * fours.len() as u32..).zip(rest) {
                found = Self::select(index.is(candidate), value, found);
            }
            return found;
        }
        Self::new(index.simd, gather_each(values, index.lanes()))
    }

    #[inline(always)]
    fn split(self) -> (Self, Ints<S>) {
        let bits = self.to_bits();
        (self * self.inverse_power(), bits >> bits.of(EXPONENT_SHIFT))
    }

    #[inline(always)]
    fn inverse_power(self) -> Self {
        let bits = self.to_bits();
        let exponent = bits & bits.of(f32::INFINITY.to_bits());
        Self::from_bits(bits.of((2 * EXPONENT_BIAS) << EXPONENT_SHIFT) - exponent)
    }

    #[inline(always)]
    fn halve(self, times: Ints<S>) -> Self {
        // Past the floor the result is zero, which keeps denormals out of later steps.
        let factor = (times.of(EXPONENT_BIAS) - times) << times.of(EXPONENT_SHIFT);
        self * Self::from_bits(times.reaches(100).select(times.of(0), factor))
    }

    #[inline(always)]
    fn multiply_into(self, products: &mut [f64; LANES], _: &mut [f64; LANES]) {
        for (product, lane) in products.iter_mut().zip(self.lanes()) {
            *product *= f64::from(lane);
        }
    }
}
