"""Known loci of real traits: CD8 in the mice, seed by seed, and the GEUVADIS eQTLs.

python benches/real_traits.py [--seeds 10] [--data FOLDER]
"""

import argparse
from pathlib import Path

import pandas as pd

from common import add_data_flag, results_folder
from hmmknock.gwas import Options, run

MHC = ("17", 32_800_000, 37_200_000)
NEAR = 100_000


def discoveries(**options: object) -> pd.DataFrame:
    groups = run(Options(**options, out=results_folder("real") / "run")).groups
    return groups[groups.selected == 1]


def overlaps(found: pd.DataFrame, chrom: str, start: int, end: int) -> bool:
    return bool(((found.chrom == chrom) & (found.start <= end) & (found.end >= start)).any())


def mouse(folder: Path, seeds: int) -> None:
    files = {"bfile": folder / "mouse", "pheno": folder / "pheno.tsv"}
    missed = [
        seed
        for seed in range(1, seeds + 1)
        if not overlaps(discoveries(**files, pheno_name="CD8", resolution=20, seed=seed), *MHC)
    ]
    print(f"CD8 at the MHC, resolution 20: {seeds - len(missed)} of {seeds} seeds; not {missed}")


def geuvadis(folder: Path) -> None:
    files = {
        "bfile": folder / "chr22",
        "pheno": folder / "expression.tsv",
        "covar": folder / "covar.tsv",
    }
    found = discoveries(**files, resolution=50, copies=10, seed=1)
    known = pd.read_csv(folder / "known_loci.tsv", sep="\t", index_col="gene").top_snp_position
    missed = [
        gene
        for gene, at in known.items()
        if not overlaps(found[found.trait == gene], "22", at - NEAR, at + NEAR)
    ]
    print(f"GEUVADIS, known loci: {len(known) - len(missed)} of {len(known)} genes; not {missed}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    add_data_flag(parser)
    arguments = parser.parse_args()
    geuvadis(arguments.data / "geuvadis")
    mouse(arguments.data / "mouse", arguments.seeds)
