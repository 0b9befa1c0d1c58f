//! The two arithmetics that every kernel runs in.
//!
//! Kernels run on [`Reals`], sixteen samples at once. Single precision cannot hold every
//! probability: a state that falls below 1e-38 may be the only one that fits a later site. So a
//! kernel reports the lanes in which that may have mattered, and each of those is run again, by
//! the same code, in [`Log`] arithmetic, which is slow but cannot underflow.

use std::ops::{Add, Div, Mul};

use super::{Ints, Isa, LANES, Mask, Reals, Scalars, Tallies};

/// Non-negative numbers, one a lane.
pub(crate) trait Real<S: Isa>:
    Copy + Send + 'static + Add<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// What is added to each predicted probability, so that none underflows.
    const FLOOR: f32;
    /// The lanes that differ.
    const WIDTH: usize;
    /// The registers that the lanes take.
    const PARTS: usize;
    /// The lanes of one register.
    type Part: Scalars;

    fn part(&self, part: usize) -> Self::Part;
    fn set_part(&mut self, part: usize, value: Self::Part);
    fn splat(simd: S, value: f32) -> Self;
    /// One lane's number, in every lane.
    fn spread(&self, lane: usize) -> Self;
    fn from_reals(reals: Reals<S>) -> Self;
    fn exp(x: Reals<S>) -> Self;
    fn simd(self) -> S;
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// The difference, or anything up to zero where `other` is larger.
    fn minus(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn lt(self, other: Self) -> Mask<S>;
    fn le(self, other: Self) -> Mask<S>;
    fn select(mask: Mask<S>, yes: Self, no: Self) -> Self;
    /// In each lane, that lane of `values[index]`.
    fn gather(values: &[Self], index: Ints<S>) -> Self;
    /// A number that is safe to multiply further, and the power of two taken out of it, up to a
    /// constant.
    fn split(self) -> (Self, Ints<S>);
    /// The inverse of the largest power of two that is no larger.
    fn inverse_power(self) -> Self;
    /// Divides by two, `times` times.
    fn halve(self, times: Ints<S>) -> Self;
    /// Multiplies a running product, which is held as `products * exp(logs)`.
    fn multiply_into(self, products: &mut [f64; LANES], logs: &mut [f64; LANES]);

    /// `value` in every lane.
    #[inline(always)]
    fn of(self, value: f32) -> Self {
        Self::splat(self.simd(), value)
    }

    /// Hides that all lanes are equal. The compiler would do sums with a parameter on one lane and
    /// then spread the result, in two instructions where the vector form takes one.
    #[inline(always)]
    fn opaque(self) -> Self {
        std::hint::black_box(self)
    }
}

/// The index at which the running sum of `n` weights passes `target`, in each of the `wanted`
/// lanes; the others get any index. One of weight zero is never picked, unless all are zero.
#[inline(always)]
pub(crate) fn pick<S: Isa, R: Real<S>>(
    n: usize,
    wanted: u16,
    mut target: R,
    mut weight: impl FnMut(usize) -> R,
) -> Ints<S> {
    let mut retried = false;
    loop {
        let (mut sum, mut picked) = (target.of(0.0), Tallies::new(target.simd()));
        for index in 0..n {
            sum = sum + weight(index);
            picked.add(sum.le(target));
        }
        // Rounding can leave the sum short of the target, which then moves just inside it.
        let short = sum.le(target);
        if short.bits() & wanted == 0 || retried {
            return picked.counts.min(picked.counts.of(n as u32 - 1));
        }
        (target, retried) = (R::select(short, sum * sum.of(1.0 - f32::EPSILON), target), true);
    }
}

/// [`pick`], from a slice of weights.
#[inline(always)]
pub(crate) fn pick_from<S: Isa, R: Real<S>>(weights: &[R], wanted: u16, target: R) -> Ints<S> {
    pick(
        weights.len(),
        wanted,
        target,
        #[inline(always)]
        |index| weights[index],
    )
}

/// How many of the `running` sums are no more than `target`.
#[inline(always)]
pub(crate) fn count_passed<S: Isa, R: Real<S>>(running: &[R], target: R) -> Ints<S> {
    let mut passed = Tallies::new(target.simd());
    for sum in running {
        passed.add(sum.le(target));
    }
    passed.counts
}

/// [`Reals::look_up`], in either arithmetic.
#[inline(always)]
pub(crate) fn entry<S: Isa, R: Real<S>>(table: &[f32], len: usize, index: Ints<S>) -> R {
    R::from_reals(Reals::look_up(table, len, index))
}

/// One number, held as its logarithm. It stands for lane 0.
#[derive(Clone, Copy)]
pub(crate) struct Log(f64);

type Plain = pulp::Scalar128b;

impl Add for Log {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let (high, low) = if self.0 < other.0 { (other.0, self.0) } else { (self.0, other.0) };
        // The comparison is also false where both are zero.
        Self(if low - high > -37.0 { high + (low - high).exp().ln_1p() } else { high })
    }
}

impl Mul for Log {
    type Output = Self;
    #[expect(clippy::suspicious_arithmetic_impl, reason = "logarithms add")]
    fn mul(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Div for Log {
    type Output = Self;
    /// Division by zero gives zero: the kernels do it only to what is zero already.
    fn div(self, other: Self) -> Self {
        if other.0 == f64::NEG_INFINITY { other } else { Self(self.0 - other.0) }
    }
}

impl Scalars for Log {
    fn of(self, value: f32) -> Self {
        Self(f64::from(value).ln())
    }

    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }
}

impl Real<Plain> for Log {
    const FLOOR: f32 = 0.0;
    const WIDTH: usize = 1;
    const PARTS: usize = 1;
    type Part = Self;

    fn part(&self, _: usize) -> Self {
        *self
    }

    fn set_part(&mut self, _: usize, value: Self) {
        *self = value;
    }

    fn splat(_: Plain, value: f32) -> Self {
        Self(f64::from(value).ln())
    }

    fn spread(&self, _: usize) -> Self {
        *self
    }

    fn from_reals(reals: Reals<Plain>) -> Self {
        Self::splat(reals.simd(), reals.lanes()[0])
    }

    fn exp(x: Reals<Plain>) -> Self {
        Self(x.lanes()[0].into())
    }

    fn simd(self) -> Plain {
        pulp::Scalar128b
    }

    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    fn minus(self, other: Self) -> Self {
        let share = if other.0 < self.0 { (other.0 - self.0).exp() } else { 1.0 };
        Self(self.0 + (-share).ln_1p())
    }

    fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    fn lt(self, other: Self) -> Mask<Plain> {
        Mask::splat(self.simd(), self.0 < other.0)
    }

    fn le(self, other: Self) -> Mask<Plain> {
        Mask::splat(self.simd(), self.0 <= other.0)
    }

    fn select(mask: Mask<Plain>, yes: Self, no: Self) -> Self {
        if mask.bits() & 1 == 1 { yes } else { no }
    }

    fn gather(values: &[Self], index: Ints<Plain>) -> Self {
        values[index.lanes()[0] as usize]
    }

    fn split(self) -> (Self, Ints<Plain>) {
        (self, Ints::splat(self.simd(), 0))
    }

    fn inverse_power(self) -> Self {
        Self(-(self.0 / std::f64::consts::LN_2).floor() * std::f64::consts::LN_2)
    }

    fn halve(self, times: Ints<Plain>) -> Self {
        Self(self.0 - f64::from(times.lanes()[0]) * std::f64::consts::LN_2)
    }

    fn multiply_into(self, _: &mut [f64; LANES], logs: &mut [f64; LANES]) {
        logs[0] += self.0;
    }
}
