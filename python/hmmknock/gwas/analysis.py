"""From a study and its traits to W: the stages that ``gwas`` and ``calibrate`` share."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hmmknock import Convergence, Diagnostics, diagnose
from hmmknock.gwas.fit import fit_models
from hmmknock.gwas.groups import Labels, group_snps
from hmmknock.gwas.job import Job
from hmmknock.gwas.knockoffs import Panel, discard_knockoffs, draw_knockoffs
from hmmknock.gwas.representatives import prune
from hmmknock.gwas.statistic import statistic_path, statistic_task
from hmmknock.gwas.study import Study
from hmmknock.gwas.traits import Target

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Tested:
    """The hypotheses of one trait: at each resolution, the group of each of the study's SNPs."""

    target: Target
    draws: range
    groups: Mapping[int, Labels]
    representatives: NDArray[np.int64] | None = None

    def statistics(self, job: Job, resolution: int) -> NDArray[np.float64]:
        """Return W, with a row for each draw of the knockoffs."""
        paths = (statistic_path(job, self.target, resolution, draw) for draw in self.draws)
        return np.stack([np.load(path) for path in paths])


@dataclass(frozen=True, eq=False)
class Analysis:
    """What was tested for each trait, and how well the model served."""

    traits: list[Tested]
    convergence: dict[str, Convergence]
    diagnostics: dict[int, Diagnostics] = field(default_factory=dict)


def analyse(job: Job, study: Study, targets: Sequence[Target], n_sets: int = 1) -> Analysis:
    """Measure W for every trait. The traits take turns among ``n_sets`` sets of knockoffs."""
    size = max(job.options.repeats, job.options.derandomize)
    draws = [range(t.number % n_sets * size, (t.number % n_sets + 1) * size) for t in targets]
    if job.options.method == "groups":
        panel = Panel(study.chromosomes, group_snps(job, study))
        traits = [Tested(t, d, panel.groups) for t, d in zip(targets, draws, strict=True)]
        analysis = Analysis(traits, fit_models(job, panel.chromosomes))
        _measure(job, panel, traits, analysis.diagnostics)
        return analysis
    analysis = Analysis([], {})
    for target, own, pruned in zip(targets, draws, prune(job, study, targets), strict=True):
        logger.info("Representatives for %s", target.name)
        analysis.traits.append(Tested(target, own, {1: pruned.clusters}, pruned.sites))
        records = fit_models(job, pruned.panel.chromosomes)
        # Each trait has a model of its own. The report shows the first.
        first = target is targets[0]
        analysis.convergence.update(records if first else {})
        _measure(job, pruned.panel, analysis.traits[-1:], analysis.diagnostics if first else None)
    return analysis


def check_knockoffs(job: Job, panel: Panel, resolution: int) -> Diagnostics:
    """Diagnose the first copy of the first draw, and log what is wrong with it."""
    with job.step("diagnostics"):
        found = diagnose(
            panel.genotypes,
            panel.knockoffs(resolution, 0, 1)[0],
            groups=panel.groups[resolution],
            rng=job.seed("diagnostics"),
            threads=job.options.threads,
        )
    figures = ", ".join(f"{name} {value:.3g}" for name, value in found.summary().items())
    logger.info("Diagnostics at resolution %d: %s", resolution, figures)
    for warning in found.warnings:
        # Each opens with its topic. The same trouble at another resolution only has other figures.
        topic = warning.partition(":")[0]
        if any(earlier.startswith(f"{topic}:") for earlier in job.journal.warnings):
            logger.info("The warning on %s also holds at resolution %d", topic.lower(), resolution)
        else:
            job.journal.warn(warning)
    return found


def waves(job: Job) -> list[tuple[int, ...]]:
    """Return the resolutions that are worked on together.

    One at a time takes the least disk; all at once keep a cluster busy.
    """
    return [job.resolutions] if job.executor.distributed else [(r,) for r in job.resolutions]


def _measure(
    job: Job, panel: Panel, traits: Sequence[Tested], diagnostics: dict[int, Diagnostics] | None
) -> None:
    """Draw, use and delete one set of knockoffs after another, so that the disk holds only one."""
    draws = sorted({draw for trait in traits for draw in trait.draws})
    for number, draw in enumerate(draws, 1):
        targets = [trait.target for trait in traits if draw in trait.draws]
        for wave in waves(job):
            detail = f"resolution {', '.join(map(str, wave))}"
            detail += f", draw {number} of {len(draws)}" if len(draws) > 1 else ""
            tasks = {
                statistic_path(job, target, r, draw): statistic_task(job, panel, target, r, draw)
                for r in wave
                for target in targets
            }
            if not all(path.exists() for path in tasks):
                draw_knockoffs(job, panel, wave, draw, detail)
            diagnosed = diagnostics is not None and draw == 0
            if diagnostics is not None and diagnosed:
                diagnostics.update({r: check_knockoffs(job, panel, r) for r in wave})
            job.run("statistic", tasks, detail)
            for resolution in wave:
                # A run that resumes diagnoses the same copy again.
                discard_knockoffs(job, panel, resolution, draw, keep=int(diagnosed))
