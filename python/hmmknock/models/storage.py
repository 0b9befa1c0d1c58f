"""Reading a model file."""

import os
from pathlib import Path

from hmmknock import _core
from hmmknock._errors import InputError
from hmmknock.models.base import Model
from hmmknock.models.chain import MarkovChain
from hmmknock.models.genetics import GenotypeModel, HaplotypeModel
from hmmknock.models.hmm import HiddenMarkovModel

_KINDS: dict[str, type[Model]] = {
    "markov-chain": MarkovChain,
    "categorical-hmm": HiddenMarkovModel,
    "gaussian-hmm": HiddenMarkovModel,
    "haplotype": HaplotypeModel,
    "genotype": GenotypeModel,
}


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model that ``save`` wrote, in Python or in Rust. Loading runs no code."""
    try:
        model = _core.Model.from_bytes(Path(path).read_bytes())
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return _KINDS[model.kind]._wrap(model)
