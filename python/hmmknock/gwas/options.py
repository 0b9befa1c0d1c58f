"""The options of a run, checked once."""

import os
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from pathlib import Path
from typing import Any, Literal

from hmmknock._arguments import MAX_COPIES, MAX_STATES, MAX_THREADS, as_count
from hmmknock._errors import InputError
from hmmknock.io.study import StrPath

FORMATS = {"bfile": "bed", "pfile": "pgen", "vcf": "vcf", "bgen": "bgen"}
DEFAULT_STATES = 12
DEFAULT_RESOLUTIONS = (5, 20, 50)
DEFAULT_COPIES = 5
MAX_DRAWS = 10_000
MIN_MEMORY = 16 << 20

_FILE_SETS = (*FORMATS, "unlabelled")
_COUNTS = {
    "autosome_num": (1, 100_000),
    "pcs": (0, 100),
    "copies": (1, MAX_COPIES),
    "offset": (0, 1),
    "repeats": (1, MAX_DRAWS),
    "derandomize": (1, MAX_DRAWS),
    "seed": (0, 2**128),
    "threads": (1, MAX_THREADS),
}
_CHOICES = {"method": ("groups", "representatives"), "statistic": ("lasso", "entry", "marginal")}
_NEEDS = {"pheno_name": "pheno", "covar_name": "covar", "sample": "bgen"}
_OF_TRAITS = ("pheno", "pheno_name", "log_transform", "repeats", "known")
_OF_TESTS = ("covar", "covar_name", "pcs", "method", "statistic", "fdr", "offset", "derandomize")
# The options that each command has no flag for.
UNUSED = {
    "gwas": (),
    "calibrate": _OF_TRAITS,
    "knockoffs": (*_OF_TRAITS, *_OF_TESTS, "knockoffs"),
    "fit": (*_OF_TRAITS, *_OF_TESTS, "knockoffs", "models", "resolution", "copies"),
}
_UNITS = {"K": 10, "M": 20, "G": 30, "T": 40}


@dataclass(frozen=True, kw_only=True)
class Options:
    """What to analyse, and how. Each field is the flag of the same name in ``docs/cli.md``.

    A function ignores the options that its command has no flag for, so one object serves them all.

    Parameters
    ----------
    out : path
        The prefix of every output.
    bfile, pfile, vcf, bgen : path or sequence of paths
        The genotypes, in one of the formats. Several paths, or a pattern with ``*``, give one
        file a chromosome.
    pheno_name, covar_name, resolution : one value, or a sequence of them
    chr : str
        Such as ``"1-4,22"``.
    n_states : int or "auto"
        The flag ``--states``.
    n_states, resolution, copies
        None stands for what `models` or `knockoffs` hold, and otherwise for 12, (5, 20, 50)
        and 5.
    seed : int
        None draws one, which is logged and kept on the result.
    memory : int or str
        Bytes, or text such as ``"2G"``.
    """

    bfile: StrPath | Sequence[StrPath] | None = None
    pfile: StrPath | Sequence[StrPath] | None = None
    vcf: StrPath | Sequence[StrPath] | None = None
    bgen: StrPath | Sequence[StrPath] | None = None
    sample: StrPath | None = None
    hard_call_threshold: float = 0.1
    phased: bool = False
    autosome_num: int | None = None
    keep: StrPath | None = None
    remove: StrPath | None = None
    extract: StrPath | None = None
    exclude: StrPath | None = None
    chr: str | None = None
    maf: float = 0.01
    geno: float = 0.05
    hwe: float | None = None
    pheno: StrPath | None = None
    pheno_name: str | Sequence[str] | None = None
    log_transform: bool = False
    covar: StrPath | None = None
    covar_name: str | Sequence[str] | None = None
    pcs: int = 0
    n_states: int | Literal["auto"] | None = None
    unlabelled: StrPath | Sequence[StrPath] | None = None
    models: StrPath | None = None
    knockoffs: StrPath | None = None
    resolution: int | Sequence[int] | None = None
    copies: int | None = None
    method: Literal["groups", "representatives"] = "groups"
    statistic: Literal["lasso", "entry", "marginal"] = "lasso"
    fdr: float = 0.1
    offset: int = 1
    repeats: int = 1
    derandomize: int = 1
    known: StrPath | None = None
    seed: int | None = None
    threads: int | None = None
    memory: int | str | None = None
    scheduler: str | None = None
    out: StrPath

    def __post_init__(self) -> None:
        for name, value in _normalised(self).items():
            object.__setattr__(self, name, value)
        _check_values(self)
        _check_combination(self)


def output_path(options: Options, suffix: str) -> Path:
    """Return ``OUT.<suffix>``."""
    return Path(f"{os.fspath(options.out)}.{suffix}")


def flag(name: str) -> str:
    """Return the command-line spelling of an option."""
    return "--" + name.removeprefix("n_").replace("_", "-")


def several(value: Any) -> tuple[Any, ...]:
    """Return an option that takes none, one or many values as a tuple."""
    if value is None:
        return ()
    return tuple(value) if hasattr(value, "__iter__") and not isinstance(value, str) else (value,)


