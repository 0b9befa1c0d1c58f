//! The genotype model as an ordinary HMM on unordered pairs of clusters.

use ndarray::{Array1, Array2, Array3, ArrayViewMut2, array};

use super::GenotypeModel;
use crate::chain::{Dense, Table};
use crate::error::ensure;
use crate::memory::{check_room, zeros};
use crate::tile::{share_out, workspaces};
use crate::{Categorical, HiddenMarkovModel, Result, Run};

impl GenotypeModel {
    /// Expands to K(K + 1) / 2 states, as in section 5 of Sesia, Sabatti and Candès.
    ///
    /// The pair of clusters `k >= l` is state `k (k + 1) / 2 + l`. The likelihood is unchanged,
    /// and a site costs O(K^4) in time and memory. A model that cannot fit in memory is refused
    /// with [`Error::TooLarge`](crate::Error::TooLarge).
    pub fn to_hmm(&self, run: Run<'_>) -> Result<HiddenMarkovModel> {
        const WHAT: &str = "the model on pairs of clusters";
        let (p, n) = self.alpha.dim();
        let n_pairs = n_pairs(n);
        check_room(WHAT, Table::ENTRY_BYTES as f64 * p as f64 * (n_pairs as f64).powi(2))?;
        ensure!(
            n_pairs <= i16::MAX as usize,
            "n_states",
            "gives {n_pairs} pairs, more than an HMM's {} states",
            i16::MAX
        );
        let pairs: Vec<(usize, usize)> =
            (0..n).flat_map(|k| (0..=k).map(move |l| (k, l))).collect();

        let first = self.haplotype_step(0);
        let initial: Array1<f64> = pairs.iter().map(|&to| pair_step(&first, (0, 0), to)).collect();
        let mut steps: Array3<f64> = zeros(WHAT, (p - 1, n_pairs, n_pairs))?;
        let fill = |(): &mut (), (site, mut matrix): (usize, ArrayViewMut2<'_, f64>)| {
            let step = self.haplotype_step(site);
            ndarray::Zip::indexed(&mut matrix)
                .for_each(|(from, to), entry| *entry = pair_step(&step, pairs[from], pairs[to]));
            Ok(())
        };
        share_out(run, &mut workspaces(run, p), (1..).zip(steps.outer_iter_mut()), fill)?;

        let mut emissions: Array3<f64> = zeros(WHAT, (p, n_pairs, 3))?;
        for (mut site, theta) in emissions.outer_iter_mut().zip(self.theta.outer_iter()) {
            for (mut row, &(k, l)) in site.outer_iter_mut().zip(&pairs) {
                let (a, b) = (theta[k], theta[l]);
                row.assign(&array![(1.0 - a) * (1.0 - b), a * (1.0 - b) + (1.0 - a) * b, a * b]);
            }
        }
        let chain =
            Dense::new(initial.view(), Table::new("transitions", steps, p - 1, Some(run))?)?;
        HiddenMarkovModel::from_chain(
            chain,
            Categorical(Table::new("emissions", emissions, p, Some(run))?),
        )
    }

    /// One haplotype's transition matrix into `site`.
    fn haplotype_step(&self, site: usize) -> Array2<f64> {
        let (alpha, rate) =
            (self.alpha.row(site), if site == 0 { f64::INFINITY } else { self.r[site] });
        let (stay, jump) = ((-rate).exp(), -(-rate).exp_m1() / alpha.sum());
        Array2::from_shape_fn((alpha.len(), alpha.len()), |(from, to)| {
            jump * alpha[to] + if from == to { stay } else { 0.0 }
        })
    }
}

/// The probability that two haplotypes move between two unordered pairs.
fn pair_step(step: &Array2<f64>, from: (usize, usize), to: (usize, usize)) -> f64 {
    let crossed = if to.0 == to.1 { 0.0 } else { step[(from.0, to.1)] * step[(from.1, to.0)] };
    step[(from.0, to.0)] * step[(from.1, to.1)] + crossed
}

/// The unordered pairs of `k` clusters.
fn n_pairs(k: usize) -> usize {
    k * (k + 1) / 2
}
