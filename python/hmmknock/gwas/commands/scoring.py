"""From a study and its traits to W: the stages that ``gwas`` and ``calibrate`` share."""

import logging
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hmmknock import Convergence, Diagnostics
from hmmknock.gwas.commands.invocation import Invocation
from hmmknock.gwas.commands.preparing import obtain_knockoffs, obtain_models, plan_knockoffs, waves
from hmmknock.gwas.config.settings import KnockoffSettings, SelectionSettings
from hmmknock.gwas.data.files import ArrayFile
from hmmknock.gwas.data.kinship import Kinship
from hmmknock.gwas.data.knockoffs import KnockoffSource
from hmmknock.gwas.data.plan import Plan
from hmmknock.gwas.data.scores import Scores, ScoresByResolution
from hmmknock.gwas.data.study import Study
from hmmknock.gwas.data.trait import AdjustedTrait
from hmmknock.gwas.runtime.runner import Runner
from hmmknock.gwas.stages.diagnostics import (
    ANCESTRY_TOPICS,
    STRUCTURE_TOPICS,
    check_knockoffs,
    name_duplicates,
)
from hmmknock.gwas.stages.fit import convergence_of, fit_models
from hmmknock.gwas.stages.knockoffs import DrawnKnockoffs
from hmmknock.gwas.stages.representatives import prune
from hmmknock.gwas.stages.resolution import make_plan
from hmmknock.gwas.stages.statistic import are_measured, measure_statistics

logger = logging.getLogger(__name__)

# The draws of knockoffs that each trait is tested against.
Draws = Mapping[AdjustedTrait, range]


@dataclass(frozen=True, eq=False)
class Analysis:
    """The scores of each trait, and how well the model served."""

    plan: Plan
    scores: Sequence[ScoresByResolution]
    convergence: Mapping[str, Convergence]
    diagnostics: Mapping[int, Diagnostics]


def score_traits(
    call: Invocation,
    study: Study,
    traits: Sequence[AdjustedTrait],
    kinship: Kinship,
    runner: Runner,
    n_sets: int = 1,
) -> Analysis:
    """Measure W for every trait. The traits take turns among ``n_sets`` sets of knockoffs."""
    size = SelectionSettings.of(call.options).n_draws
    firsts = [number % n_sets * size for number in range(len(traits))]
    draws = {trait: range(first, first + size) for trait, first in zip(traits, firsts, strict=True)}
    answered: Collection[str] = ()
    if kinship.examined:
        answered = STRUCTURE_TOPICS
    elif call.options.pcs:
        answered = ANCESTRY_TOPICS
    if call.options.method == "representatives":
        return _score_representatives(call, study, draws, answered, runner)
    models = obtain_models(call, study, runner)
    convergence = convergence_of(models)
    plan = plan_knockoffs(call, study, models, runner)
    source = obtain_knockoffs(call, study, models, plan, runner)
    scores, diagnostics = _score(source, plan, draws, call.options.statistic, answered, runner)
    name_duplicates(diagnostics, study.samples)
    return Analysis(plan, scores, convergence, diagnostics)


def _score_representatives(
    call: Invocation, study: Study, draws: Draws, answered: Collection[str], runner: Runner
) -> Analysis:
    settings, analyses = KnockoffSettings.of(call.options), list[Analysis]()
    plan = make_plan(settings, suited=1)
    for trait, pruned in zip(draws, prune(study, list(draws), runner), strict=True):
        logger.info("Representatives for %s", trait.name)
        own = runner.within(trait.name)
        models = fit_models(pruned.chromosomes, settings.n_states, own)
        convergence = convergence_of(models)
        singles = {1: np.arange(len(pruned.sites))}
        source = DrawnKnockoffs(pruned.chromosomes, models, singles, plan.copies, own, pruned.spent)
        # Each trait has a model of its own. The report shows the first.
        (scores,), diagnostics = _score(
            source,
            plan,
            {trait: draws[trait]},
            call.options.statistic,
            answered,
            own,
            diagnose=not analyses,
        )
        clusters = replace(scores[1], groups=pruned.clusters, representatives=pruned.sites)
        analyses.append(Analysis(plan, [{1: clusters}], convergence, diagnostics))
    name_duplicates(analyses[0].diagnostics, study.samples)
    return replace(analyses[0], scores=[analysis.scores[0] for analysis in analyses])


def _score(
    source: KnockoffSource,
    plan: Plan,
    draws: Draws,
    statistic: str,
    answered: Collection[str],
    runner: Runner,
    diagnose: bool = True,
) -> tuple[list[ScoresByResolution], dict[int, Diagnostics]]:
    """Draw, use and delete one set of knockoffs after another, so that the disk holds only one."""
    measured: dict[tuple[AdjustedTrait, int], list[ArrayFile]] = defaultdict(list)
    diagnostics: dict[int, Diagnostics] = {}
    all_draws = sorted(set().union(*draws.values()))
    for number, draw in enumerate(all_draws, 1):
        traits = [trait for trait, own in draws.items() if draw in own]
        checking = diagnose and draw == 0
        for wave, detail in waves(source, plan, draw):
            if len(all_draws) > 1:
                detail += f", draw {number} of {len(all_draws)}"
            pairs = [(trait, knockoffs) for knockoffs in wave for trait in traits]
            # The diagnostics come first, so they are done if the statistics are.
            if not are_measured(pairs, runner):
                source.fill(wave, detail)
            if checking:
                diagnostics |= check_knockoffs(wave, answered, runner)
            files = measure_statistics(statistic, pairs, runner, detail)
            for (trait, knockoffs), file in zip(pairs, files, strict=True):
                measured[trait, knockoffs.resolution].append(file)
            for knockoffs in wave:
                knockoffs.discard()
    groups = {resolution: source.handles(resolution, 0).groups for resolution in plan.resolutions}
    scores: list[ScoresByResolution] = [
        {r: Scores(groups[r], copies, measured[trait, r]) for r, copies in plan.copies.items()}
        for trait in draws
    ]
    return scores, diagnostics
