//! The 2-bit genotype matrix, owned and borrowed.

use ndarray::{Array2, ArrayView2, ShapeBuilder};

use crate::Result;
use crate::error::{ensure, filled};

/// The genotype, or -1 for a missing call, in the low two bits of `code`.
#[inline(always)]
pub(crate) fn decode(code: u8) -> i8 {
    (0x0001_ff02_u32 >> (8 * (code & 3))) as i8
}

/// The code of a genotype; anything but 0, 1 and 2 is missing.
#[inline(always)]
pub(crate) fn encode(genotype: i8) -> u8 {
    (0b01_00_10_11 >> (2 * (genotype as u8).min(3))) & 3
}

/// Borrowed genotypes, laid out as the body of a variant-major PLINK `.bed` file.
///
/// A site is a run of `ceil(n / 4)` bytes, first sample in the low bits. The codes 00, 10 and 11
/// stand for 2, 1 and 0 copies of the counted allele, and 01 for a missing call. Spare bits in a
/// site's last byte are ignored.
///
/// ```
/// let x = hmmknock::PackedView::new(&[0b01_11_10_00], 4, 1)?;
/// assert_eq!(x.to_array()?, ndarray::array![[2], [1], [0], [-1]]);
/// # Ok::<(), hmmknock::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct PackedView<'a> {
    bytes: &'a [u8],
    n_samples: usize,
    n_sites: usize,
}

impl<'a> PackedView<'a> {
    /// Borrows `bytes` as a matrix of the given size.
    pub fn new(bytes: &'a [u8], n_samples: usize, n_sites: usize) -> Result<Self> {
        ensure!(
            n_samples.div_ceil(4).checked_mul(n_sites) == Some(bytes.len()),
            "bytes",
            "must hold {n_sites} sites of {} bytes each, but its length is {}",
            n_samples.div_ceil(4),
            bytes.len()
        );
        Ok(Self { bytes, n_samples, n_sites })
    }

    /// The number of samples.
    pub fn n_samples(&self) -> usize {
        self.n_samples
    }

    /// The number of sites.
    pub fn n_sites(&self) -> usize {
        self.n_sites
    }

    /// The packed bytes, site after site.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// Unpacks to samples x sites, with -1 for a missing call.
    pub fn to_array(&self) -> Result<Array2<i8>> {
        let (n, p) = (self.n_samples, self.n_sites);
        let mut values = filled("the unpacked genotypes", &[n, p], 0)?;
        for (site, column) in values.chunks_exact_mut(n.max(1)).enumerate() {
            let bytes = self.site(site);
            for (sample, value) in column.iter_mut().enumerate() {
                *value = decode(bytes[sample / 4] >> (2 * (sample % 4)));
            }
        }
        Array2::from_shape_vec((n, p).f(), values)
            .map_err(|_| crate::Error::TooLarge { what: "the matrix", bytes: n as f64 * p as f64 })
    }

    #[inline(always)]
    pub(crate) fn site(&self, site: usize) -> &'a [u8] {
        let width = self.n_samples.div_ceil(4);
        &self.bytes[site * width..][..width]
    }
}

/// Owned genotypes in the layout of [`PackedView`].
///
/// ```
/// let genotypes = ndarray::array![[0, 1], [2, -1], [1, 1]];
/// let packed = hmmknock::PackedMatrix::from_array(genotypes.view())?;
/// assert_eq!(packed.view().bytes().len(), 2);
/// assert_eq!(packed.view().to_array()?, genotypes);
/// # Ok::<(), hmmknock::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PackedMatrix {
    bytes: Vec<u8>,
    n_samples: usize,
    n_sites: usize,
}

impl PackedMatrix {
    /// Packs samples x sites of 0, 1 and 2, with negative values for missing calls.
    pub fn from_array(x: ArrayView2<'_, i8>) -> Result<Self> {
        let (n_samples, n_sites) = x.dim();
        let width = n_samples.div_ceil(4);
        let mut bytes = filled("the packed genotypes", &[n_sites, width], 0)?;
        for (site, packed) in bytes.chunks_exact_mut(width.max(1)).enumerate() {
            for (row, &value) in x.column(site).iter().enumerate() {
                ensure!(value <= 2, "x", "holds {value} at row {row}, site {site}: not a genotype");
                packed[row / 4] |= encode(value) << (2 * (row % 4));
            }
        }
        Ok(Self { bytes, n_samples, n_sites })
    }

    /// Borrows the matrix.
    pub fn view(&self) -> PackedView<'_> {
        PackedView { bytes: &self.bytes, n_samples: self.n_samples, n_sites: self.n_sites }
    }
}
