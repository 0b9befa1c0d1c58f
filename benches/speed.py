"""Times each kind of work beside its peer, on one thread, and prints Markdown tables.

    benches/peers/install.sh
    python benches/speed.py [--only genotypes knockoffs em fit lasso machine] [--rounds 3]

Ours and the peer's runs alternate, and each figure is a median. Our time includes building the
model and converting the int32 input. Run nothing else meanwhile.
"""

import argparse
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import hmmknock as hk
import peers
from common import hardware, print_header, print_row
from common.genomes import joined, mosaics
from hmmknock import _core
from paper.models import N_SIGNALS, logistic_trait, toy_chain, toy_hmm

N_SAMPLES, N_SITES = 1024, 5260
PASSES = 3
ONE = {"rng": 0, "threads": 1}
PER_ENTRY = "Peer", "Ours, ns", "Peer, ns", "Ratio", "Target", "Ours with AVX2, ns", "Its ratio"


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def alternate(rounds: int, *timers: Callable[[], float]) -> np.ndarray:
    return np.median([[timer() for timer in timers] for _ in range(rounds)], axis=0)


@contextmanager
def capped(level: str) -> Iterator[None]:
    os.environ["HMMKNOCK_SIMD"] = level
    yield
    del os.environ["HMMKNOCK_SIMD"]


def cluster_parameters(k: int) -> tuple[np.ndarray, ...]:
    rng = np.random.default_rng(k)
    theta = rng.beta(0.4, 0.4, (N_SITES, k)).clip(0.001, 0.999)
    return rng.uniform(0.005, 0.1, N_SITES), rng.dirichlet(np.full(k, 2), N_SITES), theta


def per_entry(
    name: str,
    target: int,
    rounds: int,
    ours: Callable[[], object],
    size: int,
    job: str,
    peer: Callable[[], float],
) -> None:
    """Print one row, in nanoseconds for each of the `size` entries that `ours` handles."""

    def with_avx2() -> float:
        with capped("avx2"):
            return seconds(ours) / size

    present = peers.is_present(job)
    timers = (lambda: seconds(ours) / size), with_avx2, peer if present else lambda: np.nan
    best, avx2, other = 1e9 * alternate(rounds, *timers)
    ratios = [f"{other:,.0f}", f"**{other / best:.0f}**"] if present else ["absent", ""]
    narrow = [f"{avx2:.1f}", f"{other / avx2:.0f}" if present else ""]
    print_row([name, job.partition(":")[0], f"{best:.1f}", *ratios, target, *narrow])


