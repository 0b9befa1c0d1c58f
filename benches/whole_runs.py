"""Whole commands, start to exit, beside what a user would run instead.

    python benches/whole_runs.py [--only gemma traits statistic release] [--release PROGRAM]

Each figure is the median of a few runs that alternate with the peer's, on every core. `release`
needs the `hmmknock` of an earlier version, installed apart.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import hmmknock as hk
from common import add_data_flag, hardware, print_header, print_row, results_folder
from common.genomes import joined, mosaics, write_study
from hmmknock.gwas.stages.planting import plant_trait

OURS = (sys.executable, "-m", "hmmknock")
FOLDER = results_folder("whole")


def command(*words: object) -> Callable[[], object]:
    return partial(
        subprocess.run, list(map(str, words)), cwd=FOLDER, check=True, capture_output=True
    )


def compare(
    work: str, peer: str, ours: list[Callable], theirs: list[Callable], rounds: int
) -> None:
    seconds: tuple[list[float], list[float]] = [], []
    for _ in range(rounds):
        for steps, times in zip((ours, theirs), seconds, strict=True):
            start = time.perf_counter()
            for step in steps:
                step()
            times.append(time.perf_counter() - start)
    own, other = map(statistics.median, seconds)
    print_row([work, f"{own:.1f}", peer, f"{other:.1f}", f"{own / other:.2f}"])


def cd8(arguments: argparse.Namespace) -> Callable[[], object]:
    mouse = arguments.data / "mouse"
    files = "--bfile", mouse / "mouse", "--pheno", mouse / "pheno.tsv"
    return command(*OURS, "gwas", *files, "--pheno-name", "CD8", "--out", "cd8")


def gemma(arguments: argparse.Namespace) -> None:
    # The sixth column of the .fam, which GEMMA reads, is CD8.
    study = "gemma", "-bfile", arguments.data / "mouse" / "mouse", "-o", "cd8"
    steps = [command(*study, "-gk"), command(*study, "-k", "output/cd8.cXX.txt", "-lmm")]
    compare("`gwas`, mouse CD8", "`gemma -gk`, `-lmm`", [cd8(arguments)], steps, arguments.rounds)


def traits(arguments: argparse.Namespace) -> None:
    prefix, rng = arguments.data / "mouse" / "mouse", np.random.default_rng(0)
    genotypes = hk.read_genotypes(prefix)
    causal = (rng.choice(genotypes.packed.shape[1], 20, replace=False) for _ in range(100))
    planted = {
        f"t{number}": plant_trait([genotypes.packed.take(sites=sites)], rng, heritability=0.3)
        for number, sites in enumerate(causal)
    }
    table = genotypes.samples[["fid", "iid"]].join(pd.DataFrame(planted))
    table.to_csv(FOLDER / "traits.tsv", sep="\t", index=False)
    gwas = *OURS, "gwas", "--bfile", prefix, "--pheno", "traits.tsv", "--out", "traits"
    every, one = command(*gwas), command(*gwas, "--pheno-name", "t0")
    compare("`gwas`, 100 traits of the mice", "one of them", [every], [one], arguments.rounds)


def statistic(arguments: argparse.Namespace) -> None:
    X, rng = joined(mosaics(5000, 20_000, 0)), np.random.default_rng(0)
    groups = hk.ld_groups(X, 20)
    knockoffs = hk.GenotypeModel.fit(X, rng=0).knockoffs(X, groups=groups, copies=5, rng=1)
    y = plant_trait([X.take(sites=rng.choice(20_000, 60, replace=False))], rng, heritability=0.3)
    posterior, lasso = (
        partial(measure, X, knockoffs, y, groups=groups, rng=2)
        for measure in (hk.posterior_statistic, hk.lasso_statistic)
    )
    work = "`posterior_statistic`, 5,000 x 20,000, five copies"
    compare(work, "`lasso_statistic`", [posterior], [lasso], arguments.rounds)


def release(arguments: argparse.Namespace) -> None:
    if not arguments.release:
        return
    lengths = [3000] * 4
    blocks = (block for seed, p in enumerate(lengths) for block in mosaics(5000, p, seed))
    write_study(FOLDER / "study", 5000, lengths, blocks)
    flags = "knockoffs", "--bfile", "study", "--resolution", "5,20,50", "--copies", "5", "--out"
    ours, theirs = command(*OURS, *flags, "ours"), command(arguments.release, *flags, "theirs")
    work = "`knockoffs`, 5,000 x 12,000, 15 sets"
    compare(work, "the first release", [ours], [theirs], arguments.rounds)


if __name__ == "__main__":
    sections = {section.__name__: section for section in (gemma, traits, statistic, release)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--release", type=Path, metavar="PROGRAM")
    add_data_flag(parser)
    parsed = parser.parse_args()
    # A run that was stopped would resume, and be timed for its remainder.
    for unfinished in FOLDER.glob("*.work"):
        shutil.rmtree(unfinished)
    print(f"{hardware()}, {os.cpu_count()} cores")
    print_header("Work", "Seconds", "Beside", "Its seconds", "Ratio")
    for name in parsed.only:
        sections[name](parsed)
