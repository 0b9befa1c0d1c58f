"""What each warning foretells: the FDR and power where it is raised.

    python benches/warning_signs.py [--only knockoffs runs] [--data FOLDER]

`knockoffs` spoils sound knockoffs in one way a row, and plants the same traits. `runs` analyses a
study that draws a warning, then again as the warning advises.
"""

import argparse
import logging
import textwrap
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import hmmknock as hk
from common import add_data_flag, mean_and_error, print_header, print_row, results_folder, score
from common.cohorts import ISOLATES, Cohorts
from common.genomes import as_genotypes, coalescent, isolates, write_study
from hmmknock import gwas
from hmmknock.gwas.stages.planting import plant_trait

N_SITES, N_CAUSAL, HERITABILITY = 5000, 10, 0.6
COPIES, DRAWS, TRAITS_A_DRAW = 10, 4, 6
N_LINES, N_OUTBRED = 100, 300
FOLDER = results_folder("warnings")

Draw = Callable[[int], np.ndarray]


def drawing(X: np.ndarray, size: int, n_states: int = 12) -> tuple[np.ndarray, Draw]:
    groups, model = hk.ld_groups(X, size), hk.GenotypeModel.fit(X, n_states=n_states, rng=0)
    return groups, partial(_draw, model, X, groups)


