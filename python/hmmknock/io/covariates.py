"""Covariate files: numbers as they are, text as categories, and nothing redundant."""

import logging
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hmmknock.io.sample_table import read_columns
from hmmknock.io.study import StrPath
from hmmknock.io.text import shown
from hmmknock.io.values import Column, first_text, numbers_or_words

log = logging.getLogger(__name__)

MAX_CATEGORIES = 1000

# Files round their numbers, so a sum of other columns is never exactly that.
_COLLINEAR_BELOW = 1e-5
# A quantity that a spreadsheet has dressed up: 12%, $1,200.50, 1 200,5, 3.5 kg, (4.2).
_FORMATTED = re.compile(
    r"[-+(]?[$€£]?\s?[0-9]+(?:[.,'\u2019\s][0-9]+)*(?:\s?[%$€£)]|\s[^\W\d]{1,5})?"
)


def read_covariates(
    path: StrPath, samples: pd.DataFrame, names: Sequence[str] | None = None
) -> pd.DataFrame:
    """Return the named covariates, or all of them, as floats with NaN where missing.

    A column of text with k categories becomes k - 1 indicators, named ``column=category``.
    """
    parts = []
    for column in read_columns(path, samples, names, "COVAR"):
        values = numbers_or_words(column)
        if isinstance(values, list):
            parts.append(_indicators(column, values))
        elif np.isnan(values).all():
            log.warning("%s: dropped, because no genotyped sample has a value", column.place)
        else:
            log.info("%s: numeric, %d missing", column.place, np.isnan(values).sum())
            parts.append(pd.DataFrame({column.name: values}))
    return pd.concat([pd.DataFrame(index=range(len(samples))), *parts], axis=1)


def independent_columns(frame: pd.DataFrame, *, context: str = "") -> pd.DataFrame:
    """Drop, with a warning, each column that an intercept and the columns before it determine.

    Only complete rows are looked at. ``context`` starts each warning.
    """
    complete = frame.dropna().to_numpy(dtype=np.float64)
    basis = np.empty((frame.shape[1], len(complete)))
    kept: list[int] = []
    for at, values in enumerate(complete.T):
        cause = "constant"
        if values.size and np.ptp(values) > 0:
            cause = "collinear with those before it"
            residual = (values - values.mean()) / np.ptp(values)
            residual /= np.linalg.norm(residual)
            # One pass of Gram-Schmidt loses orthogonality on nearly collinear columns.
            for _ in range(2):
                residual -= (basis[: len(kept)] @ residual) @ basis[: len(kept)]
            if (length := np.linalg.norm(residual)) > _COLLINEAR_BELOW:
                basis[len(kept)] = residual / length
                kept.append(at)
                continue
        log.warning(
            "%sdropped the covariate %s, which is %s",
            *(f"{context}: " if context else "", shown(str(frame.columns[at])), cause),
        )
    return frame.iloc[:, kept]


def _indicators(column: Column, words: list[str | None]) -> pd.DataFrame:
    spellings = {word.casefold(): word for word in sorted({w for w in words if w is not None})}
    categories = sorted(spellings)
    n_missing = words.count(None)
    if all(map(_FORMATTED.fullmatch, categories)) and len(categories) > 2:
        raise column.error(
            first_text(column), "is not a plain number; remove units and thousands separators"
        )
    if len(categories) > min(MAX_CATEGORIES, max(10, (len(words) - n_missing) // 2)):
        raise column.error(
            first_text(column),
            f"is not a number, and {len(categories)} categories are too many (the limit is half "
            f"the samples, or {MAX_CATEGORIES}); --covar-name chooses the columns to use",
        )
    log.info(
        "%s: %d categories, compared with %s; %d missing",
        *(column.place, len(categories), shown(spellings[categories[0]]), n_missing),
    )
    numbers = {category: number for number, category in enumerate(categories)}
    codes = np.array([np.nan if word is None else numbers[word.casefold()] for word in words])
    # A lone category keeps its indicator, to be dropped as constant like any other column.
    return pd.DataFrame(
        {
            f"{column.name}={spellings[category]}": np.where(
                np.isnan(codes), np.nan, codes == numbers[category]
            )
            for category in categories[1:] or categories
        }
    )
