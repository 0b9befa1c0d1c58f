//! Transposing two-bit codes, 32 sites by 256 samples at a time, and choosing samples by way of it.

use rayon::prelude::*;

use super::matrix::{LINE, Line};
use super::{PackedMatrix, PackedView};
use crate::error::ensure;
use crate::memory::filled;
use crate::simd::{Isa, Kernel};
use crate::{Result, Run};

/// Eight squares of 32 x 32 codes, side by side.
type Squares = [Line; 32];

/// Transposes each square, by swapping the off-diagonal quarters of ever smaller ones.
struct Flip<'a>(&'a mut Squares);

impl Kernel for Flip<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, _: S) {
        for half in [16, 8, 4, 2, 1] {
            let mask = u64::MAX / ((1 << (2 * half)) + 1);
            for rows in self.0.chunks_exact_mut(2 * half) {
                let (upper, lower) = rows.split_at_mut(half);
                for (upper, lower) in
                    upper.as_flattened_mut().iter_mut().zip(lower.as_flattened_mut())
                {
                    let differ = (*upper >> (2 * half) ^ *lower) & mask;
                    *upper ^= differ << (2 * half);
                    *lower ^= differ;
                }
            }
        }
    }
}

/// The word of transposed squares that holds the 32 codes of a sample.
#[inline(always)]
fn word_of(squares: &mut Squares, sample: usize) -> &mut u64 {
    &mut squares[sample % 32][sample / 32 % 8]
}

/// Writes the start of `place`, with as much of `bytes` as fits.
#[inline(always)]
fn store<const N: usize>(place: &mut [u8], bytes: [u8; N]) {
    match place.first_chunk_mut() {
        Some(whole) => *whole = bytes,
        None => place.copy_from_slice(&bytes[..place.len()]),
    }
}

impl PackedView<'_> {
    /// Transposes line `index` of the 32 sites from `first` on. Codes past the last site are zero.
    fn load(&self, first: usize, index: usize, squares: &mut Squares, run: Run<'_>) {
        for (line, site) in squares.iter_mut().zip(first..) {
            *line = if site < self.n_sites() { self.line(site, index) } else { [0; 8] };
        }
        run.level.dispatch(Flip(squares));
    }

    /// The matrix with samples and sites exchanged.
    pub(crate) fn transposed(&self, run: Run<'_>) -> Result<PackedMatrix> {
        let mut out = PackedMatrix::zeroed(self.n_sites(), self.n_samples())?;
        let width = out.width().max(1);
        let tiles = out.bytes_mut().par_chunks_mut(LINE * width).enumerate();
        run.install(|| {
            tiles.try_for_each(|(index, bytes)| {
                let mut squares = Squares::default();
                for first in (0..self.n_sites()).step_by(32) {
                    self.load(first, index, &mut squares, run);
                    for (sample, row) in bytes.chunks_exact_mut(width).enumerate() {
                        store(&mut row[first / 4..], word_of(&mut squares, sample).to_le_bytes());
                    }
                }
                run.check()
            })
        })?;
        Ok(out)
    }

    /// The matrix of the given samples, in that order. A sample may repeat.
    pub(crate) fn take_samples(&self, samples: &[usize], run: Run<'_>) -> Result<PackedMatrix> {
        let n = self.n_samples();
        for &sample in samples {
            ensure!(sample < n, "samples", "holds {sample}, but there are only {n}");
        }
        let mut out = PackedMatrix::zeroed(samples.len(), self.n_sites())?;
        let width = out.width().max(1);
        let tiles = out.bytes_mut().par_chunks_mut(32 * width).enumerate();
        run.install(|| {
            tiles.try_for_each(|(tile, bytes)| {
                let mut all = filled("32 sites", &[n.div_ceil(LINE)], Squares::default())?;
                for (index, squares) in all.iter_mut().enumerate() {
                    self.load(32 * tile, index, squares, run);
                }
                for (index, chosen) in samples.chunks(LINE).enumerate() {
                    let mut squares = Squares::default();
                    for (place, &sample) in chosen.iter().enumerate() {
                        *word_of(&mut squares, place) = *word_of(&mut all[sample / LINE], sample);
                    }
                    run.level.dispatch(Flip(&mut squares));
                    for (site, line) in bytes.chunks_exact_mut(width).zip(&squares) {
                        let line: [u8; LINE / 4] = bytemuck::cast(line.map(u64::to_le));
                        store(&mut site[index * LINE / 4..], line);
                    }
                }
                run.check()
            })
        })?;
        Ok(out)
    }
}