def cases(X: np.ndarray) -> Iterator[tuple[str, np.ndarray, np.ndarray, Draw, np.ndarray]]:
    """Yield a name, genotypes, groups, a draw of knockoffs, and the person behind each row."""
    everyone = np.arange(len(X))
    groups, sound = drawing(X, 20)
    yield "Nothing", X, groups, sound, everyone
    yield "Two states", X, *drawing(X, 20, n_states=2), everyone
    yield "Samples out of order", X, groups, lambda seed: sound(seed)[:, ::-1], everyone
    swapped = np.random.default_rng(0).random(X.shape[1]) < 0.2
    wrong = hk.GenotypeModel.fit(np.where(swapped, 2 - X, X), rng=0)
    yield (
        "A model that counts the other allele at a fifth of SNPs",
        X,
        groups,
        lambda seed: wrong.knockoffs(X, groups=groups, copies=COPIES, rng=seed),
        everyone,
    )
    lost = np.random.default_rng(0).random(X.shape) < 0.2
    yield (
        "Calls missing in the knockoffs alone",
        X,
        groups,
        (lambda seed: np.where(lost, -1, sound(seed))),
        everyone,
    )
    twice = np.repeat(X[:, : N_SITES // 5], 5, axis=1)
    yield "Every SNP five times, tested singly", twice, *drawing(twice, 1), everyone
    people = np.concatenate([everyone, everyone[: len(X) // 2]])
    yield "Half of the people entered twice", X[people], *drawing(X[people], 20), people
    cross = as_genotypes(isolates(1, len(X), 2, 3000, 0, switch_rate=0.002)).to_array()
    cross = cross[:, cross.std(axis=0) > 0]
    blocks, model = hk.ld_groups(cross, 20), hk.GenotypeModel.fit(cross, rng=0)
    starts = np.diff(blocks, prepend=-1) > 0
    forgetful = hk.GenotypeModel(np.where(starts, 50, model.r), model.alpha, model.theta)
    for name, used in ("A cross: nothing", model), ("A cross: no LD between groups", forgetful):
        yield name, cross, blocks, partial(_draw, used, cross, blocks), everyone


def _draw(model: hk.GenotypeModel, X: np.ndarray, groups: np.ndarray, seed: int) -> np.ndarray:
    return model.knockoffs(X, groups=groups, copies=COPIES, rng=seed)


def knockoffs(data: Path) -> None:
    genotypes = hk.read_genotypes(data / "geuvadis" / "chr22")
    whole = np.maximum(genotypes.packed.read(0, N_SITES).to_array(), 0)
    print_header("What is wrong", "Warnings", "FDR", "Power")
    for name, X, groups, draw, people in cases(whole):
        scores = []
        for seed in range(DRAWS):
            drawn = draw(seed)
            for number in range(TRAITS_A_DRAW):
                rng = np.random.default_rng([seed, number])
                causal = rng.choice(X.shape[1], N_CAUSAL, replace=False)
                calls = hk.PackedMatrix.from_array(X[: len(whole), causal])
                y = plant_trait([calls], rng, heritability=HERITABILITY)[people]
                W = hk.posterior_statistic(X, drawn, y, groups=groups, rng=rng)
                scores.append(score(hk.select(W, copies=COPIES), groups[causal]))
        warnings = hk.diagnose(X, drawn, groups=groups, rng=0).warnings
        titles = ", ".join(warning.partition(":")[0] for warning in warnings)
        print_row([name, titles or "none", *map(mean_and_error, np.transpose(scores))])


def analyse(
    name: str, prefix: Path, n_causal: int, noise: Callable[[Any], np.ndarray], **flags: Any
) -> None:
    """Print the row of a study whose traits are a genetic value of variance 1, plus `noise`."""
    genotypes, scores = hk.read_genotypes(prefix), []
    traits, variants = genotypes.samples[["fid", "iid"]].copy(), genotypes.variants
    for seed in range(DRAWS):
        causal = {}
        for number in range(TRAITS_A_DRAW):
            rng = np.random.default_rng([seed, number])
            sites = causal[f"t{number}"] = rng.choice(len(variants), n_causal, replace=False)
            value = plant_trait([genotypes.packed.take(sites=sites)], rng, heritability=0.99)
            traits[f"t{number}"] = value / value.std() + noise(rng)
        traits.to_csv(FOLDER / "traits.tsv", sep="\t", index=False)
        files = {"bfile": prefix, "pheno": FOLDER / "traits.tsv", "out": FOLDER / "run"}
        result = gwas.run(gwas.Options(**files, seed=seed, **flags))
        for trait, sites in causal.items():
            groups = result.groups[result.groups["trait"] == trait].reset_index()
            true = groups.merge(variants.iloc[sites], on="chrom").query("start <= pos <= end")
            scores.append(score(groups["index"][groups["selected"] == 1], true["index"]))
    warnings = "; ".join(textwrap.shorten(warning, 40) for warning in result.warnings)
    print_row([name, warnings or "none", *map(mean_and_error, np.transpose(scores))])


def runs(data: Path) -> None:
    print_header("Study", "Warnings", "FDR", "Power")
    n, lengths = N_LINES + N_OUTBRED, [1000] * 4
    haplotypes = [coalescent(n, p, seed) for seed, p in enumerate(lengths)]
    for alleles in haplotypes:
        alleles[:, 1 : 2 * N_LINES : 2] = alleles[:, : 2 * N_LINES : 2]
    write_study(FOLDER / "panel", n, lengths, map(as_genotypes, haplotypes))
    spread = np.repeat([1.5, 0.5], [N_LINES, N_OUTBRED])
    for inbred in "no", "auto":
        name = f"Lines that vary more than the outbred samples beside them, --inbred {inbred}"
        flags: dict[str, Any] = {"resolution": 50, "inbred": inbred}
        analyse(name, FOLDER / "panel", 10, lambda rng: rng.normal(0, spread), **flags)

    region = hk.read_genotypes(data / "geuvadis" / "chr22").packed.read(1500, 1700)
    write_study(FOLDER / "region", region.n_samples, [200], [region])
    for pcs in 10, 0:
        name, flags = f"200 GEUVADIS SNPs, --pcs {pcs}", {"resolution": 10, "pcs": pcs}
        analyse(name, FOLDER / "region", 3, lambda rng: rng.normal(0, 2, region.n_samples), **flags)

    cohorts, (count, size, _) = Cohorts(data, FOLDER), ISOLATES["clans"]

    def by_clan(rng: np.random.Generator) -> np.ndarray:
        return rng.normal(0, 1.7, count).repeat(size) + rng.normal(0, 2.4, count * size)

    for covar in None, cohorts.populations("clans"):
        name = "9,000 people in 300 clans" + (", the clan a covariate" if covar else "")
        analyse(name, cohorts.fileset("clans"), 10, by_clan, resolution=20, covar=covar)


if __name__ == "__main__":
    sections = {section.__name__: section for section in (knockoffs, runs)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    add_data_flag(parser)
    parsed = parser.parse_args()
    logging.getLogger("hmmknock").addHandler(logging.NullHandler())
    for section in parsed.only:
        sections[section](Path(parsed.data))
