//! Allocations that fail with the figure where `vec!` would end the process.

use bytemuck::Zeroable;
use ndarray::{Array, Dimension, IntoDimension};

use crate::{Error, Result};

/// Below this the system is not asked what it has left.
const SMALL: f64 = 1e9;

/// Refuses `bytes` more than the system says are free.
///
/// Linux grants more than it has and kills the process that uses it, so there a successful
/// allocation proves nothing. Other systems are left to their allocators.
pub(crate) fn check_room(what: &'static str, bytes: f64) -> Result<()> {
    let number = |path: &str, label: &str| -> Option<f64> {
        let text = std::fs::read_to_string(path).ok()?;
        text.lines()
            .find_map(|line| line.strip_prefix(label)?.split_whitespace().next()?.parse().ok())
    };
    let exceeds = |limit: Option<f64>| limit.is_some_and(|limit| bytes > limit);
    let refused = bytes > SMALL
        && (bytes > isize::MAX as f64
            || exceeds(number("/proc/meminfo", "MemAvailable:").map(|kib| 1024.0 * kib))
            || exceeds(number("/sys/fs/cgroup/memory.max", "")));
    if refused { Err(Error::TooLarge { what, bytes }) } else { Ok(()) }
}

/// The product of `shape`, if so many `T` can fit, and the error for when they do not.
fn measure<T>(what: &'static str, shape: &[usize]) -> Result<(usize, Error)> {
    let bytes = shape.iter().map(|&n| n as f64).product::<f64>() * size_of::<T>() as f64;
    check_room(what, bytes)?;
    Ok((shape.iter().fold(1, |len, &n| n.wrapping_mul(len)), Error::TooLarge { what, bytes }))
}

/// A vector with as many copies of `value` as the product of `shape`.
pub(crate) fn filled<T: Clone>(what: &'static str, shape: &[usize], value: T) -> Result<Vec<T>> {
    let (len, too_large) = measure::<T>(what, shape)?;
    let mut values = Vec::new();
    values.try_reserve_exact(len).map_err(|_| too_large)?;
    values.resize(len, value);
    Ok(values)
}

/// A vector of zeros, whose pages are first touched by whichever thread fills them.
pub(crate) fn zeroed<T: Zeroable>(what: &'static str, shape: &[usize]) -> Result<Vec<T>> {
    let (len, too_large) = measure::<T>(what, shape)?;
    bytemuck::allocation::try_zeroed_vec(len).map_err(|()| too_large)
}

/// [`zeroed`], as an array.
pub(crate) fn zeros<T: Zeroable, D: Dimension>(
    what: &'static str,
    shape: impl IntoDimension<Dim = D>,
) -> Result<Array<T, D>> {
    let shape = shape.into_dimension();
    let values = zeroed(what, shape.slice())?;
    Array::from_shape_vec(shape, values)
        .map_err(|_| Error::TooLarge { what, bytes: usize::MAX as f64 })
}
