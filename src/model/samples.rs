//! Moving samples between the caller's matrices and tiles.

use std::ops::Range;

use bytemuck::Zeroable;
use ndarray::{ArrayView2, ArrayViewMut2, Axis, Zip, aview_mut1, aview1};

use crate::error::ensure;
use crate::packed::decode;
use crate::simd::{Ints, Isa, Kernel, LANES, Reals};
use crate::tile::{Cells, MISSING};
use crate::{PackedView, Result, SimdLevel};

/// The sites transposed at a time, few enough to stay in the first-level cache.
const STRIPE: usize = 256;
/// How far ahead a packed site is fetched. Each is in a cache line of its own.
const SITES_AHEAD: usize = 32;

/// The values that a model observes.
#[derive(Clone, Copy)]
pub(crate) enum Alphabet<'a> {
    /// The whole numbers below this one.
    Symbols(usize),
    /// Real numbers, with a frame for each site or one for all.
    Real(&'a [Frame]),
}

/// Real values enter the kernels as `(x - origin) / unit`, so single precision suits any scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Frame {
    pub(crate) origin: f64,
    pub(crate) unit: f64,
}

impl Alphabet<'_> {
    /// 0 for real values.
    pub(crate) fn n_symbols(self) -> usize {
        if let Self::Symbols(n) = self { n } else { 0 }
    }

    #[inline]
    fn frame(self, site: usize) -> Frame {
        match self {
            Self::Real(frames) => frames[site.min(frames.len() - 1)],
            Self::Symbols(_) => Frame { origin: 0.0, unit: 1.0 },
        }
    }

    #[inline]
    fn admits(self, cell: u32) -> bool {
        match self {
            Self::Symbols(n) => cell.wrapping_add(1) <= n as u32,
            // The square of a distance must fit single precision.
            Self::Real(_) => cell == MISSING || f32::from_bits(cell).abs() < 1e12,
        }
    }
}

/// The type of a model's observations: `i8` for alleles and genotypes, `i16` for other symbols
/// and `f64` for real values. A negative integer or a NaN is missing.
///
/// See [`Model`](crate::Model) for an example.
#[expect(private_bounds, reason = "the trait is sealed")]
pub trait Value: Cell {}

pub(crate) trait Cell: Copy + Send + Sync + Zeroable + std::fmt::Display + 'static {
    fn to_cell(self, alphabet: Alphabet<'_>, site: usize) -> u32;
    fn from_cell(cell: u32, alphabet: Alphabet<'_>, site: usize) -> Self;
}

macro_rules! symbols {
    ($($integer:ty),*) => {$(
        impl Value for $integer {}
        impl Cell for $integer {
            #[inline]
            fn to_cell(self, _: Alphabet<'_>, _: usize) -> u32 {
                (i32::from(self) | i32::from(self) >> 31) as u32
            }
            #[inline]
            fn from_cell(cell: u32, _: Alphabet<'_>, _: usize) -> Self {
                cell as Self
            }
        }
    )*};
}
symbols!(i8, i16);

impl Value for f64 {}
impl Cell for f64 {
    fn to_cell(self, alphabet: Alphabet<'_>, site: usize) -> u32 {
        let Frame { origin, unit } = alphabet.frame(site);
        if self.is_nan() { MISSING } else { (((self - origin) / unit) as f32).to_bits() }
    }

    fn from_cell(cell: u32, alphabet: Alphabet<'_>, site: usize) -> Self {
        let Frame { origin, unit } = alphabet.frame(site);
        origin + unit * f64::from(f32::from_bits(cell))
    }
}

/// Samples x sites, for a model to read: made from an array or a view of one in any memory order,
/// or from a [`PackedView`].
///
/// See [`Model`](crate::Model) for an example.
#[derive(Clone, Copy, Debug)]
pub struct Samples<'a, V>(Storage<'a, V>);

