"""The toy models and traits of section 6 in Sesia, Sabatti and Candès."""

import numpy as np
from scipy.special import expit

import hmmknock as hk

N_SAMPLES, N_SITES, N_SIGNALS = 1000, 1000, 60


def toy_chain(p: int = N_SITES) -> hk.MarkovChain:
    k, gamma = 5, np.random.default_rng(0).uniform(0, 0.5, (p - 1, 1, 1))
    transitions = gamma * np.eye(k) + (1 - gamma) / k
    return hk.MarkovChain(np.full(k, 1 / k), transitions, symbols=np.arange(-2, 3))


def toy_hmm(p: int = N_SITES) -> hk.HiddenMarkovModel:
    k, gamma = 9, 0.35
    same = np.eye(k)
    following = np.roll(same, 1, axis=1)
    emissions = np.where(same + following, gamma / 2, (1 - gamma) / (k - 2))
    return hk.HiddenMarkovModel(
        same[1],
        np.broadcast_to(0.9 * same + 0.1 * following, (p - 1, k, k)),
        np.broadcast_to(emissions, (p, k, k)),
        symbols=np.arange(-4, 5),
    )


def logistic_trait(
    columns: np.ndarray, effects: np.ndarray | float, rng: np.random.Generator
) -> np.ndarray:
    """Draw cases, given the causal columns and their coefficients."""
    odds = ((columns - columns.mean(axis=0)) * effects).sum(axis=1)
    return (rng.random(len(odds)) < expit(odds)).astype(float)
