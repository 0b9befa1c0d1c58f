//! Transposing two-bit codes, 32 x 32 at a time, and choosing samples by way of it.

use rayon::prelude::*;

use super::{PackedMatrix, PackedView};
use crate::error::{ensure, filled};
use crate::{Result, Run};

/// Transposes 32 words of 32 codes, by swapping the off-diagonal halves of ever smaller squares.
#[inline(always)]
fn flip(words: &mut [u64; 32]) {
    #[inline(always)]
    fn swap<const HALF: usize>(words: &mut [u64; 32]) {
        let mask = u64::MAX / ((1 << (2 * HALF)) + 1);
        for square in words.chunks_exact_mut(2 * HALF) {
            let (upper, lower) = square.split_at_mut(HALF);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let differ = (*upper >> (2 * HALF) ^ *lower) & mask;
                *upper ^= differ << (2 * HALF);
                *lower ^= differ;
            }
        }
    }
    swap::<16>(words);
    swap::<8>(words);
    swap::<4>(words);
    swap::<2>(words);
    swap::<1>(words);
}

/// Writes `words` to the same place in consecutive sites of `width` bytes, as far as they fit.
#[inline(always)]
fn store(words: &[u64; 32], sites: &mut [u8], width: usize, index: usize) {
    for (site, word) in sites.chunks_exact_mut(width).zip(words) {
        let (place, bytes) = (&mut site[8 * index..], word.to_le_bytes());
        match place.first_chunk_mut() {
            Some(whole) => *whole = bytes,
            None => place.copy_from_slice(&bytes[..place.len()]),
        }
    }
}

impl PackedView<'_> {
    /// One word for each of 32 samples from `32 * index` on, with its codes at 32 sites from
    /// `first` on. Codes past the last site are zero.
    #[inline(always)]
    fn square(&self, first: usize, index: usize) -> [u64; 32] {
        let mut words = [0; 32];
        for (word, site) in words.iter_mut().zip(first..self.n_sites()) {
            *word = self.word(site, index);
        }
        flip(&mut words);
        words
    }

    /// The matrix with samples and sites exchanged.
    pub(crate) fn transposed(&self, run: Run<'_>) -> Result<PackedMatrix> {
        // Enough samples to use every byte of the cache lines that are read.
        const SAMPLES: usize = 256;
        let mut out = PackedMatrix::zeroed(self.n_sites(), self.n_samples())?;
        let width = out.width().max(1);
        let tiles = out.bytes_mut().par_chunks_mut(SAMPLES * width).enumerate();
        run.install(|| {
            tiles.try_for_each(|(tile, bytes)| {
                for first in (0..self.n_sites()).step_by(32) {
                    for (index, rows) in (tile * SAMPLES / 32..).zip(bytes.chunks_mut(32 * width)) {
                        store(&self.square(first, index), rows, width, first / 32);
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
                let mut by_sample = filled("a tile of genotypes", &[n.div_ceil(32)], [0; 32])?;
                for (index, square) in by_sample.iter_mut().enumerate() {
                    *square = self.square(32 * tile, index);
                }
                for (index, chosen) in samples.chunks(32).enumerate() {
                    let mut words = [0; 32];
                    for (word, &sample) in words.iter_mut().zip(chosen) {
                        *word = by_sample.as_flattened()[sample];
                    }
                    flip(&mut words);
                    store(&words, bytes, width, index);
                }
                run.check()
            })
        })?;
        Ok(out)
    }
}