#[derive(Clone, Copy, Debug)]
enum Storage<'a, V> {
    Array(ArrayView2<'a, V>),
    Packed(PackedView<'a>),
}

impl<'a, V> From<ArrayView2<'a, V>> for Samples<'a, V> {
    fn from(x: ArrayView2<'a, V>) -> Self {
        Self(Storage::Array(x))
    }
}

impl<'a, V> From<&'a ndarray::Array2<V>> for Samples<'a, V> {
    fn from(x: &'a ndarray::Array2<V>) -> Self {
        x.view().into()
    }
}

impl<'a> From<PackedView<'a>> for Samples<'a, i8> {
    fn from(x: PackedView<'a>) -> Self {
        Self(Storage::Packed(x))
    }
}

impl<V: Value> Samples<'_, V> {
    /// Copies the observed values of the rows from `first_row` on into `out`. A real value that
    /// went through a tile would come back rounded.
    pub(super) fn restore(&self, first_row: usize, out: ArrayViewMut2<'_, V>) {
        if let Storage::Array(x) = self.0 {
            let rows = x.slice_axis(Axis(0), (first_row..first_row + out.nrows()).into());
            Zip::from(out).and(rows).for_each(|out, &value| {
                if value.to_cell(Alphabet::Symbols(0), 0) != MISSING {
                    *out = value;
                }
            });
        }
    }
}

/// Samples of any type, by tiles.
pub(crate) trait Source: Sync {
    /// The numbers of samples and of sites.
    fn dim(&self) -> (usize, usize);

    /// Reads one tile, and checks its values against the alphabet.
    fn load(
        &self,
        tile: usize,
        alphabet: Alphabet<'_>,
        cells: &mut [Cells],
        level: SimdLevel,
    ) -> Result<()>;

    fn n_tiles(&self) -> usize {
        self.dim().0.div_ceil(LANES)
    }

    fn tile_rows(&self, tile: usize) -> Range<usize> {
        tile * LANES..self.dim().0.min((tile + 1) * LANES)
    }
}

/// Reads the sites from `first` on, of one tile of packed calls.
struct Unpack<'a> {
    x: PackedView<'a>,
    tile: usize,
    first: usize,
    cells: &'a mut [Cells],
}

impl Kernel for Unpack<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, simd: S) {
        let Self { x, tile, first, cells } = self;
        let (stride, start) = (x.n_samples().div_ceil(4), tile * LANES / 4);
        let shifts = Ints::new(simd, std::array::from_fn(|lane| 2 * lane as u32));
        let calls = [0, 1, 2, 3].map(|code| f32::from_bits(decode(code) as u32));
        for (index, cells) in cells.iter_mut().enumerate() {
            let bytes = &x.site(first + index)[start..];
            simd.prefetch(&bytes[0], (SITES_AHEAD * stride) as isize);
            let word = match bytes.first_chunk() {
                Some(&four) => u32::from_le_bytes(four),
                None => bytes.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte)),
            };
            *cells = Reals::one_of(calls, shifts.of(word) >> shifts).to_bits().lanes();
        }
    }
}

