//! Run-time choice of the instruction set.
//!
//! A [`Kernel`] is compiled once for each instruction set. Only code that is inlined into
//! [`Kernel::run`] gets that set's features, so every function and closure that touches a vector
//! is `#[inline(always)]`.

mod ints;
mod isa;
mod part;
mod real;
mod reals;
mod registers;
mod uniform;

pub(crate) use ints::{Ints, LANES, Mask, Tallies};
pub(crate) use isa::Isa;
pub(crate) use part::{Part, Scalars};
pub(crate) use real::{Log, Real, count_passed, entry, pick, pick_from};
pub(crate) use reals::{Reals, TABLE_SLACK};
pub(crate) use uniform::Uniforms;

/// A cap on the instruction set. The processor's best set at or below it is used.
///
/// ```
/// use hmmknock::{Run, SimdLevel};
///
/// let run = Run::default().simd(SimdLevel::Portable);
/// assert_eq!(SimdLevel::Portable.name(), "portable");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum SimdLevel {
    /// No explicit vector instructions.
    Portable,
    /// AVX2 with FMA, or NEON on ARM.
    Avx2,
    /// AVX-512 (F, BW, CD, DQ and VL).
    #[default]
    Avx512,
}

/// Work that is generic over the instruction set.
pub(crate) trait Kernel {
    type Output;

    /// Implementations must be `#[inline(always)]`.
    fn run<S: Isa>(self, simd: S) -> Self::Output;
}

impl SimdLevel {
    /// Runs `kernel` on the best instruction set that the cap and the processor allow.
    pub(crate) fn dispatch<K: Kernel>(self, kernel: K) -> K::Output {
        #[cfg(target_arch = "x86_64")]
        {
            if let Some(simd) = pulp::x86::V4::try_new().filter(|_| self >= Self::Avx512) {
                return enter(simd, kernel);
            }
            if let Some(simd) = pulp::x86::V3::try_new().filter(|_| self >= Self::Avx2) {
                return enter(simd, kernel);
            }
        }
        #[cfg(target_arch = "aarch64")]
        if let Some(simd) = pulp::aarch64::Neon::try_new().filter(|_| self >= Self::Avx2) {
            return enter(simd, kernel);
        }
        kernel.run(pulp::Scalar128b)
    }

    /// Runs plain loops, which the compiler may vectorise for that instruction set. The closure
    /// must be `#[inline(always)]`.
    pub(crate) fn vectorised<T>(self, loops: impl FnOnce() -> T) -> T {
        struct Loops<F>(F);
        impl<T, F: FnOnce() -> T> Kernel for Loops<F> {
            type Output = T;
            #[inline(always)]
            fn run<S: Isa>(self, _: S) -> T {
                self.0()
            }
        }
        self.dispatch(Loops(loops))
    }

    /// The name of the instruction set that this cap selects on this processor.
    pub fn name(self) -> &'static str {
        struct Name;
        impl Kernel for Name {
            type Output = &'static str;
            fn run<S: Isa>(self, _: S) -> &'static str {
                S::NAME
            }
        }
        self.dispatch(Name)
    }
}

/// Compiles `kernel` as a function of its own, with the features of `simd` switched on.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
fn enter<S: Isa, K: Kernel>(simd: S, kernel: K) -> K::Output {
    struct Entry<S, K>(S, K);
    impl<S: Isa, K: Kernel> pulp::WithSimd for Entry<S, K> {
        type Output = K::Output;
        #[inline(always)]
        fn with_simd<T: pulp::Simd>(self, _: T) -> K::Output {
            self.1.run(self.0)
        }
    }
    simd.vectorize(Entry(simd, kernel))
}
