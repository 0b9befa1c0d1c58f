//! Knockoff statistics from one lasso on the originals and all their copies.

use ndarray::{Array1, Array2, ArrayView1};

use super::options::{Lasso, check_shapes};
use super::source::Columns;
use super::versions::{contrast, shuffle_versions};
use crate::error::ensure;
use crate::memory::filled;
use crate::{Key, Result, Run};

/// The result of [`Lasso::statistic`], whose example shows it in use.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistic {
    /// For each group, the largest importance among its versions less the median of the others:
    /// positive if the original's is the largest, and 0 on a tie for first place.
    /// `w[g]` belongs to label g, and is 0 for a label that no site has.
    pub w: Array1<f64>,
    /// Whether the fit reached its tolerance. One that did not is still valid for the filter.
    /// Always true for the entry statistic.
    pub converged: bool,
}

impl Lasso<'_> {
    /// The lasso statistic: a version's importance is the sum of its absolute coefficients on
    /// standardised columns.
    ///
    /// `knockoffs` holds one matrix a copy. `groups` gives each site's group, counted from 0 and
    /// not necessarily contiguous; `None` tests single sites. The key draws the folds, and
    /// shuffles each group's versions so that the solver cannot favour the original.
    ///
    /// ```
    /// use hmmknock::{Family, Key, Lasso, Run, select};
    /// use hmmknock::ndarray::{Array2, s};
    ///
    /// // Independent columns are knockoffs of one another.
    /// let all = Array2::from_shape_fn((300, 40), |(i, j)| ((i * i * (j + 1)) as f64).sin());
    /// let (x, knockoffs) = (all.slice(s![.., ..20]), all.slice(s![.., 20..]));
    /// let y = x.slice(s![.., ..10]).sum_axis(hmmknock::ndarray::Axis(1));
    ///
    /// let (lasso, key, run) = (Lasso::new(Family::Gaussian), Key::new(1), Run::default());
    /// let statistic = lasso.statistic(&x.into(), &[knockoffs.into()], y.view(), None, key, run)?;
    /// assert_eq!(select(statistic.w.view(), 0.1, 1, 1)?, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
    /// # Ok::<(), hmmknock::Error>(())
    /// ```
    pub fn statistic(
        &self,
        x: &Columns<'_>,
        knockoffs: &[Columns<'_>],
        y: ArrayView1<'_, f64>,
        groups: Option<&[i64]>,
        key: Key,
        run: Run<'_>,
    ) -> Result<Statistic> {
        run.install(|| {
            let versions = Versions::new(x, knockoffs, y.len(), groups)?;
            let (path, ..) = self.solve(&versions.matrices, versions.places(key)?, y, key, run)?;
            let sizes = path.solution().terms.into_iter().map(|term| {
                (
                    path.design.places[term.number as usize],
                    path.response.unit * term.coefficient.abs(),
                )
            });
            Ok(Statistic { w: versions.contrast(sizes, |a, b| a + b)?, converged: path.converged })
        })
    }

    /// The entry statistic: a version's importance is the largest penalty at which one of its
    /// columns is in the model. It needs no folds. Arguments are those of [`Lasso::statistic`].
    ///
    /// ```
    /// use hmmknock::{Family, Key, Lasso, Run};
    /// use hmmknock::ndarray::{Array2, s};
    ///
    /// let all = Array2::from_shape_fn((300, 8), |(i, j)| ((i * i * (j + 1)) as f64).sin());
    /// let (x, knockoffs) = (all.slice(s![.., ..4]).into(), [all.slice(s![.., 4..]).into()]);
    /// let (y, groups) = (all.column(3), Some(&[0, 0, 1, 1][..]));
    /// let lasso = Lasso::new(Family::Gaussian);
    /// let w = lasso.entry_statistic(&x, &knockoffs, y, groups, Key::new(1), Run::default())?.w;
    /// assert!(w[0] == 0.0 && w[1] > 0.5);
    /// # Ok::<(), hmmknock::Error>(())
    /// ```
    pub fn entry_statistic(
        &self,
        x: &Columns<'_>,
        knockoffs: &[Columns<'_>],
        y: ArrayView1<'_, f64>,
        groups: Option<&[i64]>,
        key: Key,
        run: Run<'_>,
    ) -> Result<Statistic> {
        run.install(|| {
            let versions = Versions::new(x, knockoffs, y.len(), groups)?;
            let mut path = self.start(&versions.matrices, versions.places(key)?, y, None, run)?;
            let entries = path.entry_points()?.into_iter().map(|entry| path.response.unit * entry);
            let entries = path.design.places.iter().copied().zip(entries);
            Ok(Statistic { w: versions.contrast(entries, f64::max)?, converged: path.converged })
        })
    }
}

/// The originals and then each copy, side by side.
struct Versions<'a> {
    matrices: Vec<&'a Columns<'a>>,
    groups: Vec<usize>,
    n_groups: usize,
}

impl<'a> Versions<'a> {
    fn new(
        x: &'a Columns<'a>,
        knockoffs: &'a [Columns<'a>],
        n_samples: usize,
        labels: Option<&[i64]>,
    ) -> Result<Self> {
        ensure!(!knockoffs.is_empty(), "knockoffs", "must hold at least one copy");
        let matrices: Vec<_> = std::iter::once(x).chain(knockoffs).collect();
        let n_sites = check_shapes(&matrices, n_samples)?;
        let found = labels.map_or(n_sites, <[i64]>::len);
        ensure!(found == n_sites, "groups", "must label {n_sites} sites, not {found}");
        let mut groups = filled("the groups", &[n_sites], 0)?;
        for (site, group) in groups.iter_mut().enumerate() {
            let label = labels.map_or(site as i64, |labels| labels[site]);
            let known = (0..n_sites as i64).contains(&label);
            ensure!(known, "groups", "must be 0 to {}, but site {site} is in {label}", n_sites - 1);
            *group = label as usize;
        }
        let n_groups = groups.iter().max().map_or(0, |last| last + 1);
        Ok(Self { matrices, groups, n_groups })
    }

    /// Numbers the columns by site and then by slot, and returns the place of each number.
    fn places(&self, key: Key) -> Result<Vec<u32>> {
        let (n_sites, n_versions) = (self.groups.len(), self.matrices.len());
        let order = shuffle_versions(self.n_groups, n_versions, key)?;
        let mut places = filled("the order of the columns", &[n_sites, n_versions], 0)?;
        for ((slots, &group), site) in places.chunks_mut(n_versions).zip(&self.groups).zip(0..) {
            for (place, version) in slots.iter_mut().zip(order.row(group)) {
                *place = version * n_sites as u32 + site;
            }
        }
        Ok(places)
    }

    /// W from values by place, which `gather` folds into one importance a version of a group.
    fn contrast(
        &self,
        values: impl Iterator<Item = (u32, f64)>,
        gather: impl Fn(f64, f64) -> f64,
    ) -> Result<Array1<f64>> {
        let n_sites = self.groups.len();
        let mut importances = Array2::zeros((self.n_groups, self.matrices.len()));
        for (place, value) in values {
            let (site, version) = (place as usize % n_sites, place as usize / n_sites);
            let importance = &mut importances[[self.groups[site], version]];
            *importance = gather(*importance, value);
        }
        contrast(importances.view())
    }
}
