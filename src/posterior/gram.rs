//! The products of a working set and the trait, under the noise and net of the covariates.
//!
//! Samples are taken a few blocks at a time, so no column is ever held whole as floats.

use rayon::prelude::*;

use super::noise::{Block, Noise, Variances};
use super::strips::{Wanted, add_cross, scaled, transposed};
use crate::memory::filled;
use crate::regression::cholesky::{Cholesky, dot};
use crate::regression::column::{Column, TILE, Tile, zeros};
use crate::regression::design::Design;
use crate::regression::response::Response;
use crate::regression::source::Reader;
use crate::{Result, Run};

/// Blocks are taken together until they hold this many samples.
const PANEL: usize = 512;

/// The data of one fit.
pub(super) struct Data<'a> {
    pub(super) design: Design<'a>,
    pub(super) response: Response,
    pub(super) noise: &'a Noise,
    pub(super) run: Run<'a>,
}

/// With P the inverse covariance net of the covariates, and Z the working set: Z'PZ, Z'Py, y'Py.
pub(super) struct Gram {
    pub(super) numbers: Vec<u32>,
    /// By rows, each padded to whole tiles.
    matrix: Vec<Tile>,
    pub(super) with_trait: Vec<Tile>,
    pub(super) trait_squares: f64,
    /// The samples less the covariates.
    pub(super) freedom: f64,
    basis_gram: Cholesky,
    /// The weighted products with the basis: of each column, and last of the trait.
    with_basis: Vec<Vec<f64>>,
}

/// The lower triangle of a symmetric matrix, as squares of 64 x 64.
pub(super) struct Triangle {
    n_rows: usize,
    pairs: Vec<(usize, usize)>,
    squares: Vec<Tile>,
}

impl Triangle {
    pub(super) fn new(n_rows: usize) -> Result<Self> {
        let n_strips = n_rows.div_ceil(TILE);
        let pairs: Vec<_> = (0..n_strips).flat_map(|a| (0..=a).map(move |b| (a, b))).collect();
        let squares = filled("the columns' products", &[pairs.len(), TILE], Tile([0.0; TILE]))?;
        Ok(Self { n_rows, pairs, squares })
    }

    /// Adds `left' right`, which must be symmetric.
    pub(super) fn add(
        &mut self,
        left: &[Vec<Tile>],
        right: &[Vec<Tile>],
        run: Run<'_>,
    ) -> Result<()> {
        self.squares.par_chunks_mut(TILE).zip(&self.pairs).try_for_each(|(square, &(a, b))| {
            let wanted = if a == b { Wanted::Lower } else { Wanted::Columns(TILE) };
            let rows = &mut square[..TILE.min(self.n_rows - a * TILE)];
            add_cross(run.level, &left[a], &right[b], wanted, rows);
            run.check()
        })
    }

    fn square(&self, a: usize, b: usize) -> &[Tile] {
        &self.squares[(a * (a + 1) / 2 + b) * TILE..][..TILE]
    }

    pub(super) fn get(&self, i: usize, j: usize) -> f32 {
        let (i, j) = (i.max(j), i.min(j));
        self.square(i / TILE, j / TILE)[i % TILE].0[j % TILE]
    }

    /// The leading `n_strips` strips' rows and columns in full, by rows.
    fn leading(&self, n_strips: usize) -> Result<Vec<Tile>> {
        let shape = [n_strips, TILE, n_strips];
        let mut rows = filled("the columns' products", &shape, Tile([0.0; TILE]))?;
        for &(a, b) in self.pairs.iter().filter(|pair| pair.0 < n_strips) {
            let square = self.square(a, b);
            for (row, (tile, mirrored)) in square.iter().zip(&transposed(square)).enumerate() {
                rows[(b * TILE + row) * n_strips + a] = *mirrored;
                let end = if a == b { row } else { TILE };
                rows[(a * TILE + row) * n_strips + b].0[..end].copy_from_slice(&tile.0[..end]);
            }
        }
        Ok(rows)
    }
}

