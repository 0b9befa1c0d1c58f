"""The command ``calibrate``: the FDR and power reached on traits planted on real genotypes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmknock._arguments import as_count
from hmmknock._errors import InputError
from hmmknock.gwas.analysis import Tested, analyse
from hmmknock.gwas.job import Job, Progress, Request, request, start
from hmmknock.gwas.options import Options, check_share
from hmmknock.gwas.qc import prepare
from hmmknock.gwas.reporting import aligned, with_ending, wrapped
from hmmknock.gwas.selection import apply_filter
from hmmknock.gwas.simulation import plant_trait, standardised
from hmmknock.gwas.study import Study, gather, spans
from hmmknock.gwas.traits import as_targets, components, read_covariate_table, with_components
from hmmknock.io.covariates import read_covariates
from hmmknock.io.output import check_not_inputs, write_tsv
from hmmknock.io.study import StrPath, Trait

if TYPE_CHECKING:
    from distributed import Client

MAX_TRAITS = 10_000

_OUTPUTS = ("calibration.tsv", "calibration.traits.tsv", "calibration.log")


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration:
    """What `calibrate` measured. The other attributes are as in `Result`.

    Attributes
    ----------
    table : DataFrame
        ``resolution n_traits fdr fdr_se power power_se mean_selected``. The standard errors are
        those of a mean over traits.
    traits : DataFrame
        ``trait draw resolution n_selected n_false n_causal fdp power``, counted by group.
    """

    options: Options
    table: pd.DataFrame
    traits: pd.DataFrame = field(repr=False)
    warnings: tuple[str, ...]
    timings: Mapping[str, float]
    files: tuple[Path, ...]
    summary: str = field(repr=False)


def calibrate(
    options: Options,
    *,
    n_traits: int = 20,
    n_causal: int = 20,
    heritability: float = 0.5,
    binary: bool = False,
    confounder: StrPath | None = None,
    confounding: float = 0.2,
    draws: int = 1,
    client: Client | None = None,
    progress: Progress | None = None,
) -> Calibration:
    """Plant traits on a study's genotypes, analyse them as `run` would, and score the selections.

    A selected group is false if it holds no causal SNP. Power is the share of the groups with a
    causal SNP that are selected. One seed plants the same traits whatever the analysis.

    Parameters
    ----------
    options, client, progress
        As for `run`.
    n_traits, n_causal : int
        Each trait has its own causal SNPs, drawn from those that pass quality control.
    heritability : float
        The share of a trait's variance that they explain, in equal parts.
    binary : bool
        Makes cases of the half of the samples with the higher values.
    confounder : "ancestry" or path, optional
        A further cause of every trait: the first principal component, or the sum of the
        standardised columns of a table. Only ``options.pcs`` or ``options.covar`` adjust for it.
    confounding : float
        The share of the variance that the confounder explains.
    draws : int
        The traits take turns among this many independent sets of knockoffs. With one, the
        standard errors leave out the variation from one set to the next.
    """
    n_traits = as_count(n_traits, "--traits", low=2, high=MAX_TRAITS)
    n_causal, draws = as_count(n_causal, "--causal"), as_count(draws, "--draws", high=n_traits)
    check_share(heritability, "heritability", closed=False)
    check_share(confounding, "confounding", closed=False)
    if confounder is None:
        confounding = 0.0
    elif heritability + confounding >= 1:
        raise InputError("--heritability and --confounding must add up to less than 1")
    source = Path(confounder) if confounder not in (None, "ancestry") and confounder else confounder
    shape: dict[str, Any] = {"heritability": heritability, "binary": bool(binary)}
    own = {"n_traits": n_traits, "n_causal": n_causal, **shape, "draws": draws}
    own |= {"confounder": source, "confounding": confounding} if source else {}

    with request("calibrate", options, _OUTPUTS) as asked:
        covariates = read_covariate_table(asked)
        cause = _read_confounder(asked, source) if isinstance(source, Path) else None
        with start(asked, client, progress, own) as job:
            study = prepare(job)
            if source == "ancestry":
                cause = components(job, study, 1)[:, 0]
            shape |= {"confounder": cause, "confounding": confounding}
            planted = [_plant(job, study, number, n_causal, shape) for number in range(n_traits)]
            targets = as_targets(
                [trait for trait, _ in planted], covariates, job.options, "planted"
            )
            targets = [replace(target, key=target.name) for target in targets]
            analysis = analyse(job, study, with_components(job, study, targets), draws)
            traits = pd.DataFrame(
                row
                for tested, (_, causal) in zip(analysis.traits, planted, strict=True)
                for row in _score(job, tested, causal, draws)
            )
            table, files = _averages(traits), tuple(asked.outputs.values())
            summary = with_ending(job, list(_describe(job, table, own)), files)
            with job.publishing(files[2], summary) as place:
                write_tsv(place(files[0]), table)
                write_tsv(place(files[1]), traits)
    return Calibration(
        options=job.options,
        table=table,
        traits=traits,
        warnings=job.journal.warnings,
        timings=job.journal.timings,
        files=files,
        summary=summary,
    )


def _read_confounder(asked: Request, path: Path) -> NDArray[np.float64]:
    check_not_inputs(list(asked.outputs.values()), [path])
    frame = read_covariates(path, asked.inputs.source.samples).iloc[asked.inputs.samples]
    for name in frame.columns[frame.isna().any() | (frame.nunique() < 2)]:
        raise InputError(f"{path}: a confounder must vary and have no gaps, but {name} does not")
    return np.asarray(sum(standardised(column) for column in frame.to_numpy().T))


def _plant(
    job: Job, study: Study, number: int, n_causal: int, shape: Mapping[str, Any]
) -> tuple[Trait, NDArray[np.int64]]:
    if n_causal > len(study.snps):
        raise InputError(f"--causal is {n_causal}, but only {len(study.snps)} SNPs are left")
    rng = np.random.default_rng(job.seed("planting", number))
    causal = np.sort(rng.choice(len(study.snps), n_causal, replace=False))
    calls = (
        block
        for chromosome, span in spans(study.chromosomes)
        for site in causal[(span.start <= causal) & (causal < span.stop)]
        for block in gather(chromosome.genotypes, np.array([site - span.start]))
    )
    return Trait(f"trait{number + 1}", plant_trait(calls, rng, **shape), shape["binary"]), causal


def _score(
    job: Job, tested: Tested, causal: NDArray[np.int64], draws: int
) -> Iterator[dict[str, Any]]:
    for resolution, groups in tested.groups.items():
        selected = apply_filter(job, tested.statistics(job, resolution))["selected"]
        found = selected[np.unique(groups[causal])]
        n_false = int(selected.sum() - found.sum())
        yield {
            "trait": tested.target.name,
            "draw": tested.target.number % draws + 1,
            "resolution": resolution,
            "n_selected": int(selected.sum()),
            "n_false": n_false,
            "n_causal": len(found),
            "fdp": n_false / max(int(selected.sum()), 1),
            "power": found.mean(),
        }


def _averages(traits: pd.DataFrame) -> pd.DataFrame:
    return traits.groupby("resolution", as_index=False).agg(
        n_traits=("fdp", "size"),
        fdr=("fdp", "mean"),
        fdr_se=("fdp", "sem"),
        power=("power", "mean"),
        power_se=("power", "sem"),
        mean_selected=("n_selected", "mean"),
    )


def _describe(job: Job, table: pd.DataFrame, own: Mapping[str, Any]) -> Iterator[str]:
    target = job.options.fdr
    text = (
        f"Planted {own['n_traits']} {'binary' if own['binary'] else 'quantitative'} traits, each "
        f"with {own['n_causal']} causal SNPs and heritability {own['heritability']:g}"
    )
    if "confounder" in own:
        text += f", and with {own['confounding']:g} of the variance from {own['confounder']}"
    yield wrapped(f"{text}. The target FDR is {target:g}.")
    rows = [["resolution", "FDR (s.e.)", "power (s.e.)", "groups selected", ""]]
    for row in table.to_dict("records"):
        rows.append(
            [
                str(row["resolution"]),
                f"{row['fdr']:.3f} ({row['fdr_se']:.3f})",
                f"{row['power']:.3f} ({row['power_se']:.3f})",
                f"{row['mean_selected']:.1f}",
                "FDR above target" if row["fdr"] - 2 * row["fdr_se"] > target else "",
            ]
        )
    yield "\n".join(aligned(rows))
    if own["draws"] == 1:
        yield wrapped(
            "All traits share one set of knockoffs, so the standard errors leave out the variation "
            "from one set to the next. --draws adds sets."
        )
    else:
        yield f"The traits took turns among {own['draws']} independent sets of knockoffs."
