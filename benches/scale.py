"""Whole analyses at scale: time by stage, peak resident memory, FDP and power.

    python benches/scale.py [--only largest growth tall] [--release PROGRAM]

`largest` has the size of the paper's Crohn's disease study, and is set beside SNPknock and
an earlier `hmmknock`, installed apart. `growth` multiplies n and p by ten. `tall` has 100,000
samples and a 2 GB bound. In those two, a fifth of the samples have a sib, so that the mixed model
is used. Each analysis is the command `hmmknock gwas`, in a process of its own. Needs Linux, and
10 GB of disk.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import hmmknock as hk
import peers
from common import hardware, print_header, print_row, results_folder
from common.genomes import mosaics, variant_table, write_columns, write_study
from hmmknock.gwas.stages.planting import plant_trait
from hmmknock.packed import PackedFile
from speed import cluster_parameters

# The human autosomes, in megabases.
AUTOSOMES = [248, 242, 198, 190, 182, 171, 159, 145, 138, 134, 135]
AUTOSOMES += [133, 114, 107, 102, 90, 83, 80, 59, 64, 47, 51]
COLUMNS = ("Samples x SNPs", "Seconds", "Peak GB", "Seconds by stage", "FDP / power by resolution")


def simulate(
    n: int, lengths: list[int], n_causal: int, heritability: float, binary: bool, sibs: bool = False
) -> tuple[Path, pd.DataFrame]:
    prefix, rng = (
        results_folder("scale") / f"{n}x{sum(lengths)}{'-sibs' * sibs}",
        np.random.default_rng(0),
    )
    write_study(
        prefix,
        n,
        lengths,
        (block for seed, p in enumerate(lengths) for block in mosaics(n, p, seed, n // 10 * sibs)),
    )
    bed = PackedFile(prefix.with_suffix(".bed"), 3, n, sum(lengths))
    causal = rng.choice(bed.n_sites, n_causal, replace=False)
    y = plant_trait(
        (bed.read(j, j + 1) for j in causal), rng, heritability=heritability, binary=binary
    )
    write_columns(prefix.with_suffix(".tsv"), trait=y)
    return prefix, variant_table(lengths).iloc[causal]


def analyse(prefix: Path, causal: pd.DataFrame, *flags: str, program: Path | None = None) -> float:
    """Print one row, and return the seconds."""
    command = [program] if program else [sys.executable, "-m", "hmmknock"]
    command += ["gwas", "--bfile", prefix, "--pheno", f"{prefix}.tsv"]
    # A run that was stopped would resume, and be timed for its remainder.
    shutil.rmtree(f"{prefix}.work", ignore_errors=True)
    start = time.perf_counter()
    with Path(f"{prefix}.console.txt").open("w") as console:
        process = subprocess.Popen(
            [*command, "--seed", "1", "--out", prefix, *flags], stdout=console, stderr=console
        )
        _, process.returncode, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if process.returncode:
        sys.exit(f"The analysis failed: see {console.name}")

    rates = []
    for resolution, groups in pd.read_csv(
        f"{prefix}.groups.tsv", sep="\t", dtype={"chrom": str}
    ).groupby("resolution"):
        found = groups[groups.selected == 1]
        true, hits = (
            len(
                table.merge(causal, on="chrom")
                .query("start <= pos <= end")
                .drop_duplicates(["chrom", "start"])
            )
            for table in (groups, found)
        )
        rates.append(
            f"{resolution}: {1 - hits / len(found) if len(found) else 0:.2f} / {hits / true:.2f}"
        )
    stages = re.findall(r"Seconds: (.*), total", Path(f"{prefix}.log").read_text())[-1]
    print_row(
        [
            prefix.name.removesuffix("-sibs").replace("x", " x "),
            f"{seconds:.0f}",
            f"{usage.ru_maxrss * 1024 / 1e9:.2f}",
            stages,
            "; ".join(rates),
        ]
    )
    return seconds


def largest(arguments: argparse.Namespace) -> None:
    n, p = 4913, 377_749
    lengths = np.diff(np.round(p * np.cumsum([0, *AUTOSOMES]) / sum(AUTOSOMES))).astype(int)
    study = simulate(n, lengths.tolist(), 60, 0.6, binary=True)
    seconds = analyse(*study)
    if arguments.release:
        earlier = analyse(*study, program=arguments.release)
        print(f"\nThe second row is the earlier release: {earlier / seconds:.1f} times ours")
    if not peers.is_present("snpknock"):
        return print("\nSNPknock is absent.")
    parameters = cluster_parameters(12)
    X = hk.GenotypeModel(*parameters).sample(32, rng=0).astype(np.int32)
    theirs = (
        np.median([peers.run("snpknock:Genotypes", *parameters, X=X)[0] for _ in range(3)])
        * n
        * p
        / X.size
    )
    print(f"\nSNPknock, extrapolated: {theirs / 3600:.1f} hours, {theirs / seconds:.1f} times ours")


def growth(_: argparse.Namespace) -> None:
    for n, length in [(2000, 500), (20_000, 500), (2000, 5000)]:
        analyse(*simulate(n, [length] * 10, 30, 0.3, binary=False, sibs=True))


def tall(_: argparse.Namespace) -> None:
    study = simulate(100_000, [1000] * 20, 60, 0.1, binary=False, sibs=True)
    analyse(*study, "--resolution", "50", "--memory", "2G")


if __name__ == "__main__":
    sections = {section.__name__: section for section in (largest, growth, tall)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    parser.add_argument("--release", type=Path, metavar="PROGRAM")
    parsed = parser.parse_args()
    print(f"{hardware()}, {os.cpu_count()} cores")
    for name in parsed.only:
        print_header(*COLUMNS)
        sections[name](parsed)
