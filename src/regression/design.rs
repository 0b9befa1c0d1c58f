//! The standardised design matrix.
//!
//! A column has a *place*, where it is stored, and a *number*, by which the solver knows it.
//! Every choice of the solver, its order of updates and its tie-breaks included, goes by number,
//! so numbering the versions of a group at random hides which of them is the original.

use std::ops::Range;

use bytemuck::Zeroable;
use rayon::prelude::*;

use super::column::{Codes, Column, Plain, TILE, Table, Tile};
use super::products::Batch;
use super::source::{Dense, Packed, Part, Reader};
use super::standardise::{self, RowMask, Scale};
use crate::error::ensure;
use crate::memory::filled;
use crate::{Result, Run, SimdLevel};

/// About how many bytes of columns make one task of a pass.
const BLOCK_BYTES: usize = 1 << 18;
const ABSENT: u32 = u32::MAX;

/// Columns that are read together: a run of the sites of one part.
pub(crate) struct Block {
    part: usize,
    sites: Range<usize>,
    pub(crate) places: Range<usize>,
}

pub(crate) struct Design<'a> {
    pub(crate) n_tiles: usize,
    pub(crate) blocks: Vec<Block>,
    /// The place of each number.
    pub(crate) places: Vec<u32>,
    /// The number of each place.
    pub(crate) numbers: Vec<u32>,
    /// By place.
    pub(crate) scales: Vec<Scale>,
    store: Store<'a>,
}

enum Store<'a> {
    /// A standardised copy of every column.
    Dense(Vec<Tile>),
    Packed(Vec<&'a Packed<'a>>, Cache),
}

/// Copies of the packed columns that the fits are working on.
struct Cache {
    /// By number, the index into `columns`, or [`ABSENT`].
    index: Vec<u32>,
    columns: Vec<(u32, Table, Box<[Codes]>)>,
    capacity: usize,
}

impl<'a> Design<'a> {
    /// Standardises checked `parts` over `rows`. `memory` bounds the bytes of cached columns.
    pub(crate) fn new(
        parts: &[&'a Part<'a>],
        places: Vec<u32>,
        rows: &[usize],
        memory: usize,
        run: Run<'_>,
    ) -> Result<Self> {
        let n_tiles = parts.first().map_or(1, |part| part.shape().0.div_ceil(TILE));
        let (mut dense, mut packed) = (Vec::new(), Vec::new());
        for part in parts {
            match part {
                Part::Dense(part) => dense.push(*part),
                Part::Packed(part) => packed.push(part),
            }
        }
        ensure!(
            dense.is_empty() || packed.is_empty(),
            "x",
            "and its knockoffs must be all arrays or all packed, not a mixture"
        );
        let tile_bytes = if packed.is_empty() { size_of::<Tile>() } else { size_of::<Codes>() };
        let blocks = cut(parts, (BLOCK_BYTES / (n_tiles * tile_bytes)).clamp(32, 1024));
        let mut numbers = filled("the order of the columns", &[places.len()], 0)?;
        for (number, &place) in (0..).zip(&places) {
            numbers[place as usize] = number;
        }
        let mut scales = filled("the scales of the columns", &[places.len()], Scale::default())?;
        let tasks = blocks.par_iter().zip(split(&mut scales, &blocks, 1));
        let store = if packed.is_empty() {
            let shape = [places.len(), n_tiles];
            let mut tiles = filled("the standardised columns", &shape, Tile::zeroed())?;
            tasks.zip(split(&mut tiles, &blocks, n_tiles)).try_for_each(|(task, tiles)| {
                let (Block { part, sites, .. }, scales) = task;
                run.check()?;
                match dense[*part] {
                    Dense::Single(x) => standardise::dense(x, sites.start, rows, scales, tiles),
                    Dense::Double(x) => standardise::dense(x, sites.start, rows, scales, tiles),
                }
            })?;
            Store::Dense(tiles)
        } else {
            let mask = RowMask::new(rows, n_tiles);
            tasks.try_for_each_init(Reader::default, |reader, (block, scales)| {
                let sites = reader.sites(packed[block.part], block.sites.clone())?;
                for (scale, codes) in scales.iter_mut().zip(sites) {
                    *scale = mask.scale(run.level, codes);
                }
                run.check()
            })?;
            let index = filled("the index of the working set", &[places.len()], ABSENT)?;
            let capacity = memory / (n_tiles * tile_bytes + 64);
            Store::Packed(packed, Cache { index, columns: Vec::new(), capacity })
        };
        Ok(Self { n_tiles, blocks, places, numbers, scales, store })
    }

