//! Symmetric matrices, stored as their lower triangle in squares of two rows and two columns.
//!
//! Along a band of squares, what a column needs is loaded once for both rows, and their sums stay
//! in registers. A square on the diagonal leaves a place unused, and so does the band of an odd
//! last row.
//!
//! The loops over squares are left rolled. Unrolled, they are slower: the compiler puts all their
//! additions last, and keeps a second copy of each entry until then.

/// Two columns of a band.
pub(super) type Square<T> = [[T; 2]; 2];

/// The places that a matrix of `n` rows takes.
#[inline(always)]
pub(super) fn places(n: usize) -> usize {
    let bands = n.div_ceil(2);
    2 * bands * (bands + 1)
}

/// The place of the entry `(k, l)`.
#[inline(always)]
pub(super) fn place(k: usize, l: usize) -> usize {
    let (row, column) = (k.max(l), k.min(l));
    places(row - row % 2) + 2 * column + row % 2
}

/// A matrix as its squares, band after band.
#[inline(always)]
pub(super) fn squares<T>(matrix: &mut [T]) -> &mut [Square<T>] {
    matrix.as_chunks_mut().0.as_chunks_mut().0
}
