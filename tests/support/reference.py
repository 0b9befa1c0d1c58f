"""Slow, obvious versions of the models' equations, in double precision.

A plain HMM is ``(initial, transitions, emissions)``; emissions are (p, K, symbols).
"""

import itertools

import numpy as np
from scipy.signal import convolve
from scipy.special import logsumexp


def log(values):
    with np.errstate(divide="ignore"):
        return np.log(values)


def haplotype_hmm(r, alpha, theta):
    stay = np.exp(-r[1:])[:, None, None]
    transitions = stay * np.eye(alpha.shape[1]) + (1 - stay) * alpha[1:, None, :]
    return alpha[0], transitions, np.stack([1 - theta, theta], axis=-1)


def genotype_hmm(r, alpha, theta):
    """The HMM on ordered pairs, where the pair (k, l) is state k K + l."""
    initial, transitions, emissions = haplotype_hmm(r, alpha, theta)
    size = len(initial) ** 2
    return (
        np.kron(initial, initial),
        np.array([np.kron(q, q) for q in transitions]).reshape(-1, size, size),
        np.array([[np.convolve(a, b) for a in site for b in site] for site in emissions]),
    )


def log_weights(emissions, x):
    """The (p, K) log-likelihoods of one row of symbols, with -1 for missing."""
    return np.where(x[:, None] < 0, 0.0, log(emissions[np.arange(len(x)), :, x]))


def log_forward(initial, transitions, weights):
    messages = [log(initial) + weights[0]]
    for q, weight in zip(transitions, weights[1:], strict=True):
        messages.append(logsumexp(messages[-1][:, None] + log(q), axis=0) + weight)
    return np.array(messages)


def log_likelihood(initial, transitions, emissions, X):
    rows = [log_forward(initial, transitions, log_weights(emissions, x))[-1] for x in X]
    return np.array([logsumexp(row) for row in rows])


def posteriors(initial, transitions, weights):
    """The posterior of each state, (p, K), and of each step, (p - 1, K, K)."""
    forward = log_forward(initial, transitions, weights)
    backward = np.zeros_like(forward)
    steps = np.zeros(np.shape(transitions))
    total = logsumexp(forward[-1])
    for j in reversed(range(len(transitions))):
        onward = log(transitions[j]) + weights[j + 1] + backward[j + 1]
        backward[j] = logsumexp(onward, axis=1)
        steps[j] = np.exp(forward[j][:, None] + onward - total)
    return np.exp(forward + backward - total), steps


def chain_law(initial, transitions):
    """The probability of every path, with one axis a site."""
    law = np.asarray(initial)
    for q in transitions:
        law = law[..., None] * q
    return law


def path_posterior(initial, transitions, weights):
    law = chain_law(initial, transitions)
    for site, weight in enumerate(weights):
        law = law * np.exp(weight).reshape([-1] + [1] * (len(weights) - site - 1))
    return law / law.sum()


def group_sites(groups):
    return [np.flatnonzero(np.asarray(groups) == g) for g in np.unique(groups)]


def knockoff_law_by_definition(initial, transitions, groups, copies):
    """The joint law of a path and its copies; axis ``m p + j`` is site j of version m.

    This is the sequential algorithm of Candès et al. (2018), with no use of the Markov property:
    each group's copies are drawn from its law given everything else so far.
    """
    p = len(groups)
    law = chain_law(initial, transitions).reshape([len(initial)] * p + [1] * (copies * p))
    for sites in group_sites(groups):
        rest = law.sum(axis=tuple(sites), keepdims=True)
        conditional = np.divide(law, rest, out=np.zeros_like(law), where=rest > 0)
        for copy in range(1, copies + 1):
            law = law * conditional.transpose(swapped_axes(law.ndim, p, sites, 0, copy))
    return law


def knockoff_law_by_recursion(initial, transitions, groups, copies):
    """The same law, from the recursion that the kernel uses."""
    p, k = len(groups), len(initial)
    law = np.zeros([k] * (p * (copies + 1)))
    paths = chain_law(initial, transitions)
    for cell in np.ndindex(law.shape):
        z, *others = np.reshape(cell, (copies + 1, p))
        mass, normaliser = paths[tuple(z)], None
        for sites in group_sites(groups):
            if mass == 0:
                break
            s, e = sites[0], sites[-1]
            w = np.array(initial) if s == 0 else transitions[s - 1][z[s - 1]].copy()
            for other in others if s > 0 else []:
                row = transitions[s - 1][other[s - 1]]
                w *= np.divide(row, normaliser, out=np.zeros(k), where=normaliser > 0)
            block = chain_law(w, transitions[s:e])
            if e + 1 < p:
                normaliser = block.reshape(-1, k).sum(axis=0) @ transitions[e]
                block = block * transitions[e][:, z[e + 1]]
            mass *= np.prod([block[tuple(other[sites])] / block.sum() for other in others])
        law[cell] = mass
    return law


def emit(law, emissions):
    """Turn a law of hidden versions into that of their observations."""
    for axis in range(law.ndim):
        law = np.moveaxis(np.tensordot(law, emissions[axis % len(emissions)], (axis, 0)), -1, axis)
    return law


def add_independent(law):
    """The law of the sum of two independent draws."""
    return convolve(law, law, method="direct")


def swapped_axes(ndim, p, sites, first, second):
    axes = np.arange(ndim)
    axes[first * p + sites], axes[second * p + sites] = second * p + sites, first * p + sites
    return axes


def swaps(groups, copies):
    """The axis orders that exchange two versions of one group."""
    p = len(groups)
    return [
        swapped_axes(p * (copies + 1), p, sites, first, second)
        for sites in group_sites(groups)
        for first, second in itertools.combinations(range(copies + 1), 2)
    ]
