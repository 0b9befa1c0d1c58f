//! Emissions from a finite set of symbols.

use ndarray::ArrayView3;

use super::model::Kind;
use super::{CountedEmission, Emission, Emissions, Single};
use crate::Result;
use crate::chain::{Dense, Table};
use crate::em::maximise_table;
use crate::model::{Alphabet, Engine, Parameters};
use crate::simd::{Ints, Isa, Real, Reals, Uniforms};
use crate::tile::MISSING;

/// For each site and state, a distribution over the symbols 0, 1, 2, ...
///
/// See [`HiddenMarkovModel`](crate::HiddenMarkovModel) for an example.
#[derive(Clone, Debug, PartialEq)]
pub struct Categorical(pub(crate) Table);

impl Categorical {
    /// `probabilities` is sites x states x symbols. A matrix that is broadcast to every site is
    /// stored once.
    pub fn new(probabilities: ArrayView3<'_, f64>) -> Result<Self> {
        Table::from_view("emissions", probabilities).map(Self)
    }

    /// The probabilities, as sites x states x symbols.
    pub fn probabilities(&self) -> ArrayView3<'_, f64> {
        self.0.view()
    }
}

impl Emissions for Categorical {
    type Value = i16;
}

impl Kind for Categorical {
    #[inline(never)]
    fn engine(hidden: &Single<Dense, Self>) -> &dyn Engine {
        hidden
    }

    fn dim(&self) -> (usize, usize) {
        (self.0.dim().0, self.0.dim().1)
    }

    fn parameters(&self) -> Parameters<'_> {
        Parameters {
            kind: "categorical-hmm",
            arrays: vec![("emissions", self.0.distinct().into_dyn())],
        }
    }

    fn maximise(self, counts: &[f64]) -> Result<Self> {
        maximise_table("emissions", self.0, counts).map(Self)
    }
}

impl Emission for Categorical {
    fn alphabet(&self) -> Alphabet<'_> {
        Alphabet::Symbols(self.0.dim().2)
    }

    #[inline(always)]
    fn weigh<S: Isa, R: Real<S>>(
        &self,
        site: usize,
        x: Ints<S>,
        weights: &mut [R],
    ) -> Option<Reals<S>> {
        let (matrix, missing) = (self.0.matrix(site), x.is(MISSING));
        for (state, weight) in weights.iter_mut().enumerate() {
            let probability = matrix.in_row(state, x);
            *weight = R::from_reals(Reals::select(missing, probability.of(1.0), probability));
        }
        None
    }

    #[inline(always)]
    fn draw<S: Isa>(&self, site: usize, state: Ints<S>, uniforms: &mut Uniforms<S>) -> Ints<S> {
        self.0.matrix(site).draw(state, uniforms.next())
    }
}

impl CountedEmission for Categorical {
    /// One count for each state and symbol.
    fn n_counts(&self) -> usize {
        self.0.dim().1 * self.0.dim().2
    }

    #[inline(always)]
    fn count<S: Isa>(&self, x: Ints<S>, posterior: &[Reals<S>], counts: &mut [Reals<S>]) {
        let n_symbols = self.0.dim().2;
        for symbol in 0..n_symbols {
            let seen = x.is(symbol as u32);
            for (state, &mass) in posterior.iter().enumerate() {
                let count = &mut counts[state * n_symbols + symbol];
                *count = Reals::select(seen, *count + mass, *count);
            }
        }
    }
}
