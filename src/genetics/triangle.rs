//! Symmetric matrices, stored as their lower triangle in bands of rows.
//!
//! Within a band, what a column needs is loaded once for all the rows, and their sums stay in
//! registers. A band is stored column by column, so that one pointer serves all its rows. That is
//! what brings the kernels from the limit on loads to that on arithmetic.
//!
//! The loops are left rolled. Unrolled for twelve rows they are a tenth slower on a shared core.
//!
//! The rows that do not fill a band go first, where they are short. Every band runs to its last
//! row's diagonal, so a few places are never used.

/// The rows in a band.
const HEIGHT: usize = 4;

/// One column of a band.
pub(super) type Column<T> = [T; HEIGHT];

/// The places taken by the bands before row `first`, which must start a band or end the matrix.
#[inline(always)]
pub(super) fn places(first: usize) -> usize {
    let (short, full) = (first % HEIGHT, first / HEIGHT);
    HEIGHT * (short * (full + 1) + HEIGHT * (full * (full + 1) / 2))
}

/// The place of the entry `(k, l)` in a matrix of `n` rows.
pub(super) fn place(n: usize, k: usize, l: usize) -> usize {
    let (row, column, short) = (k.max(l), k.min(l), n % HEIGHT);
    let (start, within) = match row.checked_sub(short) {
        Some(past) => (places(row - past % HEIGHT), past % HEIGHT),
        None => (0, row),
    };
    start + HEIGHT * column + within
}

/// Some rows of one band, in a matrix to read and in one to write.
pub(super) struct Rows<'a, T, const N: usize> {
    /// The columns left of the first row's diagonal.
    pub(super) left: (&'a [Column<T>], &'a mut [Column<T>]),
    /// The columns that hold the rows' diagonal.
    pub(super) corner: (&'a [Column<T>; N], &'a mut [Column<T>; N]),
}

/// Work on a few rows at a time.
pub(super) trait Bands<T> {
    /// Handles `N` rows, after all earlier ones. They start at `TOP` within their band.
    fn fill<const N: usize, const TOP: usize>(&mut self, rows: Rows<'_, T, N>);

    /// Handles two matrices of `n` rows, at most `N` rows at a time. `N` is 1, 2 or 4.
    #[inline(always)]
    fn fill_all<const N: usize>(&mut self, n: usize, read: &[T], write: &mut [T]) {
        let (mut read, mut write) = (read.as_chunks().0, write.as_chunks_mut().0);
        /// Fills `$n` rows from `$top` on, in the band that starts at row `$first`.
        macro_rules! fill {
            ($first:expr, $n:literal from $($top:literal),*) => {$({
                let (read, write) = (read.split_at($first + $top), write.split_at_mut($first + $top));
                let corner = read.1.first_chunk().zip(write.1.first_chunk_mut());
                let corner = corner.expect("a band reaches its diagonal");
                self.fill::<$n, $top>(Rows { left: (read.0, write.0), corner });
            })*};
        }
        let mut first = n % HEIGHT;
        if first > 0 {
            fill!(0, 1 from 0);
            if first > 1 {
                fill!(0, 1 from 1);
            }
            if first > 2 {
                fill!(0, 1 from 2);
            }
        }
        while first < n {
            (read, write) = (&read[first..], &mut write[first..]);
            if const { N == 4 } {
                fill!(first, 4 from 0);
            } else if const { N == 2 } {
                fill!(first, 2 from 0, 2);
            } else {
                fill!(first, 1 from 0, 1, 2, 3);
            }
            first += HEIGHT;
        }
    }
}
