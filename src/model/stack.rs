//! The samples of two matrices as one, without a copy of either.

use std::ops::Range;

use super::{Alphabet, Source};
use crate::error::ensure;
use crate::memory::zeroed;
use crate::simd::LANES;
use crate::tile::Cells;
use crate::{Error, Result, SimdLevel};

/// The rows of the labelled samples, then those of the unlabelled.
pub(crate) struct Stack<'a>([&'a dyn Source; 2]);

impl<'a> Stack<'a> {
    pub(crate) fn new(x: &'a dyn Source, unlabelled: &'a dyn Source) -> Result<Self> {
        let (expected, found) = (x.dim().1, unlabelled.dim().1);
        ensure!(
            found == expected,
            "unlabelled",
            "must have the {expected} sites of X, not {found}"
        );
        Ok(Self([x, unlabelled]))
    }

    /// Reads one tile of a part, and names that part in any complaint.
    fn read(
        &self,
        part: usize,
        tile: usize,
        alphabet: Alphabet<'_>,
        cells: &mut [Cells],
        level: SimdLevel,
    ) -> Result<()> {
        self.0[part].load(tile, alphabet, cells, level).map_err(|error| match error {
            Error::Argument { problem, .. } if part == 1 => {
                Error::Argument { name: "unlabelled", problem }
            }
            other => other,
        })
    }

    /// The part that holds `rows.start`, its tile, and as many of the rows' lanes as that holds.
    fn locate(&self, rows: Range<usize>) -> (usize, usize, Range<usize>) {
        let labelled = self.0[0].dim().0;
        let (part, row) = rows.start.checked_sub(labelled).map_or((0, rows.start), |row| (1, row));
        let (tile, lane) = (row / LANES, row % LANES);
        (part, tile, lane..self.0[part].tile_rows(tile).len().min(lane + rows.len()))
    }
}

impl Source for Stack<'_> {
    fn dim(&self) -> (usize, usize) {
        (self.0[0].dim().0 + self.0[1].dim().0, self.0[0].dim().1)
    }

    fn load(
        &self,
        tile: usize,
        alphabet: Alphabet<'_>,
        cells: &mut [Cells],
        level: SimdLevel,
    ) -> Result<()> {
        let rows = self.tile_rows(tile);
        if rows.end <= self.0[0].dim().0 {
            return self.read(0, tile, alphabet, cells, level);
        }
        // The second part's tiles need not start where the whole's do.
        let mut piece: Vec<Cells> = zeroed("one thread's working memory", &[cells.len()])?;
        let mut filled = 0;
        while filled < rows.len() {
            let (part, index, lanes) = self.locate(rows.start + filled..rows.end);
            self.read(part, index, alphabet, &mut piece, level)?;
            for (cells, piece) in cells.iter_mut().zip(&piece) {
                // Lanes without a sample repeat the last one.
                cells[filled..].fill(piece[lanes.end - 1]);
                cells[filled..][..lanes.len()].copy_from_slice(&piece[lanes.clone()]);
            }
            filled += lanes.len();
        }
        Ok(())
    }
}
