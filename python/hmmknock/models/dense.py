"""What the models with full transition matrices share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hmmknock.models.base import Encoded, Model
from hmmknock.models.symbols import Alphabet, as_unpacked
from hmmknock.packed import PackedMatrix


class DenseModel(Model):
    """A Markov chain or a hidden Markov model."""

    @property
    def _alphabet(self) -> Alphabet | None:
        size = self._model.n_symbols
        return Alphabet(size, self._model.symbols) if size else None

    def _encode(self, X: ArrayLike | PackedMatrix) -> Encoded:
        alphabet = self._alphabet
        return alphabet.encode(X) if alphabet else np.require(as_unpacked(X), np.float64, "A")

    def _decode(self, codes: NDArray[Any]) -> NDArray[Any]:
        alphabet = self._alphabet
        return alphabet.decode(codes) if alphabet else codes

    @property
    def initial(self) -> NDArray[np.float64]:
        """The distribution of the first state, (K,)."""
        return self._array("initial")

    @property
    def transitions(self) -> NDArray[np.float64]:
        """The transition matrices, (p - 1, K, K), indexed [site, from, to]."""
        return self._array("transitions", self.n_sites - 1)

    @property
    def symbols(self) -> NDArray[Any] | None:
        """The values that can be observed, or None if they are real numbers."""
        alphabet = self._alphabet
        return alphabet.values() if alphabet else None
