//! Where the columns of a regression come from: arrays, packed matrices and files.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;

use ndarray::{ArrayBase, ArrayView2, Ix2, ViewRepr};

use super::column::{Codes, TILE};
use crate::error::ensure;
use crate::{Error, PackedView, Result};

/// An `ArrayView2`, spelt so that the compiler lets its lifetime shrink.
pub(crate) type View<'a, T> = ArrayBase<ViewRepr<&'a T>, Ix2, T>;

/// A samples x sites matrix for a regression, made of parts that lie side by side.
///
/// The parts of one fit are either all arrays of floats, with NaN where a value is missing, or
/// all packed genotypes, in memory or in files. How a matrix is cut into parts changes no result.
///
/// ```
/// use hmmknock::{Columns, PackedMatrix};
///
/// let first = PackedMatrix::from_array(hmmknock::ndarray::array![[0, 1], [2, 1]].view())?;
/// // The body of a PLINK .bed file starts after three bytes.
/// let genome = Columns::from(first.view()).chain(Columns::file("chr2.bed", 3, 2, 500));
/// assert_eq!(genome.n_sites(), 502);
/// # Ok::<(), hmmknock::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Columns<'a> {
    pub(crate) parts: Vec<Part<'a>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Part<'a> {
    Dense(Dense<'a>),
    Packed(Packed<'a>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Dense<'a> {
    Single(View<'a, f32>),
    Double(View<'a, f64>),
}

#[derive(Clone, Debug)]
pub(crate) enum Packed<'a> {
    Memory(PackedView<'a>),
    File { path: PathBuf, offset: u64, shape: (usize, usize) },
}

impl Columns<'_> {
    /// Packed sites, laid out as in [`PackedView`], that start `offset` bytes into a file.
    ///
    /// The file is read in small blocks, several times in a fit, and is never mapped.
    pub fn file(path: impl Into<PathBuf>, offset: u64, n_samples: usize, n_sites: usize) -> Self {
        Part::Packed(Packed::File { path: path.into(), offset, shape: (n_samples, n_sites) })
            .alone()
    }

    /// These sites followed by those of `other`.
    #[must_use]
    pub fn chain(mut self, other: Self) -> Self {
        self.parts.extend(other.parts);
        self
    }

    /// The number of sites in all parts.
    pub fn n_sites(&self) -> usize {
        self.parts.iter().fold(0, |sum, part| sum.saturating_add(part.shape().1))
    }
}

impl<'a> From<ArrayView2<'a, f32>> for Columns<'a> {
    fn from(x: ArrayView2<'a, f32>) -> Self {
        Part::Dense(Dense::Single(x)).alone()
    }
}

impl<'a> From<ArrayView2<'a, f64>> for Columns<'a> {
    fn from(x: ArrayView2<'a, f64>) -> Self {
        Part::Dense(Dense::Double(x)).alone()
    }
}

impl<'a> From<PackedView<'a>> for Columns<'a> {
    fn from(x: PackedView<'a>) -> Self {
        Part::Packed(Packed::Memory(x)).alone()
    }
}

impl Packed<'_> {
    fn shape(&self) -> (usize, usize) {
        match self {
            Self::Memory(x) => (x.n_samples(), x.n_sites()),
            Self::File { shape, .. } => *shape,
        }
    }
}

impl<'a> Part<'a> {
    fn alone(self) -> Columns<'a> {
        Columns { parts: vec![self] }
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        match self {
            Self::Dense(Dense::Single(x)) => x.dim(),
            Self::Dense(Dense::Double(x)) => x.dim(),
            Self::Packed(part) => part.shape(),
        }
    }

    /// Fails if a file is shorter than its shape claims, before anything is sized by that shape.
    pub(crate) fn check_length(&self) -> Result<()> {
        let Self::Packed(Packed::File { path, offset, shape: (n_samples, n_sites) }) = self else {
            return Ok(());
        };
        let needed = u128::from(*offset) + n_samples.div_ceil(4) as u128 * *n_sites as u128;
        let source = match std::fs::metadata(path).map(|file| file.len()) {
            Ok(length) if u128::from(length) >= needed => return Ok(()),
            Ok(length) => std::io::Error::other(format!(
                "the file is truncated: it has {length} bytes, and {n_sites} sites need {needed}"
            )),
            Err(source) => source,
        };
        Err(Error::Io { path: path.clone(), source })
    }
}