def knockoff_row(
    name: str,
    target: int,
    rounds: int,
    cls: type,
    parameters: tuple,
    kind: str,
    rows: int,
    group_size: int = 1,
) -> None:
    X = cls(*parameters).sample(N_SAMPLES, rng=0).astype(np.int32)
    groups = (
        {"groups": (np.arange(N_SITES) // group_size).astype(np.int32)} if group_size > 1 else {}
    )
    theirs = [np.ascontiguousarray(array) for array in parameters]
    if kind == "HMM":
        theirs[2] = np.ascontiguousarray(theirs[2].transpose(0, 2, 1))
    job = f"snpknock:{kind}"
    per_entry(
        name,
        target,
        rounds,
        lambda: cls(*parameters).knockoffs(X, **groups, **ONE),
        X.size,
        job,
        lambda: peers.run(job, *theirs, X=X[:rows], **groups)[0] / X[:rows].size,
    )


def time_genotypes(rounds: int, states: tuple[int, ...] = (12,)) -> None:
    print_header("Knockoffs", *PER_ENTRY)
    target = 400 if _core.simd_level() == "avx512" else 250
    for k in states:
        for size in (1, 10):
            name = f"Genotypes, K = {k}, " + ("single sites" if size == 1 else "groups of 10")
            parameters, rows = cluster_parameters(k), 16 if k < 20 else 6
            knockoff_row(
                name, target, rounds, hk.GenotypeModel, parameters, "Genotypes", rows, size
            )


def time_knockoffs(rounds: int) -> None:
    time_genotypes(rounds, (12, 13, 20))
    for k in (12, 50):
        knockoff_row(
            f"Haplotypes, K = {k}",
            15,
            rounds,
            hk.HaplotypeModel,
            cluster_parameters(k),
            "Haplotypes",
            128,
        )
    hmm, chain = toy_hmm(N_SITES), toy_chain(N_SITES)
    parameters = tuple(np.array(array) for array in (hmm.initial, hmm.transitions, hmm.emissions))
    knockoff_row("HMM, K = 9", 12, rounds, hk.HiddenMarkovModel, parameters, "HMM", 128)
    knockoff_row(
        "Chain, K = 5", 12, rounds, hk.MarkovChain, (chain.initial, chain.transitions), "DMC", 256
    )


def time_em(rounds: int) -> None:
    print_header("One EM pass", *PER_ENTRY)
    genotypes = hk.GenotypeModel(*cluster_parameters(12)).sample(512, rng=0).astype(np.int32)
    symbols = (toy_hmm().sample(1000, rng=0) + 4).astype(np.int32)
    plain = {"batches": 0, "iterations": PASSES, "tolerance": 0, **ONE}
    for name, target, X, fit, job, rows in [
        ("Genotypes, K = 12", 150, genotypes, hk.GenotypeModel.fit, "fastphase", 16),
        (
            "Baum-Welch, K = 9",
            10,
            symbols,
            partial(hk.HiddenMarkovModel.fit, n_states=9, shared=True),
            "hmmlearn",
            500,
        ),
    ]:

        def peer(job: str = job, X: np.ndarray = X[:rows]) -> float:
            return peers.run(job, X=X, passes=np.array(PASSES))[0] / (PASSES * X.size)

        per_entry(name, target, rounds, partial(fit, X, **plain), PASSES * X.size, job, peer)


def time_fit(rounds: int) -> None:
    X = joined(mosaics(5000, 1000, seed=0)).to_array()
    training, held_out = np.ascontiguousarray(X[:4000]), X[4000:]
    scores: dict[str, list[float]] = {"default": [], "plain": []}

    def timer(name: str, **schedule: int) -> float:
        start = time.perf_counter()
        model = hk.GenotypeModel.fit(training, rng=len(scores[name]), threads=1, **schedule)
        elapsed = time.perf_counter() - start
        scores[name].append(model.log_likelihood(held_out).sum() / held_out.size)
        return elapsed

    times = alternate(
        rounds,
        partial(timer, "default"),
        partial(timer, "plain", batches=0, iterations=25, tolerance=0),
    )
    print_header(
        "Whole fit, 4,000 x 1,000",
        "Seconds",
        "Held-out log-likelihood a genotype",
        "Ratio",
        "Target",
    )
    print_row(
        ["25 plain iterations", f"{times[1]:.2f}", f"{np.median(scores['plain']):.4f}", "", ""]
    )
    print_row(
        [
            "Default",
            f"{times[0]:.2f}",
            f"{np.median(scores['default']):.4f}",
            f"**{times[1] / times[0]:.1f}**",
            5,
        ]
    )


def lasso_rows(
    name: str,
    rounds: int,
    X: np.ndarray,
    X_knockoff: np.ndarray,
    y: np.ndarray,
    targets: dict[str, int],
) -> None:
    ours, theirs = [], {}

    def own() -> float:
        return seconds(
            lambda: ours.append(hk.lasso_statistic(X, X_knockoff, y, rng=len(ours), threads=1))
        )

    def peer(job: str) -> float:
        elapsed, coefficients = peers.run(job, X=np.hstack([X, X_knockoff]), y=y)
        theirs[job] = np.subtract(*np.abs(coefficients).reshape(2, -1))
        return elapsed

    present = [job for job in targets if peers.is_present(job)]
    best, *others = alternate(rounds, own, *(partial(peer, job) for job in present))
    own()
    for job, target in targets.items():
        cells = ["absent", "", target, "", ""]
        if job in present:
            other = others[present.index(job)]
            agreement = (f"{np.corrcoef(ours[0], W)[0, 1]:.4f}" for W in (theirs[job], ours[-1]))
            cells = [f"{other:.1f}", f"**{other / best:.1f}**", target, *agreement]
        print_row([name, job.partition(":")[0], f"{best:.2f}", *cells])


def time_lasso(rounds: int) -> None:
    print_header(
        "10-fold lasso",
        "Peer",
        "Ours, s",
        "Peer, s",
        "Ratio",
        "Target",
        "Correlation of W with the peer's",
        "with ours on other folds",
    )
    rng, chain = np.random.default_rng(0), toy_chain()
    X = chain.sample(1000, rng=0)
    y = logistic_trait(X[:, rng.choice(1000, N_SIGNALS, replace=False)], 10 / np.sqrt(1000), rng)
    lasso_rows(
        "Logistic, 1,000 x 2,000", rounds, X, chain.knockoffs(X, rng=0), y, {"glmnet:binomial": 5}
    )

    X = np.ascontiguousarray(joined(mosaics(5000, 10_000, seed=1)).to_array())
    causal = X[:, rng.choice(X.shape[1], N_SIGNALS, replace=False)]
    genetic = causal / causal.std(axis=0) @ rng.choice([-1, 1], N_SIGNALS)
    y = genetic / genetic.std() + rng.standard_normal(len(X))
    X_knockoff = hk.GenotypeModel.fit(X, rng=0).knockoffs(X, rng=0)
    lasso_rows(
        "Linear, 5,000 x 20,000", rounds, X, X_knockoff, y, {"glmnet:gaussian": 15, "adelie": 5}
    )


def side_by_side(call: Callable[[], object]) -> None:
    """Make the call twice at once. They share nothing, so this shows what the machine allows."""
    with ThreadPoolExecutor(2) as pool:
        for future in [pool.submit(call), pool.submit(call)]:
            future.result()


def time_machine(rounds: int) -> None:
    k, side = 12, 2000
    model = hk.GenotypeModel(*cluster_parameters(k))
    X, square = model.sample(2 * N_SAMPLES, rng=0), np.ones((side, side), dtype=np.float32)
    y = X[:, ::100].sum(axis=1) + 6 * np.random.default_rng(0).standard_normal(len(X))
    print_header("Two threads", "Gain", "Target", "Gain of two one-thread calls at once")
    for name, call in [
        ("Genotype knockoffs", partial(model.knockoffs, X)),
        ("Genotype EM", partial(model.fit, X, batches=16)),
        ("Lasso", partial(hk.lasso_statistic, X, model.knockoffs(X, rng=0), y)),
    ]:
        alone, shared = (partial(call, rng=0, threads=n) for n in (1, 2))
        calls = alone, shared, partial(side_by_side, alone)
        one, two, apart = alternate(rounds, *(partial(seconds, call) for call in calls))
        print_row([name, f"{one / two:.2f}", 1.8, f"{2 * one / apart:.2f}"])

    # Each of a site's pairs takes 4 fused multiply-adds, 2 products and 2 sums.
    flops = 12 * k * (k + 1) / 2 * X.size
    with threadpool_limits(1):
        calls = (
            partial(np.matmul, square, square),
            partial(model.log_likelihood, X, threads=1),
            partial(model.knockoffs, X, **ONE),
        )
        product, forward, whole = alternate(rounds, *(partial(seconds, call) for call in calls))
    peak = 2 * side**3 / product
    print_header("Arithmetic, one thread", "GFLOP/s", "Share of the matrix product's")
    for name, rate in [
        ("OpenBLAS single-precision matrix product", peak),
        ("Genotype forward recursion, which the likelihood runs twice", 2 * flops / forward),
        ("Genotype knockoffs, counting only that recursion", flops / whole),
    ]:
        print_row([name, f"{rate / 1e9:.0f}", f"{rate / peak:.0%}"])


SECTIONS = {
    "genotypes": time_genotypes,
    "knockoffs": time_knockoffs,
    "em": time_em,
    "fit": time_fit,
    "lasso": time_lasso,
    "machine": time_machine,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    # The rows of "genotypes" are the first of "knockoffs".
    everything = [name for name in SECTIONS if name != "genotypes"]
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=everything)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    print(f"{hardware()}; medians of {arguments.rounds} alternating runs")
    for name in arguments.only:
        SECTIONS[name](arguments.rounds)


if __name__ == "__main__":
    main()
