"""What the benchmarks share."""

import argparse
import platform
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hmmknock import _core

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ROOT / "benches" / "results"
# Each public fileset within the data folder, and the traits that are planted on it.
REAL_DATA = {
    "GEUVADIS": ("geuvadis/chr22", {"n_causal": 20, "heritability": 0.8}),
    "Mouse": ("mouse/mouse", {"n_causal": 40, "heritability": 0.6}),
}


def add_data_flag(parser: argparse.ArgumentParser) -> None:
    default = ROOT.parent / "shared" / "data"
    parser.add_argument("--data", type=Path, default=default, help="holds mouse/ and geuvadis/")


def results_folder(name: str) -> Path:
    folder = RESULTS / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = (line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    return f"{next(names, platform.processor())}, {_core.simd_level()}"


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    print()
    print_row(names)
    print_row(["---"] * len(names))


def mean_and_error(values: ArrayLike) -> str:
    """Format a mean with its standard error."""
    array = np.asarray(values, dtype=float)
    return f"{array.mean():.3f} ({array.std(ddof=1) / np.sqrt(len(array)):.3f})"


def score(selected: Sequence[int] | np.ndarray, causal: ArrayLike) -> tuple[float, float]:
    """Return the false discovery proportion and the power, given the causal groups."""
    causal = np.unique(causal)
    hits = int(np.isin(selected, causal).sum())
    return (len(selected) - hits) / max(len(selected), 1), hits / len(causal)
