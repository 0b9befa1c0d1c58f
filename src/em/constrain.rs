//! The M step for a distribution whose entries have a lower bound.

use crate::Result;
use crate::chain::Table;

/// No probability in a fitted table is below this, so no new sample is impossible under a fit.
pub(crate) const LEAST_PROBABILITY: f64 = 1e-6;

/// The M step for each row of a table.
pub(crate) fn maximise_table(name: &'static str, table: Table, counts: &[f64]) -> Result<Table> {
    let (len, _, columns) = table.dim();
    let mut given = table.into_distinct();
    for (mut row, counts) in given.rows_mut().into_iter().zip(counts.chunks(columns)) {
        maximise_distribution(counts, LEAST_PROBABILITY, &mut row);
    }
    Table::new(name, given, len, None)
}

/// Sets `distribution` to the maximiser of `sum counts[i] ln p[i]` with every `p[i] >= floor`.
///
/// The maximum is exact, so EM stays monotone. Without counts, the distribution is left as it is.
pub(crate) fn maximise_distribution<'a>(
    counts: &[f64],
    floor: f64,
    distribution: impl IntoIterator<Item = &'a mut f64>,
) {
    let total: f64 = counts.iter().sum();
    if total <= 0.0 {
        return;
    }
    // The solution is max(floor, scale * count). Each round can only move entries onto the floor.
    let (mut scale, mut floored) = (1.0 / total, 0);
    loop {
        let free = counts.iter().filter(|&&count| count * scale >= floor);
        let (n_free, free_total) = free.fold((0, 0.0), |(n, sum), count| (n + 1, sum + count));
        if counts.len() - n_free <= floored {
            break;
        }
        floored = counts.len() - n_free;
        scale = (1.0 - floor * floored as f64) / free_total;
    }
    for (probability, count) in distribution.into_iter().zip(counts) {
        *probability = (count * scale).max(floor);
    }
}

#[cfg(test)]
mod tests {
    use super::maximise_distribution;

    #[test]
    fn an_entry_that_the_first_rescaling_pushes_under_the_floor_lands_on_it() {
        let mut p = [0.0; 4];
        maximise_distribution(&[0.0, 10.5, 29.5, 60.0], 0.1, &mut p);
        let expected = [0.1, 0.1, 0.8 * 29.5 / 89.5, 0.8 * 60.0 / 89.5];
        assert!(p.iter().zip(expected).all(|(p, expected)| (p - expected).abs() < 1e-12), "{p:?}");
    }
}