/// The number of sites, which the matrices must share.
pub(crate) fn check_shapes(matrices: &[&Columns<'_>], n_samples: usize) -> Result<usize> {
    let n_sites = matrices[0].n_sites();
    for (index, matrix) in matrices.iter().enumerate() {
        let (name, found) = (if index == 0 { "x" } else { "knockoffs" }, matrix.n_sites());
        ensure!(found == n_sites, name, "must have {n_sites} sites, as x has, not {found}");
        for part in &matrix.parts {
            let found = part.shape().0;
            ensure!(found == n_samples, name, "must have {n_samples} rows, as y has, not {found}");
            part.check_length()?;
        }
    }
    let (total, limit) = (n_sites.saturating_mul(matrices.len()), u32::MAX as usize);
    ensure!(total < limit, "x", "must have under {limit} columns in all, not {total}");
    Ok(n_sites)
}

/// One thread's buffers and open file. One file at a time keeps clear of the system's limit.
#[derive(Default)]
pub(crate) struct Reader {
    open: Option<(PathBuf, File)>,
    bytes: Vec<u8>,
    codes: Vec<Codes>,
}

impl Reader {
    /// Reads a run of sites, each padded to whole tiles with arbitrary codes.
    pub(crate) fn sites(
        &mut self,
        part: &Packed<'_>,
        sites: Range<usize>,
    ) -> Result<impl Iterator<Item = &[Codes]> + use<'_>> {
        let n_samples = self.load(part, sites.clone())?;
        Ok(padded(&self.bytes, n_samples).take(sites.len()))
    }

    /// The same, end to end, which takes a copy.
    pub(crate) fn read(&mut self, part: &Packed<'_>, sites: Range<usize>) -> Result<&[Codes]> {
        let n_samples = self.load(part, sites.clone())?;
        self.codes.clear();
        for site in padded(&self.bytes, n_samples).take(sites.len()) {
            self.codes.extend_from_slice(site);
        }
        Ok(&self.codes)
    }

    /// Holds the sites' bytes, with a tile to spare, and returns the number of samples.
    fn load(&mut self, part: &Packed<'_>, sites: Range<usize>) -> Result<usize> {
        let n_samples = part.shape().0;
        let width = n_samples.div_ceil(4);
        let size = sites.len() * width;
        self.bytes.resize(self.bytes.len().max(size + size_of::<Codes>()), 0);
        match part {
            Packed::Memory(x) => {
                self.bytes[..size].copy_from_slice(&x.bytes()[sites.start * width..][..size]);
            }
            Packed::File { path, offset, .. } => self
                .fill(path, offset + sites.start as u64 * width as u64, size)
                .map_err(|source| Error::Io { path: path.clone(), source })?,
        }
        Ok(n_samples)
    }

    fn fill(&mut self, path: &PathBuf, position: u64, size: usize) -> std::io::Result<()> {
        let file = match &mut self.open {
            Some((open, file)) if open.as_os_str() == path.as_os_str() => file,
            other => &mut other.insert((path.clone(), File::open(path)?)).1,
        };
        file.seek(SeekFrom::Start(position))?;
        file.read_exact(&mut self.bytes[..size])
    }
}

/// Each site in whole tiles. The bytes that follow it serve as its padding.
fn padded(bytes: &[u8], n_samples: usize) -> impl Iterator<Item = &[Codes]> {
    let size = n_samples.div_ceil(TILE) * size_of::<Codes>();
    bytes.windows(size).step_by(n_samples.div_ceil(4)).map(|site| site.as_chunks().0)
}