impl Gram {
    pub(super) fn new(data: &Data<'_>, numbers: Vec<u32>, variances: Variances) -> Result<Self> {
        let (n_strips, n_basis) = (numbers.len().div_ceil(TILE), data.response.basis.len());
        // The basis and the trait follow the working set, from a strip of their own on.
        let (first, last) = (n_strips * TILE, n_strips * TILE + n_basis);
        let mut sums = Triangle::new(last + 1)?;
        let mut blocks = &data.noise.blocks[..];
        while !blocks.is_empty() {
            let (mut count, mut size) = (0, 0);
            while count < blocks.len() && size < PANEL {
                (count, size) = (count + 1, size + blocks[count].samples.len());
            }
            add_panel(data, &numbers, &blocks[..count], variances, &mut sums)?;
            blocks = &blocks[count..];
        }

        let with_basis = |j| (first..last).map(|i| f64::from(sums.get(i, j))).collect::<Vec<_>>();
        let n = data.response.rows.len() as f64;
        let basis_gram = Cholesky::new((first..last).map(with_basis).collect(), 1e-9 * n);
        let with_basis: Vec<_> = (0..numbers.len()).chain([last]).map(with_basis).collect();
        let mut explained = with_basis.clone();
        explained.iter_mut().for_each(|products| basis_gram.whiten(products));
        let of_trait = explained.pop().unwrap_or_default();
        let trait_squares = f64::from(sums.get(last, last)) - dot(&of_trait, &of_trait);
        let (mut with_trait, mut strips) = (zeros(n_strips), vec![zeros(n_basis); last / TILE + 1]);
        for (j, explained) in explained.iter().enumerate() {
            let product = f64::from(sums.get(last, j)) - dot(explained, &of_trait);
            with_trait[j / TILE].0[j % TILE] = product as f32;
            for (row, &value) in strips[j / TILE].iter_mut().zip(explained) {
                row.0[j % TILE] = value as f32;
            }
        }
        let negated = |strip: &Vec<Tile>| strip.iter().map(|row| scaled(row, -1.0)).collect();
        sums.add(&strips.iter().map(negated).collect::<Vec<_>>(), &strips, data.run)?;
        let (matrix, freedom) = (sums.leading(n_strips)?, (n - n_basis as f64).max(1.0));
        Ok(Self { numbers, matrix, with_trait, trait_squares, freedom, basis_gram, with_basis })
    }

    pub(super) fn row(&self, column: usize) -> &[Tile] {
        let width = self.with_trait.len();
        &self.matrix[column * width..][..width]
    }

    /// The trait less the given columns' effects, and less the covariates' best fit to the rest.
    pub(super) fn residual(&self, data: &Data<'_>, effects: &[(usize, f64)]) -> Result<Vec<Tile>> {
        let (level, reader) = (data.run.level, &mut Reader::default());
        let mut residual = data.response.y.clone();
        let mut fixed = self.with_basis[self.numbers.len()].clone();
        for &(column, effect) in effects {
            let values = data.design.column(self.numbers[column], reader)?;
            // The intercept is 1 at the samples in use and 0 at the others, which must stay 0.
            values.add_to(level, -effect, Some(&data.response.basis[0]), &mut residual);
            fixed.iter_mut().zip(&self.with_basis[column]).for_each(|(a, b)| *a -= effect * b);
        }
        self.basis_gram.solve(&mut fixed);
        for (column, effect) in data.response.basis.iter().zip(fixed) {
            Column::Dense(column).add_to(level, -effect, None, &mut residual);
        }
        Ok(residual)
    }
}

/// Adds the products over some blocks: a weighted row for each sample, and one for each direction.
fn add_panel(
    data: &Data<'_>,
    numbers: &[u32],
    blocks: &[Block],
    variances: Variances,
    sums: &mut Triangle,
) -> Result<()> {
    let samples: Vec<_> = blocks.iter().flat_map(|block| &block.samples).copied().collect();
    let (mut weights, mut of_directions) = (Vec::new(), Vec::new());
    for block in blocks {
        let (rest, directions) = block.weights(variances);
        weights.extend(std::iter::repeat_n(rest, block.samples.len()));
        of_directions.extend(directions);
    }
    weights.append(&mut of_directions);
    // Each side takes a root of the weight, which keeps the products symmetric to the last bit.
    let roots: Vec<_> = weights.iter().map(|weight| weight.abs().sqrt() as f32).collect();
    let others: Vec<_> = data.response.basis.iter().chain([&data.response.y]).collect();
    let n_strips = numbers.len().div_ceil(TILE);

    let make = |reader: &mut Reader, index: usize| {
        data.run.check()?;
        let mut strip = zeros(weights.len());
        let (mut raw, mut along) = strip.split_at_mut(samples.len());
        let width = if index < n_strips { TILE } else { others.len() - (index - n_strips) * TILE };
        if index < n_strips {
            for (lane, &number) in numbers[index * TILE..].iter().take(TILE).enumerate() {
                data.design.column(number, reader)?.scatter(&samples, lane, raw);
            }
        } else {
            for (lane, other) in others[(index - n_strips) * TILE..].iter().take(TILE).enumerate() {
                Column::Dense(other).scatter(&samples, lane, raw);
            }
        }
        for block in blocks {
            let (own, out);
            (own, raw) = raw.split_at_mut(block.samples.len());
            (out, along) = along.split_at_mut(block.directions.len());
            block.rotate(data.run.level, own, width, out);
        }
        strip.iter_mut().zip(&roots).for_each(|(row, &root)| *row = scaled(row, root));
        let signed = strip.iter().zip(&weights).map(|(row, w)| scaled(row, w.signum() as f32));
        Ok((signed.collect(), strip))
    };
    let indices = (0..n_strips + others.len().div_ceil(TILE)).into_par_iter();
    let (left, right): (Vec<_>, Vec<_>) =
        indices.map_init(Reader::default, make).collect::<Result<_>>()?;
    sums.add(&left, &right, data.run)
}
