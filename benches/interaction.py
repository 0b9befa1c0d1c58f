"""Trees find SNPs that act only in pairs, which the lasso cannot see, and the FDR holds.

    python benches/interaction.py [REPLICATIONS]

It prints a Markdown table of means and their standard errors.
"""

import sys
from functools import partial

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor

import hmmknock as hk

SAMPLES, SITES, GROUP_SIZE, STATES, COPIES, FDR = 1000, 30, 2, 4, 5, 0.1
GROUPS = np.arange(SITES) // GROUP_SIZE


def simulate(rng):
    """Return genotypes, exact knockoffs, a trait, and the additive and the interacting groups."""
    alpha = np.full((SITES, STATES), 1 / STATES)
    theta = rng.permuted(np.tile(np.linspace(0.05, 0.95, STATES), (SITES, 1)), axis=1)
    model = hk.GenotypeModel(np.full(SITES, 0.5), alpha, theta)
    X = model.sample(SAMPLES, rng=rng)
    causal = rng.choice(GROUPS.max() + 1, 4, replace=False)
    a, b, c, d = (X[:, GROUP_SIZE * causal + 1] - 1.0).T
    # Allele frequencies are one half, so the product has no linear part.
    y = 0.4 * (a + b) + 1.5 * c * d + rng.normal(size=SAMPLES)
    return X, model.knockoffs(X, groups=GROUPS, copies=COPIES, rng=rng), y, causal[:2], causal[2:]


def main(replications):
    rng = np.random.default_rng(0)
    trees = ExtraTreesRegressor(30, min_samples_leaf=5)
    statistics = {
        "Lasso": partial(hk.lasso_statistic, threads=1),
        "Marginal": hk.marginal_statistic,
        "Extra trees": lambda *data, **options: hk.estimator_statistic(*data, trees, **options),
    }
    outcomes = {name: [] for name in statistics}
    for _ in range(replications):
        *data, additive, pair = simulate(rng)
        for name, statistic in statistics.items():
            found = hk.select(statistic(*data, groups=GROUPS, rng=rng), fdr=FDR, copies=COPIES)
            false = np.isin(found, [*additive, *pair], invert=True).sum() / max(1, len(found))
            powers = [np.isin(truth, found).mean() for truth in (additive, pair)]
            outcomes[name].append([*powers, false])
    print("| Statistic | Power, additive SNPs | Power, interacting SNPs | FDR |\n|---|---|---|---|")
    for name, values in outcomes.items():
        errors = np.std(values, axis=0, ddof=1) / np.sqrt(replications)
        cells = (f"{m:.2f} ± {e:.2f}" for m, e in zip(np.mean(values, axis=0), errors, strict=True))
        print("|", name, "|", " | ".join(cells), "|")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50)