    /// The column with this number, which is read through `reader` unless it is held.
    #[inline]
    pub(crate) fn column<'r>(&'r self, number: u32, reader: &'r mut Reader) -> Result<Column<'r>> {
        match &self.store {
            Store::Dense(tiles) => {
                let place = self.places[number as usize] as usize;
                Ok(Column::Dense(&tiles[place * self.n_tiles..][..self.n_tiles]))
            }
            Store::Packed(parts, cache) => {
                match cache.columns.get(cache.index[number as usize] as usize) {
                    Some((_, table, codes)) => Ok(Column::Packed(codes, *table)),
                    None => {
                        let (table, codes) = self.fetch(parts, number, reader)?;
                        Ok(Column::Packed(codes, table))
                    }
                }
            }
        }
    }

    /// For each fit in `batches`, the products of its residual with the columns of `block`.
    pub(crate) fn products(
        &self,
        level: SimdLevel,
        block: &Block,
        batches: &[Batch],
        reader: &mut Reader,
    ) -> Result<Vec<Vec<f32>>> {
        let (places, batches) = (block.places.clone(), batches.iter());
        Ok(match &self.store {
            Store::Dense(tiles) => {
                let tiles = &tiles[places.start * self.n_tiles..places.end * self.n_tiles];
                let codings = vec![Plain; places.len()];
                batches.flat_map(|batch| batch.products(level, &codings, tiles)).collect()
            }
            Store::Packed(parts, _) => {
                let codes = reader.read(parts[block.part], block.sites.clone())?;
                let tables: Vec<_> = places.map(|place| self.table(place)).collect();
                batches.flat_map(|batch| batch.products(level, &tables, codes)).collect()
            }
        })
    }

    /// Calls `visit` with each column of `block`, and its index there.
    pub(crate) fn visit(
        &self,
        block: &Block,
        reader: &mut Reader,
        mut visit: impl FnMut(usize, Column<'_>),
    ) -> Result<()> {
        let (places, n_tiles) = (block.places.clone().enumerate(), self.n_tiles);
        match &self.store {
            Store::Dense(tiles) => {
                for (index, place) in places {
                    visit(index, Column::Dense(&tiles[place * n_tiles..][..n_tiles]));
                }
            }
            Store::Packed(parts, _) => {
                let sites = reader.sites(parts[block.part], block.sites.clone())?;
                for ((index, place), codes) in places.zip(sites) {
                    visit(index, Column::Packed(codes, self.table(place)));
                }
            }
        }
        Ok(())
    }

    /// Holds the `wanted` columns, the earlier ones first if they do not all fit, and no others.
    pub(crate) fn hold(&mut self, wanted: impl Iterator<Item = u32>, run: Run<'_>) -> Result<()> {
        let Store::Packed(_, cache) = &mut self.store else { return Ok(()) };
        let mut chosen = vec![false; cache.index.len()];
        let distinct = wanted.filter(|&at| !std::mem::replace(&mut chosen[at as usize], true));
        let mut absent: Vec<u32> = distinct.take(cache.capacity).collect();
        absent.retain(|&number| cache.index[number as usize] == ABSENT);
        cache.columns.retain(|&(number, ..)| {
            cache.index[number as usize] = ABSENT;
            chosen[number as usize]
        });
        absent.sort_unstable_by_key(|&number| self.places[number as usize]);

        let Store::Packed(parts, _) = &self.store else { return Ok(()) };
        let copies = absent.par_iter().map_init(Reader::default, |reader, &number| {
            run.check()?;
            self.fetch(parts, number, reader).map(|(table, codes)| (number, table, codes.into()))
        });
        let copies = copies.collect::<Result<Vec<_>>>()?;

        let Store::Packed(_, cache) = &mut self.store else { return Ok(()) };
        cache.columns.extend(copies);
        for (index, (number, ..)) in (0..).zip(&cache.columns) {
            cache.index[*number as usize] = index;
        }
        Ok(())
    }

    fn table(&self, place: usize) -> Table {
        Table::new(self.scales[place].mean, self.scales[place].inverse_deviation)
    }

    fn fetch<'r>(
        &self,
        parts: &[&Packed<'_>],
        number: u32,
        reader: &'r mut Reader,
    ) -> Result<(Table, &'r [Codes])> {
        let place = self.places[number as usize] as usize;
        let block = &self.blocks[self.blocks.partition_point(|block| block.places.end <= place)];
        let site = block.sites.start + (place - block.places.start);
        Ok((self.table(place), reader.read(parts[block.part], site..site + 1)?))
    }
}

fn cut(parts: &[&Part<'_>], size: usize) -> Vec<Block> {
    let (mut blocks, mut done) = (Vec::new(), 0);
    for (part, n_sites) in parts.iter().map(|part| part.shape().1).enumerate() {
        for start in (0..n_sites).step_by(size) {
            let end = n_sites.min(start + size);
            blocks.push(Block { part, sites: start..end, places: done + start..done + end });
        }
        done += n_sites;
    }
    blocks
}

/// Divides `items`, of which each column has `width`, among the blocks.
fn split<'i, T>(mut items: &'i mut [T], blocks: &[Block], width: usize) -> Vec<&'i mut [T]> {
    blocks.iter().filter_map(|block| items.split_off_mut(..block.places.len() * width)).collect()
}
