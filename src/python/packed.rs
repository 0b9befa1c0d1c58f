//! Bindings of the packed matrix. A matrix crosses as its `data` and its number of samples.

use ndarray::Array2;
use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2, PyReadwriteArray1,
    PyReadwriteArray2,
};
use pyo3::prelude::*;

use super::call::{detached, packed};
use crate::PackedMatrix;
use crate::packed::kinship::{self, Measure};
use crate::packed::{self as core, clusters, counts, marginal, products};

type Data<'py> = PyReadonlyArray2<'py, u8>;
type Vector<'py, T> = Bound<'py, PyArray1<T>>;
type Table<'py, T> = Bound<'py, PyArray2<T>>;

#[pyfunction]
fn pack<'py>(
    py: Python<'py>,
    x: PyReadonlyArray2<'py, i8>,
    threads: usize,
) -> PyResult<Vector<'py, u8>> {
    let x = x.as_array();
    Ok(detached(py, threads, |_| PackedMatrix::from_array(x))?.into_bytes().into_pyarray(py))
}

#[pyfunction]
fn take_samples<'py>(
    data: Data<'py>,
    n_samples: usize,
    samples: PyReadonlyArray1<'py, usize>,
) -> PyResult<Vector<'py, u8>> {
    let (py, x, samples) = (data.py(), packed(&data, n_samples)?, samples.as_slice()?);
    Ok(detached(py, 1, |run| x.take_samples(samples, run))?.into_bytes().into_pyarray(py))
}

#[pyfunction]
fn genotype_counts(data: Data<'_>, n_samples: usize, threads: usize) -> PyResult<Table<'_, u64>> {
    let (py, x) = (data.py(), packed(&data, n_samples)?);
    let counts = detached(py, threads, |run| counts::genotype_counts(x, run))?;
    Ok(Array2::from(counts).into_pyarray(py))
}

#[pyfunction]
fn hwe_p_values(calls: PyReadonlyArray2<'_, u32>, threads: usize) -> PyResult<Vector<'_, f64>> {
    let (py, calls) = (calls.py(), calls.as_slice()?.as_chunks().0);
    Ok(detached(py, threads, |run| counts::hwe_p_values(calls, run))?.into_pyarray(py))
}

#[pyfunction]
fn ld_samples(n_samples: usize) -> Vec<usize> {
    core::ld_samples(n_samples)
}

#[pyfunction]
fn nested_groups(
    data: Data<'_>,
    n_samples: usize,
    mean_sizes: Vec<f64>,
    threads: usize,
) -> PyResult<Vec<Vector<'_, i64>>> {
    let (py, x) = (data.py(), packed(&data, n_samples)?);
    let cuts = detached(py, threads, |run| core::nested_groups(x, &mean_sizes, run))?;
    Ok(cuts.into_iter().map(|labels| labels.into_pyarray(py)).collect())
}

#[pyfunction]
fn link_clusters(
    mut labels: PyReadwriteArray1<'_, usize>,
    left: (Data<'_>, usize),
    right: (Data<'_>, usize),
    n_samples: usize,
    window: usize,
    limit: f64,
    threads: usize,
) -> PyResult<()> {
    let (py, labels) = (labels.py(), labels.as_slice_mut()?);
    let left = (packed(&left.0, n_samples)?, left.1);
    let right = (packed(&right.0, n_samples)?, right.1);
    detached(py, threads, |run| clusters::link(labels, left, right, window, limit, run))
}

#[pyfunction]
fn pair_correlations<'py>(
    a: Data<'py>,
    b: Data<'py>,
    n_samples: usize,
    pairs: PyReadonlyArray2<'py, usize>,
    threads: usize,
) -> PyResult<Vector<'py, f64>> {
    let (py, a, b) = (a.py(), packed(&a, n_samples)?, packed(&b, n_samples)?);
    let pairs = pairs.as_slice()?.as_chunks().0;
    Ok(detached(py, threads, |run| core::pair_correlations(a, b, pairs, run))?.into_pyarray(py))
}

#[pyfunction]
fn compare_samples(
    data: Data<'_>,
    n_samples: usize,
    kinship: bool,
    threads: usize,
) -> PyResult<Vector<'_, f32>> {
    let (py, x) = (data.py(), packed(&data, n_samples)?);
    let measure = if kinship { Measure::Kinship } else { Measure::Distance };
    Ok(detached(py, threads, |run| kinship::compare_samples(x, measure, run))?.into_pyarray(py))
}

#[pyfunction]
fn add_gram_product(
    data: Data<'_>,
    v: PyReadonlyArray2<'_, f64>,
    mut out: PyReadwriteArray2<'_, f64>,
    threads: usize,
) -> PyResult<()> {
    let (v, out) = (v.as_array(), out.as_array_mut());
    let x = packed(&data, v.nrows())?;
    detached(data.py(), threads, |run| products::add_gram_product(x, v, out, run))
}

#[pyfunction]
fn partial_moments<'py>(
    data: Data<'py>,
    basis: PyReadonlyArray2<'py, f64>,
    scales: PyReadonlyArray1<'py, f64>,
    threads: usize,
) -> PyResult<Table<'py, f64>> {
    let (py, basis, scales) = (data.py(), basis.as_array(), scales.as_slice()?);
    let x = packed(&data, scales.len())?;
    let moments = detached(py, threads, |run| marginal::partial_moments(x, basis, scales, run))?;
    Ok(Array2::from(moments).into_pyarray(py))
}

pub(super) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(pack, module)?)?;
    module.add_function(wrap_pyfunction!(take_samples, module)?)?;
    module.add_function(wrap_pyfunction!(genotype_counts, module)?)?;
    module.add_function(wrap_pyfunction!(hwe_p_values, module)?)?;
    module.add_function(wrap_pyfunction!(ld_samples, module)?)?;
    module.add_function(wrap_pyfunction!(nested_groups, module)?)?;
    module.add_function(wrap_pyfunction!(link_clusters, module)?)?;
    module.add_function(wrap_pyfunction!(pair_correlations, module)?)?;
    module.add_function(wrap_pyfunction!(compare_samples, module)?)?;
    module.add_function(wrap_pyfunction!(add_gram_product, module)?)?;
    module.add_function(wrap_pyfunction!(partial_moments, module)?)
}
