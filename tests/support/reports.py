"""Made-up results, of any size, for the report."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

import hmmknock as hk
from hmmknock.report.content import Content, Settings, TraitContent


def make_snps(n_snps=2000, chromosomes=("1", "2", "3")):
    size = n_snps // len(chromosomes)
    positions = np.tile(16_000_000 + 5000 * np.arange(size), len(chromosomes))
    return pd.DataFrame({"chrom": np.repeat(chromosomes, size), "pos": positions})


def make_trait(snps, name="height", *, signals=4, resolutions=(5, 20), seed=0):
    rng = np.random.default_rng(seed)
    p = rng.random(len(snps))
    causal = rng.choice(len(snps), signals, replace=False)
    p[causal] = 10.0 ** -rng.uniform(9, 40, signals)
    within = snps.groupby("chrom").cumcount().to_numpy()
    tables = []
    for resolution in resolutions:
        first = np.flatnonzero(within % resolution == 0)
        last = np.append(first[1:], len(snps)) - 1
        lead_p = np.minimum.reduceat(p, first)
        noise = np.where(rng.random(len(first)) < 0.05, -0.02 * rng.random(len(first)), 0.0)
        W = np.where(lead_p < 1e-9, -np.log10(lead_p) / 100, noise)
        q = hk.q_values(W, copies=5)
        columns = {
            "resolution": resolution,
            "chrom": snps["chrom"].array[first],
            "start": snps["pos"].array[first],
            "end": snps["pos"].array[last],
            "n_snps": last - first + 1,
            "lead_snp": np.char.add("rs", first.astype(str)),
        }
        results = {"lead_p": lead_p, "W": W, "q_value": q, "selected": q <= 0.1}
        tables.append(pd.DataFrame(columns | results))
    groups = pd.concat(tables, ignore_index=True)
    return TraitContent(name=name, groups=groups, p_values=p, n_samples=1000)


def make_convergence():
    passes = np.arange(1.0, 9)
    return SimpleNamespace(passes=passes, log_likelihood=-0.4 - 0.3 / passes**2, converged=False)


def make_content(snps, traits, **fields):
    defaults = {
        "title": "study",
        "command": "hmmknock gwas --bfile study --out study",
        "version": "1.2.3",
        "settings": Settings(copies=5),
        "n_samples": 1000,
        "counts": [("SNPs read", len(snps) + 7), ("SNPs analysed", len(snps))],
        "convergence": {chrom: make_convergence() for chrom in snps["chrom"].unique()},
    }
    return Content(snps=snps, traits=traits, **(defaults | fields))


def make_diagnostics():
    rng = np.random.default_rng(0)
    X, other = rng.binomial(2, rng.uniform(0.1, 0.9, 30), (2, 100, 30))
    knockoff = np.where(rng.random(X.shape) < 0.6, X, other)
    return hk.diagnose(X, knockoff, chromosomes=np.arange(30) // 15, rng=0)
