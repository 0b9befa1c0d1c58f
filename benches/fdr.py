"""The FDR and power of the whole pipeline, on traits planted by `hmmknock calibrate`.

    python benches/fdr.py [--only real admixed] [--data FOLDER]

`real` needs the mouse and GEUVADIS genotypes (see docs/validity.md). It exits with an error if the
FDR at resolution 20 is more than two standard errors above the target.
"""

import argparse
import sys
from pathlib import Path

import msprime
import numpy as np

from common import REAL_DATA, add_data_flag, print_header, print_row, results_folder
from common.genomes import as_genotypes, coalescent, write_columns, write_study
from hmmknock.gwas import Calibration, Options, calibrate

TARGET, N_TRAITS = 0.1, 40
COLUMNS = ("Resolution", "FDR (s.e.)", "Power (s.e.)", "Groups selected")
N_ADMIXED, CHROMOSOMES = 1500, [500] * 10


def report(label: str, calibration: Calibration) -> None:
    for row in calibration.table.itertuples():
        rates = f"{row.fdr:.3f} ({row.fdr_se:.3f})", f"{row.power:.3f} ({row.power_se:.3f})"
        print_row([label, row.resolution, *rates, f"{row.mean_selected:.1f}"])


def real(data: Path) -> bool:
    print_header("Genotypes", *COLUMNS)
    held = True
    for name, (fileset, design) in REAL_DATA.items():
        options = Options(bfile=data / fileset, seed=1, out=results_folder("fdr") / name)
        calibration = calibrate(options, n_traits=N_TRAITS, draws=4, **design)
        report(name, calibration)
        row = calibration.table.set_index("resolution").loc[20]
        held &= bool(row.fdr - 2 * row.fdr_se <= TARGET)
    return held


def admixed() -> None:
    """Two populations that split 2,000 generations ago, and a recent mixture of the two."""
    demography = msprime.Demography()
    for name in ("A", "B", "mixed", "ancestral"):
        demography.add_population(name=name, initial_size=10_000)
    demography.add_admixture(time=8, derived="mixed", ancestral=["A", "B"], proportions=[0.5, 0.5])
    demography.add_population_split(time=2000, derived=["A", "B"], ancestral="ancestral")
    samples, folder = dict.fromkeys(("A", "mixed", "B"), N_ADMIXED // 3), results_folder("fdr")
    blocks = (
        as_genotypes(coalescent(samples, p, seed, demography)) for seed, p in enumerate(CHROMOSOMES)
    )
    write_study(folder / "admixed", N_ADMIXED, CHROMOSOMES, blocks)
    write_columns(folder / "ancestry.tsv", ancestry=np.repeat([0, 0.5, 1], N_ADMIXED // 3))

    print_header("Admixed samples", *COLUMNS)
    confounded = {"confounder": folder / "ancestry.tsv", "confounding": 0.3}
    for label, pcs, design in [
        ("No confounding", 0, {}),
        ("Confounded", 0, confounded),
        ("Confounded, `--pcs 2`", 2, confounded),
    ]:
        options = Options(
            bfile=folder / "admixed", resolution=20, pcs=pcs, seed=1, out=folder / "run"
        )
        report(
            label,
            calibrate(options, n_traits=N_TRAITS, n_causal=15, heritability=0.3, draws=4, **design),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--only", nargs="+", choices=["real", "admixed"], default=["real", "admixed"]
    )
    add_data_flag(parser)
    arguments = parser.parse_args()
    held = "real" not in arguments.only or real(arguments.data)
    if "admixed" in arguments.only:
        admixed()
    sys.exit(None if held else "The FDR at resolution 20 is above the target.")


if __name__ == "__main__":
    main()
