//! One step of a stay-or-jump chain's free walk, by Walker's alias method.
//!
//! A site has `2^m` equally likely columns, at least one for each state and one for staying. Of 32
//! random bits, the lowest `m` pick a column. The others choose between its own outcome and its
//! alias, so each probability is a whole multiple of `2^-32`.

use std::sync::OnceLock;

use super::{StayOrJump, Transitions};
use crate::Result;
use crate::memory::filled;
use crate::simd::{Ints, Isa, LANES, Reals, TABLE_SLACK};

#[derive(Clone, Debug)]
pub(super) struct Steps {
    n_columns: usize,
    /// For each site and column, the bits below which it gives its own outcome, then its alias in
    /// the lowest `m`. The last outcome is to stay. They are words, kept as `f32` to be looked up.
    columns: Vec<f32>,
}

impl Steps {
    pub(super) fn new(chain: &StayOrJump) -> Result<Self> {
        let n_columns = (chain.n_states() + 1).next_power_of_two();
        let shift = n_columns.ilog2();
        let capacity = 1u64 << (u32::BITS - shift);
        let all = capacity * n_columns as u64;
        let mut columns = filled("alpha", &[chain.n_sites() * n_columns + TABLE_SLACK], 0.0)?;
        let (mut weights, mut small, mut large) = (vec![0; n_columns], Vec::new(), Vec::new());
        for (site, columns) in columns.chunks_mut(n_columns).take(chain.n_sites()).enumerate() {
            let jumps = chain.jump(site).iter().map(|&jump| f64::from(jump));
            let scale = all as f64 / (jumps.clone().sum::<f64>() + f64::from(chain.stay(site)));
            let (mut so_far, mut taken) = (0.0, 0);
            weights.fill(0);
            for (weight, jump) in weights.iter_mut().zip(jumps) {
                so_far += jump;
                let reached = ((so_far * scale + 0.5) as u64).min(all);
                (*weight, taken) = (reached - taken, reached);
            }
            weights[n_columns - 1] = all - taken;
            for (outcome, &weight) in weights.iter().enumerate() {
                if weight < capacity { small.push(outcome) } else { large.push(outcome) }
            }
            while let (Some(own), Some(&alias)) = (small.pop(), large.last()) {
                columns[own] = f32::from_bits((weights[own] << shift) as u32 | alias as u32);
                weights[alias] -= capacity - weights[own];
                if weights[alias] < capacity {
                    small.extend(large.pop());
                }
            }
            // The weights are whole numbers, so those that are left fill their columns exactly.
            large.drain(..).for_each(|own| columns[own] = f32::from_bits(own as u32));
        }
        Ok(Self { n_columns, columns })
    }

    /// The state at `site`, as a function of the one before and 32 random bits.
    #[inline(always)]
    pub(super) fn at<S: Isa>(&self, site: usize) -> impl Fn(Ints<S>, Ints<S>) -> Ints<S> {
        let (n_columns, table) = (self.n_columns, &self.columns[site * self.n_columns..]);
        #[inline(always)]
        move |from, bits| step(table, n_columns, from, bits)
    }

    /// Each site's table, if it has one column a lane: for 8 to 15 states.
    #[inline(always)]
    pub(super) fn by_lanes(&self) -> Option<&[[f32; LANES]]> {
        (self.n_columns == LANES).then_some(self.columns.as_chunks().0)
    }
}

/// The state that follows `from`, given a site's table and 32 random bits.
#[inline(always)]
pub(super) fn step<S: Isa>(
    table: &[f32],
    n_columns: usize,
    from: Ints<S>,
    bits: Ints<S>,
) -> Ints<S> {
    let last = n_columns as u32 - 1;
    let own = bits & bits.of(last);
    let column = Reals::look_up(table, n_columns, own).to_bits();
    let high = bits | bits.of(last);
    let passes = high.max(column).equals(high);
    let outcome = passes.select(column & bits.of(last), own);
    outcome.is(last).select(from, outcome)
}

/// [`Steps`] that may not have been made yet. They follow from the chain, so any two are equal.
#[derive(Clone, Debug, Default)]
pub(super) struct Lazy(OnceLock<Steps>);

impl Lazy {
    #[inline]
    pub(super) fn get(&self, make: impl FnOnce() -> Result<Steps>) -> Result<&Steps> {
        self.0.get().map_or_else(|| self.set(make), Ok)
    }

    #[cold]
    fn set(&self, make: impl FnOnce() -> Result<Steps>) -> Result<&Steps> {
        let steps = make()?;
        Ok(self.0.get_or_init(|| steps))
    }
}

impl PartialEq for Lazy {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, array};

    use super::*;
    use crate::Key;

    #[test]
    fn the_columns_add_up_to_the_transitions() -> Result<()> {
        let (r, mut random) =
            (array![0.0, 0.0, 1e-6, 0.05, 3.0, f64::INFINITY], Key::new(0).stream());
        for k in [1, 3, 4, 12, 15, 16, 70] {
            let mut alpha = Array2::from_shape_simple_fn((r.len(), k), || random.uniform().powi(8));
            alpha.column_mut(0).fill(if k > 1 { 0.0 } else { 1.0 });
            alpha.rows_mut().into_iter().for_each(|mut row| row /= row.sum());
            let chain = StayOrJump::new(r.view(), alpha.view())?;
            let Steps { n_columns: m, columns } = Steps::new(&chain)?;
            for site in 1..r.len() {
                let mut found = vec![0.0; m];
                for (own, column) in columns[site * m..][..m].iter().enumerate() {
                    let alias = column.to_bits() as usize % m;
                    let share = (column.to_bits() as usize - alias) as f64 / 2f64.powi(32);
                    found[own] += share / m as f64;
                    found[alias] += (1.0 - share) / m as f64;
                }
                let stay = (-r[site]).exp();
                let mut expected = Vec::from_iter(alpha.row(site).iter().map(|a| a * (1.0 - stay)));
                expected.resize(m - 1, 0.0);
                expected.push(stay);
                for (found, expected) in found.into_iter().zip(expected) {
                    let slack = if expected > 0.0 { 1e-9 + 2e-7 * expected } else { 0.0 };
                    assert!((found - expected).abs() <= slack, "{k} states, site {site}");
                }
            }
        }
        Ok(())
    }
}
