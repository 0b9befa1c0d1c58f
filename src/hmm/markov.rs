//! The Markov chain, as a hidden Markov model that hides nothing but its missing values.

use ndarray::{Array3, ArrayView1, ArrayView2, ArrayView3, ArrayViewMut1, Axis};

use super::{Emission, Single};
use crate::chain::{Dense, Table, Transitions};
use crate::error::ensure;
use crate::memory::{check_room, zeros};
use crate::model::{Alphabet, Core, Engine, Notes, Parameters};
use crate::simd::{Ints, Isa, Real, Reals, Uniforms};
use crate::tile::{Cells, MISSING, States, share_out, workspaces};
use crate::{Model, Result, Run};

/// The sites whose transitions are counted together.
const STRIPE: usize = 64;

/// A Markov chain on the symbols `0..K`, with its own transition matrix at each step.
///
/// Its knockoffs are those of Proposition 1 in Sesia, Sabatti and Candès, at O(K^2) a site.
///
/// ```
/// use hmmknock::ndarray::array;
/// use hmmknock::{Key, MarkovChain, Model, Run};
///
/// let step = array![[0.9, 0.1], [0.3, 0.7]];
/// let chain = MarkovChain::new(array![0.5, 0.5].view(), step.broadcast((49, 2, 2)).unwrap())?;
/// let x = chain.sample(5000, Key::new(1), Run::default())?;
/// let fitted = MarkovChain::fit(x.view(), 2, 1.0, Run::default())?;
/// assert!((fitted.transitions()[(20, 0, 0)] - 0.9).abs() < 0.02);
/// # Ok::<(), hmmknock::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct MarkovChain {
    hidden: Single<Dense, Identity>,
    notes: Notes,
}

impl MarkovChain {
    /// `initial` has K entries, and `transitions` is (p - 1) x K x K, indexed by step, from and to.
    /// A matrix that is broadcast to every step is stored once.
    pub fn new(initial: ArrayView1<'_, f64>, transitions: ArrayView3<'_, f64>) -> Result<Self> {
        Ok(Self::from_chain(Dense::from_views(initial, transitions)?))
    }

    pub(crate) fn from_chain(chain: Dense) -> Self {
        let has_zeros = chain.steps.has_zeros() || chain.initial().iter().any(|&p| p == 0.0);
        let emission = Identity { n_states: chain.n_states(), has_zeros };
        Self { hidden: Single { chain, emission }, notes: Notes::default() }
    }

    /// Fits by maximum likelihood after adding `smoothing` to every count; 1 is Laplace's rule.
    /// A step with a missing end is not counted, and a state without counts moves uniformly.
    pub fn fit(
        x: ArrayView2<'_, i16>,
        n_states: usize,
        smoothing: f64,
        run: Run<'_>,
    ) -> Result<Self> {
        let (k, p) = (n_states, x.ncols());
        ensure!(p > 0, "X", "must have a site");
        ensure!(
            (1..=i16::MAX as usize).contains(&k),
            "n_states",
            "must be 1 to {}, not {k}",
            i16::MAX
        );
        ensure!(
            (0.0..1e300).contains(&smoothing),
            "smoothing",
            "must be finite and 0 or more, not {smoothing}"
        );
        if x.fold(false, |any, &value| any | (value >= k as i16)) {
            for ((row, site), &value) in x.indexed_iter() {
                ensure!(
                    value < k as i16,
                    "X",
                    "holds {value} at row {row}, site {site}, with only {k} states"
                );
            }
        }
        check_room("the transitions", Table::ENTRY_BYTES as f64 * p as f64 * (k * k) as f64)?;
        let normalise = |mut counts: ArrayViewMut1<'_, f64>| {
            let total = counts.sum() + smoothing * k as f64;
            counts.mapv_inplace(|count| {
                if total > 0.0 { (count + smoothing) / total } else { 1.0 / k as f64 }
            });
        };
        let mut initial = ndarray::Array1::zeros(k);
        for state in x.column(0).iter().filter_map(|&value| usize::try_from(value).ok()) {
            initial[state] += 1.0;
        }
        normalise(initial.view_mut());

        let mut steps: Array3<f64> = zeros("the transitions", (p - 1, k, k))?;
        let stripes = (0..).step_by(STRIPE).zip(steps.axis_chunks_iter_mut(Axis(0), STRIPE));
        share_out(
            run,
            &mut workspaces(run, p.div_ceil(STRIPE)),
            stripes,
            |(), (first, mut counts)| {
                let len = counts.len_of(Axis(0));
                for row in x.slice_axis(Axis(1), (first..=first + len).into()).outer_iter() {
                    for step in (0..len).filter(|&step| row[step] >= 0 && row[step + 1] >= 0) {
                        counts[(step, row[step] as usize, row[step + 1] as usize)] += 1.0;
                    }
                }
                counts.rows_mut().into_iter().for_each(normalise);
                Ok(())
            },
        )?;
        Ok(Self::from_chain(Dense::new(
            initial.view(),
            Table::new("transitions", steps, p - 1, Some(run))?,
        )?))
    }

    /// The distribution of the first site.
    pub fn initial(&self) -> ArrayView1<'_, f64> {
        self.hidden.chain.initial()
    }

    /// The transition matrices, indexed by step, from and to.
    pub fn transitions(&self) -> ArrayView3<'_, f64> {
        self.hidden.chain.steps.view()
    }
}

impl Model for MarkovChain {
    type Value = i16;
}

impl Core for MarkovChain {
    #[inline(never)]
    fn engine(&self) -> &dyn Engine {
        &self.hidden
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }

    fn notes_mut(&mut self) -> &mut Notes {
        &mut self.notes
    }

    fn parameters(&self) -> Parameters<'_> {
        Parameters { kind: "markov-chain", arrays: self.hidden.chain.arrays() }
    }
}

/// Each state is seen as it is.
#[derive(Clone, Debug, PartialEq)]
struct Identity {
    n_states: usize,
    /// Whether some row could be impossible, which only the forward recursion finds out.
    has_zeros: bool,
}

impl Emission for Identity {
    fn alphabet(&self) -> Alphabet<'_> {
        Alphabet::Symbols(self.n_states)
    }

    #[inline(always)]
    fn weigh<S: Isa, R: Real<S>>(
        &self,
        _: usize,
        x: Ints<S>,
        weights: &mut [R],
    ) -> Option<Reals<S>> {
        let one = R::splat(x.simd, 1.0);
        for (state, weight) in (0..).zip(weights) {
            *weight = R::select(x.is(state) | x.is(MISSING), one, one.of(0.0));
        }
        None
    }

    #[inline(always)]
    fn draw<S: Isa>(&self, _: usize, state: Ints<S>, _: &mut Uniforms<S>) -> Ints<S> {
        state
    }

    fn reveal(&self, cells: &[Cells], path: &mut [States]) -> bool {
        if self.has_zeros || cells.as_flattened().contains(&MISSING) {
            return false;
        }
        for (state, &cell) in path.as_flattened_mut().iter_mut().zip(cells.as_flattened()) {
            *state = cell as u16;
        }
        true
    }
}
