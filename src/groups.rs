//! Contiguous groups of sites.

use std::ops::Range;

use crate::Result;
use crate::error::ensure;

/// A division of the sites into contiguous groups, the units that a knockoff swaps.
///
/// ```
/// let groups = hmmknock::Groups::from_labels(&[7, 7, 3, 3, 3])?;
/// assert_eq!(groups.ranges().collect::<Vec<_>>(), [0..2, 2..5]);
/// assert!(hmmknock::Groups::from_labels(&[0, 1, 0]).is_err());
/// # Ok::<(), hmmknock::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Groups {
    /// Each group's first site, then the number of sites.
    bounds: Vec<usize>,
}

impl Groups {
    /// Builds groups from one label a site. Equal labels must be neighbours.
    pub fn from_labels(labels: &[i64]) -> Result<Self> {
        let mut seen = std::collections::HashSet::new();
        let mut bounds = vec![0];
        for run in labels.chunk_by(|a, b| a == b) {
            let site = bounds[bounds.len() - 1];
            ensure!(
                seen.insert(run[0]),
                "groups",
                "must be contiguous, but group {} starts again at site {site}",
                run[0]
            );
            bounds.push(site + run.len());
        }
        Ok(Self { bounds })
    }

    /// The number of sites.
    pub fn n_sites(&self) -> usize {
        self.bounds[self.n_groups()]
    }

    /// The number of groups.
    pub fn n_groups(&self) -> usize {
        self.bounds.len() - 1
    }

    /// Each group's sites, in order.
    pub fn ranges(&self) -> impl ExactSizeIterator<Item = Range<usize>> + '_ {
        self.bounds.windows(2).map(|pair| pair[0]..pair[1])
    }

    /// Each site's group, numbered from 0.
    pub fn labels(&self) -> Vec<i64> {
        (0..).zip(self.ranges()).flat_map(|(label, sites)| sites.map(move |_| label)).collect()
    }
}
