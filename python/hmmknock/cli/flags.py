"""The flags, in the sections that commands share.

A flag that is not given is None, so that each default has one home: ``hmmknock.gwas``.
"""

from collections.abc import Callable
from typing import Any

import click

Section = tuple[str, list[click.Option]]


def _flag(name: str, metavar: str, text: str, kind: Any = str, **more: Any) -> click.Option:
    return click.Option(name.split(), metavar=metavar, help=text, type=kind, **more)


def _switch(name: str, text: str) -> click.Option:
    return click.Option([name], is_flag=True, help=text)


def _listing(name: str, metavar: str, text: str, item: Callable[[str], Any] = str) -> click.Option:
    def split(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> list[Any] | None:
        try:
            items = [item(word.strip()) for word in ",".join(values).split(",") if word.strip()]
        except ValueError:
            raise click.BadParameter(f"{','.join(values)!r} is not a list of integers") from None
        return items if values else None

    return _flag(name, metavar, text, multiple=True, callback=split)


def _states(_: click.Context, __: click.Parameter, value: str | None) -> int | str | None:
    try:
        return value if value is None or value == "auto" else int(value)
    except ValueError:
        raise click.BadParameter(f"{value!r} is neither an integer nor 'auto'") from None


GENOTYPES: Section = (
    "Genotypes (repeat a flag, or quote a pattern such as 'chr*', for a file a chromosome)",
    [
        _flag("--bfile", "PREFIX", "PLINK 1 fileset: .bed, .bim and .fam.", multiple=True),
        _flag("--pfile", "PREFIX", "PLINK 2 fileset: .pgen, .pvar and .psam.", multiple=True),
        _flag("--vcf", "FILE", "VCF, VCF.gz or BCF.", multiple=True),
        _flag("--bgen", "FILE", "BGEN.", multiple=True),
        _flag("--sample", "FILE", "The .sample file of --bgen."),
        _flag(
            "--hard-call-threshold",
            "X",
            "A BGEN call that is less certain than this is missing. [default: 0.1]",
            float,
        ),
        _switch("--phased", "Read haplotypes, and use the haplotype model."),
        _flag("--autosome-num", "N", "The number of autosomes of the species.", int),
    ],
)
FILTERS: Section = (
    "Filters",
    [
        _flag("--keep", "FILE", "Use only these samples."),
        _flag("--remove", "FILE", "Leave out these samples."),
        _flag("--extract", "FILE", "Use only these SNPs."),
        _flag("--exclude", "FILE", "Leave out these SNPs."),
        _listing("--chr", "LIST", "Use only these chromosomes, such as 1-4,22."),
        _flag("--maf", "X", "Least minor allele frequency. [default: 0.01]", float),
        _flag("--geno", "X", "Greatest share of missing calls at a SNP. [default: 0.05]", float),
        _flag("--hwe", "P", "Least p-value of the exact Hardy-Weinberg test.", float),
    ],
)
TRAITS: Section = (
    "Traits",
    [
        _flag("--pheno", "FILE", "Table of traits. Without it, that of the .fam or .psam."),
        _listing("--pheno-name", "A,B", "Analyse only these traits."),
        _switch("--log-transform", "Analyse the logarithm of each quantitative trait."),
    ],
)
COVARIATES: Section = (
    "Covariates",
    [
        _flag("--covar", "FILE", "Table of covariates."),
        _listing("--covar-name", "A,B", "Use only these covariates."),
        _flag("--pcs", "N", "Adjust for this many principal components. [default: 0]", int),
    ],
)
MODEL: Section = (
    "Model",
    [
        _flag(
            "--states n_states",
            "K|auto",
            "Haplotype clusters; auto cross-validates. [default: 12]",
            callback=_states,
        ),
        _flag("--unlabelled", "FILE", "More genotypes, used only in the fit.", multiple=True),
    ],
)
KNOCKOFFS: Section = (
    "Knockoffs",
    [
        _listing("--resolution", "A,B", "Mean numbers of SNPs in a group. [default: 5,20,50]", int),
        _flag("--copies", "M", "Knockoff copies of each SNP. [default: 5]", int),
        _flag("--models", "FOLDER", "Reuse the models stored by 'hmmknock fit'."),
    ],
)
SELECTION: Section = (
    "Selection",
    [
        _flag("--knockoffs", "FOLDER", "Reuse the knockoffs stored by 'hmmknock knockoffs'."),
        _flag(
            "--method",
            "NAME",
            "groups, or the paper's representatives (a weaker hypothesis). [default: groups]",
            click.Choice(["groups", "representatives"]),
        ),
        _flag(
            "--statistic",
            "NAME",
            "lasso, entry or marginal. [default: lasso]",
            click.Choice(["lasso", "entry", "marginal"]),
        ),
        _flag("--fdr", "X", "Target false discovery rate. [default: 0.1]", float),
        _flag("--offset", "0|1", "0 selects more, without the FDR guarantee. [default: 1]", int),
        _flag("--derandomize", "N", "Select by e-values averaged over N draws. [default: 1]", int),
    ],
)
ANNOTATION: Section = (
    "Extra columns",
    [
        _flag(
            "--repeats",
            "N",
            "Selection frequency over N draws; it has no FDR guarantee. [default: 1]",
            int,
        ),
        _flag("--known", "FILE", "Mark groups that hold, or are near, these known SNPs."),
    ],
)
PLANTING: Section = (
    "Planted traits",
    [
        _flag("--traits n_traits", "N", "Number of traits. [default: 20]", int),
        _flag("--causal n_causal", "N", "Causal SNPs of each. [default: 20]", int),
        _flag("--heritability", "X", "Share of variance that they explain. [default: 0.5]", float),
        _switch("--binary", "Make half of the samples cases."),
        _flag("--confounder", "ancestry|FILE", "A further cause: the first PC, or a table."),
        _flag("--confounding", "X", "Share of variance that it explains. [default: 0.2]", float),
        _flag("--draws", "N", "Sets of knockoffs that the traits share. [default: 1]", int),
    ],
)
_SEED_AND_THREADS = [
    _flag("--seed", "N", "Makes the run repeatable. Without it, one is drawn and logged.", int),
    _flag("--threads", "N", "Threads to use. Without it, every core.", int),
]
RUNNING: Section = (
    "Running",
    [
        _flag("--out", "PREFIX", "Start of the name of every output.", required=True),
        *_SEED_AND_THREADS,
        _flag("--memory", "SIZE", "Bound on the working set, such as 2G."),
        _flag("--scheduler", "ADDRESS", "Run on the Dask cluster at this address."),
        _switch("--quiet", "Show only warnings and the closing summary."),
    ],
)
DEMO: Section = (
    "Options",
    [
        _flag(
            "--out",
            "FOLDER",
            "Where to put the study and its results. [default: hmmknock-demo]",
            default="hmmknock-demo",
        ),
        *_SEED_AND_THREADS,
        RUNNING[1][-1],
    ],
)
