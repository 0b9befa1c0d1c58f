//! Products of matrices that are stored in strips.
//!
//! A strip is 64 columns of a matrix, as one [`Tile`] a row. Every entry of a product is summed in
//! one order wherever it lies, so equal columns give equal bits.

use crate::SimdLevel;
use crate::regression::column::{TILE, Tile, flat, mul_add, steps};
use crate::simd::{Isa, Kernel};

/// The terms of one partial sum. So many rows of two strips fit in the first-level cache.
const DEPTH: usize = 64;

/// The values in a cache line.
const LINE: usize = 16;

/// The entries of a product that are wanted. Some others may be added too.
#[derive(Clone, Copy)]
pub(super) enum Wanted {
    /// So many leading columns.
    Columns(usize),
    /// The diagonal and what lies below it.
    Lower,
}

/// Adds the first `out.len()` rows of `a' b` to `out`.
pub(super) fn add_cross(
    level: SimdLevel,
    a: &[Tile],
    b: &[Tile],
    wanted: Wanted,
    out: &mut [Tile],
) {
    level.dispatch(Product::<true> { a, b, wanted, out });
}

/// Adds `a b` to `out`, where `b` has a row for each of the first columns of `a`.
pub(super) fn add_product(
    level: SimdLevel,
    a: &[Tile],
    b: &[Tile],
    wanted: Wanted,
    out: &mut [Tile],
) {
    level.dispatch(Product::<false> { a, b, wanted, out });
}

/// The transpose of up to 64 rows.
pub(super) fn transposed(rows: &[Tile]) -> [Tile; TILE] {
    let mut columns = [Tile([0.0; TILE]); TILE];
    for (index, row) in rows.iter().enumerate() {
        for (column, &value) in columns.iter_mut().zip(&row.0) {
            column.0[index] = value;
        }
    }
    columns
}

pub(super) fn scaled(row: &Tile, factor: f32) -> Tile {
    Tile(row.0.map(|value| value * factor))
}

/// The sum of the squares of all entries.
pub(super) fn squares(rows: &[Tile]) -> f64 {
    let mut sums = [0.0; 8];
    for values in flat(rows).as_chunks::<8>().0 {
        sums.iter_mut().zip(values).for_each(|(sum, &value)| *sum += f64::from(value).powi(2));
    }
    sums.iter().sum()
}

/// `a' b` if it is `CROSS`, and else `a b`.
struct Product<'a, const CROSS: bool> {
    a: &'a [Tile],
    b: &'a [Tile],
    wanted: Wanted,
    out: &'a mut [Tile],
}

impl<const CROSS: bool> Kernel for Product<'_, CROSS> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(mut self, simd: S) {
        // As many vectors of a row as there are registers for the sums of six rows.
        match S::REGISTER_COUNT {
            32.. => self.by::<S, 4>(simd),
            _ => self.by::<S, 2>(simd),
        }
    }
}

impl<const CROSS: bool> Product<'_, CROSS> {
    #[inline(always)]
    fn by<S: Isa, const WIDTH: usize>(&mut self, simd: S) {
        let n_rows = self.out.len();
        for term in (0..self.b.len()).step_by(DEPTH) {
            let mut row = 0;
            while row + 6 <= n_rows {
                row += self.add_rows::<S, WIDTH, 6>(simd, term, row);
            }
            if row + 4 <= n_rows {
                row += self.add_rows::<S, WIDTH, 4>(simd, term, row);
            }
            while row < n_rows {
                row += self.add_rows::<S, WIDTH, 1>(simd, term, row);
            }
        }
    }

    /// Adds the partial sums from `term` on to the `ROWS` rows from `first` on, and returns `ROWS`.
    #[inline(always)]
    fn add_rows<S: Isa, const WIDTH: usize, const ROWS: usize>(
        &mut self,
        simd: S,
        term: usize,
        first: usize,
    ) -> usize {
        let b = &self.b[term..self.b.len().min(term + DEPTH)];
        let a = if CROSS { &self.a[term..][..b.len()] } else { &self.a[first..][..ROWS] };
        assert!(if CROSS { first <= TILE - ROWS } else { term == 0 && b.len() <= TILE });
        let n_columns = match self.wanted {
            Wanted::Columns(n_columns) => n_columns,
            Wanted::Lower => first + ROWS,
        };
        let n_parts = n_columns.div_ceil(WIDTH * S::F32_LANES).min(steps::<S>() / WIDTH);
        // Strips outgrow the cache, so each set of rows fetches its share of the next terms.
        for row in first..first + ROWS {
            for strip in [a, b].into_iter().skip(usize::from(!CROSS)) {
                let (lines, _) = strip[0].0.as_chunks::<LINE>();
                lines
                    .iter()
                    .for_each(|line| simd.prefetch(line, ((DEPTH + row) * lines.len()) as isize));
            }
        }
        for part in 0..n_parts {
            let mut sums = [[simd.splat_f32s(0.0); WIDTH]; ROWS];
            for (index, b) in b.iter().enumerate() {
                for (row, sums) in sums.iter_mut().enumerate() {
                    let factor = if CROSS { a[index].0[first + row] } else { a[row].0[index] };
                    for (step, sum) in sums.iter_mut().enumerate() {
                        let values = b.load::<S>(part * WIDTH + step);
                        *sum = mul_add(simd, simd.splat_f32s(factor), values, *sum);
                    }
                }
            }
            for (out, sums) in self.out[first..][..ROWS].iter_mut().zip(sums) {
                for (step, sum) in (part * WIDTH..).zip(sums) {
                    out.store::<S>(step, simd.add_f32s(out.load::<S>(step), sum));
                }
            }
        }
        ROWS
    }
}