def given(options: Options) -> dict[str, Any]:
    """Return the options that differ from their defaults."""
    values = ((field, getattr(options, field.name)) for field in fields(options))
    return {field.name: value for field, value in values if value != field.default}


def command_line(command: str, values: Mapping[str, Any]) -> str:
    """Return the command that sets the given options, quoted for a shell."""
    words = ["hmmknock", command]
    for name, value in values.items():
        if isinstance(value, bool) or value is None:
            words += [flag(name)] * bool(value)
        elif name in _FILE_SETS:
            words += [word for path in value for word in (flag(name), os.fspath(path))]
        elif name == "memory":
            words += [flag(name), f"{value >> 20}M"]
        else:
            words += [flag(name), ",".join(map(str, several(value)))]
    return shlex.join(words)


def check_share(value: object, name: str, high: float = 1.0, *, closed: bool = True) -> None:
    """Refuse anything but a number from 0 to ``high``, which is itself allowed if ``closed``."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{flag(name)} must be a number, not {value!r}")
    if not 0 <= float(value) <= high or (value == high and not closed):
        top = f"{high:g}" if closed else f"below {high:g}"
        raise InputError(f"{flag(name)} must be from 0 to {top}, not {value}")


def _normalised(options: Options) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name in _FILE_SETS:
        values[name] = tuple(map(os.fspath, several(getattr(options, name)))) or None
    for name in ("pheno_name", "covar_name"):
        if getattr(options, name) is not None:
            values[name] = tuple(dict.fromkeys(several(getattr(options, name))))
    for name, (low, high) in _COUNTS.items():
        if getattr(options, name) is not None:
            values[name] = as_count(getattr(options, name), flag(name), low=low, high=high)
    if options.n_states not in (None, "auto"):
        values["n_states"] = as_count(options.n_states, "--states", high=MAX_STATES)
    if options.resolution is not None:
        sizes = {as_count(size, "--resolution", high=10**9) for size in several(options.resolution)}
        values["resolution"] = tuple(sorted(sizes))
    if options.chr is not None:
        values["chr"] = ",".join(map(str, several(options.chr)))
    if options.memory is not None:
        values["memory"] = _as_bytes(options.memory)
    return values


def _as_bytes(memory: int | str) -> int:
    if isinstance(memory, str):
        match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) *(?:([KMGT])(?:I?B)?)?", memory.strip().upper())
        if not match:
            raise InputError(f"--memory must be a size such as 2G or 500M, not {memory!r}")
        # A bare number is in megabytes, as it is for plink2.
        size = int(float(match[1]) * 2 ** _UNITS[match[2] or "M"])
    else:
        size = as_count(memory, "--memory", low=0)
    if size < MIN_MEMORY:
        raise InputError(f"--memory must be at least {MIN_MEMORY >> 20}M, not {size} bytes")
    return size


def _check_values(options: Options) -> None:
    out = os.fspath(options.out)
    if Path(out).name in ("", "..") or os.path.basename(out) in ("", "."):  # noqa: PTH119
        example = Path(out) / "study"
        raise InputError(f"--out must be a prefix of file names, such as {example}, not {out!r}")
    for name in ("pheno_name", "covar_name", "resolution"):
        if getattr(options, name) == ():
            raise InputError(f"{flag(name)} is empty")
    for name, choices in _CHOICES.items():
        if (choice := getattr(options, name)) not in choices:
            raise InputError(f"{flag(name)} must be one of {', '.join(choices)}, not {choice!r}")
    check_share(options.hard_call_threshold, "hard_call_threshold", 0.5, closed=False)
    check_share(options.maf, "maf", 0.5)
    check_share(options.geno, "geno")
    check_share(options.hwe or 0, "hwe")
    check_share(options.fdr, "fdr", closed=False)
    if options.fdr == 0:
        raise InputError("--fdr must be above 0")


def _check_combination(options: Options) -> None:
    chosen = given(options)
    if sum(name in chosen for name in FORMATS) != 1:
        raise InputError("give the genotypes with exactly one of --bfile, --pfile, --vcf, --bgen")
    for name, needed in _NEEDS.items():
        if name in chosen and needed not in chosen:
            raise InputError(f"{flag(name)} needs {flag(needed)}")
    stored = [flag(name) for name in ("models", "knockoffs") if name in chosen]
    if len(stored) > 1:
        raise InputError("give --models or --knockoffs, not both: knockoffs come with their models")
    if stored and options.unlabelled:
        raise InputError(f"--unlabelled adds samples to the fit, which {stored[0]} skips")
    if options.derandomize > 1 and options.offset == 0:
        raise InputError("--derandomize needs --offset 1: e-values always include the offset")
    if options.method == "representatives":
        if stored:
            raise InputError(
                f"--method representatives fits a model for each trait, so {stored[0]} is of no use"
            )
        if several(options.resolution) not in ((), (1,)):
            raise InputError("--method representatives tests one SNP a cluster: drop --resolution")
