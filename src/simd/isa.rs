//! The instruction sets, and the operations that pulp's portable interface lacks.

/// An instruction set: pulp's token for it, with a portable default for each added operation.
pub(crate) trait Isa: pulp::Simd + super::registers::Registers {
    /// A type that is aligned as one register.
    type Aligned: Copy + Send;

    const NAME: &'static str;
    /// Whether a product and a sum are one instruction.
    const FUSES: bool = true;

    /// The AVX-512 token, for kernels with a path of their own for it.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn avx512(self) -> Option<pulp::x86::V4> {
        None
    }

    /// The AVX2 token, which AVX-512 also gives.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn avx2(self) -> Option<pulp::x86::V3> {
        None
    }

    /// Adds one in the lanes that are set.
    #[inline(always)]
    fn count_u32s(self, counts: Self::u32s, set: Self::m32s) -> Self::u32s {
        // Flags as wide as their lanes hold -1 where they are set.
        match bytemuck::try_cast(set) {
            Ok(set) => self.sub_u32s(counts, set),
            Err(_) => self.select_u32s(set, self.add_u32s(counts, self.splat_u32s(1)), counts),
        }
    }

    /// Asks for the value `ahead` places from `value` to be brought into cache. It need not exist.
    #[inline(always)]
    fn prefetch<T>(self, value: &T, ahead: isize) {
        let _address = std::ptr::from_ref(value).wrapping_offset(ahead);
        #[cfg(target_arch = "x86_64")]
        if let Some(v3) = self.avx2() {
            v3.sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
        }
    }
}

impl Isa for pulp::Scalar128b {
    type Aligned = u128;

    const NAME: &'static str = "portable";
    const FUSES: bool = false;
}

#[cfg(target_arch = "aarch64")]
impl Isa for pulp::aarch64::Neon {
    type Aligned = u128;

    const NAME: &'static str = "neon";
}

#[cfg(target_arch = "x86_64")]
impl Isa for pulp::x86::V3 {
    type Aligned = std::arch::x86_64::__m256;

    const NAME: &'static str = "avx2";

    #[inline(always)]
    fn avx2(self) -> Option<Self> {
        Some(self)
    }
}

#[cfg(target_arch = "x86_64")]
impl Isa for pulp::x86::V4 {
    type Aligned = std::arch::x86_64::__m512;

    const NAME: &'static str = "avx512";

    #[inline(always)]
    fn avx512(self) -> Option<Self> {
        Some(self)
    }

    #[inline(always)]
    fn avx2(self) -> Option<pulp::x86::V3> {
        Some(*self)
    }
}
