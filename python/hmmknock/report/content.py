"""What a report says, as plain data. Nothing here draws, so nothing here loads matplotlib."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import NDArray

    from hmmknock import Convergence, Diagnostics


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options that decide what the results mean.

    Attributes
    ----------
    method : "groups" or "representatives"
    draws : int
        Above 1, selections and q-values come from e-values averaged over this many draws.
    repeats : int
        Above 1, the number of draws behind the ``frequency`` column.
    others : mapping
        Further options to list as they are, such as ``{"Seed": "7", "States": "12"}``.
    """

    fdr: float = 0.1
    offset: int = 1
    copies: int = 1
    method: str = "groups"
    draws: int = 1
    repeats: int = 1
    others: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, eq=False)
class TraitContent:
    """The results for one trait.

    Attributes
    ----------
    groups : DataFrame
        The trait's rows of the groups table, at every resolution: ``resolution chrom start end
        n_snps lead_snp lead_p W q_value selected``. Columns after these (``e_value``,
        ``frequency``, ``known``, or any other) are shown with the discoveries.
    p_values : (p,) array
        The marginal p-value of each row of `Content.snps`; NaN where there is none.
    n_cases : int or None
        None for a quantitative trait.
    notes : sequence of str
        Sentences to show under the trait's summary.
    """

    name: str
    groups: pd.DataFrame
    p_values: NDArray[np.floating]
    n_samples: int
    n_cases: int | None = None
    notes: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Content:
    """Everything on the page. All text is plain: the page escapes it.

    Attributes
    ----------
    command : str
        The exact command, quoted for a shell.
    snps : DataFrame
        The ``chrom`` and ``pos`` of the SNPs analysed, chromosomes in the order to draw them.
    traits : sequence of TraitContent
        Read once, in order, so a lazy sequence keeps one trait in memory at a time.
    counts : sequence of (str, int)
        Quality control, line by line: ``("SNPs read", 12226)``.
    convergence : mapping
        The record of the fit, by chromosome.
    diagnostics : mapping
        The diagnostics, by resolution. The page shows their warnings itself.
    warnings, notes : sequence of str
        Sentences for the top of the page, and for the section on the run.
    """

    title: str
    command: str
    version: str
    settings: Settings
    n_samples: int
    snps: pd.DataFrame
    traits: Sequence[TraitContent]
    counts: Sequence[tuple[str, int]] = ()
    convergence: Mapping[str, Convergence] = field(default_factory=dict)
    diagnostics: Mapping[int, Diagnostics] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
