//! One stochastic matrix a site, in the layouts that the kernels read.

use ndarray::{Array3, ArrayView1, ArrayView3, Axis};

use crate::error::ensure;
use crate::memory::{zeroed, zeros};
use crate::simd::{Ints, Isa, Reals, TABLE_SLACK, pick};
use crate::tile::{share_out, workspaces};
use crate::{Error, Result, Run};

/// fastPHASE prints six digits, and users pass single-precision arrays.
const SUM_TOLERANCE: f64 = 1e-4;
/// States and symbols are `i16`.
const MAX_SIDE: usize = i16::MAX as usize;

/// Rounds to single precision, keeping a positive probability positive.
pub(crate) fn single(probability: f64) -> f32 {
    if probability > 0.0 { (probability as f32).max(f32::MIN_POSITIVE) } else { 0.0 }
}

/// Checks that `row` is a probability distribution, and returns its exact sum.
pub(crate) fn check_distribution(
    name: &'static str,
    row: ArrayView1<'_, f64>,
    place: impl Fn() -> String,
) -> Result<f64> {
    for &value in row {
        ensure!(value >= 0.0, name, "must hold probabilities, but {} holds {value}", place());
    }
    // Summed in order, so that the memory layout cannot change a result.
    let sum: f64 = row.iter().sum();
    ensure!(
        (sum - 1.0).abs() <= SUM_TOLERANCE,
        name,
        "must sum to 1, but {} sums to {sum}",
        place()
    );
    Ok(sum)
}

/// A stack of matrices whose rows are distributions. One matrix may stand for the whole stack.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Table {
    given: Array3<f64>,
    len: usize,
    by_row: Vec<f32>,
    by_column: Vec<f32>,
}

impl Table {
    /// The bytes that each entry takes, in its three layouts.
    pub(crate) const ENTRY_BYTES: usize = 16;

    /// Copies `stack`, or only one matrix where it is broadcast along its first axis.
    pub(crate) fn from_view(name: &'static str, stack: ArrayView3<'_, f64>) -> Result<Self> {
        let len = stack.len_of(Axis(0));
        let distinct = if stack.stride_of(Axis(0)) == 0 { len.min(1) } else { len };
        let stack = stack.split_at(Axis(0), distinct).0;
        let mut given = zeros(name, stack.raw_dim())?;
        given.assign(&stack);
        Self::new(name, given, len, None)
    }

    /// `given` holds `len` matrices, or one for all. With a `run`, the work is done in parallel.
    pub(crate) fn new(
        name: &'static str,
        given: Array3<f64>,
        len: usize,
        run: Option<Run<'_>>,
    ) -> Result<Self> {
        let (distinct, rows, columns) = given.dim();
        ensure!(distinct == len || distinct == 1, name, "must hold {len} matrices, not {distinct}");
        let sides = 1..=MAX_SIDE;
        ensure!(
            sides.contains(&rows) && sides.contains(&columns),
            name,
            "must have 1 to {MAX_SIDE} states or symbols, but its matrices are {rows} x {columns}"
        );
        let bytes = 8.0 * len as f64 * (rows * columns) as f64;
        if bytes > isize::MAX as f64 {
            return Err(Error::TooLarge { what: name, bytes });
        }
        let mut by_row = zeroed(name, &[given.len() + TABLE_SLACK])?;
        let mut by_column = zeroed(name, &[given.len() + TABLE_SLACK])?;
        let layouts = by_row.chunks_mut(rows * columns).zip(by_column.chunks_mut(rows * columns));
        let mut jobs = (0..distinct).zip(layouts);
        let convert = |(index, (by_row, by_column)): (usize, (&mut [f32], &mut [f32]))| {
            for (i, row) in given.index_axis(Axis(0), index).outer_iter().enumerate() {
                let scale = 1.0 / check_distribution(name, row, || format!("row [{index}, {i}]"))?;
                for (j, &value) in row.iter().enumerate() {
                    by_row[i * columns + j] = single(value * scale);
                    by_column[j * rows + i] = by_row[i * columns + j];
                }
            }
            Ok(())
        };
        match run {
            Some(run) => {
                share_out(run, &mut workspaces(run, distinct), jobs, |(), job| convert(job))?
            }
            None => jobs.try_for_each(convert)?,
        }
        Ok(Self { given, len, by_row, by_column })
    }

    /// The matrices in the stack, then their rows and columns.
    #[inline(always)]
    pub(crate) fn dim(&self) -> (usize, usize, usize) {
        (self.len, self.given.dim().1, self.given.dim().2)
    }

    /// The distinct matrices, as they were given.
    pub(crate) fn distinct(&self) -> ArrayView3<'_, f64> {
        self.given.view()
    }

    pub(crate) fn into_distinct(self) -> Array3<f64> {
        self.given
    }

    /// The whole stack, as it was given.
    pub(crate) fn view(&self) -> ArrayView3<'_, f64> {
        self.given.broadcast(self.dim()).unwrap_or(self.given.view())
    }

    pub(crate) fn has_zeros(&self) -> bool {
        self.given.iter().any(|&value| value == 0.0)
    }

    #[inline(always)]
    pub(crate) fn matrix(&self, index: usize) -> Matrix<'_> {
        let (distinct, rows, columns) = self.given.dim();
        let start = if distinct == 1 { 0 } else { index * rows * columns };
        Matrix { by_row: &self.by_row[start..], by_column: &self.by_column[start..], rows, columns }
    }
}

/// One matrix of a [`Table`].
#[derive(Clone, Copy)]
pub(crate) struct Matrix<'a> {
    by_row: &'a [f32],
    by_column: &'a [f32],
    rows: usize,
    columns: usize,
}

impl<'a> Matrix<'a> {
    #[inline(always)]
    pub(crate) fn row(self, row: usize) -> &'a [f32] {
        &self.by_row[row * self.columns..][..self.columns]
    }

    #[inline(always)]
    pub(crate) fn column(self, column: usize) -> &'a [f32] {
        &self.by_column[column * self.rows..][..self.rows]
    }

    /// The entry of `row` in each lane's own column.
    #[inline(always)]
    pub(crate) fn in_row<S: Isa>(self, row: usize, column: Ints<S>) -> Reals<S> {
        Reals::look_up(&self.by_row[row * self.columns..], self.columns, column)
    }

    /// The entry of `column` in each lane's own row.
    #[inline(always)]
    pub(crate) fn in_column<S: Isa>(self, row: Ints<S>, column: usize) -> Reals<S> {
        Reals::look_up(&self.by_column[column * self.rows..], self.rows, row)
    }

    /// Draws a column from each lane's own row.
    #[inline(always)]
    pub(crate) fn draw<S: Isa>(self, row: Ints<S>, uniform: Reals<S>) -> Ints<S> {
        pick(
            self.columns,
            u16::MAX,
            uniform,
            #[inline(always)]
            |column| self.in_column(row, column),
        )
    }
}
