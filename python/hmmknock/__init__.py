"""Knockoffs for hidden Markov models, and gene hunting with the false discovery rate controlled.

The names in ``__all__``, here and in ``hmmknock.gwas`` and ``hmmknock.report``, are the public
interface. They load on first use, so that the command line starts at once.
"""

from typing import TYPE_CHECKING

from hmmknock import _lazy

if TYPE_CHECKING:
    from hmmknock.diagnostics.checks import diagnose as diagnose
    from hmmknock.diagnostics.result import Diagnostics as Diagnostics
    from hmmknock.filter import e_values as e_values
    from hmmknock.filter import q_values as q_values
    from hmmknock.filter import select as select
    from hmmknock.filter import select_e_values as select_e_values
    from hmmknock.filter import selection_frequency as selection_frequency
    from hmmknock.filter import threshold as threshold
    from hmmknock.io.fastphase import read_fastphase as read_fastphase
    from hmmknock.io.genotypes import Genotypes as Genotypes
    from hmmknock.io.genotypes import read_genotypes as read_genotypes
    from hmmknock.ld import ld_clusters as ld_clusters
    from hmmknock.ld import ld_groups as ld_groups
    from hmmknock.models import Convergence as Convergence
    from hmmknock.models import GaussianEmissions as GaussianEmissions
    from hmmknock.models import GenotypeModel as GenotypeModel
    from hmmknock.models import HaplotypeModel as HaplotypeModel
    from hmmknock.models import HiddenMarkovModel as HiddenMarkovModel
    from hmmknock.models import MarkovChain as MarkovChain
    from hmmknock.models import Model as Model
    from hmmknock.models import StateChoice as StateChoice
    from hmmknock.models import choose_states as choose_states
    from hmmknock.models import load_model as load_model
    from hmmknock.packed import PackedMatrix as PackedMatrix
    from hmmknock.pca import principal_components as principal_components
    from hmmknock.representatives import Representatives as Representatives
    from hmmknock.representatives import cluster_representatives as cluster_representatives
    from hmmknock.representatives import recycle as recycle
    from hmmknock.selector import KnockoffSelector as KnockoffSelector
    from hmmknock.statistics.estimator import estimator_statistic as estimator_statistic
    from hmmknock.statistics.lasso import entry_statistic as entry_statistic
    from hmmknock.statistics.lasso import lasso_statistic as lasso_statistic
    from hmmknock.statistics.marginal import marginal_p_values as marginal_p_values
    from hmmknock.statistics.marginal_statistic import marginal_statistic as marginal_statistic

_HOMES = {
    "Convergence": "models",
    "GaussianEmissions": "models",
    "GenotypeModel": "models",
    "HaplotypeModel": "models",
    "HiddenMarkovModel": "models",
    "MarkovChain": "models",
    "Model": "models",
    "StateChoice": "models",
    "choose_states": "models",
    "load_model": "models",
    "PackedMatrix": "packed",
    "diagnose": "diagnostics.checks",
    "Diagnostics": "diagnostics.result",
    "ld_clusters": "ld",
    "ld_groups": "ld",
    "principal_components": "pca",
    "Representatives": "representatives",
    "cluster_representatives": "representatives",
    "recycle": "representatives",
    "marginal_p_values": "statistics.marginal",
    "Genotypes": "io.genotypes",
    "read_genotypes": "io.genotypes",
    "read_fastphase": "io.fastphase",
    "lasso_statistic": "statistics.lasso",
    "entry_statistic": "statistics.lasso",
    "threshold": "filter",
    "select": "filter",
    "q_values": "filter",
    "e_values": "filter",
    "select_e_values": "filter",
    "selection_frequency": "filter",
    "estimator_statistic": "statistics.estimator",
    "marginal_statistic": "statistics.marginal_statistic",
    "KnockoffSelector": "selector",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    return _lazy.load(__name__, _HOMES | {"__version__": "_core"}, name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
