//! The kinship matrix: from genotypes, and into the form that the sampler takes.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::eigen::eigen;
use super::gram::Triangle;
use super::noise::{Block, Noise};
use crate::error::ensure;
use crate::memory::{self, check_room};
use crate::regression::column::zeros;
use crate::regression::design::Design;
use crate::regression::source::{Reader, check_shapes};
use crate::{Columns, Result, Run};

/// The sites that are added at once.
const SITES: usize = 256;

/// The samples' mean products over standardised sites: the genetic relationship matrix.
///
/// A missing call counts as its site's mean, and constant sites are left out. The diagonal
/// averages 1, and full sibs have about a half. Sums are in single precision.
///
/// ```
/// use hmmknock::{PackedMatrix, Run, kinship, ndarray::array};
///
/// let x = PackedMatrix::from_array(array![[0, 2, 1], [0, 2, 1], [2, 0, 1], [2, 0, 1]].view())?;
/// let matrix = kinship(&x.view().into(), Run::default())?;
/// assert_eq!(matrix.row(0), array![1.0, 1.0, -1.0, -1.0]);
/// # Ok::<(), hmmknock::Error>(())
/// ```
pub fn kinship(x: &Columns<'_>, run: Run<'_>) -> Result<Array2<f64>> {
    kinship_as(x, run)
}

/// [`kinship`], in either precision.
pub(crate) fn kinship_as<T: From<f32> + bytemuck::Zeroable>(
    x: &Columns<'_>,
    run: Run<'_>,
) -> Result<Array2<T>> {
    let n = x.parts.first().map_or(0, |part| part.shape().0);
    ensure!(n > 0, "x", "must hold at least one sample");
    let n_sites = check_shapes(&[x], n)? as u32;
    let mut matrix = memory::zeros("the kinship matrix", (n, n))?;
    let (sums, n_varying) = run.install(|| -> Result<_> {
        let (parts, rows): (Vec<_>, Vec<_>) = (x.parts.iter().collect(), (0..n).collect());
        let design = Design::new(&parts, (0..n_sites).collect(), &rows, 0, run)?;
        let mut sums = Triangle::new(n)?;
        let varies = |&site: &u32| design.scales[site as usize].inverse_deviation > 0.0;
        let varying: Vec<_> = (0..n_sites).filter(varies).collect();
        for sites in varying.chunks(SITES) {
            let decode = |reader: &mut Reader, &site: &u32| {
                let mut values = zeros(design.n_tiles);
                design.column(site, reader)?.add_to(run.level, 1.0, None, &mut values);
                Ok(values)
            };
            let rows: Vec<_> =
                sites.par_iter().map_init(Reader::default, decode).collect::<Result<_>>()?;
            let strip = |index: usize| rows.iter().map(|row| row[index]).collect();
            let strips: Vec<_> = (0..design.n_tiles).into_par_iter().map(strip).collect();
            sums.add(&strips, &strips, run)?;
        }
        Ok((sums, varying.len().max(1) as f32))
    })?;
    for ((i, j), entry) in matrix.indexed_iter_mut() {
        *entry = T::from(sums.get(i, j) / n_varying);
    }
    Ok(matrix)
}

/// The noise whose shared part has the covariance `matrix`, among `rows` of its `n` samples.
pub(super) fn factorise(
    matrix: ArrayView2<'_, f64>,
    n: usize,
    rows: &[usize],
    run: Run<'_>,
) -> Result<Noise> {
    let (shape, size) = (matrix.dim(), rows.len());
    ensure!(shape == (n, n), "kinship", "must be {n} x {n}, as y has {n} samples, not {shape:?}");
    let unit = rows.iter().map(|&row| matrix[[row, row]]).sum::<f64>() / size as f64;
    ensure!(unit > 0.0 && unit.is_finite(), "kinship", "must have a positive, finite diagonal");
    for (i, j) in rows.iter().flat_map(|&i| rows.iter().map(move |&j| (i, j))) {
        let agree = (matrix[[i, j]] - matrix[[j, i]]).abs() <= 1e-4 * unit;
        ensure!(agree, "kinship", "must be finite and symmetric, but is not at ({i}, {j})");
    }
    check_room("the kinship's factors", 24.0 * (size as f64).powi(2))?;
    let row = |&i: &usize| rows.iter().map(|&j| matrix[[i.max(j), i.min(j)]] / unit).collect();
    let (values, vectors) = eigen(rows.iter().map(row).collect(), run)?;
    let vectors = Array2::from_shape_fn((size, size), |(sample, at)| vectors[at][sample] as f32);
    // A matrix that is estimated pair by pair can have eigenvalues a little below zero.
    let figures: Vec<_> = values
        .iter()
        .chain([&1.0])
        .map(|value| [value.max(0.0), 0.0, 0.0, 0.0, 0.0, value * value])
        .collect();
    Ok(Noise::new(vec![Block::new(rows, vectors.view(), &figures)?]))
}
