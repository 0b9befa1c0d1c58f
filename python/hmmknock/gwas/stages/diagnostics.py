"""Checks of the knockoffs against their originals."""

import json
import logging
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import pandas as pd

from hmmknock import Diagnostics
from hmmknock._caution import Caution
from hmmknock.diagnostics.examiner import Examiner
from hmmknock.gwas.data.knockoffs import Knockoffs
from hmmknock.gwas.runtime.runner import Runner
from hmmknock.mixed.archive import load_arrays, save_arrays

logger = logging.getLogger(__name__)

# The warnings that principal components answer, and those that the mixed model does.
ANCESTRY_TOPICS = frozenset({"ancestry"})
STRUCTURE_TOPICS = ANCESTRY_TOPICS | {"relatives", "Long-range LD"}


def check_knockoffs(
    wave: Sequence[Knockoffs], answered: Collection[str], runner: Runner, *, thorough: bool = True
) -> dict[int, Diagnostics]:
    """Diagnose the first copy at each resolution, and warn of all but the answered topics."""
    paths = [runner.place(("diagnostics", knockoffs.resolution)) for knockoffs in wave]
    task = partial(_examine, wave, thorough, runner.seed_for("diagnostics"), runner.threads, paths)
    runner.run("diagnostics", {paths[-1]: task})
    diagnostics = {}
    for knockoffs, path in zip(wave, paths, strict=True):
        resolution, (found, cautions) = knockoffs.resolution, _load(path)
        known = {name: value for name, value in found.summary().items() if not math.isnan(value)}
        figures = ", ".join(f"{name} {value:.3g}" for name, value in known.items())
        logger.info("Diagnostics at resolution %d: %s", resolution, figures)
        cautions = [caution for caution in cautions if caution.topic not in answered]
        for caution in cautions:
            if caution.topic in runner.journal.cautions:
                logger.info(
                    "The warning on %s also holds at resolution %d", caution.topic, resolution
                )
            runner.journal.warn(caution)
        diagnostics[resolution] = replace(found, warnings=tuple(map(str, cautions)))
    return diagnostics


def name_duplicates(diagnostics: Mapping[int, Diagnostics], samples: pd.DataFrame) -> None:
    """Log each sample that repeats an earlier one. They are the same at every resolution."""
    found = next(iter(diagnostics.values()))
    pairs = found.related_pairs[: int(found.summary()["duplicate_pairs"])]
    names = (samples["fid"].fillna("") + " " + samples["iid"]).str.strip().tolist()
    for later, earlier in sorted({second: first for first, second in pairs.tolist()}.items()):
        logger.info("Duplicate: %s has nearly the genotypes of %s", names[later], names[earlier])


def _examine(
    wave: Sequence[Knockoffs], thorough: bool, seed: int, threads: int | None, paths: Sequence[Path]
) -> None:
    genotypes, n_on_x = list(wave[0].genotypes), wave[0].n_on_x
    examiner = Examiner(genotypes, n_on_x=n_on_x, thorough=thorough, rng=seed, threads=threads)
    for knockoffs, path in zip(wave, paths, strict=True):
        found, cautions = examiner.examine(list(knockoffs.copies[0]), knockoffs.groups)
        texts = {
            "_figures": json.dumps(found.summary()),
            "warnings": json.dumps([asdict(caution) for caution in cautions]),
        }
        save_arrays(path, "diagnosis", vars(found) | texts)


def _load(path: Path) -> tuple[Diagnostics, list[Caution]]:
    fields = load_arrays(path, "diagnosis")
    cautions = [Caution(**caution) for caution in json.loads(fields.pop("warnings"))]
    figures = json.loads(fields.pop("_figures"))
    return Diagnostics(warnings=(), _figures=figures, **fields), cautions
