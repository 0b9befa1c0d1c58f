//! The shuffle of each group's versions, and the contrast of their importances.

use ndarray::{Array1, Array2, ArrayView2};

use crate::error::ensure;
use crate::memory::filled;
use crate::random::Purpose;
use crate::{Error, Key, Result};

/// Groups x slots: the version, 0 for the original, that each slot holds.
pub(crate) fn shuffle_versions(
    n_groups: usize,
    n_versions: usize,
    key: Key,
) -> Result<Array2<u32>> {
    let shape = [n_groups, n_versions];
    let mut order = filled("the order of the versions", &shape, 0)?;
    let mut stream = key.purpose(Purpose::Shuffle).stream();
    for slots in order.chunks_exact_mut(n_versions.max(1)) {
        slots.iter_mut().zip(0..).for_each(|(slot, version)| *slot = version);
        stream.shuffle(slots);
    }
    Array2::from_shape_vec(shape, order)
        .map_err(|error| Error::Argument { name: "groups", problem: error.to_string() })
}

/// W from groups x versions of importances, with the original's first.
///
/// Its size is the largest importance less the median of the others. It is positive if the
/// original's is the largest, and 0 on a tie for first place.
pub(crate) fn contrast(importances: ArrayView2<'_, f64>) -> Result<Array1<f64>> {
    let copies = importances.ncols().saturating_sub(1);
    ensure!(copies > 0, "importances", "must cover an original and at least one copy");
    ensure!(importances.iter().all(|value| value.is_finite()), "importances", "must be finite");
    let mut ranked = Vec::new();
    let statistics = importances.rows().into_iter().map(|group| {
        ranked.clear();
        ranked.extend(group);
        ranked.sort_unstable_by(f64::total_cmp);
        let size = ranked[copies] - f64::midpoint(ranked[(copies - 1) / 2], ranked[copies / 2]);
        match ranked[copies] {
            top if top == ranked[copies - 1] => 0.0,
            top if top == group[0] => size,
            _ => -size,
        }
    });
    Ok(statistics.collect())
}
