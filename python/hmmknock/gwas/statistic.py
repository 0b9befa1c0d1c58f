"""The statistics of a trait: marginal p-values, and W over the whole genome."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmknock import entry_statistic, lasso_statistic, marginal_p_values, marginal_statistic
from hmmknock._errors import InputError
from hmmknock.gwas.executor import Task
from hmmknock.gwas.job import Job
from hmmknock.gwas.knockoffs import Panel
from hmmknock.gwas.study import Study
from hmmknock.gwas.traits import Target
from hmmknock.gwas.workspace import save_array


def scan(job: Job, study: Study, targets: Sequence[Target]) -> None:
    """Test every SNP alone. It is quick, so it also shows early if a trait cannot be fitted."""
    measure = partial(marginal_p_values, study.genotypes, threads=job.threads)
    paths = {_p_value_path(job, target): target for target in targets}
    job.run("marginal tests", {p: partial(_measure, measure, t, p) for p, t in paths.items()})


def p_values(job: Job, target: Target) -> NDArray[np.float64]:
    """Return what `scan` found for a trait."""
    return np.asarray(np.load(_p_value_path(job, target)))


def statistic_path(job: Job, target: Target, resolution: int, draw: int) -> Path:
    """Return the file of one vector W."""
    return job.path(f"t{target.number}.r{resolution}.d{draw}.npy")


def statistic_task(job: Job, panel: Panel, target: Target, resolution: int, draw: int) -> Task:
    """Return the task that writes one vector W."""
    # The lasso's bound is on its cache of columns, and it needs some room besides.
    cache = job.memory and job.memory * 3 // 4
    statistics: dict[str, Callable[..., Any]] = {
        "lasso": partial(lasso_statistic, memory=cache),
        "entry": partial(entry_statistic, memory=cache),
        "marginal": marginal_statistic,
    }
    measure = partial(
        statistics[job.options.statistic],
        panel.genotypes,
        panel.knockoffs(resolution, draw, job.copies),
        groups=panel.groups[resolution],
        rng=job.seed("statistic", target.key, resolution, draw),
        threads=job.threads,
    )
    return partial(_measure, measure, target, statistic_path(job, target, resolution, draw))


@contextmanager
def naming(target: Target) -> Iterator[None]:
    """Say which trait an error is about."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"trait {target.name}: {error}") from error


def _p_value_path(job: Job, target: Target) -> Path:
    return job.path(f"t{target.number}.p.npy")


def _measure(measure: Callable[..., Any], target: Target, path: Path) -> None:
    with naming(target):
        values = measure(target.y, covariates=target.covariates(), family=target.family)
    save_array(path, values)
