"""Statistics W for independent groups, with no genotypes behind them."""

import numpy as np

from hmmknock.statistics.versions import contrast


def draw_statistics(rng, *, groups, signals, strength, copies, draws, agreement=0.7):
    """Return a (draws, groups) W whose first `signals` groups are not null.

    Every version's importance is a soft-thresholded normal score. `agreement` is the share of an
    original's noise that all draws have in common, as they have the data in common.
    """
    scores = rng.normal(size=(draws, groups, copies + 1))
    scores[..., 0] *= np.sqrt(1 - agreement)
    scores[..., 0] += np.sqrt(agreement) * rng.normal(size=groups)
    scores[:, :signals, 0] += strength * rng.uniform(0.6, 1.4, signals)
    importances = np.maximum(np.abs(scores) - 1.5, 0)
    return contrast(importances.reshape(-1, copies + 1)).reshape(draws, groups)


def false_share(selected, signals):
    return np.sum(selected >= signals) / max(1, len(selected))


def exceeds(samples, bound):
    """Whether the mean is above `bound` by more than three standard errors."""
    return np.mean(samples) > bound + 3 * np.std(samples) / np.sqrt(len(samples))
