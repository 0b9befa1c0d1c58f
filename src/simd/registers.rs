//! Sixteen lanes as the registers of each instruction set: one for AVX-512, two for AVX2 and four
//! for NEON.
//!
//! The width is the same on all of them, so that sums across lanes come out alike. The operations
//! are written out on concrete types, because generic ones took minutes longer to compile.

use bytemuck::Pod;
use pulp::Simd;

use super::{Isa, LANES};

/// Defines the trait and its implementations from one list of operations. Each has its argument
/// types, pulp's name for it, and its meaning in one lane.
macro_rules! operations {
    ($($name:ident($($arg:ident: $type:ident),*) -> $result:ident = $native:ident, $plain:expr;)*) => {
        /// Lane-wise operations on sixteen lanes.
        pub(crate) trait Registers: Copy {
            type Floats: Pod + Send;
            type Words: Pod + Send;
            type Flags: Copy;

            fn floats(self, value: f32) -> Self::Floats;
            fn words(self, value: u32) -> Self::Words;
            $(fn $name(self, $($arg: Self::$type),*) -> Self::$result;)*
        }

        impl Registers for pulp::Scalar128b {
            type Floats = [f32; LANES];
            type Words = [u32; LANES];
            type Flags = [bool; LANES];

            #[inline]
            fn floats(self, value: f32) -> Self::Floats {
                [value; LANES]
            }

            #[inline]
            fn words(self, value: u32) -> Self::Words {
                [value; LANES]
            }

            $(
                #[inline]
                fn $name(self, $($arg: Self::$type),*) -> Self::$result {
                    let mut result = Self::$result::default();
                    for (lane, result) in result.iter_mut().enumerate() {
                        $(let $arg = $arg[lane];)*
                        *result = $plain;
                    }
                    result
                }
            )*
        }

        #[cfg(target_arch = "x86_64")]
        native!(pulp::x86::V4, 1, [0], $($name($($arg: $type),*) -> $result = $native;)*);
        #[cfg(target_arch = "x86_64")]
        native!(pulp::x86::V3, 2, [0, 1], $($name($($arg: $type),*) -> $result = $native;)*);
        #[cfg(target_arch = "aarch64")]
        native!(pulp::aarch64::Neon, 4, [0, 1, 2, 3], $($name($($arg: $type),*) -> $result = $native;)*);
    };
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! native {
    ($token:ty, $n:literal, $each:tt, $($name:ident($($arg:ident: $type:ident),*) -> $result:ident = $native:ident;)*) => {
        impl Registers for $token {
            type Floats = [<Self as pulp::Simd>::f32s; $n];
            type Words = [<Self as pulp::Simd>::u32s; $n];
            type Flags = [<Self as pulp::Simd>::m32s; $n];

            #[inline(always)]
            fn floats(self, value: f32) -> Self::Floats {
                native!(@each $each, i => { let _ = i; pulp::Simd::splat_f32s(self, value) })
            }

            #[inline(always)]
            fn words(self, value: u32) -> Self::Words {
                native!(@each $each, i => { let _ = i; pulp::Simd::splat_u32s(self, value) })
            }

            $(
                #[inline(always)]
                fn $name(self, $($arg: Self::$type),*) -> Self::$result {
                    native!(@each $each, i => self.$native($($arg[i]),*))
                }
            )*
        }
    };
    (@each [$($index:literal),*], $i:ident => $register:expr) => {
        [$({ let $i: usize = $index; $register }),*]
    };
}

operations! {
    add_floats(a: Floats, b: Floats) -> Floats = add_f32s, a + b;
    sub_floats(a: Floats, b: Floats) -> Floats = sub_f32s, a - b;
    mul_floats(a: Floats, b: Floats) -> Floats = mul_f32s, a * b;
    div_floats(a: Floats, b: Floats) -> Floats = div_f32s, a / b;
    // Without the instruction, rounding only once would be many times slower.
    mul_add_floats(a: Floats, b: Floats, c: Floats) -> Floats = mul_add_f32s, a * b + c;
    max_floats(a: Floats, b: Floats) -> Floats = max_f32s, if a > b { a } else { b };
    lt_floats(a: Floats, b: Floats) -> Flags = less_than_f32s, a < b;
    le_floats(a: Floats, b: Floats) -> Flags = less_than_or_equal_f32s, a <= b;
    select_floats(set: Flags, a: Floats, b: Floats) -> Floats = select_f32s, if set { a } else { b };
    add_words(a: Words, b: Words) -> Words = add_u32s, a.wrapping_add(b);
    sub_words(a: Words, b: Words) -> Words = sub_u32s, a.wrapping_sub(b);
    mul_words(a: Words, b: Words) -> Words = mul_u32s, a.wrapping_mul(b);
    and_words(a: Words, b: Words) -> Words = and_u32s, a & b;
    or_words(a: Words, b: Words) -> Words = or_u32s, a | b;
    xor_words(a: Words, b: Words) -> Words = xor_u32s, a ^ b;
    shl_words(a: Words, b: Words) -> Words = wrapping_dyn_shl_u32s, a.wrapping_shl(b);
    shr_words(a: Words, b: Words) -> Words = wrapping_dyn_shr_u32s, a.wrapping_shr(b);
    min_words(a: Words, b: Words) -> Words = min_u32s, a.min(b);
    max_words(a: Words, b: Words) -> Words = max_u32s, a.max(b);
    eq_words(a: Words, b: Words) -> Flags = equal_u32s, a == b;
    select_words(set: Flags, a: Words, b: Words) -> Words = select_u32s, if set { a } else { b };
    count_words(a: Words, set: Flags) -> Words = count_u32s, a + u32::from(set);
    and_flags(a: Flags, b: Flags) -> Flags = and_m32s, a & b;
    or_flags(a: Flags, b: Flags) -> Flags = or_m32s, a | b;
    xor_flags(a: Flags, b: Flags) -> Flags = xor_m32s, a ^ b;
}
