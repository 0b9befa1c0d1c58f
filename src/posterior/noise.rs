//! The covariance of the noise, in a form whose inverse is cheap for any variances.
//!
//! Samples fall into independent blocks. A block has some orthonormal directions, each with a
//! variance of its own, and one variance for all that is orthogonal to them. Each such variance is
//! a sum of the trait's [`Variances`], weighted by [`Figures`] that come from the genotypes.

use ndarray::ArrayView2;
use rayon::prelude::*;

use super::strips::{Wanted, add_cross, add_product, scaled, squares};
use crate::error::ensure;
use crate::regression::cholesky::dot;
use crate::regression::column::{TILE, Tile, zeros};
use crate::{Result, SimdLevel};

/// A block with no directions is cut into pieces of this many samples, to bound a product's memory.
const PIECE: usize = 512;
/// The share of each shared variance that counts while effects are sought.
const SEARCHING: f64 = 0.2;

/// A direction's variance under each part of the noise that samples share: the kinship between
/// families and within them, then further parts, such as an effect of each family.
pub(crate) type Figures = [f64; PARTS];
pub(super) const PARTS: usize = 6;

/// The variances of the independent noise and of the shared parts.
#[derive(Clone, Copy)]
pub(super) struct Variances {
    pub(super) own: f64,
    pub(super) shared: [f64; PARTS],
}

impl Variances {
    pub(super) const INDEPENDENT: Self = Self { own: 1.0, shared: [0.0; PARTS] };

    /// The variances under which effects are sought. Estimates of the shared ones hold the effects
    /// that are not found yet, and at full size would go on hiding them.
    pub(super) fn searching(self) -> Self {
        Self { shared: self.shared.map(|variance| variance * SEARCHING), ..self }
    }

    pub(super) fn of(self, figures: Figures) -> f64 {
        self.own + dot(&self.shared, &figures)
    }
}

pub(crate) struct Block {
    pub(super) samples: Vec<usize>,
    /// Samples x directions, in strips.
    vectors: Vec<Tile>,
    /// The figures of each direction.
    pub(super) directions: Vec<Figures>,
    /// The figures of what is orthogonal to them.
    pub(super) rest: Figures,
}

impl Block {
    /// `vectors` is samples x directions, and `figures` has a row for each and one for the rest.
    pub(crate) fn new(
        samples: &[usize],
        vectors: ArrayView2<'_, f32>,
        figures: &[Figures],
    ) -> Result<Self> {
        let (size, rank) = vectors.dim();
        let fits = size == samples.len() && size > 0 && rank <= size && figures.len() == rank + 1;
        ensure!(fits, "kinship", "has a block whose shapes disagree");
        let sound = figures.as_flattened().iter().all(|value| (0.0..f64::INFINITY).contains(value))
            && vectors.iter().all(|value| value.is_finite());
        ensure!(sound, "kinship", "must be finite, with no negative variance");
        let mut strips = zeros(rank.div_ceil(TILE) * size);
        for (sample, row) in vectors.rows().into_iter().enumerate() {
            for (direction, &value) in row.iter().enumerate() {
                strips[direction / TILE * size + sample].0[direction % TILE] = value;
            }
        }
        let (directions, rest) = (figures[..rank].to_vec(), figures[rank]);
        Ok(Self { samples: samples.to_vec(), vectors: strips, directions, rest })
    }

    /// Adds the coordinates along each direction of `strip`, which has a row a sample and `width`
    /// columns in use, to `out`.
    pub(super) fn rotate(&self, level: SimdLevel, strip: &[Tile], width: usize, out: &mut [Tile]) {
        for (vectors, out) in self.vectors.chunks(self.samples.len()).zip(out.chunks_mut(TILE)) {
            add_cross(level, vectors, strip, Wanted::Columns(width), out);
        }
    }

    /// The inverse covariance is the first weight times I, plus each direction's outer product
    /// times its own weight.
    pub(super) fn weights(&self, variances: Variances) -> (f64, impl Iterator<Item = f64>) {
        let rest = variances.of(self.rest).recip();
        (rest, self.directions.iter().map(move |&figures| variances.of(figures).recip() - rest))
    }

