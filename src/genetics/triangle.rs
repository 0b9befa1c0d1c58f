//! Symmetric matrices, stored as their lower triangle by rows, and read a band of rows at a time.
//!
//! Within a band, what a column needs is loaded once for all the rows, and their sums stay in
//! registers. That is what brings the kernels from the limit on loads to that on arithmetic.

/// The entries in the first `rows` rows of a lower triangle.
#[inline(always)]
pub(super) fn triangle(rows: usize) -> usize {
    rows * (rows + 1) / 2
}

/// The `N` rows from `first` on, each split into its first `first` entries and the rest.
#[inline(always)]
pub(super) fn band<T, const N: usize>(pairs: &[T], first: usize) -> [(&[T], &[T]); N] {
    let mut rows = [(&pairs[..0], &pairs[..0]); N];
    let mut rest = &pairs[triangle(first)..];
    for (index, row) in rows.iter_mut().enumerate() {
        let whole;
        (whole, rest) = rest.split_at(first + index + 1);
        *row = whole.split_at(first);
    }
    rows
}

/// [`band`], to write.
#[inline(always)]
pub(super) fn band_mut<T, const N: usize>(
    pairs: &mut [T],
    first: usize,
) -> [(&mut [T], &mut [T]); N] {
    let mut rows: [(&mut [T], &mut [T]); N] = std::array::from_fn(|_| Default::default());
    let mut rest = &mut pairs[triangle(first)..];
    for (index, row) in rows.iter_mut().enumerate() {
        let whole;
        (whole, rest) = rest.split_at_mut(first + index + 1);
        *row = whole.split_at_mut(first);
    }
    rows
}

/// Work on a band of rows.
pub(super) trait Bands {
    /// Handles the `N` rows from `first` on, after all earlier rows.
    fn fill<const N: usize>(&mut self, first: usize);

    /// Handles `n` rows in bands of `N`. The rows left over go first, where they are short.
    #[inline(always)]
    fn fill_all<const N: usize>(&mut self, n: usize) {
        // The bound lets the compiler see that no index overflows, and drop most checks.
        let (n, mut first) = (n.min(usize::from(u16::MAX)), 0);
        while const { N > 1 } && first < n % N {
            self.fill::<1>(first);
            first += 1;
        }
        for first in (first..n).step_by(N) {
            self.fill::<N>(first & usize::from(u16::MAX));
        }
    }
}
