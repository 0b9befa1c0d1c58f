"""Distributions over sequences of sites, from which exact knockoffs can be drawn."""

from hmmknock.models.base import Model
from hmmknock.models.chain import MarkovChain
from hmmknock.models.em import Convergence
from hmmknock.models.genetics import GenotypeModel, HaplotypeModel
from hmmknock.models.hmm import GaussianEmissions, HiddenMarkovModel
from hmmknock.models.states import StateChoice, choose_states
from hmmknock.models.storage import load_model

__all__ = [
    "Convergence",
    "GaussianEmissions",
    "GenotypeModel",
    "HaplotypeModel",
    "HiddenMarkovModel",
    "MarkovChain",
    "Model",
    "StateChoice",
    "choose_states",
    "load_model",
]
