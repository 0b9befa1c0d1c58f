//! The knockoff filter, from statistics to discoveries.

use ndarray::ArrayView1;

use crate::Result;
use crate::error::ensure;

/// The least `t > 0` with `(offset + #{W <= -t}) / (copies * #{W >= t}) <= fdr`, or infinity.
///
/// An `offset` of 1 (knockoff+) controls the false discovery rate, and 0 a modified one.
///
/// ```
/// let w = hmmknock::ndarray::array![4.0, 3.0, 2.0, -1.0, 0.0];
/// assert_eq!(hmmknock::threshold(w.view(), 0.1, 1, 5)?, 2.0);
/// assert_eq!(hmmknock::threshold(w.view(), 0.1, 1, 1)?, f64::INFINITY);
/// # Ok::<(), hmmknock::Error>(())
/// ```
pub fn threshold(w: ArrayView1<'_, f64>, fdr: f64, offset: usize, copies: usize) -> Result<f64> {
    ensure!(fdr > 0.0 && fdr < 1.0, "fdr", "must be between 0 and 1, not {fdr}");
    ensure!(offset <= 1, "offset", "must be 0 or 1, not {offset}");
    ensure!(copies >= 1, "copies", "must be at least 1, not {copies}");
    for (group, value) in w.iter().enumerate() {
        ensure!(value.is_finite(), "w", "holds {value} for group {group}");
    }
    let mut ranked: Vec<f64> = w.iter().copied().filter(|&value| value != 0.0).collect();
    ranked.sort_unstable_by(|a, b| b.abs().total_cmp(&a.abs()));
    let (mut least, mut positives, mut negatives) = (f64::INFINITY, 0, 0);
    for tied in ranked.chunk_by(|a, b| a.abs() == b.abs()) {
        let wins = tied.iter().filter(|&&value| value > 0.0).count();
        (positives, negatives) = (positives + wins, negatives + tied.len() - wins);
        if (offset + negatives) as f64 / (copies as f64 * positives as f64) <= fdr {
            least = tied[0].abs();
        }
    }
    Ok(least)
}

/// The groups whose statistic reaches the [`threshold`], in increasing order.
///
/// ```
/// let w = hmmknock::ndarray::array![4.0, -1.0, 3.0, 2.0, 0.0];
/// assert_eq!(hmmknock::select(w.view(), 0.1, 1, 5)?, [0, 2, 3]);
/// # Ok::<(), hmmknock::Error>(())
/// ```
pub fn select(
    w: ArrayView1<'_, f64>,
    fdr: f64,
    offset: usize,
    copies: usize,
) -> Result<Vec<usize>> {
    let least = threshold(w, fdr, offset, copies)?;
    Ok((0..w.len()).filter(|&group| w[group] >= least).collect())
}