    /// This block's rows of up to 64 columns as a strip, and their coordinates.
    fn take(&self, level: SimdLevel, columns: &[Vec<Tile>]) -> (Vec<Tile>, Vec<Tile>) {
        let (mut strip, mut along) = (zeros(self.samples.len()), zeros(self.directions.len()));
        for (row, &sample) in strip.iter_mut().zip(&self.samples) {
            for (value, column) in row.0.iter_mut().zip(columns) {
                *value = column[sample / TILE].0[sample % TILE];
            }
        }
        self.rotate(level, &strip, columns.len(), &mut along);
        (strip, along)
    }
}

pub(crate) struct Noise {
    pub(super) blocks: Vec<Block>,
}

impl Noise {
    pub(super) fn independent(rows: &[usize]) -> Self {
        Self { blocks: pieces(rows, [0.0; PARTS]).collect() }
    }

    pub(crate) fn new(given: Vec<Block>) -> Self {
        let mut blocks = Vec::new();
        for block in given {
            if block.directions.is_empty() {
                blocks.extend(pieces(&block.samples, block.rest));
            } else {
                blocks.push(block);
            }
        }
        Self { blocks }
    }

    /// Fails unless the blocks hold each of `rows` once, and nothing else.
    pub(super) fn check(&self, rows: &[usize]) -> Result<()> {
        let mut held: Vec<_> = self.blocks.iter().flat_map(|b| &b.samples).copied().collect();
        held.sort_unstable();
        ensure!(held == rows, "kinship", "must cover exactly the samples whose trait is known");
        Ok(())
    }

    pub(super) fn is_independent(&self) -> bool {
        self.blocks.iter().all(|block| block.directions.is_empty() && block.rest == [0.0; PARTS])
    }

    /// Multiplies up to 64 columns by the inverse of the covariance.
    pub(super) fn solve(&self, level: SimdLevel, variances: Variances, columns: &mut [Vec<Tile>]) {
        if self.is_independent() {
            return;
        }
        for block in &self.blocks {
            let (mut strip, mut along) = block.take(level, columns);
            let (rest, weights) = block.weights(variances);
            strip.iter_mut().for_each(|row| *row = scaled(row, rest as f32));
            along.iter_mut().zip(weights).for_each(|(row, w)| *row = scaled(row, w as f32));
            for (vectors, along) in block.vectors.chunks(strip.len()).zip(along.chunks(TILE)) {
                add_product(level, vectors, along, Wanted::Columns(columns.len()), &mut strip);
            }
            for (row, &sample) in strip.iter().zip(&block.samples) {
                for (&value, column) in row.0.iter().zip(&mut *columns) {
                    column[sample / TILE].0[sample % TILE] = value;
                }
            }
        }
    }

    /// The figures and the dimension of every subspace: each block's directions, then its rest.
    pub(super) fn subspaces(&self) -> impl Iterator<Item = (Figures, usize)> {
        self.blocks.iter().flat_map(|block| {
            let rest = (block.rest, block.samples.len() - block.directions.len());
            block.directions.iter().map(|&figures| (figures, 1)).chain([rest])
        })
    }

    /// The columns' total sum of squares within each subspace.
    pub(super) fn squares(&self, level: SimdLevel, columns: &[Vec<Tile>]) -> Vec<f64> {
        let within = |block: &Block| {
            let (mut sums, mut total) = (vec![0.0; block.directions.len()], 0.0);
            for columns in columns.chunks(TILE) {
                let (strip, along) = block.take(level, columns);
                total += squares(&strip);
                sums.iter_mut().zip(along).for_each(|(sum, row)| *sum += squares(&[row]));
            }
            sums.push((total - sums.iter().sum::<f64>()).max(0.0));
            sums
        };
        self.blocks.par_iter().flat_map_iter(within).collect()
    }
}

fn pieces(samples: &[usize], rest: Figures) -> impl Iterator<Item = Block> {
    samples.chunks(PIECE).map(move |piece| Block {
        samples: piece.to_vec(),
        vectors: Vec::new(),
        directions: Vec::new(),
        rest,
    })
}
