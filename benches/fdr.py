"""The FDR and power of the whole pipeline, on traits planted by `hmmknock calibrate`.

    python benches/fdr.py [--only structure others loci lasso] [--seed N] [--data FOLDER]

It needs the public genotypes of docs/data.md. It exits with an error if an FDR is more than two
standard errors above the target in a run that gave no warning of it.
"""

import argparse
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from common import add_data_flag, print_header, print_row, results_folder
from common.cohorts import Cohorts
from hmmknock.gwas import Options, calibrate
from hmmknock.gwas.stages.kinship import DOUBTS

TARGET, N_TRAITS, DRAWS = 0.1, 40, 4
COLUMNS = (
    "Genotypes",
    "Causal SNPs, heritability",
    "Besides",
    "Resolution",
    "FDR",
    "Power",
    "Sets with the causal SNP",
    "SNPs a set",
    "Warns",
)


@dataclass(frozen=True)
class Design:
    """One row: a cohort, the traits to plant on it, and the flags of the analysis."""

    cohort: str
    n_causal: int
    heritability: float
    resolution: int | None = None
    besides: str = ""
    planting: dict[str, Any] = field(default_factory=dict)
    flags: dict[str, Any] = field(default_factory=dict)


def designs(cohorts: Cohorts, section: str) -> list[Design]:
    families = "families 0.3", {"family_effect": 0.3}

    def populations(cohort: str, share: float) -> tuple[str, dict[str, Any]]:
        labels = {"populations": cohorts.populations(cohort), "population_effect": share}
        return f"populations {share}", labels

    def confounded() -> tuple[str, dict[str, Any]]:
        return "ancestry 0.3", {"confounder": cohorts.ancestry(), "confounding": 0.3}

    if section == "structure":
        return [
            Design("mouse", 20, 0.3, 50, *families),
            Design("mouse", 20, 0.3, 50),
            Design("mouse", 20, 0.3, 20),
            Design("sibships", 10, 0.25, 50, *families),
            Design("admixed", 15, 0.3, 20, *confounded()),
            Design("maize", 8, 0.6, 5, *populations("maize", 0.2)),
            Design("geuvadis", 20, 0.8, 5),
            Design("geuvadis", 20, 0.8, 20),
        ]
    if section == "others":
        binary = "families 0.3, binary", {"family_effect": 0.3, "binary": True}
        unequal = "families 0.3, unequal effects", {"family_effect": 0.3, "effects": "normal"}
        untyped = "families 0.3, causal SNPs untyped", {"family_effect": 0.3, "untyped": True}
        return [
            Design("mouse", 20, 0.3, 50, *binary),
            Design("mouse", 20, 0.3, 50, *unequal),
            Design("mouse", 20, 0.3, 50, *untyped),
            Design("soybean", 20, 0.3, 50, *families, {"geno": 0.3}),
            Design("neighbours", 10, 0.3, 50, *populations("neighbours", 0.2)),
            Design("breeds", 8, 0.6, 50, *populations("breeds", 0.2)),
            Design("ancestries", 5, 0.3, 20, *populations("ancestries", 0.3)),
        ]
    if section == "loci":
        return [
            Design(cohort, n_causal, share)
            for cohort, heritability in (("geuvadis", 0.8), ("mouse", 0.3))
            for n_causal, share in ((0, 0), (1, 0.2), (20, heritability))
        ]
    lasso = {"statistic": "lasso"}
    return [
        Design("sibships", 10, 0.25, 50, *families, lasso),
        Design("admixed", 15, 0.3, 20, *confounded(), lasso),
        Design("geuvadis", 20, 0.8, 5, flags=lasso),
        Design("geuvadis", 20, 0.8, 20, flags=lasso),
    ]


def measure(design: Design, cohorts: Cohorts, seed: int) -> bool:
    """Print a design's row, and tell whether it held the FDR or warned that it might not."""
    # The fit does not depend on the seed, so stored models change nothing but the time.
    filters = {name: value for name, value in design.flags.items() if name == "geno"}
    models = None if design.planting.get("untyped") else cohorts.models(design.cohort, **filters)
    options = Options(
        bfile=cohorts.fileset(design.cohort),
        # Without one, the list takes its own. Only that row is wanted, so one other is enough.
        resolution=design.resolution or 50,
        locus_resolution=None if design.resolution else "auto",
        seed=seed,
        out=results_folder("fdr") / "run",
        models=models,
        **design.flags,
    )
    result = calibrate(
        options,
        n_traits=N_TRAITS if design.n_causal > 1 else 5 * N_TRAITS,
        n_causal=design.n_causal,
        heritability=design.heritability,
        draws=DRAWS,
        **design.planting,
    )
    (row,) = result.table[result.table["loci"]].itertuples()
    warned = any(str(caution) in result.warnings for caution in DOUBTS.values())
    print_row(
        [
            design.cohort,
            f"{design.n_causal}, {design.heritability}",
            design.besides,
            row.resolution,
            f"{row.fdr:.3f} ({row.fdr_se:.3f})",
            f"{row.power:.3f} ({row.power_se:.3f})" if design.n_causal else "",
            f"{row.coverage:.2f}" if design.n_causal else "",
            f"{row.set_size:g}" if design.n_causal else "",
            "yes" if warned else "",
        ]
    )
    return warned or "statistic" in design.flags or row.fdr - 2 * row.fdr_se <= TARGET


def main() -> None:
    sections = ["structure", "others", "loci", "lasso"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=sections, default=sections)
    parser.add_argument("--cohort", nargs="+", help="only the rows of these cohorts")
    parser.add_argument("--seed", type=int, default=1)
    add_data_flag(parser)
    arguments = parser.parse_args()
    cohorts, held = Cohorts(Path(arguments.data), results_folder("fdr")), True
    for section in arguments.only:
        print_header(*COLUMNS)
        for design in designs(cohorts, section):
            if not arguments.cohort or design.cohort in arguments.cohort:
                held &= measure(design, cohorts, arguments.seed)
    sys.exit(None if held else "An FDR is above the target, with no warning.")


if __name__ == "__main__":
    main()
