//! Weighted least squares of a response on each site in turn, beside covariates.
//!
//! Each site's fit leaves out the samples that lack a call there. Their outer products come off
//! the covariates' Gram matrix, which is then eliminated afresh: O(m c² + c³) for m missing calls
//! and c covariates, on top of the O(n c) product.

use ndarray::{ArrayView2, Axis};
use rayon::prelude::*;

use super::PackedView;
use super::products::{COLUMNS, Lanes, add_terms};
use crate::error::ensure;
use crate::memory::filled;
use crate::{Result, Run};

/// A column with less than this share of its squared norm left is a combination of earlier ones.
const COLLINEAR: f64 = 1e-10;

/// For each site, with the covariates projected out of it and of the response over its called
/// samples: their product, the site's squared norm (NaN if nothing is left), the response's squared
/// norm, and the number of those samples less the rank of the covariates.
///
/// `basis` holds the covariates and then the response, each multiplied by `scales`, the square
/// roots of the weights. Its columns must be orthonormal.
pub(crate) fn partial_moments(
    x: PackedView<'_>,
    basis: ArrayView2<'_, f64>,
    scales: &[f64],
    run: Run<'_>,
) -> Result<Vec<[f64; 4]>> {
    let (n, k) = (x.n_samples(), basis.ncols());
    ensure!(basis.nrows() == n && scales.len() == n, "basis", "and scales must have {n} rows");
    ensure!(k > 0, "basis", "must hold the response");
    let rows = basis.as_standard_layout();
    let rows = rows.as_slice().unwrap_or_default();

    // Each site's products with the basis, and with itself in the lane after the last.
    let mut products = Vec::new();
    for first in (0..=k).step_by(COLUMNS) {
        let panel = basis.slice_axis(Axis(1), (first..k.min(first + COLUMNS)).into());
        let panel: Vec<Lanes> = panel.rows().into_iter().map(Lanes::of).collect();
        let term = |sample: usize, genotype: f64| {
            let value = scales[sample] * (genotype - 1.0);
            let mut term = panel[sample].times(value);
            if let Some(square) = term.0.get_mut(k - first) {
                *square = value * value;
            }
            term
        };
        let mut sums = filled("the sites' products", &[x.n_sites()], Lanes::default())?;
        add_terms(x, &term, &mut sums, run)?;
        products.push(sums);
    }

    let fit = |(gram, site_row): &mut (Vec<f64>, Vec<f64>), site: usize| {
        run.check()?;
        site_row.clear();
        site_row.extend(products.iter().flat_map(|sums| sums[site].0).take(k + 1));
        gram.clear();
        let mut n_called = n;
        x.each_missing(site, |sample| {
            if gram.is_empty() {
                gram.resize(k * k, 0.0);
                gram.iter_mut().step_by(k + 1).for_each(|diagonal| *diagonal = 1.0);
            }
            subtract_outer(gram, &rows[sample * k..][..k], 1.0);
            n_called -= 1;
        });
        Ok(eliminate(gram, site_row, n_called))
    };
    run.install(|| (0..x.n_sites()).into_par_iter().map_init(Default::default, fit).collect())
}

/// Takes `factor` v vᵀ off the upper triangle of the last rows and columns of a square matrix, of
/// which `rows` holds as many whole rows as `v` is long.
fn subtract_outer(rows: &mut [f64], v: &[f64], factor: f64) {
    let width = rows.len() / v.len();
    for (i, row) in rows.chunks_exact_mut(width).enumerate() {
        let scale = factor * v[i];
        row[width - v.len() + i..].iter_mut().zip(&v[i..]).for_each(|(out, v)| *out -= scale * v);
    }
}

/// Gaussian elimination of the covariates. An empty `gram` stands for the identity.
fn eliminate(gram: &mut [f64], site_row: &mut [f64], n_called: usize) -> [f64; 4] {
    let k = site_row.len() - 1;
    let (before, mut free) = (site_row[k], n_called as f64);
    for i in 0..k - 1 {
        let pivot = gram.get(i * k + i).copied().unwrap_or(1.0);
        if pivot <= COLLINEAR {
            continue;
        }
        free -= 1.0;
        let slope = site_row[i] / pivot;
        site_row[k] -= slope * site_row[i];
        if let Some((above, below)) = gram.split_at_mut_checked((i + 1) * k) {
            let rest = &above[i * k + i + 1..];
            site_row[i + 1..k].iter_mut().zip(rest).for_each(|(out, v)| *out -= slope * v);
            subtract_outer(below, rest, pivot.recip());
        }
    }
    let response = gram.last().copied().unwrap_or(1.0);
    let testable = site_row[k] > COLLINEAR * before && response > COLLINEAR;
    [site_row[k - 1], if testable { site_row[k] } else { f64::NAN }, response, free]
}
