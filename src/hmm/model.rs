//! The general hidden Markov model.

use ndarray::{ArrayView1, ArrayView3};

use super::{Categorical, CountedEmission, Single};
use crate::chain::{Dense, Transitions};
use crate::error::ensure;
use crate::model::{Core, Engine, Notes, Parameters};
use crate::{Model, Result, Value};

/// The emissions of a [`HiddenMarkovModel`]: [`Categorical`] or [`Gaussian`](crate::Gaussian).
///
/// See [`HiddenMarkovModel`] for an example.
#[expect(private_bounds, reason = "the trait is sealed")]
pub trait Emissions: Kind {
    /// The type of one observation.
    type Value: Value;
}

/// What a kind of emission provides beyond its kernels.
pub(crate) trait Kind: CountedEmission + Sized {
    /// Written for each kind, so that the kernels are compiled in this crate and not by its users.
    fn engine(hidden: &Single<Dense, Self>) -> &dyn Engine;

    /// The numbers of sites and of states.
    fn dim(&self) -> (usize, usize);

    fn parameters(&self) -> Parameters<'_>;

    /// The M step, from a run of counts for each distinct site.
    fn maximise(self, counts: &[f64]) -> Result<Self>;
}

/// A hidden Markov model with any transition matrices, at O(K^2) a site.
///
/// Its knockoffs are those of Theorem 1 in Sesia, Sabatti and Candès. Exact zeros are allowed.
///
/// ```
/// use hmmknock::ndarray::array;
/// use hmmknock::{Categorical, FitOptions, HiddenMarkovModel, Key, Model, Run, Sharing};
///
/// let (step, seen) = (array![[0.95, 0.05], [0.05, 0.95]], array![[0.8, 0.2, 0.0], [0.0, 0.3, 0.7]]);
/// let emissions = Categorical::new(seen.broadcast((100, 2, 3)).unwrap())?;
/// let transitions = step.broadcast((99, 2, 2)).unwrap();
/// let model = HiddenMarkovModel::new(array![1.0, 0.0].view(), transitions, emissions)?;
///
/// let (key, run) = (Key::new(1), Run::default());
/// let x = model.sample(200, key, run)?;
/// let options = FitOptions::new(2, key);
/// let fitted = HiddenMarkovModel::<Categorical>::fit(x.view(), 3, Sharing::Shared, &options, run)?;
/// assert!((fitted.transitions()[(0, 0, 0)] - 0.95).abs() < 0.02);
/// # Ok::<(), hmmknock::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct HiddenMarkovModel<E = Categorical> {
    pub(super) hidden: Single<Dense, E>,
    pub(super) notes: Notes,
}

impl<E: Emissions> HiddenMarkovModel<E> {
    /// `initial` has K entries, and `transitions` is (p - 1) x K x K, indexed by step, from and to.
    /// A matrix that is broadcast to every step is stored once.
    pub fn new(
        initial: ArrayView1<'_, f64>,
        transitions: ArrayView3<'_, f64>,
        emissions: E,
    ) -> Result<Self> {
        Self::from_chain(Dense::from_views(initial, transitions)?, emissions)
    }

    pub(crate) fn from_chain(chain: Dense, emission: E) -> Result<Self> {
        let ((p, k), found) = ((chain.n_sites(), chain.n_states()), emission.dim());
        ensure!(
            found == (p, k),
            "emissions",
            "must cover the {p} sites and {k} states of the transitions, not {} and {}",
            found.0,
            found.1
        );
        Ok(Self { hidden: Single { chain, emission }, notes: Notes::default() })
    }

    /// The distribution of the first hidden state.
    pub fn initial(&self) -> ArrayView1<'_, f64> {
        self.hidden.chain.initial()
    }

    /// The transition matrices, indexed by step, from and to.
    pub fn transitions(&self) -> ArrayView3<'_, f64> {
        self.hidden.chain.steps.view()
    }

    /// The emissions.
    pub fn emissions(&self) -> &E {
        &self.hidden.emission
    }
}

impl<E: Emissions> Model for HiddenMarkovModel<E> {
    type Value = E::Value;
}

impl<E: Emissions> Core for HiddenMarkovModel<E> {
    fn engine(&self) -> &dyn Engine {
        E::engine(&self.hidden)
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }

    fn notes_mut(&mut self) -> &mut Notes {
        &mut self.notes
    }

    fn parameters(&self) -> Parameters<'_> {
        let mut parameters = self.hidden.emission.parameters();
        parameters.arrays.extend(self.hidden.chain.arrays());
        parameters
    }
}
