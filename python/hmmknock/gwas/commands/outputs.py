"""The files that ``gwas`` writes for each trait, and the form of its tables."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from hmmknock._errors import InputError
from hmmknock._threads import in_threads, n_writers
from hmmknock.association import Effects
from hmmknock.gwas.config.options import Options, output_path
from hmmknock.gwas.data.loci import Findings
from hmmknock.gwas.data.trait import AdjustedTrait
from hmmknock.io.output import file_names
from hmmknock.io.sumstats import SumstatsWriter, format_p_values, write_metadata
from hmmknock.report.content import Content, TraitContent


def sumstats_paths(options: Options, traits: Sequence[AdjustedTrait]) -> list[Path]:
    """Return where each trait's summary statistics go."""
    names = file_names(trait.name for trait in traits)
    return [output_path(options, "sumstats") / f"{name}.tsv.gz" for name in names.values()]


def stage_sumstats(
    paths: Sequence[Path],
    snps: pd.DataFrame,
    traits: Sequence[TraitContent],
    findings: Sequence[Findings],
    staging: Path,
    threads: int | None,
) -> dict[Path, Path]:
    """Write the summary statistics in a folder, and return each file under its final path."""
    staging.mkdir(exist_ok=True)
    writer = SumstatsWriter(snps)

    def write(number: int) -> dict[Path, Path]:
        path, trait, found = paths[number], traits[number], findings[number]
        scan, table = found.scan.load(), staging / path.name
        names = ("beta", "standard_error", "neg_log10_p", "frequency", "n")
        effects = Effects(**{name: scan[name] for name in names})
        writer.write(table, effects, found.fine_map.load()["inclusion"])
        notes = f"Tested by {trait.test}" + (
            f", after {trait.transform}" if trait.transform else ""
        )
        metadata = write_metadata(
            table, trait=trait.name, n_samples=trait.n_samples, n_cases=trait.n_cases, notes=notes
        )
        return {path: table, path.with_name(metadata.name): metadata}

    written = in_threads(write, range(len(paths)), n_writers(threads))
    return {path: file for files in written for path, file in files.items()}


def draw_figures(options: Options, content: Content) -> list[Path]:
    """Write the figures, if they were asked for, in place of those of an earlier run."""
    if options.figures is None:
        return []
    # Here, so that a run without figures does not load matplotlib.
    from hmmknock.report.export import write_figures

    return write_figures(content, output_path(options, "figures"), options.figures)


def output_folders(options: Options) -> list[Path]:
    """Return the folders of files for each trait."""
    names = ["sumstats", "figures"] if options.figures else ["sumstats"]
    return [output_path(options, name) for name in names]


def check_folders(folders: Sequence[Path]) -> None:
    """Refuse folders of outputs that a file is in the way of."""
    for folder in folders:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"cannot write into {folder}: it is a file")


def with_exact_p_values(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table of loci or peaks with ``p_value`` as text, which cannot underflow."""
    return table.assign(p_value=format_p_values(table["neg_log_10_p_value"]))