impl<V: Value> Source for Samples<'_, V> {
    fn dim(&self) -> (usize, usize) {
        match self.0 {
            Storage::Array(x) => x.dim(),
            Storage::Packed(x) => (x.n_samples(), x.n_sites()),
        }
    }

    fn load(
        &self,
        tile: usize,
        alphabet: Alphabet<'_>,
        cells: &mut [Cells],
        level: SimdLevel,
    ) -> Result<()> {
        let rows = self.tile_rows(tile);
        for (first, cells) in (0..).step_by(STRIPE).zip(cells.chunks_mut(STRIPE)) {
            match self.0 {
                Storage::Array(x) => {
                    let tile = x.slice_axis(Axis(0), rows.clone().into());
                    let stripe = tile.slice_axis(Axis(1), (first..first + cells.len()).into());
                    load_stripe(stripe, alphabet, first, cells, level);
                }
                Storage::Packed(x) => level.dispatch(Unpack { x, tile, first, cells }),
            }
            if rows.len() < LANES {
                for cells in &mut *cells {
                    let last = cells[rows.len() - 1];
                    cells[rows.len()..].fill(last);
                }
            }
            // Without an early exit, the common case is a vectorised scan.
            let admitted = level.vectorised(
                #[inline(always)]
                || {
                    let mut all = true;
                    for &cell in cells.as_flattened() {
                        all &= alphabet.admits(cell);
                    }
                    all
                },
            );
            if !admitted {
                for (index, &cell) in cells.as_flattened().iter().enumerate() {
                    let (row, site) = (rows.start + index % LANES, first + index / LANES);
                    ensure!(
                        alphabet.admits(cell),
                        "X",
                        "holds {} at row {row}, site {site}, which is outside the model's range",
                        V::from_cell(cell, alphabet, site)
                    );
                }
            }
        }
        Ok(())
    }
}

/// Reads the sites from `first` on, of up to a tile's rows.
fn load_stripe<V: Value>(
    stripe: ArrayView2<'_, V>,
    alphabet: Alphabet<'_>,
    first: usize,
    cells: &mut [Cells],
    level: SimdLevel,
) {
    let mut rows = [[V::zeroed(); STRIPE]; LANES];
    for (row, given) in rows.iter_mut().zip(stripe.outer_iter()) {
        aview_mut1(&mut row[..cells.len()]).assign(&given);
    }
    level.vectorised(
        #[inline(always)]
        || {
            for (index, cells) in cells.chunks_mut(LANES).enumerate() {
                let square =
                    transposed(std::array::from_fn(|lane| rows[lane].as_chunks().0[index]));
                for (site, (cells, values)) in
                    (first + index * LANES..).zip(cells.iter_mut().zip(square))
                {
                    for (cell, value) in cells.iter_mut().zip(values) {
                        *cell = value.to_cell(alphabet, site);
                    }
                }
            }
        },
    );
}

/// Four perfect shuffles, which the compiler turns into vector instructions.
#[inline(always)]
fn transposed<V: Value>(mut square: [[V; LANES]; LANES]) -> [[V; LANES]; LANES] {
    for _ in 0..LANES.ilog2() {
        let before = square;
        let (upper, lower) = before.as_flattened().split_at(LANES * LANES / 2);
        let pairs = square.as_flattened_mut().as_chunks_mut().0;
        for ((pair, &upper), &lower) in pairs.iter_mut().zip(upper).zip(lower) {
            *pair = [upper, lower];
        }
    }
    square
}

/// Writes a tile to the rows of `out`.
pub(super) fn store<V: Value>(
    cells: &[Cells],
    alphabet: Alphabet<'_>,
    mut out: ArrayViewMut2<'_, V>,
    level: SimdLevel,
) {
    let mut rows = [[V::zeroed(); STRIPE]; LANES];
    for (first, cells) in (0..).step_by(STRIPE).zip(cells.chunks(STRIPE)) {
        level.vectorised(
            #[inline(always)]
            || {
                for (index, cells) in cells.chunks(LANES).enumerate() {
                    let mut square = [[V::zeroed(); LANES]; LANES];
                    for (site, (values, cells)) in
                        (first + index * LANES..).zip(square.iter_mut().zip(cells))
                    {
                        for (value, &cell) in values.iter_mut().zip(cells) {
                            *value = V::from_cell(cell, alphabet, site);
                        }
                    }
                    for (row, values) in rows.iter_mut().zip(transposed(square)) {
                        row.as_chunks_mut().0[index] = values;
                    }
                }
            },
        );
        let mut stripe = out.slice_axis_mut(Axis(1), (first..first + cells.len()).into());
        for (mut out, row) in stripe.outer_iter_mut().zip(&rows) {
            out.assign(&aview1(&row[..cells.len()]));
        }
    }
}
